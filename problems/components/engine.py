"""The engine table: its columns, and the checks that make it physical."""

from pathlib import Path
from typing import Any

import numpy as np

from drawbar.models.engine import PLATEAU, Engine
from drawbar.models.engine import rated_speed as inferred_rated_speed
from drawbar.models.quantities import RPM, Array
from drawbar.optimizer import Column, InputError, Parameter, Table, TableParameter
from drawbar.optimizer.errors import Inferred, MissingSetting, Notice, Weight, bad_value
from drawbar.problems.components.engine_log import as_curve

_HERE = Path(__file__).parent
_ENGINE_SPEEDS = (300, 30_000)  # rpm
_CRAWL = 10  # rpm; no engine gives torque below it, so such a row is something else
_SPIKE = 1.5  # times both its neighbours: a torque that looks like a slip of the pen
_MOST_POWER = 5000  # kW, in a mobile machine
_MOST_DROOP = 1.5  # high idle / the last speed with torque
_ON_GOVERNOR = 0.95  # of the steepest line to high idle: a point as steep as this lies on the governor line
_BULGE = 0.95  # of the speed at the governor's knee: peak power below this is a bulge
_UNIT_CHECK = 0.03  # of the peak power; hp and PS differ by 1.4 %

ENGINE = TableParameter(
    "engine",
    _HERE / "engine.csv",
    [
        Column(
            "speed",
            unit="rpm",
            key=True,
            fit=as_curve,
            usual=_ENGINE_SPEEDS,
            synonyms=[
                "engine speed", "rotational speed", "crankshaft speed", "n", "ne", "rpm [rpm]", "engine rpm [rpm]",
                "omega [rad/s]", "ω [rad/s]", "drehzahl", "обороты", "обороты двигателя", "частота", "частота вращения",
                "частота вращения двигателя", "частота вращения коленчатого вала", "скорость",
                "угловая скорость [rad/s]",
            ],
        ),
        Column(
            "torque",
            unit="N*m",
            group="output",
            added_curves={"Torque Map": "Losses Map"},  # as Project Chrono adds them
            synonyms=[
                "full load torque", "engine torque", "max torque", "maximum torque", "brake torque", "M", "Me", "Mk",
                "Md", "T", "Te", "Tq", "Nm [N*m]", "torque map [N*m]", "map full throttle [N*m]", "moment",
                "drehmoment", "момент",
                "крутящий момент", "момент двигателя", "вращающий момент", "М", "Ме", "Мк", "Мкр",
            ],
        ),
        Column(
            "power",
            unit="kW",
            group="output",
            needs_unit=True,
            synonyms=[
                "engine power", "full load power", "brake power", "P", "Pe", "N", "Ne", "kW [kW]", "hp [hp]",
                "bhp [hp]", "PS [PS]",
                "leistung", "мощность", "мощность двигателя", "эффективная мощность",
            ],
        ),
    ],
    layouts={".vfld": ["speed", "torque"]},
    illustrative=True,
    about="full-load curve: speed, and torque or power",
)  # fmt: skip

RATED_SPEED = Parameter(
    "rated_speed", None, unit="rpm", about="default: highest tabulated speed within 1 % of maximum power"
)
HIGH_IDLE = Parameter("high_idle", None, unit="rpm", min=300, about="default: where the curve reaches zero torque")


def prepare_engine(engine: Table, rated_speed: float | None, high_idle: float | None) -> dict[str, Any]:
    notices: list[str] = []
    curve = read_engine(engine, rated_speed, high_idle, notices)
    return {"engine_curve": curve, "notices": [*notices, *_inferred(engine, curve, rated_speed, high_idle)]}


def _inferred(table: Table, engine: Engine, rated: float | None, high_idle: float | None) -> list[Inferred]:
    rated_basis = "as you set it" if rated else "the highest tabulated speed within 1 % of maximum power"
    idle_basis = "as you set it" if high_idle else "where the torque reaches zero"
    return [
        Inferred("rated speed", f"{engine.rated_speed / RPM:.0f} rpm", rated_basis, "set rated_speed"),
        Inferred("rated power", f"{engine.rated_power / 1e3:.1f} kW", "full load at rated speed", "set rated_speed"),
        Inferred("peak torque", _peak_torque(engine), f"the highest in {table.name}", "set engine.torque"),
        Inferred("high idle", f"{engine.high_idle / RPM:.0f} rpm", idle_basis, "set high_idle"),
    ]


def _peak_torque(engine: Engine) -> str:
    speeds = " to ".join(dict.fromkeys(f"{speed / RPM:.0f}" for speed in engine.peak_torque_speeds))
    return f"{engine.torque.max():.0f} N·m at {speeds} rpm"


def engine_facts(engine: Engine) -> str:
    return (
        f"Rated {engine.rated_power / 1e3:.1f} kW at {engine.rated_speed / RPM:.0f} rpm; "
        f"peak torque {_peak_torque(engine)}; high idle {engine.high_idle / RPM:.0f} rpm."
    )


def _governor_knee(engine: Engine) -> float:
    """The speed from which the torque runs straight down to high idle."""
    speed, torque = engine.speed[:-1], engine.torque[:-1]
    steepness = torque / (engine.high_idle - speed)
    return float(speed[np.argmax(steepness >= _ON_GOVERNOR * steepness.max())])


def read_engine(table: Table, rated: float | None, high_idle: float | None, notices: list[str]) -> Engine:
    """The engine, from its table and its speeds in rpm."""
    speed, torque = table["speed"], _engine_torque(table)
    if not _ENGINE_SPEEDS[0] <= speed[-1] <= _ENGINE_SPEEDS[1]:
        raise table.error(-1, f"a top speed of {speed[-1]:g} rpm is not an engine's. Check the unit in the header.")
    if torque[speed > 0].max() <= 0:
        raise InputError(f"{table.name}: no torque is positive. Give the full-load curve, not the motoring one.")
    is_crawling = (speed > 0) & (speed < _CRAWL) & (torque > 0)
    table.require(~is_crawling, "speed", "rpm is no speed for an engine. Correct or remove the row.")
    first = int(np.argmax((speed > 0) & (torque > 0)))
    if first:
        remark = f"{table.name}: rows below {speed[first]:g} rpm are left out, as the engine gives no power there."
        notices.append(Notice(remark, Weight.REMARK))
    spent = first + np.flatnonzero(torque[first:] <= 0)
    if spent.size:
        end = int(spent[0])
        if (torque[end:] > 0).any():
            raise table.error(end, f"torque {torque[end]:g} in the middle of the curve. Correct or remove the row.")
        zero = speed[end] if torque[end] == 0 else np.interp(0, torque[[end, end - 1]], speed[[end, end - 1]])
        if torque[end] < 0 and high_idle is None:
            remark = f"{table.name}: the curve is cut where its torque is zero, at {zero:.0f} rpm."
            notices.append(Notice(remark, Weight.REMARK))
        speed, torque, high_idle = speed[:end], torque[:end], high_idle or float(zero)
    speed, torque = speed[first:], torque[first:]
    if len(speed) < 2:
        raise InputError(f"{table.name} has only one point with torque. Give the curve from low speed to rated speed.")
    if high_idle is None:
        raise MissingSetting(
            f"{table.name} stops at {speed[-1]:g} rpm with {torque[-1]:.0f} N·m. "
            "Set high_idle to the speed at which the governor cuts the torque to zero."
        )
    if high_idle <= speed[-1]:
        raise bad_value(
            "high_idle", f"high_idle: {high_idle:g} rpm must be above {speed[-1]:g} rpm, where {table.name} has torque."
        )
    if rated is not None and not speed[0] <= rated <= speed[-1]:
        raise bad_value(
            "rated_speed", f"rated_speed: {rated:g} rpm is not on the curve. Give {speed[0]:g} to {speed[-1]:g} rpm."
        )
    notices += _doubts(table.name, speed, torque, high_idle)
    engine = Engine(
        np.append(speed, high_idle) * RPM, np.append(torque, 0), (rated or inferred_rated_speed(speed, torque)) * RPM
    )
    if rated is None and engine.rated_speed < _BULGE * (knee := _governor_knee(engine)):
        bulge = (
            f"{table.name}: power peaks at {engine.rated_speed / RPM:.0f} rpm, which is taken as the rated speed, "
            f"but the governor cuts in at {knee / RPM:.0f} rpm. "
            f"If that is the rated speed, set rated_speed={knee / RPM:.0f}."
        )
        notices.append(Notice(bulge, Weight.CHANGES))
    if np.min(engine.full_load(engine.peak_torque_speeds)) < torque.max():
        low, high = np.array(engine.peak_torque_speeds) / RPM
        notices.append(
            f"{table.name}: peak torque is taken as a plateau from {low:.0f} to {high:.0f} rpm, "
            f"as the torque there is within {100 * PLATEAU:g} % of its highest."
        )
    return engine


def _doubts(name: str, speed: Array, torque: Array, high_idle: float) -> list[str]:
    """What looks like a slip of the pen, though an engine could have it."""
    before, own, after = torque[:-2], torque[1:-1], torque[2:]
    odd = (own > _SPIKE * np.maximum(before, after)) | (own < np.minimum(before, after) / _SPIKE)
    doubts = [
        f"{value:g} N·m at {at:g} rpm is far from its neighbours"
        for at, value in zip(speed[1:-1][odd], own[odd], strict=True)
    ]
    if (power := (speed * torque).max() * RPM / 1e3) > _MOST_POWER:
        doubts.append(f"its power comes to {power:,.0f} kW")
    if high_idle > _MOST_DROOP * speed[-1]:
        doubts.append(f"high idle, {high_idle:g} rpm, is far above the last point, {speed[-1]:g} rpm")
    return [Notice(f"{name}: {doubt}. Check it against the data sheet.", Weight.CHANGES) for doubt in doubts[:5]]


def _engine_torque(table: Table) -> Array:
    if "power" not in table:
        return table["torque"]
    speed = table["speed"] * RPM
    if "torque" not in table:
        return np.asarray(np.divide(1e3 * table["power"], speed, out=np.zeros(len(table)), where=speed > 0))
    # A data sheet with both gives a free check on the units.
    gap = np.abs(table["torque"] * speed / 1e3 - table["power"])
    cause = "kW is not that row's torque times its speed. Check both and their units, or remove one column."
    table.require(gap <= _UNIT_CHECK * np.abs(table["power"]).max(), "power", cause)
    return table["torque"]
