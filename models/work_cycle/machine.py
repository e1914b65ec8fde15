"""The machine, its cycle and its transmissions, in plain numbers that compiled code can take. All are in SI units."""

from dataclasses import fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models import double_flow
from drawbar.models.fuel import FuelledEngine
from drawbar.models.quantities import Array
from drawbar.models.torque_converter import Converter

_LAST_READ = 0.98  # the highest speed ratio at which a converter's table is used
_IN_TABLE, _BEYOND_TABLE = 64, 16
POINTS = _IN_TABLE + _BEYOND_TABLE

TERMS = ("hydraulics", "auxiliaries", "converter", "gears", "slip", "rolling", "brakes", "useful")
"""Where the engine's work goes."""
ACTIVITIES = ("driving", "holding", "braking", "waiting for the lift", "waiting")
"""What the machine may do in a step."""

PHASE = np.dtype(
    [
        ("distance", float),  # 0 for a standing phase
        ("top_speed", float),
        ("end_speed", float),  # 0, or the next phase's top speed
        ("speed_factor", float),  # times each gear's speed, which differs in reverse
        ("inertia", float),  # the mass that is accelerated
        ("rolling_force", float),
        ("useful_force", float),  # of the grade and the pile, at the start
        ("end_useful_force", float),
        ("grip", float),
        ("pump_torque", float),
        ("lift_time", float),  # at rated speed; infinite if the pump works until braking begins
        ("first_gear", int),  # from 0
        ("last_gear", int),
        ("may_lock", bool),
        ("wait", float),
    ],
    align=True,
)
"""One row of the cycle."""

DESIGN = np.dtype(
    [
        ("curve", int),  # its row among the characteristics
        ("load_factor", float),
        ("transparency", float),  # the largest torque coefficient, over that at the design point
        ("throttle", float),
        ("has_lockup", bool),
    ],
    align=True,
)
"""One transmission, apart from its gears."""


class Machine(NamedTuple):
    """What is the same for every design."""

    engine: FuelledEngine
    auxiliary_torque: float
    drag: float
    """In N·m for each rad/s of the engine."""
    matching_efficiency: float
    gearbox_efficiency: float
    braking: float
    full_slip: float
    idle_speed: float
    lockup_speed: float
    road_resistance: float


class _Coasting(Converter):
    """A converter whose pump torque falls to zero between the end of its table and a speed ratio of 1."""

    @property
    def end(self) -> float:
        return min(self.last, _LAST_READ)

    def at(self, speed_ratio: ArrayLike) -> tuple[Array, Array]:
        ratio = np.asarray(speed_ratio)
        coefficient, torque_ratio = super().at(np.minimum(ratio, self.end))
        return coefficient * np.minimum((1 - ratio) / (1 - self.end), 1), torque_ratio


def characteristics(converter: Converter, scheme: Array, k: Array, design_coefficient: Array) -> Array:
    """Tabulate transmissions from stall to a speed ratio of 1.

    Returns:
        Transmissions × 3 × points: the speed ratio, the torque coefficient over that at the design point, and that
        times the torque ratio. One that cannot stall has nothing of use.
    """
    coasting = _Coasting(*(getattr(converter, item.name) for item in fields(converter)))
    stall = double_flow.converter_ratio(scheme, k, 0)
    stall = np.where(np.isfinite(stall), stall, 0)
    in_table = np.linspace(stall, coasting.end, _IN_TABLE, axis=-1)
    beyond = np.linspace(np.full(len(stall), coasting.end), 1, _BEYOND_TABLE + 1, axis=-1)[:, 1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        curve = double_flow.ratios_of(coasting, scheme[:, None], k[:, None])(np.hstack([in_table, beyond]))
    taken = curve.coefficient / design_coefficient[:, None]
    table = np.nan_to_num(np.stack([curve.speed_ratio, taken, taken * np.maximum(curve.torque_ratio, 0)], axis=1))
    table[:, 0, 0] = 0
    table[:, 0] = np.maximum.accumulate(table[:, 0], axis=-1)
    return np.asarray(table)
