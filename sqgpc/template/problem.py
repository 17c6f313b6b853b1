"""How much of two goods to stock before their demand is known.

Each unit bought has a cost, and each unit sold earns a price. The two
goods share one shelf. Replace all this with your own problem.
"""

import numpy as np
from scipy.optimize import LinearConstraint

# Keep data in NumPy arrays, tuples and numbers: lists and dicts do not compile.
COST = np.array([2.0, 3.0])
PRICE = np.array([5.0, 9.0])

# The start. All that follows it here is optional.
x0 = [10.0, 10.0]
names = ["bread", "cake"]
bounds = [(0, None), (0, None)]
constraints = LinearConstraint([[1, 2]], ub=200)  # bread + 2 cake <= 200
# To require a service level, let objective return (loss, sold.sum()) and gradient a row
# for each, and write requirements = [dict(name="sold", lb=130)]. A probability=0.95 may join lb.


# With a table of history, write observations = "sales.csv" in place of this function.
def sample(rng, n):
    """n observations of the uncertainty, one a row. Any Python will do here."""
    return rng.uniform([50, 20], [150, 100], size=(n, 2))


def objective(x, w):
    """The loss for the decision x and one observation w. Its mean is minimised."""
    sold = np.minimum(x, w)
    return np.sum(COST * x - PRICE * sold)


def gradient(x, w):
    """The objective's slope in each x. Delete it, and differences are used."""
    return COST - PRICE * (x < w)
