title: DIRECTION
header: Choose how the direction ξ is found
entries:
  - key: gradient
    label: GRADIENT
    help: >-
      The problem's own gradient or subgradient, at one new observation. It is the best choice
      whenever problem.py has a gradient function. Select one of the first four entries, or one
      from SPSA on; the others are additions.
  - key: central_diff
    label: CENTRAL DIFF
    help: >-
      Differences of f on both sides of the point, along each variable: 2n values of f. The
      most accurate rule that needs no gradient.
  - key: forward_diff
    label: FORWARD DIFF
    help: >-
      Differences of f on one side of the point: n + 1 values of f. About half the cost of
      CENTRAL DIFF, with a larger bias.
  - key: random_search
    label: RANDOM SEARCH
    help: >-
      Differences of f along a few random directions, however many variables there are. It
      stalls without FIXED DIFFERENCE, and on a constraint it settles off the optimum. SPSA
      does neither.
  - key: same_observations
    label: SAME OBSERVATIONS
    help: >-
      All values of f in one difference share one observation, so that most of the noise
      cancels. Select it with any difference rule: without it, and without FIXED DIFFERENCE, a
      noisy f makes the run a random walk.
  - key: fixed_difference
    label: FIXED DIFFERENCE
    help: >-
      The step of a difference is the finite difference parameter itself. Otherwise it is that
      parameter times ρ, and shrinks as the run goes on.
  - key: randomization
    label: RANDOMIZATION
    help: >-
      The direction is taken at a random point near the current one. This smooths kinks and
      small local dips.
  - key: sampling
    label: SAMPLING
    help: >-
      Each iteration averages several independent directions: steadier steps, at that many
      times the cost.
  - key: aggregation
    label: AGGREGATION
    help: >-
      Each new direction is blended into the previous one, as with momentum. It steadies the
      run at no cost in evaluations. It excludes AVERAGING.
  - key: averaging
    label: AVERAGING
    help: >-
      The direction is the mean of those found in the current block of iterations. It excludes
      AGGREGATION.
  - key: normalization
    label: NORMALIZATION
    help: >-
      The direction is scaled to length 1, so that each step is ρ long. It tames gradients of
      very different sizes, but under skewed noise it settles at the wrong point.
  - key: spsa
    label: SPSA
    help: >-
      Spall's simultaneous perturbation: all variables move at once, by random signs, so that
      two values of f give a direction. Choose it when f is costly and the variables are many.
  - key: model
    label: MODEL
    help: >-
      Fits one quadratic to all the values of f seen nearby, and under AUTO steps towards its
      minimum. Choose it when calls are dear and there is no gradient. It stands alone.
  - key: l_shaped
    label: L SHAPED
    help: >-
      For a two-stage linear program in SMPS files: cutting planes in a trust region of size ρ,
      on ever more scenarios. It stands alone. Under another stepsize than AUTO it is GRADIENT.
