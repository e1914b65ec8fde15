"""A Gaussian process: a smooth guess at one output, with its doubt.

The kernel is Matérn 5/2 with a length for each group of inputs, plus a parabola in each input and a little noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from drawbar.optimizer.arrays import Array

_SLOPE, _CURVATURE = 2.0, 4.0  # usual sizes of the trend's terms, against the rest
_LENGTHS = (-3.5, 4.5)  # logarithms, in ranges of a variable
_NOISES = (-18.0, 0.0)  # logarithms, of a share of the variance
_USUAL_NOISE = -10.0
_LENGTH_SPREAD = 1.0  # of the prior on a length's logarithm
_LEAST_VARIANCE = 1e-14


class Shape(NamedTuple):
    """What is fitted, as logarithms."""

    lengths: Array
    noise: float

    @classmethod
    def usual(cls, groups: Array) -> "Shape":
        count = int(groups.max()) + 1
        return cls(np.full(count, np.log(0.4 * count**0.5)), _USUAL_NOISE)


def _distances(first: Array, second: Array) -> Array:
    """Times the root of 5, as the kernel takes them."""
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.asarray(np.sqrt(5 * np.maximum(squares, 0)))


def _terms(inputs: Array) -> Array:
    """Of the trend."""
    return np.hstack([_SLOPE * np.ones((len(inputs), 1)), _SLOPE * inputs, _CURVATURE * inputs**2])


class Process:
    """`inputs` lie about zero, within a range of 1. `groups` gives the length that each of their columns takes."""

    def __init__(self, inputs: Array, groups: Array, values: Array, shape: Shape) -> None:
        self._inputs, self._groups, self._given = inputs, groups, values
        self._mean, self._scale = values.mean(), values.std() or 1.0
        self._values = (values - self._mean) / self._scale
        self._terms = _terms(inputs)
        self._trend = self._terms @ self._terms.T
        self._solve(shape)

    def fit(self, steps: int) -> "Process":
        """Take the shape that makes the values most likely."""
        start = np.r_[self.shape.lengths, self.shape.noise]
        bounds = [*[_LENGTHS] * len(self.shape.lengths), _NOISES]
        best = minimize(self._cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": steps}).x
        self._solve(Shape(best[:-1], best[-1]))
        return self

    @property
    def left_out(self) -> Array:
        """Each value as it would be guessed from the others."""
        return np.asarray(self._given - self._scale * self._weights / np.diag(self._inverse))

    @property
    def noise(self) -> float:
        return float(self._scale * np.sqrt(self._variance * np.exp(self.shape.noise)))

    def guess(self, inputs: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation."""
        distance, terms = _distances(inputs * self._stretch, self._stretched), _terms(inputs)
        near = (1 + distance + distance**2 / 3) * np.exp(-distance) + terms @ self._terms.T
        whole = 1 + (terms**2).sum(axis=1)
        explained = ((near @ self._whitener.T) ** 2).sum(axis=1)
        doubt = np.sqrt(self._variance * np.maximum(whole - explained, _LEAST_VARIANCE))
        return self._mean + self._scale * (near @ self._weights), self._scale * doubt

    def _solve(self, shape: Shape) -> None:
        self.shape, self._stretch = shape, np.exp(-shape.lengths)[self._groups]
        self._stretched = self._inputs * self._stretch
        self._distance = _distances(self._stretched, self._stretched)
        self._decay = np.exp(-self._distance)
        kernel = (1 + self._distance + self._distance**2 / 3) * self._decay + self._trend
        noise, size = np.exp(shape.noise), len(kernel)
        while (found := lapack.dpotrf(kernel + noise * np.eye(size), lower=True))[1]:
            noise *= 10  # designs that lie very close make it singular to the last digit
        self._log_determinant = 2 * np.log(np.diag(found[0])).sum()
        self._whitener = lapack.dtrtri(found[0], lower=True)[0]
        self._inverse = self._whitener.T @ self._whitener
        self._weights = self._inverse @ self._values
        self._variance = max(self._values @ self._weights / size, _LEAST_VARIANCE)

    def _cost(self, logarithms: Array) -> tuple[float, Array]:
        """The negative log of the likelihood and the prior, and its gradient."""
        shape = Shape(logarithms[:-1], logarithms[-1])
        self._solve(shape)
        off_usual = (shape.lengths - Shape.usual(self._groups).lengths) / _LENGTH_SPREAD
        cost = (len(self._values) * np.log(self._variance) + self._log_determinant + off_usual @ off_usual) / 2

        by_kernel = (self._inverse - np.outer(self._weights, self._weights) / self._variance) / 2
        by_square = by_kernel * (5 / 3) * (1 + self._distance) * self._decay
        inputs = self._stretched
        by_column = 2 * (by_square.sum(axis=1) @ inputs**2 - ((by_square @ inputs) * inputs).sum(axis=0))
        by_length = np.bincount(self._groups, by_column) + off_usual / _LENGTH_SPREAD
        return float(cost), np.r_[by_length, np.trace(by_kernel) * np.exp(shape.noise)]
