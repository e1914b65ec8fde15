"""A quick regression of the costs and the limited outputs, for the search of discrete variables.

Machine elements mostly obey power laws, so it is linear in the logarithms of the outputs, the variables and their
catalogues' columns. A small neural network learns what that leaves, such as the worse of two stresses.
"""

import numpy as np

from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Array, drawn_below
from drawbar.optimizer.definition.variables import Choice

MOST_INDICATORS = 32  # values of a choice that each get a feature of their own
MOST_TABULATED = 4096
UNITS = 64
STEPS, BATCH, LEARNING_RATE = 24, 128, 0.01  # of Adam, in each generation
RIDGE = 1e-5
LARGEST_MISS = 3.0  # standard deviations; the network learns no more from a larger one
SMALLEST_VALUE = 1e-6  # of an output's usual size, below which its logarithm would run away


class Features:
    """Turns points of the unit cube into what the model reads, as features × points."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._tables: dict[int, Array] = {}
        for axis, item in enumerate(space.free):
            if isinstance(item, Choice) or 0 < space.levels[axis] <= MOST_TABULATED:
                self._tables[axis] = _standardised(self._table(axis))
        others = [axis for axis in range(space.dimensions) if axis not in self._tables]
        self._plain = np.array(others, dtype=int)
        self._logged = np.array(
            [axis for axis in others if space.low[axis] > 0 and axis not in space.log_axes], dtype=int
        )
        self.count = sum(map(len, self._tables.values())) + len(self._plain) + len(self._logged)

    def _table(self, axis: int) -> list[Array]:
        item, levels = self._space.free[axis], int(self._space.levels[axis])
        if not isinstance(item, Choice):
            values = np.linspace(self._space.low[axis], self._space.high[axis], levels)
            return [values, *([np.log(values)] if values[0] > 0 else [])]
        if levels <= MOST_INDICATORS:
            indicators = list(np.eye(levels))
        else:
            indicators = (
                [np.arange(levels, dtype=float), np.log(np.arange(levels) + levels / 4)] if item.ordered else []
            )
        columns = [np.array(column) for column in (item.values, *(item.columns or {}).values())]
        numbers = [column for column in columns if column.dtype.kind in "if" and np.isfinite(column).all()]
        return [*indicators, *(np.log(column) if column.min() > 0 else column for column in numbers)] or [
            np.zeros(levels)
        ]

    def __call__(self, points: Array) -> Array:
        """Take dimensions × points."""
        space, found, row = self._space, np.empty((self.count, points.shape[1]), dtype=np.float32), 0
        for axis, table in self._tables.items():
            table.take((points[axis] * space.levels[axis]).astype(int), 1, found[row : row + len(table)], "clip")
            row += len(table)
        found[row : row + len(self._plain)] = 3.5 * (points[self._plain] - 0.5)
        growth = (space.high / np.where(space.low > 0, space.low, 1))[self._logged, None]
        found[row + len(self._plain) :] = 3.5 * (np.log1p((growth - 1) * points[self._logged]) / np.log(growth) - 0.5)
        return found


def _standardised(columns: list[Array]) -> Array:
    table = np.array(columns, dtype=float)
    table -= table.mean(axis=1, keepdims=True)
    largest = np.abs(table).max(axis=1, keepdims=True)
    return np.asarray(1.5 * table / np.where(largest > 0, largest, 1), dtype=np.float32)


class Scale:
    """Takes outputs to the scale on which they are modelled: logarithmic if they keep their sign.

    Args:
        sample: Designs × outputs, from which the scale is chosen.
        marks: A value of each output that must lie on that scale too, such as its limit, or NaN.
    """

    def __init__(self, sample: Array, marks: Array) -> None:
        every = np.vstack([sample, np.where(np.isnan(marks), sample[0], marks)])
        self._sign = (every > 0).all(axis=0).astype(float) - (every < 0).all(axis=0)
        size = np.median(np.abs(sample), axis=0)
        self._least = SMALLEST_VALUE * np.minimum(size, np.abs(every[-1]))
        self._middle = np.where(np.isnan(marks), np.median(sample, axis=0), marks)
        spread = np.mean(
            np.minimum(np.abs(sample - self._middle), 10 * np.quantile(np.abs(sample - self._middle), 0.9, axis=0)),
            axis=0,
        )
        self._spread = np.where(spread > 0, spread, 1)

    def __call__(self, values: Array) -> Array:
        logarithm = self._sign * np.log(np.maximum(self._sign * values, self._least) + (self._sign == 0))
        return np.asarray(np.where(self._sign, logarithm, np.arcsinh((values - self._middle) / self._spread)))


class OutputModel:
    """Ridge regression on the features, and on a hidden layer of rectified units that is trained on its residuals."""

    def __init__(self, features: int, outputs: int, rng: np.random.Generator) -> None:
        self._rng = rng
        hidden = rng.standard_normal((UNITS, features + 1)) / np.sqrt(features)
        self._network = [hidden.astype(np.float32), np.zeros((outputs, UNITS), dtype=np.float32)]
        self._means = [np.zeros_like(weights) for weights in self._network]
        self._squares = [np.zeros_like(weights) for weights in self._network]
        self._steps = 0
        self._weights = np.zeros((outputs, features + 1 + UNITS), dtype=np.float32)

    def __call__(self, features: Array) -> Array:
        """Return outputs × points."""
        hidden, linear = self._network[0], len(features)
        units = hidden[:, :-1] @ features
        np.maximum(units, -hidden[:, -1:], out=units)  # and the bias is added once, below
        weights = self._weights
        offset = weights[:, linear] + weights[:, linear + 1 :] @ hidden[:, -1]
        return np.asarray(weights[:, :linear] @ features + weights[:, linear + 1 :] @ units + offset[:, None])

    def fit(self, features: Array, targets: Array) -> None:
        """Fit to features × designs and outputs × designs."""
        inputs = np.vstack([features, np.ones((1, features.shape[1]), dtype=np.float32)])
        residuals = targets - _ridge(inputs, targets) @ inputs
        residuals /= np.maximum(
            np.abs(residuals).mean(axis=1, keepdims=True), 0.01 * targets.std(axis=1, keepdims=True) + 1e-9
        )
        by_design = np.ascontiguousarray(inputs.T), np.ascontiguousarray(residuals.T, dtype=np.float32)
        for rows in drawn_below(self._rng, features.shape[1], (STEPS, BATCH)):
            self._descend(by_design[0].take(rows, axis=0), by_design[1].take(rows, axis=0))
        self._weights = _ridge(np.vstack([inputs, np.maximum(self._network[0] @ inputs, 0)]), targets)

    def _descend(self, inputs: Array, targets: Array) -> None:
        """Take one step of Adam."""
        hidden, last = self._network
        units = np.maximum(inputs @ hidden.T, 0)
        misses = (units @ last.T - targets).clip(-LARGEST_MISS, LARGEST_MISS)
        gradients = ((misses @ last) * (units > 0)).T @ inputs, misses.T @ units
        self._steps += 1
        rate = LEARNING_RATE * np.sqrt(1 - 0.99**self._steps) / (1 - 0.9**self._steps)
        for weights, gradient, mean, square in zip(self._network, gradients, self._means, self._squares, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square)
            weights -= float(rate) * mean / (np.sqrt(square) + 1e-6)


def _ridge(inputs: Array, targets: Array) -> Array:
    exact = inputs.astype(float)
    products = exact @ exact.T
    products[np.diag_indices(len(products))] += RIDGE * inputs.shape[1]
    return np.asarray(np.linalg.solve(products, exact @ targets.T).T, dtype=np.float32)
