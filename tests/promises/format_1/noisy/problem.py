"""A problem of the format 1 fixtures. Its digest is in the checkpoint, so it must not change."""

import numpy as np

x0 = [4.0, -3.0]


def objective(x):
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2 + 0.1 * np.random.standard_normal()
