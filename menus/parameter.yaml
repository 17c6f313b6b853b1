# The screen shows only the entries that the selected options use.
title: PARAMETER
header: Set the parameters of the selected options
entries:
  - key: initial_stepsize
    label: initial stepsize
    help: >-
      ρ at the first iteration. Aim for a first step that crosses about a tenth of the feasible
      set.
  - key: current_stepsize
    label: current stepsize
    help: >-
      ρ as it stands now; the run goes on from the value you give. It is never saved to PARAM.
  - key: change_multiplier
    label: change multiplier
    help: >-
      ρ is multiplied by this when the run stalls. Try 0.5 to 0.9.
  - key: change_frequency
    label: change frequency
    help: >-
      ρ is reviewed once in this many iterations. 20 is a fair choice.
  - key: bound_level
    label: bound level
    help: >-
      The run counts as stalled when the performance W is at most this. Use 0 or a little more.
  - key: memory_size
    label: memory size
    help: >-
      How many iterations the performance W and FUNCTION ESTIMATE 3 look back. 20 is a fair
      choice.
  - key: gradient_multiplier
    label: gradient multiplier
    help: >-
      ρ becomes this times the gradient norm. Lower it if the point swings widely.
  - key: maximal_stepsize
    label: maximal stepsize
    help: >-
      The ceiling on ρ under ADAPTIVE 2. The initial stepsize is a sensible one.
  - key: upper_bound_mult
    label: upper bound mult.
    help: >-
      ρ is held below this times the gradient norm. Keep it well above the lower one.
  - key: lower_bound_mult
    label: lower bound mult.
    help: >-
      ρ is held above this times the gradient norm. Keep it small; 0 sets no floor.
  - key: upper_sequence
    label: upper sequence
    help: >-
      At iteration s, ρ is at most this / s. Try 20 to 100 times the initial stepsize.
  - key: lower_sequence
    label: lower sequence
    help: >-
      At iteration s, ρ is at least this / s. Raise it if the run freezes short of the optimum.
  - key: program_constant_1
    label: program constant 1
    help: >-
      c1 in ρ = c1 / (c2 + s). Too small a value hurts more than too large a one.
  - key: program_constant_2
    label: program constant 2
    help: >-
      c2 in ρ = c1 / (c2 + s). A value from 10 to 1000 calms the first steps.
  - key: scaling_frequency
    label: scaling frequency
    help: >-
      VECTOR revises its factors once in this many iterations. 100 is a fair choice.
  - key: finite_difference
    label: finite difference
    help: >-
      The step of a difference: this times ρ, or this itself under FIXED DIFFERENCE. auto fits
      it to the problem.
  - key: random_directions
    label: random directions
    help: >-
      How many directions RANDOM SEARCH tries, at one value of f each. Use fewer than there are
      variables.
  - key: point_neighborhood
    label: point neighborhood
    help: >-
      The random point lies in a box of this width times ρ. Start with 1; more smooths more.
  - key: samples
    label: samples
    help: >-
      How many directions each iteration averages. 10 cuts the noise to about a third.
  - key: aggregation
    label: aggregation
    help: >-
      The weight of the newest direction. 1 keeps no memory; 0.02 to 0.2 smooths well.
  - key: averaging
    label: averaging
    help: >-
      The mean of the directions starts anew once in this many iterations. Try 10.
  - key: moving_average
    label: moving average
    help: >-
      The weight of the newest value in the estimate of F. 0.01 remembers about 100 values.
  - key: gradient_estimator
    label: gradient estimator
    help: >-
      The weight of the newest direction in the estimate of the gradient. 0.01 remembers about
      100 of them.
  - key: penalty_coefficient
    label: penalty coefficient
    help: >-
      The strength of the pull towards a violated row. Try 5, and raise it if the violation
      stays.
  - key: constraints_file
    label: constraints file
    help: >-
      The file with the bounds and rows, in the problem's folder. Leave it empty to use bounds
      and constraints from problem.py.
  - key: observe
    label: observe
    help: >-
      With yes, each iteration takes one more value of f, for the estimate of F. no saves that
      call if f is costly, but ADAPTIVE 1, ADAPTIVE 3 and USE DIRECTION need it.
