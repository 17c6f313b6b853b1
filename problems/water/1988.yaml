# Replay the run printed in the 1988 guide (Figures 11 and 19).
format: 1

number_of_variables: 5
initial_point_file: jdba.ini
constraints_file: jd.con
generator: 1988
seed: 1

stepsize: [adaptive_1, controlled]
initial_stepsize: 4
change_multiplier: 0.5
change_frequency: 20
bound_level: 0.1
memory_size: 20
upper_sequence: 100
lower_sequence: 50

direction: [gradient, aggregation]
aggregation: 0.02

constraint: general_linear
penalty_coefficient: 5

information: [function_estimate_1, gradient_estimate_1]
observe: yes

number_of_iterations: 1000
minimal_stepsize: 0
minimal_gradient: 0
iterations_to_check: 10
all_conditions: no
final_samples: auto

how_often_to_stop: 250
display_frequency: 1
performance_measure: yes
function_estimate: no
f_x_w_observation: no
stepsize_value: yes
gradient_norm: no
constraint_violation: yes
displayed_variable_1: 1
displayed_variable_2: 2
displayed_variable_3: 3
displayed_variable_4: 4
displayed_variable_5: 5
displayed_variable_6: 6
displayed_variable_7: 7
displayed_variable_8: 8
multiply_column_1: 0
multiply_column_2: 0
multiply_column_3: 0
multiply_column_4: 0
multiply_column_5: 0
multiply_column_6: 0
multiply_column_7: 0
multiply_column_8: 0

number_of_samples: 1000
messages_frequency: 100
