title: ESTIMATION
header: Estimate F, or go on from another point
entries:
  - key: estimate
    label: estimate
    help: >-
      With yes, F is estimated from fresh observations, which leave the run as it is. Choose no
      to replace the point without an estimate.
  - key: number_of_samples
    label: number of samples
    help: >-
      How many values of f are averaged. Four times as many halve the interval. If f has rare
      large values, take 100000 or more.
  - key: messages_frequency
    label: messages frequency
    help: >-
      The estimate so far is shown once in this many samples. A tenth of their number fits the
      screen.
  - key: new_point
    label: new point
    help: >-
      With no, the estimate is taken at the current point, which under AVERAGE POINT is the
      answer so far. With yes, it is taken at a point that you give.
  - key: file_with_point
    label: file with point
    help: >-
      The file that holds the new point, one number for each variable. The word screen lets you
      type the point instead.
  - key: replace_point
    label: replace point
    help: >-
      With yes, the run goes on from the new point, so new point must be yes too. The iteration
      count and ρ are kept; the running estimates start anew.
  - key: resume_optimization
    label: resume optimization
    help: >-
      With yes, the run goes on afterwards. With no, this menu comes back, so that you can
      compare several points.
  - key: certify
    label: certify
    help: >-
      With yes, also bound how far F at the point can be above its minimum, with 95%
      confidence. This assumes that f is convex. Esc cuts it short.
  - key: profile
    label: profile
    help: >-
      With yes, also draw F along each variable, a quarter of its size either way, to show which
      decisions matter. It calls f at eight points a variable. Esc cuts it short.
