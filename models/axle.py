"""A driven axle on unequal grip, with an open, limited-slip or locked differential."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.quantities import Array, floats
from drawbar.models.roots import root
from drawbar.models.tyres import Wheel

OPEN, LOCKED = 1.0, np.inf
_HALVINGS = 14  # they find the side of the peak, and keep clear of where a wheel spins
_NUDGE = 1e-7  # of slip, to tell the slope
_MISS = 1e-12  # of the pull


def slip_efficiency(weak_slip: ArrayLike, strong_slip: ArrayLike) -> Array:
    """Return the true speed over the carrier's theoretical speed, for any differential.

    The carrier turns at the mean of the wheel speeds, which makes this the harmonic mean of the wheels' ``1 - slip``.
    NaN unless both wheels drive and move: 0 <= slip < 1.

    Args:
        weak_slip: One wheel's slip.
        strong_slip: The other wheel's slip.

    Returns:
        The efficiency, from 0 to 1.
    """
    slip = np.stack(floats(weak_slip, strong_slip))
    advance = np.where((slip >= 0) & (slip < 1), 1 - slip, np.nan)
    return np.asarray(2 / (1 / advance).sum(axis=0))


@dataclass(frozen=True)
class Traction:
    """The first axis of each array is the wheel. All are NaN where the axle cannot give the pull."""

    forces: Array
    slips: Array
    resistances: Array

    @property
    def gross_force(self) -> Array:
        return np.asarray(self.forces.sum(axis=0))

    @property
    def slip_efficiency(self) -> Array:
        return slip_efficiency(self.slips[0], self.slips[1])

    def yaw_moment(self, track: float) -> Array:
        """What the front wheels must hold, from the driven wheels' unequal forces."""
        return np.asarray(np.abs(self.forces[1] - self.forces[0]) * track / 2)


def _at_slip(wheels: tuple[Wheel, Wheel], bias_ratio: Array, least_slip: Array) -> Traction:
    """The axle stays locked while its forces are within the bias ratio. Beyond that the weaker wheel speeds up."""
    locked = floats(*(wheel.force(least_slip) for wheel in wheels))
    least = np.maximum(*locked) / bias_ratio
    slips = [
        np.where(least > force, wheel.slip(least), least_slip) for wheel, force in zip(wheels, locked, strict=True)
    ]
    slips = [np.where(slip < 1, slip, np.nan) for slip in slips]
    resistances = [wheel.resistance(slip) for wheel, slip in zip(wheels, slips, strict=True)]
    return Traction(np.array([np.maximum(force, least) for force in locked]), np.array(slips), np.array(resistances))


def _bracket(surplus: Callable[[Array], Array], low: Array) -> tuple[Array, Array]:
    """A slip that gives too little on the way up to the net force's peak, and one that gives enough, if any does."""
    high, is_open = low + 1, np.array(True)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        here = surplus(middle)
        is_short = (here < 0) & (surplus(middle + _NUDGE) >= here)  # not if a wheel spins, or the peak is past
        low, high = np.where(is_open & is_short, middle, low), np.where(is_open & ~is_short, middle, high)
        is_open = is_open & ~(here >= 0)
        if not is_open.any():
            break
    return low, high


def pulling(weak: Wheel, strong: Wheel, pull: ArrayLike, bias_ratio: ArrayLike = OPEN) -> Traction:
    """Find the state of a driven axle under a pull.

    Args:
        weak: The wheel with less grip.
        strong: The other wheel.
        pull: The force beyond the wheels' own resistance, in N.
        bias_ratio: The differential's torque bias ratio, from `OPEN` to `LOCKED`.

    Returns:
        Each wheel's force and resistance in N, and its slip. They are NaN where the axle cannot give the pull.

    Example:
        >>> from drawbar.models.tyres import LinearWheel
        >>> pulling(LinearWheel(20e3), LinearWheel(80e3), 12e3).slips.round(6).tolist()
        [0.3, 0.075]
    """
    pull, bias_ratio = floats(pull, bias_ratio)
    bias_ratio = np.where(bias_ratio >= 1, bias_ratio, np.nan)

    def surplus(slip: Array) -> Array:
        state = _at_slip((weak, strong), bias_ratio, slip)
        return np.asarray((state.forces - state.resistances).sum(axis=0) - pull)

    slip = root(surplus, *_bracket(surplus, np.zeros_like(pull)), _MISS * (1 + np.abs(pull)))
    state = _at_slip((weak, strong), bias_ratio, slip)
    return Traction(*(np.where(np.isnan(slip), np.nan, values) for values in vars(state).values()))
