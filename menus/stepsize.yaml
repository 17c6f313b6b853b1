title: STEPSIZE
header: Choose the rule for the stepsize ρ
entries:
  - key: interactive
    label: INTERACTIVE
    help: >-
      ρ stays as it is until you change it from the RUNTIME menu. Halve it when the point only
      jitters about one place. It cannot run under HIDE.
  - key: adaptive_1
    label: ADAPTIVE 1
    help: >-
      ρ stays while the run makes progress, and is cut when it stalls. Progress is the
      performance W: the fall in the estimate of F for each unit of path travelled.
  - key: adaptive_2
    label: ADAPTIVE 2
    help: >-
      At regular intervals ρ is set in proportion to the norm of the averaged direction, up to
      a ceiling. It suits an optimum inside the feasible set, where that norm vanishes.
  - key: adaptive_3
    label: ADAPTIVE 3
    help: >-
      ADAPTIVE 1, with ρ then held between two multiples of the norm of the averaged direction.
  - key: controlled
    label: CONTROLLED
    help: >-
      An addition to an ADAPTIVE rule. At iteration s it holds ρ between lower sequence / s and
      upper sequence / s, which is what the proof of convergence needs.
  - key: programmed
    label: PROGRAMMED
    help: >-
      The textbook rule ρ = c1 / (c2 + s) at iteration s. It converges, and is fast only if the
      two constants fit the problem.
  - key: vector
    label: VECTOR
    help: >-
      An addition to any rule but AUTO. Each variable gets a factor of its own, larger where
      the direction has been small. It helps when the variables differ widely in scale.
  - key: auto
    label: AUTO
    help: >-
      ρ is worked out from the run itself, with nothing to tune. Start here, with AVERAGE POINT
      in the INFORMATION menu. It stands alone: deselect the others.
