"""What a spawned process imports when it is handed a function of problem.py."""

from sqgpc.problem.python_file.children import run_parents_problem

run_parents_problem(globals())
