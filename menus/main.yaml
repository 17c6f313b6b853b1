title: MAIN
header: Choose what to do next
entries:
  - key: run
    label: RUN
    help: >-
      Iterate while you watch. The PARAMETER menu comes first, then the table. Esc stops the
      run at any time, to retune it, estimate F or draw a graph. A run that has begun goes on
      from the point it reached. RUN is carried out after all the other entries.
  - key: hide
    label: HIDE
    help: >-
      Iterate in automatic mode, at full speed and with no table, until a criterion of the STOP
      menu holds. The program then prints the result and ends. Esc gives you control back.
  - key: initialize
    label: INITIALIZE
    help: >-
      Open the SETUP menu, which names the start, the output files and the seed.
  - key: constraint
    label: CONSTRAINT
    help: >-
      Choose how the point is kept inside the feasible set.
  - key: stepsize
    label: STEPSIZE
    help: >-
      Choose the rule that sets ρ, the length of each step.
  - key: direction
    label: DIRECTION
    help: >-
      Choose how the direction ξ is found: from the problem's gradient, or from values of f
      alone, and how it is smoothed.
  - key: information
    label: INFORMATION
    help: >-
      Choose how F and its gradient are estimated along the way. The table, the ADAPTIVE rules
      and the stop criteria read these estimates.
  - key: quit
    label: QUIT
    help: >-
      Store the final point and leave, by way of the TERMINATION menu. QUIT overrides every
      other entry.
