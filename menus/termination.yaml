title: TERMINATION
header: Choose what to keep
entries:
  - key: variables
    label: VARIABLES
    help: >-
      Print the final point, so that it stays in the terminal. The final point file is written
      either way.
  - key: parameters
    label: PARAMETERS
    help: >-
      Save the selected options and all values as PARAM in the work folder, so that the next
      start comes up with them. The former file is kept as PARAM.bak.
