"""AUTO: a step along each axis, from how far x has lately moved and how hard it was pushed.

    ρRᵢ = c · sᵢ / (pᵢ √t)

sᵢ is the spread of the point about its recent centre, and pᵢ the root mean square of its push: ξᵢ
less the part that the constraints absorb. This is distance over gradients (Ivgi, Hinder and Carmon,
2023) with a distance that can shrink. A point that travels gains speed; one that jitters about a
minimum of curvature h settles near ρRᵢ = c²/(2ht). See `steps`.

The axes are the variables' own at first. Now and then a `review` turns them, so that neither the
spreads nor the pushes are correlated. With S and P their matrices, the step then solves RPR ∝ S,
and is the same under any linear change of variables. See `axes`.
"""
