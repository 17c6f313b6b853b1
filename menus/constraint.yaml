title: CONSTRAINT
header: Choose how the point is kept feasible
entries:
  - key: none
    label: NONE
    help: >-
      The point moves freely. Any bounds or rows that the problem has are ignored.
  - key: bounds
    label: BOUNDS
    help: >-
      Each variable is clipped to its bounds, and linear rows are ignored. Even loose bounds
      guard against a stepsize that is far too large.
  - key: one_linear
    label: ONE LINEAR
    help: >-
      The point is projected onto one linear equality. Bounds are ignored.
  - key: general_linear
    label: GENERAL LINEAR
    help: >-
      The 1988 penalty method: each step is pulled towards the most violated row, then clipped
      to the bounds. It is cheap, but the pull vanishes with the direction, so the run can end
      at an infeasible point.
  - key: projection
    label: PROJECTION
    help: >-
      After each step the point moves to the nearest one that meets all rows and bounds. It is
      always feasible and has nothing to tune. Start here.
