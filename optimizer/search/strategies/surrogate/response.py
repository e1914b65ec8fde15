"""One output's response to the variables, on whichever scales predict it best."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.search.strategies.surrogate.process import Process, Shape

_FIRST_STEPS, _TRIAL_STEPS, _LAST_STEPS = 15, 6, 12  # of a fit
_LARGEST_EXPONENT = 50.0
_MOST_FITTED = 160  # designs that choose the scales and the lengths; all of them then give the values

Inputs = Mapping[bool, Array]
"""The features of some designs, by whether they are logarithmic."""


class Warp(NamedTuple):
    """A rising transform of an output: "plain", "asinh", or "log" of the distance from `origin`, toward `side`."""

    kind: str
    origin: float = 0.0
    size: float = 1.0
    side: float = 1.0

    def forward(self, values: Array) -> Array:
        if self.kind == "log":
            return np.asarray(self.side * np.log(np.maximum(self.side * (values - self.origin), 1e-300)))
        return np.arcsinh((values - self.origin) / self.size) if self.kind == "asinh" else values

    def back(self, warped: Array) -> Array:
        if self.kind == "plain":
            return warped
        warped = np.clip(warped, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        if self.kind == "log":
            return np.asarray(self.origin + self.side * np.exp(self.side * warped))
        return np.asarray(self.origin + self.size * np.sinh(warped))

    def suits(self, values: Array) -> bool:
        return self.kind != "log" or bool((self.side * (values - self.origin) > 0).all())


def _warps(values: Array, limit: float | None) -> list[Warp]:
    centre = limit or 0.0
    warps = [Warp("plain"), Warp("asinh", centre, float(np.quantile(np.abs(values - centre), 0.25)) or 1.0)]
    # A limit is often written as value / allowed - 1 <= 0, or as its negative.
    for origin in (0.0,) if limit != 0 else (0.0, -1.0, 1.0):
        sides = (1.0, -1.0) if origin == 0 else (-origin,)
        warps += [warp for side in sides if (warp := Warp("log", origin, 1.0, side)).suits(values)]
    return warps


class Form(NamedTuple):
    is_logarithmic: bool
    warp: Warp
    shape: Shape


def best_form(inputs: Inputs, groups: Array, values: Array, limit: float | None) -> Form:
    """The one with the least error when each design in turn is left out."""
    warps = _warps(values, limit)
    kept = np.unique(np.linspace(0, len(values) - 1, _MOST_FITTED).astype(int))
    values, trials = values[kept], []
    for is_logarithmic, features in inputs.items():
        shape = Shape.usual(groups)
        for place, warp in enumerate(warps[::-1]):
            process = Process(features[kept], groups, warp.forward(values), shape)
            shape = process.fit(_TRIAL_STEPS if place else _FIRST_STEPS).shape
            # The root keeps a few huge values, far from the front, from deciding alone.
            error = np.sqrt(np.abs(warp.back(process.left_out) - values)).mean()
            trials.append((error, is_logarithmic, warp, process))
    _, is_logarithmic, warp, process = min(trials, key=lambda trial: trial[0])
    return Form(is_logarithmic, warp, process.fit(_LAST_STEPS).shape)


class Response:
    def __init__(self, inputs: Inputs, groups: Array, values: Array, form: Form) -> None:
        self.warp, self._is_logarithmic = form.warp, form.is_logarithmic
        self._process = Process(inputs[form.is_logarithmic], groups, form.warp.forward(values), form.shape)

    def guess(self, inputs: Inputs) -> tuple[Array, Array]:
        """The mean and the standard deviation, on the warped scale."""
        return self._process.guess(inputs[self._is_logarithmic])
