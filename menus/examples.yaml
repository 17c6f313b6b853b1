# The examples themselves are added from problems/, each with its own description.
title: EXAMPLES
header: Choose a problem
entries:
  - key: replay
    label: water, as in 1988
    help: >-
      The water problem with the method and the random numbers of the 1988 user guide. The
      table shows the rows that the guide printed, computed anew.
