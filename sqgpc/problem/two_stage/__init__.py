"""Two-stage linear programs with recourse: f(x, ω) is the cost of x and of its best correction."""
