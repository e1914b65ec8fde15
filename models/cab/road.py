"""ISO 8608 road profiles, and the ISO 2631-1 weighting of vertical vibration at the seat."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.quantities import Array

ROAD_CLASSES = tuple("ABCDEFGH")
WAVENUMBERS = np.geomspace(0.05, 10, 400)
"""Cycles per metre, at the usual speeds."""
_BAND = (0.4, 20.0)  # Hz: from the foot of the weighting to above the highest body mode that a road excites


@dataclass(frozen=True)
class Road:
    """A class of road, and the speed on it in m/s.

    Args:
        grade: The class of ISO 8608, such as "C".
        speed: In m/s.
    """

    grade: str = "C"
    speed: float = 2.5

    @property
    def wavenumbers(self) -> Array:
        """Stretched at a creep or at speed, so that the frequencies that matter to the driver are always covered."""
        longest, shortest = min(WAVENUMBERS[0], _BAND[0] / self.speed), max(WAVENUMBERS[-1], _BAND[1] / self.speed)
        return np.geomspace(longest, shortest, len(WAVENUMBERS))

    @property
    def is_extrapolated(self) -> bool:
        """Whether the band takes in waves under 0.1 m, which a tyre smooths over and the standard does not describe."""
        return bool(_BAND[1] / self.speed > WAVENUMBERS[-1])

    @property
    def frequencies(self) -> Array:
        return self.wavenumbers * self.speed

    @property
    def variances(self) -> Array:
        """The profile's variance at each wavenumber, by the trapezoid rule: ``RMS² = variances @ |H|²``."""
        spectrum = 16e-6 * 4.0 ** ROAD_CLASSES.index(self.grade) * (self.wavenumbers / 0.1) ** -2
        steps = np.diff(self.wavenumbers)
        return np.asarray(spectrum * (np.r_[steps, 0] + np.r_[0, steps]) / 2)

    @property
    def ride_variances(self) -> Array:
        """The same for the weighted acceleration, from the response of the seat's displacement."""
        return np.asarray(self.variances * (weighting(self.frequencies) * (2 * np.pi * self.frequencies) ** 2) ** 2)


def weighting(frequency: ArrayLike) -> Array:
    """Return the frequency weighting Wk of ISO 2631-1.

    Args:
        frequency: In Hz.

    Returns:
        The factor, which has no unit.

    Example:
        >>> weighting([1, 6.3]).round(3).tolist()
        [0.482, 1.054]
    """
    s = 1j * np.asarray(frequency, dtype=float)

    def resonance(corner: float, quality: float) -> Array:
        return np.asarray(s**2 + s * corner / quality + corner**2)

    band = s**2 / resonance(0.4, 0.5**0.5) * 100**2 / resonance(100, 0.5**0.5)
    transition = 12.5 * (s + 12.5) / resonance(12.5, 0.63)
    return np.asarray(np.abs(band * transition * resonance(2.37, 0.91) / resonance(3.35, 0.91)))


def daily_exposure(ride: ArrayLike, hours: float) -> Array:
    """Return A(8) of Directive 2002/44/EC, from the vertical direction alone.

    Args:
        ride: The weighted RMS acceleration, in m/s².
        hours: The hours of driving in a day.

    Returns:
        The exposure, in m/s².
    """
    return np.asarray(np.asarray(ride) * np.sqrt(hours / 8))
