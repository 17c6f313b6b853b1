"""Order for a kiosk, from a table of past demand.

Each row of sales.csv is one day, and is as likely to come again as any
other. The figures are made up: put your own file in its place.
"""

import numpy as np

COST = np.array([0.4, 1.5])
PRICE = np.array([1.0, 5.0])

observations = "sales.csv"
columns = ["rolls", "pies"]  # By their headers: w[0] and w[1].

x0 = [50.0, 50.0]
names = ["rolls", "pies"]
bounds = [(0, None), (0, None)]


def objective(x, w):
    """The loss on a day with the demands w. Its mean over the rows is minimised."""
    return np.sum(COST * x - PRICE * np.minimum(x, w))
