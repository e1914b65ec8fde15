"""Traction laws: a wheel's gross force and motion resistance against its slip. Fields may be arrays."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.quantities import Array, Numbers, floats


class Wheel(Protocol):
    """A loaded wheel on its soil. Any law will do whose force rises with slip."""

    def force(self, slip: Array) -> Array: ...

    def slip(self, force: Array) -> Array:
        """The inverse of `force`; NaN or at least 1 where the soil cannot give that much."""

    def resistance(self, slip: Array) -> Array: ...


@dataclass(frozen=True)
class LinearWheel:
    """``force = stiffness * slip``, with a constant rolling resistance (N)."""

    stiffness: Numbers
    rolling: Numbers = 0.0

    def force(self, slip: Array) -> Array:
        return np.asarray(self.stiffness * slip)

    def slip(self, force: Array) -> Array:
        return np.asarray(force / self.stiffness)

    def resistance(self, slip: Array) -> Array:
        return np.asarray(self.rolling + 0 * slip)


@dataclass(frozen=True)
class MeasuredWheel:
    """A table of force over load against slip, both rising, read linearly and never beyond its end.

    `scale` is the wheel's load, times its grip relative to the table's soil.
    """

    slips: Array
    coefficients: Array
    scale: Numbers
    rolling: Numbers = 0.0

    def force(self, slip: Array) -> Array:
        return np.asarray(self.scale * np.interp(slip, self.slips, self.coefficients, np.nan, np.nan))

    def slip(self, force: Array) -> Array:
        return np.asarray(np.interp(force / self.scale, self.coefficients, self.slips, np.nan, np.nan))

    def resistance(self, slip: Array) -> Array:
        return np.asarray(self.rolling + 0 * slip)


@dataclass(frozen=True)
class BrixiusWheel:
    """The Brixius law for a bias-ply tyre. It is optimistic on some soils, so prefer a measured table."""

    load: Numbers
    mobility: Numbers

    @classmethod
    def on_soil(
        cls, load: ArrayLike, cone_index: ArrayLike, width: ArrayLike, diameter: ArrayLike, deflection: float = 0.2
    ) -> "BrixiusWheel":
        """In N, Pa and m. `deflection` is the tyre's, over its section height."""
        load, cone_index, width, diameter = floats(load, cone_index, width, diameter)
        return cls(load, cone_index * width * diameter / load * (1 + 5 * deflection) / (1 + 3 * width / diameter))

    @property
    def _grip(self) -> Array:
        return np.asarray(-0.88 * np.expm1(-0.1 * self.mobility))

    def force(self, slip: Array) -> Array:
        return np.asarray(self.load * (0.04 - self._grip * np.expm1(-7.5 * slip)))

    def slip(self, force: Array) -> Array:
        left = 1 - (force / self.load - 0.04) / self._grip
        return np.asarray(-np.log(np.where(left > 0, left, np.nan)) / 7.5)

    def resistance(self, slip: Array) -> Array:
        return np.asarray(self.load * (1 / self.mobility + 0.04 + 0.5 * slip / np.sqrt(self.mobility)))
