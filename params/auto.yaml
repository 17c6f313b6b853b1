# The automatic stepsize with the averaged answer, whatever a saved PARAM says.
format: 1
stepsize: [auto]
direction: []  # chosen to suit the problem
finite_difference: auto
information: [function_estimate_2, gradient_estimate_2, average_point]
