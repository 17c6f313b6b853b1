# Each help text has one line of the screen: keep it within 78 characters.
title: RUNTIME
header: The run is waiting
entries:
  - key: resume
    label: resume
    help: Go on iterating, after the other selected entries.
  - key: stepsize
    label: stepsize
    help: Change the stepsize and the parameters of its rule.
  - key: direction
    label: direction
    help: Change the parameters of the direction.
  - key: monitor
    label: monitor
    help: Choose the columns, their scales, and how often a row is shown.
  - key: estimate
    label: estimate
    help: Estimate F here or at another point, or go on from another point.
  - key: graph
    label: graph
    help: Draw columns of the table as the run goes on.
  - key: constrain
    label: constrain
    help: Change the penalty coefficient of GENERAL LINEAR.
  - key: quit
    label: quit
    help: Return to MAIN, to change the method or to leave. The point is kept.
