"""The exact projection onto sparse rows and bounds, by ascent on its dual.

With multipliers λ for the rows, the nearest point within the bounds is x = clip(z), where
z = y − R Aᵀλ. It is the projection once each row with λ > 0 is at its upper limit, each with
λ < 0 at its lower one, and none is violated. Two moves raise the dual, each by an exact line
search: along one multiplier (`line_search`), and along a Newton direction for all (`newton`).
That direction comes from a `factor`, or where one is costly, first from `conjugate` gradients.
"""
