title: STOP
header: Say when the automatic run ends
entries:
  - key: number_of_iterations
    label: number of iterations
    help: >-
      The run stops at this iteration, counting those already done. auto is 100000, which suits
      a cheap function, or no limit under a tolerance, a number of evaluations or a time limit.
  - key: minimal_stepsize
    label: minimal stepsize
    help: >-
      The run stops when ρ has stayed below this for the iterations to check. 0 leaves this
      criterion out.
  - key: minimal_gradient
    label: minimal gradient
    help: >-
      The run stops when the gradient norm has stayed below this for the iterations to check.
      On a constraint the norm need not vanish. 0 leaves this criterion out.
  - key: iterations_to_check
    label: iterations to check
    help: >-
      How many iterations in a row the stepsize or the gradient norm must stay low. 10 or more
      guards against a chance dip.
  - key: all_conditions
    label: all conditions
    help: >-
      With no, any one criterion stops the run. With yes, all must hold together, which on a
      constraint may never happen.
  - key: final_samples
    label: final samples
    help: >-
      How many fresh observations estimate F at the answer. auto takes more until the interval
      can be trusted; 0 takes none.
  - key: tolerance
    label: tolerance
    help: >-
      The run stops once F at the answer is within this of its minimum, with 95% confidence.
      It is in F's own units. 0 leaves this criterion out.
  - key: number_of_evaluations
    label: number of evaluations
    help: >-
      The most calls of the problem's functions, counting those already made, the final sample
      and the checks. 0 leaves this criterion out.
  - key: time_limit
    label: time limit
    help: >-
      The run stops after this many seconds of solving, counting those already spent. 0 leaves
      this criterion out.
