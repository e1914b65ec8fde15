"""The cycle's table, and from its rows to phases, with each fault reported at its row."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.models.quantities import GRAVITY, KMH, Array
from drawbar.models.work_cycle.machine import PHASE
from drawbar.optimizer import Column, InputError, Parameter, Table, TableParameter
from drawbar.optimizer.definition.overrides import with_setting
from drawbar.optimizer.errors import join_names, unknown
from drawbar.problems.components.columns import optional_text

MOST_GEARS = 6
_LIGHTEST_PAYLOAD = 50  # kg; less is a mass in tonnes
_OF_TRAVEL = ("top_speed", "force", "end_force")
_SPELLINGS = {"forwards": "forward", "f": "forward", "backward": "reverse", "backwards": "reverse", "r": "reverse"}


def _number(name: str, unit: str, least: float, most: float, *synonyms: str) -> Column:
    return Column(name, unit=unit, required=False, blank=True, min=least, max=most, synonyms=synonyms)


CYCLE = TableParameter(
    "cycle",
    Path(__file__).with_name("loader.csv"),
    [
        Column("phase", text=True, label=True, synonyms=["name", "step", "Phase", "фаза", "операция"]),
        optional_text("direction", "Richtung", "направление"),
        _number("distance", "m", 0, 20_000, "length", "Strecke", "Weg", "путь", "расстояние"),
        _number("top_speed", "km/h", 0, 100, "speed", "max speed", "Geschwindigkeit", "скорость"),
        _number("grade", "%", -100, 100, "gradient", "slope", "Steigung", "уклон"),
        _number("payload", "kg", 0, 500_000, "Nutzlast", "груз"),
        _number("force", "kN", -5000, 5000, "start force", "Kraft", "сила"),
        _number("end_force", "kN", -5000, 5000),
        _number("hydraulic_power", "kW", 0, 3000, "hydraulics", "pump power", "Hydraulik"),
        _number("hydraulic_time", "s", 0, 3600, "lift time", "pump time"),
        _number("lowest_gear", "", 1, 99),
        _number("highest_gear", "", 1, 99),
        _number("gear", "", 1, 99, "only gear", "Gang", "передача"),
        optional_text("lockup", "lock-up"),
        optional_text("end"),
        _number("wait", "s", 0, 36_000, "pause", "waiting time", "Wartezeit"),
        _number("delivered", "t", 0, 1000, "material moved"),
    ],
    illustrative=True,
    about="one row for each phase: its travel, loads, hydraulics and gears",
)


@dataclass(frozen=True)
class Vehicle:
    """What turns a row into forces, in the units of the parameters but for the engine's speed, which is in rad/s."""

    mass: float
    rotating_share: float
    reverse_ratio: float
    rolling: float
    adhesion: float
    gears: int
    force_scale: float
    hydraulic_scale: float
    rated_speed: float


def phases_of(table: Table, vehicle: Vehicle) -> Array:
    """Return the rows as records of `PHASE`."""
    rows = [table.filled(row) for row in range(len(table))]
    phases = np.zeros(len(rows), PHASE)
    for place, cells in enumerate(rows):
        try:
            fields = _travel(cells, vehicle) | _forces(cells, vehicle) | _lift(cells, vehicle)
        except InputError as error:
            raise table.error(place, str(error)) from None
        phases[place] = tuple(fields[name] for name in PHASE.names or ())
    for place, (cells, following) in enumerate(zip(rows, [*rows[1:], None], strict=True)):
        try:
            phases["end_speed"][place] = _end_speed(cells, following)
        except InputError as error:
            raise table.error(place, str(error)) from None
    if not delivered(table):
        raise InputError(f"{table.name} delivers nothing. Give delivered, in t, in the row where material is set down.")
    if not (phases["distance"].any() or phases["wait"].any() or np.isfinite(phases["lift_time"]).any()):
        raise InputError(f"{table.name} takes no time. Give its rows a distance, a hydraulic_time or a wait.")
    return phases


def delivered(table: Table) -> float:
    """Return the tonnes that one cycle moves."""
    return float(np.nansum(table["delivered"])) if "delivered" in table else 0.0


def _word(cells: Mapping[str, Any], name: str, known: tuple[str, str]) -> str:
    given = cells.get(name, known[0])
    word = _SPELLINGS.get(given.lower(), given.lower())
    if word not in known:
        raise unknown(name, given, known)
    return str(word)


def _direction(cells: Mapping[str, Any]) -> str:
    return _word(cells, "direction", ("forward", "reverse"))


def _travel(cells: Mapping[str, Any], vehicle: Vehicle) -> dict[str, Any]:
    distance = cells.get("distance", 0)
    if distance and not cells.get("top_speed"):
        raise InputError(f"it travels {distance:g} m, but has no top_speed. Give one.")
    if not distance and (idle := [name for name in _OF_TRAVEL if cells.get(name)]):
        raise InputError(f"it has {join_names(idle)}, but no distance, and so stands. Give a distance, or clear that.")
    if "gear" in cells and cells.keys() & {"lowest_gear", "highest_gear"}:
        raise InputError("it has a gear, and a lowest_gear or a highest_gear too. Keep one or the other.")
    first, last = (
        cells.get("gear", cells.get("lowest_gear", 1)),
        cells.get("gear", cells.get("highest_gear", vehicle.gears)),
    )
    for gear in (first, last):
        if gear != int(gear) or gear > vehicle.gears:
            raise InputError(f"gear {gear:g} does not exist. Give 1 to {vehicle.gears}, or set gears.")
    if first > last:
        raise InputError(f"lowest_gear {first:g} is above highest_gear {last:g}. Swap them.")
    return {
        "distance": distance,
        "top_speed": cells.get("top_speed", 0) * KMH,
        "end_speed": 0,
        "speed_factor": vehicle.reverse_ratio if _direction(cells) == "reverse" else 1,
        "first_gear": first - 1,
        "last_gear": last - 1,
        "may_lock": "lockup" in cells and with_setting(Parameter("lockup", False), cells["lockup"]).value,
        "wait": cells.get("wait", 0),
    }


def _forces(cells: Mapping[str, Any], vehicle: Vehicle) -> dict[str, float]:
    payload, slope = cells.get("payload", 0), math.atan(cells.get("grade", 0) / 100)
    if 0 < payload < _LIGHTEST_PAYLOAD:
        raise InputError(f'a payload of {payload:g} kg is no load. If that is tonnes, head the column "payload [t]".')
    weight = (vehicle.mass + payload) * GRAVITY
    pile = 1e3 * vehicle.force_scale * np.array([cells.get("force", 0), cells.get("end_force", cells.get("force", 0))])
    useful = weight * math.sin(slope) + pile
    rolling, grip = (share * weight * math.cos(slope) for share in (vehicle.rolling, vehicle.adhesion))
    if cells.get("distance") and rolling + useful.max() >= grip:
        raise InputError(
            f"its resistance of {(rolling + useful.max()) / 1e3:.4g} kN is above the grip, {grip / 1e3:.4g} kN. "
            "Lower the force or the grade, or check mass and adhesion."
        )
    return {
        "inertia": (1 + vehicle.rotating_share) * vehicle.mass + payload,
        "rolling_force": rolling,
        "useful_force": useful[0],
        "end_useful_force": useful[1],
        "grip": grip,
    }


def _lift(cells: Mapping[str, Any], vehicle: Vehicle) -> dict[str, float]:
    power = cells.get("hydraulic_power", 0)
    if power and not cells.get("distance") and "hydraulic_time" not in cells:
        raise InputError(f"it stands, with a hydraulic_power of {power:g} kW. Give its hydraulic_time.")
    torque = 1e3 * vehicle.hydraulic_scale * power / vehicle.rated_speed
    return {"pump_torque": torque, "lift_time": cells.get("hydraulic_time", math.inf)}


def _end_speed(cells: Mapping[str, Any], following: Mapping[str, Any] | None) -> float:
    if _word(cells, "end", ("stop", "roll")) == "stop":
        return 0.0
    if following is None:
        raise InputError("it rolls on, but it is the last row, and a cycle ends at rest. Set its end to stop.")
    faults = {
        "it stands": not cells.get("distance"),
        "it waits": cells.get("wait"),
        "it has a hydraulic_time": "hydraulic_time" in cells,
        f'the next row, "{following["phase"]}", stands': not following.get("distance"),
        f'the next row, "{following["phase"]}", goes the other way': _direction(following) != _direction(cells),
    }
    if causes := [cause for cause, holds in faults.items() if holds]:
        raise InputError(f"it rolls on, but {causes[0]}. Change that, or set its end to stop.")
    return float(following["top_speed"] * KMH)
