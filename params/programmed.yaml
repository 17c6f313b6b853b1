# PROGRAMMED: the classical stepsize 1 / (10 + s), with the last point as the answer.
format: 1
stepsize: [programmed]
program_constant_1: 1
program_constant_2: 10
information: [function_estimate_2, gradient_estimate_2]
