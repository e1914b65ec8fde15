"""Large amplitudes of one mass on one mount, with its base shaken, by harmonic balance."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from drawbar.models.cab.mount import Mount
from drawbar.models.quantities import Array

_COSINES = np.cos(2 * np.pi * np.arange(64) / 64)


def amplitudes(mount: Mount, mass: float, frequency: float, base_amplitude: float, excess_load: float = 0.0) -> Array:
    """Find one mount's steady vibration on a shaking base, by harmonic balance.

    Args:
        mount: One design, with some damping.
        mass: The mass that it carries, in kg.
        frequency: Of the base, in Hz.
        base_amplitude: In m.
        excess_load: The weight above what the shim is set for, in N.

    Returns:
        Every amplitude of deflection in m, rising. The middle one of three is unstable.
    """
    if not (mount.damping > 0 and base_amplitude > 0 and frequency > 0):
        raise ValueError("harmonic balance needs positive damping, base amplitude and frequency")
    omega = 2 * np.pi * frequency
    inertia, drag = mass * omega**2, mount.damping * omega
    coils, plate, chord, _ = mount.law
    farthest = 1.001 * (abs(excess_load) + 2 * plate * chord) / (coils + 2 * plate)

    def cycle(offset: Array, amplitude: Array) -> Array:
        return mount.force(offset[..., None] + amplitude[..., None] * _COSINES)

    def imbalance(amplitude: ArrayLike) -> Array:
        amplitude = np.asarray(amplitude, dtype=float)
        offset = np.zeros_like(amplitude)
        if excess_load:
            bracket = sorted([0, np.sign(excess_load) * farthest])
            offset = find_root(lambda at, size: cycle(at, size).mean(-1) - excess_load, bracket, args=(amplitude,)).x
        elastic = 2 * (cycle(np.asarray(offset), amplitude) * _COSINES).mean(axis=-1)
        return np.asarray(np.hypot(elastic - inertia * amplitude, drag * amplitude) - inertia * base_amplitude)

    largest = 1.01 * inertia * base_amplitude / drag  # beyond it the damper alone outweighs the excitation
    scan = np.r_[0, np.geomspace(1e-3 * min(largest, base_amplitude), largest, 4000)]
    changes = np.flatnonzero(np.diff(imbalance(scan) > 0))
    return np.array([brentq(imbalance, scan[at], scan[at + 1], xtol=1e-15) for at in changes])
