# SPSA: a direction from two values of f on the same observation, with no gradient.
format: 1
direction: [spsa, same_observations]
finite_difference: auto
