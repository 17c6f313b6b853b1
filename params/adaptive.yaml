# ADAPTIVE 1: cut the stepsize whenever the estimate of F stops falling.
format: 1
stepsize: [adaptive_1]
initial_stepsize: 1
change_multiplier: 0.7
change_frequency: 20
bound_level: 0
memory_size: 20
information: [function_estimate_1, gradient_estimate_1]
observe: yes
