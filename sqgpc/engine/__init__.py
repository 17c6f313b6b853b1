"""The compiled method: stepsize, direction, constraints, information, and their loop."""
