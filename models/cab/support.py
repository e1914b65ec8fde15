"""The paper's self-adjusting support, as rebuilt from its text. For analysis only: it does not re-centre statically.

The plates' outer pivots sit on vertical sliders with friction, tied by springs to the platform and to the frame.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from drawbar.models.cab.mount import Plates
from drawbar.models.quantities import Array


@dataclass(frozen=True)
class SelfAdjustingSupport:
    """One design of a corrector whose pivots slip against friction, and so follow the load.

    Args:
        plates: The corrector.
        coil_rate: The main springs' rate, in N/m.
        platform_rate: The rate that resists the plates' tilt, in N/m.
        frame_rate: The rate that holds the sliders to the frame, in N/m.
        friction: The sliders' coefficient of friction.
    """

    plates: Plates
    coil_rate: float
    platform_rate: float
    frame_rate: float
    friction: float

    @property
    def self_locking(self) -> bool:
        """The paper's condition."""
        return bool(self.plates.free_travel / self.plates.base < self.friction)

    @property
    def frictionless_tilt(self) -> float:
        """The plates' small tilt over the deflection, without friction. NaN where the sliders would be unstable."""
        holding = self.platform_rate + self.frame_rate - self.plates.negative_rate
        return float(self.frame_rate / holding) if holding > 0 else np.nan

    def _push(self, tilt: ArrayLike) -> Array:
        """The plates' thrust over their length."""
        return np.asarray(2 * self.plates.rate * (self.plates.chord / np.hypot(self.plates.base, tilt) - 1))

    def _unbalance(self, tilt: ArrayLike, deflection: ArrayLike) -> tuple[Array, Array]:
        """The force that drives the sliders, and the most that friction can hold."""
        push, slider = self._push(tilt), np.subtract(deflection, tilt)
        drive = (self.platform_rate - push) * np.asarray(tilt) - self.frame_rate * slider
        return drive, self.friction * self.plates.base * np.abs(push)

    def _first_crossing(self, tilts: Array, deflection: float | None, direction: int = 0) -> float:
        def excess(tilt: ArrayLike) -> Array:
            drive, grip = self._unbalance(tilt, tilt if deflection is None else deflection)
            return np.asarray((direction * drive if direction else np.abs(drive)) - grip)

        changes = np.flatnonzero(np.diff(excess(tilts) > 0))
        return float(brentq(excess, *tilts[changes[0] : changes[0] + 2], xtol=1e-15)) if changes.size else np.nan

    def first_slip(self) -> tuple[float, float]:
        """The deflection, and the load above the shim's, at which the sliders first move."""
        tilt = self._first_crossing(np.linspace(0, self.plates.free_travel, 2001), None)
        return tilt, float((self.coil_rate + self.platform_rate - self._push(tilt)) * tilt)

    def follow(self, deflections: ArrayLike) -> tuple[Array, Array]:
        """The load above the shim's, and the sliders' position, along a slow path of deflection that starts centred."""
        path, slider, sliders = np.asarray(deflections, dtype=float), 0.0, []
        for deflection in path.tolist():
            drive, grip = self._unbalance(deflection - slider, deflection)
            if abs(drive) > grip * (1 + 1e-9):
                direction, reach = int(np.sign(drive)), abs(deflection - slider) + abs(deflection) + self.plates.chord
                tilts = deflection - slider - direction * reach * np.linspace(0, 1, 1001) ** 2
                slider = deflection - self._first_crossing(tilts, deflection, direction)
            sliders.append(slider)
        tilt = path - sliders
        return self.coil_rate * path + (self.platform_rate - self._push(tilt)) * tilt, np.array(sliders)
