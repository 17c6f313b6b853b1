"""How far the calls nearby lie from a fit."""

import math
from collections.abc import Sequence

import numpy as np

from sqgpc.solver.model.designs import Design, parts
from sqgpc.solver.model.quadratics import Quadratic
from sqgpc.solver.model.regression import NEAR, Layout

ROUGH = 0.05  # Of what the fit changes by over a radius, and of a call's noise.


class Residuals:
    def __init__(self, designs: Sequence[Design], layout: Layout, fitted: Quadratic) -> None:
        means = np.array([design.means for design in designs])
        self._designs, self._fitted = designs, fitted
        self._counts = np.array([design.count for design in designs])
        self._of_means = means - fitted.base - fitted.unit * layout.terms @ fitted.coefficients
        # They must fall faster with the distance than the misfit grows.
        self._weights = self._counts / (1 + (layout.distances / NEAR) ** 6) ** 3 + 1e-300

    def scatter(self) -> float:
        """Of single calls, whether it is noise or misfit."""
        within = np.array([each.squares for each in self._designs])[:, parts(self._fitted.size)]
        squares = (self._of_means**2 + within / self._counts[:, None]).mean(axis=1)
        return math.sqrt(np.average(squares, weights=self._weights))

    def is_rough(self, times_noise: float) -> bool:
        """The ellipsoid is too wide for a quadratic, by more than so many times the variance."""
        squares = np.average(self._of_means.var(axis=1, ddof=1), weights=self._weights)
        noise = np.average((self._fitted.noise[1:] ** 2).sum() / self._counts, 0, self._weights)
        matters = ROUGH * math.hypot(self._fitted.reach(), self._fitted.deviation)
        return bool(squares > times_noise * noise + matters**2)
