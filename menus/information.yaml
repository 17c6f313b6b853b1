title: INFORMATION
header: Choose how F and its gradient are estimated
entries:
  - key: function_estimate_1
    label: FUNCTION ESTIMATE 1
    help: >-
      F is estimated by the mean of all values of f so far. It is smooth, but slow to forget a
      bad start. Select exactly one FUNCTION ESTIMATE.
  - key: function_estimate_2
    label: FUNCTION ESTIMATE 2
    help: >-
      F is estimated by a moving average in which old values fade. It follows the run closely,
      and always keeps some noise.
  - key: function_estimate_3
    label: FUNCTION ESTIMATE 3
    help: >-
      F is estimated by the mean of the last few values of f, as many as memory size says.
  - key: use_direction
    label: USE DIRECTION
    help: >-
      The values of f that a difference rule takes also enter the estimate of F, at no further
      cost. It changes nothing under GRADIENT.
  - key: gradient_estimate_1
    label: GRADIENT ESTIMATE 1
    help: >-
      The gradient is estimated by the mean of all directions so far. Select exactly one
      GRADIENT ESTIMATE.
  - key: gradient_estimate_2
    label: GRADIENT ESTIMATE 2
    help: >-
      The gradient is estimated by a moving average of the directions, in which old ones fade.
  - key: average_point
    label: AVERAGE POINT
    help: >-
      The answer is an average of the points visited, which forgets the early ones. It is
      usually much nearer the optimum than the last point. The table shows it on a line of its
      own.
