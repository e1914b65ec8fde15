"""The hydrostatic unit's two machines, the speed limits, and the loss coefficients."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.quantities import Array, floats

CC = 1e-6 / (2 * np.pi)
"""One cm³ per revolution, in m³/rad."""


@dataclass(frozen=True)
class Unit:
    """A pump and a motor with their matching gears, as numbers or arrays.

    Args:
        pump_size: The pump's displacement, in m³/rad. `CC` is 1 cm³ a turn.
        motor_size: The motor's displacement, in m³/rad.
        pump_ratio: Pump speed over the speed of its shaft.
        motor_ratio: Motor speed over the speed of its shaft.
    """

    pump_size: ArrayLike = 130 * CC
    motor_size: ArrayLike = 130 * CC
    pump_ratio: ArrayLike = 1.0
    motor_ratio: ArrayLike = 1.0

    @property
    def arrays(self) -> tuple[Array, ...]:
        return floats(self.pump_size, self.motor_size, self.pump_ratio, self.motor_ratio)

    @property
    def full_ratio(self) -> Array:
        """The motor shaft's speed over the pump shaft's, with both machines at full stroke."""
        pump_size, motor_size, pump_ratio, motor_ratio = self.arrays
        return np.asarray(pump_size * pump_ratio / (motor_size * motor_ratio))


@dataclass(frozen=True)
class SpeedLimits:
    """The highest speeds. The machines' are the paper's, for a 130 cm³ pump and a 110 cm³ motor.

    Args:
        pump: Of the pump, in rad/s.
        motor: Of the motor, in rad/s.
        shaft: Of any shaft, in rad/s.
        planet: Of a planet on its pin, in rad/s.
    """

    pump: ArrayLike = 356.0
    motor: ArrayLike = 293.0
    shaft: float = 600.0
    planet: float = 700.0

    def scaled(self, unit: Unit, exponent: float = 0.3, cap: float = 450.0) -> "SpeedLimits":
        """Smaller machines may turn faster. The exponent fits the paper's two motors, and the cap catalogue data."""
        pump_size, motor_size, _, _ = unit.arrays
        pump = np.minimum(cap, np.asarray(self.pump, dtype=float) * (130 * CC / pump_size) ** exponent)
        motor = np.minimum(cap, np.asarray(self.motor, dtype=float) * (110 * CC / motor_size) ** exponent)
        return SpeedLimits(pump, motor, self.shaft, self.planet)


class Losses(NamedTuple):
    """Wilson-type machine coefficients, the oil, and the gears' efficiencies. The defaults are the standard set.

    Args:
        leakage: The laminar slip coefficient.
        viscous: The viscous drag coefficient.
        friction: The dry friction coefficient.
        churning: The hydrodynamic drag coefficient.
        viscosity: The oil's dynamic viscosity, in Pa·s.
        density: The oil's density, in kg/m³.
        bulk_modulus: The oil's bulk modulus, in Pa.
        set_efficiency: The efficiency of a planetary set with its carrier held.
        gear_efficiency: The efficiency of a gear pair.
        final_efficiency: The efficiency of the final drive.
        charge_share: The charge pump's displacement, as a share of both machines'.
        charge_pressure: The charge pressure, in Pa.
        dead_volume: Oil that is compressed on each turn whatever the stroke, in displacements.
        swept_volume: The same, in proportion to the stroke.
    """

    leakage: float = 4.26e-9
    viscous: float = 23_500.0
    friction: float = 0.0537
    churning: float = 53.6
    viscosity: float = 0.02784
    density: float = 870.0
    bulk_modulus: float = 1.7e9
    set_efficiency: float = 0.97
    gear_efficiency: float = 0.985
    final_efficiency: float = 0.96
    charge_share: float = 0.1
    charge_pressure: float = 2.5e6
    dead_volume: float = 0.0
    swept_volume: float = 1.0

    def in_floats(self) -> "Losses":
        """A kernel would be compiled anew for each other type of number."""
        return Losses(*map(float, self))


STANDARD = Losses()
PREMIUM = Losses(leakage=1.8e-9, viscous=60_000.0, friction=0.007, churning=0.0, dead_volume=1.04, swept_volume=0.5)
LOSSLESS = Losses(0.0, 0.0, 0.0, 0.0, 1.0, 0.0, np.inf, 1.0, 1.0, 1.0, 0.0, 0.0)


def control_range(mode: str, least_stroke: float) -> tuple[float, float]:
    """Return the range of the control, which is pump stroke over motor stroke.

    Mode A swings the pump both ways. Mode B takes it from 0 to 1, and then takes the motor down to its least stroke.

    Args:
        mode: "A" or "B".
        least_stroke: The motor's least stroke, as a share of its full one.

    Returns:
        The least and the largest control.
    """
    if mode not in ("A", "B"):
        raise ValueError(f'Unknown control mode "{mode}". Give A or B.')
    return (-1.0, 1.0) if mode == "A" else (0.0, 1 / least_stroke)


def strokes(control: ArrayLike) -> tuple[Array, Array]:
    """The pump's and the motor's stroke at a value of the control."""
    control = np.asarray(control, dtype=float)
    return np.clip(control, -1, 1), 1 / np.maximum(np.abs(control), 1)
