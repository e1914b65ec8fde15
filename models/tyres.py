"""Traction laws: a wheel's gross force and motion resistance against its slip. Fields may be arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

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
    """A wheel whose force is proportional to its slip.

    Args:
        stiffness: The force over the slip, in N.
        rolling: The rolling resistance, in N.
    """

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
    """A wheel with a measured slip curve, which is read linearly and never beyond its end.

    Args:
        slips: Rising slips, from 0 to 1.
        coefficients: The force over the load at each, also rising.
        scale: The wheel's load in N, times its grip relative to the table's soil.
        rolling: The rolling resistance, in N.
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


class Law(NamedTuple):
    """The coefficients of a law of Brixius's form."""

    with_mobility: float
    with_slip: float
    offset: float
    sinking: float


LAWS = {
    "bias": Law(0.1, 7.5, 0.04, 1.0),
    "radial": Law(0.1, 9.5, 0.0325, 0.9),
    "radial_2003": Law(0.08, 7.0, 0.03, 1.2),
}
LEAST_MOBILITY = 10
"""Below it a wheel sinks, and the laws' resistance grows without bound."""
_MOST_ON_SOIL, _MOST_ON_ROAD = 0.88, 1.02  # gross force / load
_ROAD_STIFFNESS = 400e3  # Pa
ROAD_ROLLING = 0.02


def mobility_number(load: Numbers, cone_index: Numbers, width: Numbers, diameter: Numbers, deflection: float) -> Any:
    """In N, Pa and m. `deflection` is the tyre's, over its section height."""
    return cone_index * width * diameter / load * (1 + 5 * deflection) / (1 + 3 * width / diameter)


class Grip(NamedTuple):
    """A loaded tyre on soil or on the road. Forces are shares of its load, and slip may be negative.

    Compiled code uses these formulas too, on plain numbers. So all but `slip` keep to arithmetic.
    """

    offset: Numbers
    most: Numbers
    rate: Numbers
    rolling: Numbers
    rolling_per_slip: Numbers

    @staticmethod
    def on_soil(law: Law, mobility: Numbers, slip_scale: Numbers = 1.0) -> "Grip":
        return Grip(
            offset=law.offset,
            most=-_MOST_ON_SOIL * np.expm1(-law.with_mobility * mobility),
            rate=law.with_slip / slip_scale,
            rolling=law.sinking / mobility + law.offset,
            rolling_per_slip=0.5 / (slip_scale * np.sqrt(mobility)),
        )

    @staticmethod
    def on_road(load: Numbers, width: float, diameter: float) -> "Grip":
        return Grip(0.0, _MOST_ON_ROAD, _ROAD_STIFFNESS * width * diameter / load, ROAD_ROLLING, 0.0)

    def gross(self, slip: Numbers) -> Any:
        return self.offset - np.sign(slip) * self.most * np.expm1(-self.rate * np.abs(slip))

    def resistance(self, slip: Numbers) -> Any:
        return self.rolling + self.rolling_per_slip * np.abs(slip)

    def net_slope(self, slip: Numbers) -> Any:
        """Of the gross force less the resistance, against slip."""
        rise = self.most * self.rate * np.exp(-self.rate * np.abs(slip))
        return rise - np.sign(slip) * self.rolling_per_slip

    def slip(self, gross: Numbers) -> Array:
        used = (gross - self.offset) / self.most
        return np.asarray(-np.sign(used) * np.log1p(-np.where(np.abs(used) < 1, np.abs(used), np.nan)) / self.rate)


@dataclass(frozen=True)
class BrixiusWheel:
    """A wheel by the Brixius law. That is optimistic on some soils, so prefer a measured table.

    Args:
        load: The wheel's load, in N.
        mobility: The mobility number.
        law: "bias", "radial" or "radial_2003".
        slip_scale: A scale of 2 doubles the slip at a given gross force.
    """

    load: Numbers
    mobility: Numbers
    law: str = "bias"
    slip_scale: float = 1.0

    @classmethod
    def on_soil(
        cls,
        load: ArrayLike,
        cone_index: ArrayLike,
        width: ArrayLike,
        diameter: ArrayLike,
        deflection: float = 0.2,
        law: str = "bias",
        slip_scale: float = 1.0,
    ) -> "BrixiusWheel":
        """In N, Pa and m. `deflection` is the tyre's, over its section height."""
        load, cone_index, width, diameter = floats(load, cone_index, width, diameter)
        return cls(load, mobility_number(load, cone_index, width, diameter, deflection), law, slip_scale)

    @cached_property
    def _grip(self) -> Grip:
        return Grip.on_soil(LAWS[self.law], self.mobility, self.slip_scale)

    def force(self, slip: Array) -> Array:
        return np.asarray(self.load * self._grip.gross(slip))

    def slip(self, force: Array) -> Array:
        return self._grip.slip(force / self.load)

    def resistance(self, slip: Array) -> Array:
        return np.asarray(self.load * self._grip.resistance(slip))
