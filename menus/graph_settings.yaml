title: GRAPH SETTINGS
header: Set the scales of the graph
entries:
  - key: zoom
    label: zoom
    help: >-
      Magnifies both axes about the current point. Try 2 to 10 to see the small steps of a run
      that has nearly converged.
  - key: previous_iterations
    label: previous iterations
    help: >-
      How many of the latest rows a new graph starts with. Their span sets the horizontal
      scale.
  - key: scale_x_axis
    label: scale x axis
    help: >-
      The span of the previous iterations takes 0.9 times this share of the width: at 0.05, 10
      rows make a graph of 200. Against a column rather than iters, 0.05 would draw a sliver,
      so there it starts at 0.8.
  - key: scale_y_axis
    label: scale y axis
    help: >-
      The span of the main y variable takes 0.9 times this share of the height. Above 1.1 you
      see only the part about the current point.
  - key: main_y_variable
    label: main y variable
    help: >-
      The curve whose values mark the vertical axis, counted in the order in which you chose
      them. A number beyond the last curve means the last.
  - key: scale_y_variable_1
    label: scale y variable 1
    help: &scale >-
      Stretches this curve alone, counted in the order in which you chose them. 1 leaves it as
      it is, and 0.5 halves its height.
  - key: scale_y_variable_2
    label: scale y variable 2
    help: *scale
  - key: scale_y_variable_3
    label: scale y variable 3
    help: *scale
  - key: scale_y_variable_4
    label: scale y variable 4
    help: *scale
  - key: automatic_shifting
    label: automatic shifting
    help: >-
      With yes, every curve is centred on the middle of the graph. With no, all curves share
      one axis that covers them all, so that their values can be compared.
  - key: screen_marking
    label: screen marking
    help: >-
      With yes, the axes have ticks and numbers.
  - key: automatic_scaling
    label: automatic scaling
    help: >-
      With yes, every shifted curve is stretched to the height of the main one. With no, all
      use the main one's unit.
