"""A problem of the format 1 fixtures. Its digest is in the checkpoints, so it must not change."""

from scipy.optimize import LinearConstraint

x0 = [4.0, -3.0, 0.0]
bounds = [(-5, 5)] * 3
constraints = LinearConstraint([[1, 1, 1]], ub=3)


def sample(rng, n):
    return rng.normal([1.0, 2.0, 3.0], 1.0, (n, 3))


def objective(x, w):
    return (x[0] - w[0]) ** 2 + (x[1] - w[1]) ** 2 + (x[2] - w[2]) ** 2


def gradient(x, w):
    return 2 * (x - w)
