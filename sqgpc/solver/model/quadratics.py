"""A fitted quadratic with its errors, in units where the ellipsoid is the unit ball."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from sqgpc.arrays import Floats

pairs = cache(np.triu_indices)


@dataclass(frozen=True)
class Fit:
    """A quadratic that has a least point."""

    level: float
    slope: Floats
    slope_covariance: Floats
    axes: Floats  # Columns.
    curvatures: Floats  # Along them: made positive, and no less than their own error.
    noise: Floats  # Of each part of a design, as the mean of two ω.
    misfit: float
    rounding: float

    @property
    def hessian(self) -> Floats:
        return (self.axes * self.curvatures) @ self.axes.T


@dataclass(frozen=True, eq=False)
class Quadratic:
    """base + unit × coefficients @ terms_at(z)"""

    size: int
    base: float
    unit: float
    coefficients: Floats
    covariance: Floats
    noise: Floats
    misfit: float
    rounding: float

    @property
    def level(self) -> float:
        return self.base + self.unit * float(self.coefficients[0])

    @property
    def slope(self) -> Floats:
        return self.unit * self.coefficients[1 : self.size + 1]

    @cached_property
    def hessian(self) -> Floats:
        upper = self.unit * self._upper_half()
        return upper + np.triu(upper, 1).T

    def rise(self, z: Floats) -> float:
        return float(z @ (self.slope + self.hessian @ z / 2))

    def reach(self, radius: float = 1.0) -> float:
        """About the most that it may change within the radius, for all we know."""
        sizes = self.coefficients**2 + np.abs(np.diag(self.covariance))
        slope, bend = sizes[1 : self.size + 1].sum(), sizes[self.size + 1 :].sum() / self.size
        return float(self.unit * radius * (np.sqrt(slope) + radius * np.sqrt(bend) / 2))

    def bends(self) -> tuple[Floats, Floats, Floats]:
        """The Hessian's eigenvalues, their errors and its axes. The first two are in `unit`."""
        square = slice(self.size + 1, None)
        curvatures, axes = np.linalg.eigh(self._upper_half(), UPLO="U")
        of_axes = 2 * _products(axes.T)
        errors = np.sqrt(np.abs((of_axes @ self.covariance[square, square] * of_axes).sum(axis=1)))
        return curvatures, errors, axes

    def convex(self) -> Fit:
        (curvatures, errors, axes), linear = self.bends(), slice(1, self.size + 1)
        return Fit(
            level=self.level,
            slope=self.slope,
            slope_covariance=self.unit**2 * self.covariance[linear, linear],
            axes=axes,
            curvatures=self.unit * np.hypot(curvatures, errors),
            noise=self.noise,
            misfit=self.misfit,
            rounding=self.rounding,
        )

    def plus(self, weights: Floats, others: Sequence["Quadratic"]) -> "Quadratic":
        """With errors that are taken to be independent."""
        parts = [(1.0, self), *((w, each) for w, each in zip(weights, others, strict=True) if w)]
        unit = max(abs(w) * each.unit for w, each in parts)
        return Quadratic(
            self.size,
            sum(w * each.base for w, each in parts),
            unit,
            np.sum([w * each.unit / unit * each.coefficients for w, each in parts], axis=0),
            np.sum([(w * each.unit / unit) ** 2 * each.covariance for w, each in parts], axis=0),
            np.hypot.reduce([abs(w) * each.noise for w, each in parts]),
            self.misfit,
            sum(abs(w) * each.rounding for w, each in parts),
        )

    def _upper_half(self) -> Floats:
        half = np.zeros((self.size, self.size))
        half[pairs(self.size)] = self.coefficients[self.size + 1 :]
        return half


def terms_at(z: Floats) -> Floats:
    return np.concatenate([np.ones((*z.shape[:-1], 1)), z, _products(z)], axis=-1)


def _products(z: Floats) -> Floats:
    """What each entry of the Hessian, on or above its diagonal, is multiplied by."""
    rows, columns = pairs(z.shape[-1])
    products: Floats = z[..., rows] * z[..., columns] * np.where(rows == columns, 0.5, 1.0)
    return products
