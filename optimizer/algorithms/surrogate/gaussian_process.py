"""Gaussian process regression of one output, with the scaling of its inputs and the warping of its values.

The kernel is Matérn 5/2 with a length scale for each group of inputs, plus a parabola in each input and a little noise.
Leave-one-out cross-validation chooses the scaling and the warp.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.variables import Choice, is_text

_SLOPE, _CURVATURE = 2.0, 4.0  # usual sizes of the trend's terms, against the rest
_LENGTHS = (-3.5, 4.5)  # logarithms, in ranges of a variable
_NOISES = (-18.0, 0.0)  # logarithms, of a share of the variance
_USUAL_NOISE = -10.0
_LENGTH_SPREAD = 1.0  # of the prior on a length's logarithm
_LEAST_VARIANCE = 1e-14

_FIRST_STEPS, _TRIAL_STEPS, _LAST_STEPS = 15, 6, 12  # of a fit
_LARGEST_EXPONENT = 50.0
_MOST_FITTED = 160  # designs that choose the scales and the lengths; all of them then give the values

Inputs = Mapping[bool, Array]
"""The features of some designs, by whether they are logarithmic."""

_FLOOR = 0.002  # of the largest value; a logarithm is taken from here, where a range reaches down to zero
_WORTH_A_LOGARITHM = 1.2  # the largest value over the least
_APART = 0.5  # how far each of two unordered choices is from their middle


class Hyperparameters(NamedTuple):
    """The kernel's length scales and its noise, as logarithms."""

    lengths: Array
    noise: float

    @classmethod
    def usual(cls, groups: Array) -> "Hyperparameters":
        """Return the values that a fit starts from, whose length scales are also the centre of the prior."""
        count = int(groups.max()) + 1
        return cls(np.full(count, np.log(0.4 * count**0.5)), _USUAL_NOISE)


def _distances(first: Array, second: Array) -> Array:
    """Return the pairwise distances times the root of 5, as the Matérn kernel takes them."""
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.asarray(np.sqrt(5 * np.maximum(squares, 0)))


def _terms(inputs: Array) -> Array:
    """Return the basis functions of the quadratic trend."""
    return np.hstack([_SLOPE * np.ones((len(inputs), 1)), _SLOPE * inputs, _CURVATURE * inputs**2])


class GaussianProcess:
    """A Gaussian process, conditioned on some values.

    Args:
        inputs: Designs × features. They lie about zero, within a range of 1.
        groups: For each feature, the index of the length scale that it takes.
        values: The output of each design.
        hyperparameters: Those to use until `fit` is called.
    """

    def __init__(self, inputs: Array, groups: Array, values: Array, hyperparameters: Hyperparameters) -> None:
        self._inputs, self._groups, self._given = inputs, groups, values
        self._mean, self._scale = values.mean(), values.std() or 1.0
        self._values = (values - self._mean) / self._scale
        self._terms = _terms(inputs)
        self._trend = self._terms @ self._terms.T
        self._solve(hyperparameters)

    def fit(self, steps: int) -> "GaussianProcess":
        """Maximise the hyperparameters' posterior in about `steps` evaluations, and return this process."""
        start = np.r_[self.hyperparameters.lengths, self.hyperparameters.noise]
        bounds = [*[_LENGTHS] * len(self.hyperparameters.lengths), _NOISES]
        best = minimize(
            self._negative_log_posterior, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": steps}
        ).x
        self._solve(Hyperparameters(best[:-1], best[-1]))
        return self

    @property
    def leave_one_out(self) -> Array:
        """The leave-one-out predictions: each value as it would be predicted from the others."""
        return np.asarray(self._given - self._scale * self._weights / np.diag(self._inverse))

    @property
    def noise(self) -> float:
        """The standard deviation of the noise, in the units of the values."""
        return float(self._scale * np.sqrt(self._variance * np.exp(self.hyperparameters.noise)))

    def predict(self, inputs: Array) -> tuple[Array, Array]:
        """Return the posterior mean and standard deviation at some inputs."""
        distance, terms = _distances(inputs * self._stretch, self._stretched), _terms(inputs)
        covariance = (1 + distance + distance**2 / 3) * np.exp(-distance) + terms @ self._terms.T
        prior_variance = 1 + (terms**2).sum(axis=1)
        explained = ((covariance @ self._whitener.T) ** 2).sum(axis=1)
        std = np.sqrt(self._variance * np.maximum(prior_variance - explained, _LEAST_VARIANCE))
        return self._mean + self._scale * (covariance @ self._weights), self._scale * std

    def _solve(self, hyperparameters: Hyperparameters) -> None:
        """Set the hyperparameters, and factorise the kernel matrix by Cholesky's method."""
        self.hyperparameters = hyperparameters
        self._stretch = np.exp(-hyperparameters.lengths)[self._groups]
        self._stretched = self._inputs * self._stretch
        self._distance = _distances(self._stretched, self._stretched)
        self._decay = np.exp(-self._distance)
        kernel = (1 + self._distance + self._distance**2 / 3) * self._decay + self._trend
        noise, size = np.exp(hyperparameters.noise), len(kernel)
        while (found := lapack.dpotrf(kernel + noise * np.eye(size), lower=True))[1]:
            noise *= 10  # designs that lie very close make it singular to the last digit
        self._log_determinant = 2 * np.log(np.diag(found[0])).sum()
        self._whitener = lapack.dtrtri(found[0], lower=True)[0]
        self._inverse = self._whitener.T @ self._whitener
        self._weights = self._inverse @ self._values
        self._variance = max(self._values @ self._weights / size, _LEAST_VARIANCE)

    def _negative_log_posterior(self, logarithms: Array) -> tuple[float, Array]:
        """Return the negative log of the likelihood times the prior, and its gradient."""
        hyperparameters = Hyperparameters(logarithms[:-1], logarithms[-1])
        self._solve(hyperparameters)
        off_usual = (hyperparameters.lengths - Hyperparameters.usual(self._groups).lengths) / _LENGTH_SPREAD
        cost = (len(self._values) * np.log(self._variance) + self._log_determinant + off_usual @ off_usual) / 2

        by_kernel = (self._inverse - np.outer(self._weights, self._weights) / self._variance) / 2
        by_square = by_kernel * (5 / 3) * (1 + self._distance) * self._decay
        inputs = self._stretched
        by_column = 2 * (by_square.sum(axis=1) @ inputs**2 - ((by_square @ inputs) * inputs).sum(axis=0))
        by_length = np.bincount(self._groups, by_column) + off_usual / _LENGTH_SPREAD
        return float(cost), np.r_[by_length, np.trace(by_kernel) * np.exp(hyperparameters.noise)]


class Warp(NamedTuple):
    """A rising transform of an output: "plain", "asinh", or "log" of the distance from `origin`, toward `side`."""

    kind: str
    origin: float = 0.0
    size: float = 1.0
    side: float = 1.0

    def forward(self, values: Array) -> Array:
        """Return the values on the warped scale."""
        if self.kind == "log":
            return np.asarray(self.side * np.log(np.maximum(self.side * (values - self.origin), 1e-300)))
        return np.arcsinh((values - self.origin) / self.size) if self.kind == "asinh" else values

    def back(self, warped: Array) -> Array:
        """Return warped values on their own scale."""
        if self.kind == "plain":
            return warped
        warped = np.clip(warped, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        if self.kind == "log":
            return np.asarray(self.origin + self.side * np.exp(self.side * warped))
        return np.asarray(self.origin + self.size * np.sinh(warped))

    def suits(self, values: Array) -> bool:
        """Tell whether all the values lie in the transform's domain."""
        return self.kind != "log" or bool((self.side * (values - self.origin) > 0).all())


def _warps(values: Array, limit: float | None) -> list[Warp]:
    """Return the transforms that are worth trying for an output."""
    centre = limit or 0.0
    warps = [Warp("plain"), Warp("asinh", centre, float(np.quantile(np.abs(values - centre), 0.25)) or 1.0)]
    # A limit is often written as value / allowed - 1 <= 0, or as its negative.
    for origin in (0.0,) if limit != 0 else (0.0, -1.0, 1.0):
        sides = (1.0, -1.0) if origin == 0 else (-origin,)
        warps += [Warp("log", origin, 1.0, side) for side in sides]
    return [warp for warp in warps if warp.suits(values)]


class Form(NamedTuple):
    """The model chosen for one output: the scale of its inputs, the warp of its values, and the hyperparameters."""

    is_logarithmic: bool
    warp: Warp
    hyperparameters: Hyperparameters


def best_form(inputs: Inputs, groups: Array, values: Array, limit: float | None) -> Form:
    """Return the form with the least leave-one-out error. `limit` is the output's limit, if it has one."""
    warps = _warps(values, limit)
    kept = np.unique(np.linspace(0, len(values) - 1, _MOST_FITTED).astype(int))
    values, trials = values[kept], []
    for is_logarithmic, features in inputs.items():
        hyperparameters = Hyperparameters.usual(groups)
        for place, warp in enumerate(warps[::-1]):
            process = GaussianProcess(features[kept], groups, warp.forward(values), hyperparameters)
            hyperparameters = process.fit(_TRIAL_STEPS if place else _FIRST_STEPS).hyperparameters
            # The root keeps a few huge values, far from the front, from deciding alone.
            error = np.sqrt(np.abs(warp.back(process.leave_one_out) - values)).mean()
            trials.append((error, is_logarithmic, warp, process))
    _, is_logarithmic, warp, process = min(trials, key=lambda trial: trial[0])
    return Form(is_logarithmic, warp, process.fit(_LAST_STEPS).hyperparameters)


class Response:
    """The surrogate of one output: a Gaussian process on the scales that a `Form` gives."""

    def __init__(self, inputs: Inputs, groups: Array, values: Array, form: Form) -> None:
        self.warp, self._is_logarithmic = form.warp, form.is_logarithmic
        warped = form.warp.forward(values)
        self._process = GaussianProcess(inputs[form.is_logarithmic], groups, warped, form.hyperparameters)

    def predict(self, inputs: Inputs) -> tuple[Array, Array]:
        """Return the posterior mean and standard deviation, on the warped scale."""
        return self._process.predict(inputs[self._is_logarithmic])


class Features:
    """The encoding of designs as inputs of a Gaussian process, on plain scales or on logarithmic ones.

    Engineering formulas are close to power laws, which logarithmic scales make straight.
    """

    def __init__(self, space: Space, definition: Definition) -> None:
        self._space = space
        self._tables = {
            axis: _choice_features(item, definition) for axis, item in enumerate(space.free) if isinstance(item, Choice)
        }
        self._numeric = np.array([axis for axis in range(space.dimensions) if axis not in self._tables], dtype=int)
        self._low, self._high = space.low[self._numeric], space.high[self._numeric]
        widths = [1] * len(self._numeric) + [plain.shape[1] for own in self._tables.values() for plain, _ in own]
        self.groups = np.repeat(np.arange(len(widths)), widths)
        ends = space.codes(np.full((1, space.dimensions), 0.3))
        self.has_logarithms = not np.allclose(self.of_codes(ends, False), self.of_codes(ends, True))

    def of_codes(self, codes: Array, is_logarithmic: bool) -> Array:
        """Return designs × features for designs that are given by their codes."""
        parts = [_scaled(codes[:, self._numeric], self._low, self._high, is_logarithmic)]
        for axis, tables in self._tables.items():
            parts += [own[is_logarithmic][codes[:, axis].astype(int)] for own in tables]
        return np.hstack(parts)


def _scaled(values: Array, low: Array, high: Array, is_logarithmic: bool) -> Array:
    """Scale values to lie from -0.5 to 0.5, logarithmically if that is asked for and suits their range."""
    span = np.where(high > low, high - low, 1.0)
    plain = (values - low) / span
    if is_logarithmic:
        is_negative = high <= 0
        least, most = np.where(is_negative, -high, low), np.where(is_negative, -low, high)
        ratio = span / np.maximum(least, _FLOOR * np.abs(most) + 1e-300)
        bent = np.log1p(np.where(is_negative, 1 - plain, plain) * ratio) / np.log1p(ratio)
        suits = (least >= 0) & (1 + ratio >= _WORTH_A_LOGARITHM)
        plain = np.where(suits, np.where(is_negative, 1 - bent, bent), plain)
    return np.asarray(plain - 0.5)


def _choice_features(choice: Choice, definition: Definition) -> list[tuple[Array, Array]]:
    """Return a choice's features, plain and logarithmic, with a row for each of its values.

    A catalogue's columns say which rows are alike.
    """
    size = len(choice.values)
    columns = definition.catalogues.get(choice.name, {}).values()
    numbers = [own for own in columns if all(type(cell) in (int, float) for cell in own) and len(set(own)) > 1]
    if choice.ordered:
        is_sized = not is_text(choice) and not isinstance(choice.values[0], bool)
        numbers.append(list(choice.values if is_sized else range(size)))
    tables = []
    for own in numbers:
        values = np.array(own, dtype=float)[:, None]
        low, high = values.min(axis=0), values.max(axis=0)
        tables.append((_scaled(values, low, high, False), _scaled(values, low, high, True)))
    if not choice.ordered:
        tables.append((_APART * np.eye(size),) * 2)
    return tables
