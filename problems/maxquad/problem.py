"""Minimise the largest of five quadratics: nonsmooth, with no noise.

This is MAXQUAD, Lemarechal's test problem of nonsmooth optimisation.
It has ten variables and no constraints. Four of the five quadratics
meet at the optimum, so f has a kink there and its gradient never gets
small. From 5337.07 at the start, f falls to -0.8414083.
"""

import numpy as np

SIZE, PIECES = 10, 5


def quadratic(k):
    """The matrix and the vector of piece k, counted from 1."""
    i = np.arange(1.0, SIZE + 1)
    above = np.triu(np.exp(i[:, None] / i) * np.cos(i[:, None] * i) * np.sin(k), 1)
    matrix = above + above.T
    diagonal = i / 10 * abs(np.sin(k)) + np.abs(matrix).sum(axis=1)
    return matrix + np.diag(diagonal), np.exp(i / k) * np.sin(i * k)


A = np.array([quadratic(k + 1)[0] for k in range(PIECES)])
B = np.array([quadratic(k + 1)[1] for k in range(PIECES)])

x0 = np.ones(SIZE)


def largest_piece(x):
    """The largest value of x A x - B x, and the piece that has it."""
    largest, piece = -np.inf, 0
    for k in range(PIECES):
        value = 0.0
        for i in range(SIZE):
            row = -B[k, i]
            for j in range(SIZE):
                row += A[k, i, j] * x[j]
            value += row * x[i]
        if value > largest:
            largest, piece = value, k
    return largest, piece


def objective(x):
    return largest_piece(x)[0]


def gradient(x):
    k = largest_piece(x)[1]
    slope = -B[k]
    for i in range(SIZE):
        for j in range(SIZE):
            slope[i] += 2 * A[k, i, j] * x[j]
    return slope
