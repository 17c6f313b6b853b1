title: SECONDARY SCREEN
header: Choose what the eight columns hold
entries:
  - key: performance_measure
    label: performance measure
    help: >-
      Show W, the fall in the estimate of F for each unit of path travelled. A W that hovers
      about 0 says that the stepsize can be cut.
  - key: function_estimate
    label: function estimate
    help: >-
      Show the running estimate of F that the INFORMATION menu selects. It lags behind the
      point; ESTIMATION gives a fresh one.
  - key: f_x_w_observation
    label: f(x,w) observation
    help: >-
      Show one value of f at the new point. For a problem with no noise this is F itself.
  - key: stepsize_value
    label: stepsize value
    help: >-
      Show the ρ that the iteration used.
  - key: gradient_norm
    label: gradient norm
    help: >-
      Show the norm of the averaged direction. It tends to 0 at an optimum, unless a constraint
      holds the point there.
  - key: constraint_violation
    label: constraint violation
    help: >-
      Show the largest violation of a linear row, where the iteration began. Watch it under
      GENERAL LINEAR.
  - key: displayed_variable_1
    label: displayed variable 1
    help: &variable >-
      The number of the variable that this column shows, counted from 1. With 0, or a number
      beyond the last variable, the column is left out.
  - key: displayed_variable_2
    label: displayed variable 2
    help: *variable
  - key: displayed_variable_3
    label: displayed variable 3
    help: *variable
  - key: displayed_variable_4
    label: displayed variable 4
    help: *variable
  - key: displayed_variable_5
    label: displayed variable 5
    help: *variable
  - key: displayed_variable_6
    label: displayed variable 6
    help: *variable
  - key: displayed_variable_7
    label: displayed variable 7
    help: *variable
  - key: displayed_variable_8
    label: displayed variable 8
    help: *variable
