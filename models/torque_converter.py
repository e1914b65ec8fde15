"""A torque converter's table, and the conventions in which its pump torque is published.

The torque coefficient here is the dimensionless one: ``pump torque = coefficient * density * speed**2 * diameter**5``.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from drawbar.models.quantities import RPM, STANDARD_GRAVITY, Array

OIL_DENSITY = 8500 / STANDARD_GRAVITY
"""kg/m³: a specific weight of 8500 N/m³."""
PER_LAMBDA = STANDARD_GRAVITY / RPM**2
"""The coefficient for each unit of λ in min²/m, as in ``torque = specific weight * λ * rpm**2 * diameter**5``."""
_CHORD = 0.2
_FARTHEST = -0.5


def coefficient_from_torque(torque: ArrayLike, speed: float, diameter: float, density: float = OIL_DENSITY) -> Array:
    """Return the torque coefficient from one size's pump torque at a reference speed, such as MP1000.

    Args:
        torque: The pump torque, in N·m.
        speed: The pump speed, in rad/s.
        diameter: The converter's active diameter, in m.
        density: The oil's density, in kg/m³.

    Returns:
        The coefficient, which has no unit.
    """
    return np.asarray(np.asarray(torque, dtype=float) / (density * speed**2 * diameter**5))


def coefficient_from_k_factor(k_factor: ArrayLike, diameter: float, density: float = OIL_DENSITY) -> Array:
    """Return the torque coefficient from one size's capacity factor.

    Args:
        k_factor: Pump speed over the root of pump torque, in (rad/s)/√(N·m).
        diameter: The converter's active diameter, in m.
        density: The oil's density, in kg/m³.

    Returns:
        The coefficient, which has no unit.
    """
    return coefficient_from_torque(np.asarray(k_factor, dtype=float) ** -2, 1.0, diameter, density)


@dataclass(frozen=True, eq=False)
class Converter:
    """A torque converter's characteristic, which is read by PCHIP.

    Args:
        speed_ratios: Rising ratios of turbine speed to pump speed.
        coefficients: The torque coefficient at each: pump torque / (density × speed² × diameter⁵), in SI units.
        torque_ratios: Turbine torque over pump torque at each.
        density: The oil's density, in kg/m³.
        extension: How far below its first speed ratio the table is continued.
    """

    speed_ratios: Array
    coefficients: Array
    torque_ratios: Array
    density: float = OIL_DENSITY
    extension: float = 0.0

    @property
    def first(self) -> float:
        """The lowest speed ratio that has a value, measured or extrapolated."""
        return float(self.speed_ratios[0] - self.extension)

    @property
    def last(self) -> float:
        return float(self.speed_ratios[-1])

    @cached_property
    def _curves(self) -> PchipInterpolator:
        return PchipInterpolator(self.speed_ratios, np.array([self.coefficients, self.torque_ratios]), axis=1)

    @cached_property
    def coupling_point(self) -> float:
        """The speed ratio at which the torque ratio first falls to 1, or the last row if it never does."""
        below = np.flatnonzero(self.torque_ratios <= 1)
        if not below.size:
            return self.last
        row = below[0]
        if row == 0 or self.torque_ratios[row] == 1:
            return float(self.speed_ratios[row])
        return float(brentq(lambda ratio: self._curves(ratio)[1] - 1, *self.speed_ratios[row - 1 : row + 1]))

    def at(self, speed_ratio: ArrayLike) -> tuple[Array, Array]:
        """Torque coefficient and torque ratio; NaN outside the table and its extension."""
        ratio = np.asarray(speed_ratio, dtype=float)
        ratio = np.where((ratio >= self.first - 1e-12) & (ratio <= self.last + 1e-12), ratio, np.nan)
        coefficient, torque_ratio = self._curves(ratio)
        if self.extension:
            pump, turbine = self._along_chords(ratio)
            beyond = self.is_extrapolated(ratio)
            coefficient = np.where(beyond, pump, coefficient)
            torque_ratio = np.where(beyond, turbine / np.where(beyond, pump, 1), torque_ratio)
        return coefficient, torque_ratio

    def is_extrapolated(self, speed_ratio: ArrayLike) -> Array:
        return np.asarray(np.asarray(speed_ratio) < self.speed_ratios[0] - 1e-12)

    def _along_chords(self, ratio: ArrayLike) -> tuple[Array, Array]:
        """Pump and turbine torque coefficients on the lines through the first 0.2 of the table."""
        ends = np.array([self.speed_ratios[0], min(self.speed_ratios[0] + _CHORD, self.last)])
        pump, torque_ratio = self._curves(ends)
        turbine, share = pump * torque_ratio, (np.asarray(ratio) - ends[0]) / (ends[1] - ends[0])
        return pump[0] + share * (pump[1] - pump[0]), turbine[0] + share * (turbine[1] - turbine[0])

    def extrapolated(self) -> "Converter":
        """The table continued into turbine counter-rotation, to a speed ratio of −0.5.

        Raises ValueError if the pump's or the turbine's torque would fall to zero on the way.
        """
        if self.speed_ratios[0] <= _FARTHEST:
            return self
        if min(map(float, self._along_chords(_FARTHEST))) <= 0:
            raise ValueError(f"a wheel's torque would fall to zero before a speed ratio of {_FARTHEST}")
        return replace(self, extension=float(self.speed_ratios[0] - _FARTHEST))
