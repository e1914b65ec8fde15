"""A motor that moves a machine from rest to rest through a reducer, and the ratio that does it fastest.

Source: Trofimchuk, Izvestiya of the Tomsk Polytechnic Institute 153, 1965.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.quantities import Array, Numbers, floats
from drawbar.models.roots import boundary


@dataclass(frozen=True)
class Drive:
    """A motor and the machine that it moves. Each field may be an array.

    Args:
        torque: The motor's torque in starting and braking, in N·m.
        speed: The motor's highest speed, in rad/s.
        motor_inertia: In kg·m².
        machine_inertia: At the machine's shaft, in kg·m².
        load: The torque that opposes the motion at that shaft, in N·m.
        travel: The angle that the shaft turns through, in rad.
    """

    torque: Numbers
    speed: Numbers
    motor_inertia: Numbers
    machine_inertia: Numbers
    load: Numbers
    travel: Numbers


@dataclass(frozen=True)
class Move:
    """NaN where the drive cannot start. Speed and torques are the motor's."""

    starting: Array
    running: Array
    braking: Array
    peak_speed: Array
    torque: Array
    running_torque: Array

    @property
    def time(self) -> Array:
        return np.asarray(self.starting + self.running + self.braking)

    def rms_torque(self, dwell: float = 0.0) -> Array:
        heat = self.torque**2 * (self.starting + self.braking) + self.running_torque**2 * self.running
        return np.asarray(np.sqrt(heat / (self.time + dwell)))


def move(drive: Drive, ratio: ArrayLike, efficiency: float = 1.0) -> Move:
    """Work out a move: a trapezoid of speed, or a triangle if it is too short to reach rated speed.

    The efficiency divides the torque that passes the reducer when the motor drives, and multiplies it otherwise.

    Args:
        drive: The motor and its machine.
        ratio: Motor speed over machine speed.
        efficiency: The reducer's efficiency, from 0 to 1.

    Returns:
        The times of its phases in s, and the motor's speed in rad/s and torques in N·m.
    """
    ratio = np.where(np.asarray(ratio) > 0, ratio, np.nan)
    load, inertia = drive.load / ratio, drive.machine_inertia / ratio**2
    spare = np.where(drive.torque > load / efficiency, drive.torque - load / efficiency, np.nan)
    speeding = spare / (drive.motor_inertia + inertia / efficiency)
    # In braking the machine drives the reducer, unless its load alone would stop it sooner than the motor stops itself.
    passed = np.where(inertia * drive.torque > load * drive.motor_inertia, efficiency, 1 / efficiency)
    slowing = (drive.torque + load * passed) / (drive.motor_inertia + inertia * passed)

    lag, turn = (1 / speeding + 1 / slowing) / 2, drive.travel * ratio
    peak = np.minimum(drive.speed, np.sqrt(turn / lag))
    running = np.where(peak < drive.speed, 0, turn / peak - peak * lag)
    return Move(*floats(peak / speeding, running, peak / slowing, peak, drive.torque, load / efficiency))


def first_guess(drive: Drive) -> Array:
    """The paper's i0, the cube root of its A."""
    inertia = drive.machine_inertia + drive.motor_inertia * (drive.load / drive.torque) ** 2
    return np.asarray(np.cbrt(2 * drive.speed**2 * inertia / (drive.torque * drive.travel)))


def correction(load_share: ArrayLike) -> Array:
    """The paper's K, from the share of the motor's torque that the load takes at i0. It reads this off a chart.

    >>> float(correction(0))
    1.0
    """
    share = np.asarray(load_share, dtype=float)
    return boundary(lambda k: k**3 * (1 - (share / k) ** 2) ** 2 > 1, np.maximum(share, 1), 1 + share)


def best_ratio(drive: Drive) -> Array:
    """Find the fastest ratio with ideal gearing.

    Args:
        drive: The motor and its machine.

    Returns:
        The paper's ratio if the motor reaches rated speed there, or else the triangle's.
    """
    guess, least = first_guess(drive), drive.load / drive.torque
    trapezoid = correction(least / guess) * guess
    inertias = drive.machine_inertia / drive.motor_inertia
    middle = 3 * least**2 + inertias
    triangle = np.sqrt((middle + np.sqrt(middle**2 + 4 * inertias * least**2)) / 2)
    return np.where(move(drive, trapezoid).running > 0, trapezoid, triangle)
