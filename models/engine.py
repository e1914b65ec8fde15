"""An engine's full-load curve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.quantities import Array

PLATEAU = 0.005
"""Rows this near the peak torque belong to its plateau, which rounding on a data sheet makes uneven."""


def rated_speed(speed: Array, torque: Array) -> float:
    """The highest tabulated speed within 1 % of maximum power, which suits constant-power engines too."""
    power = speed * torque
    return float(speed[power >= 0.99 * power.max()].max())


@dataclass(frozen=True, eq=False)
class Engine:
    """An engine's full-load curve, which is read linearly.

    Args:
        speed: Rising speeds, in rad/s. The last is high idle.
        torque: The torque at each speed, in N·m. The last is zero.
        rated_speed: The rated speed, in rad/s.
    """

    speed: Array
    torque: Array
    rated_speed: float

    def full_load(self, speed: ArrayLike) -> Array:
        """Torque at the speed; NaN outside the curve."""
        return np.asarray(np.interp(np.asarray(speed, dtype=float), self.speed, self.torque, np.nan, np.nan))

    @cached_property
    def rated_torque(self) -> float:
        return float(self.full_load(self.rated_speed))

    @property
    def rated_power(self) -> float:
        return self.rated_torque * self.rated_speed

    @property
    def high_idle(self) -> float:
        return float(self.speed[-1])

    @property
    def peak_torque_speeds(self) -> tuple[float, float]:
        """The ends of the peak-torque plateau; the same speed twice for a sharp peak."""
        plateau = self.speed[self.torque >= self.torque.max() * (1 - PLATEAU)]
        return float(plateau[0]), float(plateau[-1])

    @cached_property
    def _segments(self) -> tuple[Array, Array, Array]:
        """Each straight piece as intercept and slope, and the heaviest parabola that meets it or a later one."""
        slope = np.diff(self.torque) / np.diff(self.speed)
        intercept = self.torque[:-1] - slope * self.speed[:-1]
        turning = np.divide(-2 * intercept, slope, out=np.zeros_like(slope), where=slope > 0)
        speed = np.clip(turning, self.speed[:-1], self.speed[1:])  # where torque / speed² is largest
        heaviest = (intercept + slope * speed) / speed**2
        return intercept, slope, np.maximum.accumulate(heaviest[::-1])[::-1]

    def speed_under(self, load: ArrayLike) -> Array:
        """The highest speed at which the parabola ``torque = load * speed**2`` meets the curve.

        NaN if the parabola lies above the whole curve, so that the engine stalls.
        """
        load = np.asarray(load, dtype=float)
        intercept, slope, heaviest = self._segments
        piece = np.searchsorted(-heaviest, -load, side="right") - 1
        load = np.where((piece >= 0) & (load > 0), load, np.nan)
        intercept, slope = intercept[piece], slope[piece]
        root = np.sqrt(np.maximum(slope**2 + 4 * load * intercept, 0))
        # Two forms of the larger root, each free of cancellation on its own side.
        falling = slope < 0
        return np.asarray(np.where(falling, 2 * intercept, slope + root) / np.where(falling, root - slope, 2 * load))
