"""A problem.py as a source of a problem."""
