title: PRIMARY SCREEN
header: Choose the rows and columns of the table
entries:
  - key: how_often_to_stop
    label: how often to stop
    help: >-
      The run waits at the RUNTIME menu after this many rows; 250 is about eight seconds. With
      0, or at full speed, it goes on until you press Esc.
  - key: display_frequency
    label: display frequency
    help: >-
      One row is shown for this many iterations. Use 1 to study single steps, and some hundreds
      to watch the run converge.
  - key: displayed_variable_1
    label: displayed variable 1
    help: &variable >-
      The number of the variable that this column shows, counted from 1. With 0, or a number
      beyond the last variable, the column is left out.
  - key: displayed_variable_2
    label: displayed variable 2
    help: *variable
  - key: displayed_variable_3
    label: displayed variable 3
    help: *variable
  - key: displayed_variable_4
    label: displayed variable 4
    help: *variable
  - key: displayed_variable_5
    label: displayed variable 5
    help: *variable
  - key: displayed_variable_6
    label: displayed variable 6
    help: *variable
  - key: displayed_variable_7
    label: displayed variable 7
    help: *variable
  - key: displayed_variable_8
    label: displayed variable 8
    help: *variable
  - key: multiply_column_1
    label: multiply column 1
    help: &scale >-
      The scale of this column, as a power of ten. 3 shows its numbers divided by 1000, -3
      shows them multiplied by 1000, and 0 leaves them as they are.
  - key: multiply_column_2
    label: multiply column 2
    help: *scale
  - key: multiply_column_3
    label: multiply column 3
    help: *scale
  - key: multiply_column_4
    label: multiply column 4
    help: *scale
  - key: multiply_column_5
    label: multiply column 5
    help: *scale
  - key: multiply_column_6
    label: multiply column 6
    help: *scale
  - key: multiply_column_7
    label: multiply column 7
    help: *scale
  - key: multiply_column_8
    label: multiply column 8
    help: *scale
  - key: screen_composition
    label: screen composition
    help: >-
      With yes, the SECONDARY SCREEN menu comes next. It chooses which measures of the run get
      a column.
