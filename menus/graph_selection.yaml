# Each help text shares one line of the screen with the column's name: keep it short.
title: GRAPH SELECTION
header: The first entry chosen is the horizontal axis
entries:
  - key: iters
    label: iters
    help: The number of the iteration
  - key: column_1
    label: "1"
    help: Column 1 of the table
  - key: column_2
    label: "2"
    help: Column 2 of the table
  - key: column_3
    label: "3"
    help: Column 3 of the table
  - key: column_4
    label: "4"
    help: Column 4 of the table
  - key: column_5
    label: "5"
    help: Column 5 of the table
  - key: column_6
    label: "6"
    help: Column 6 of the table
  - key: column_7
    label: "7"
    help: Column 7 of the table
  - key: column_8
    label: "8"
    help: Column 8 of the table
