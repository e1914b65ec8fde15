"""The engine's fuel: measured points or a map, and the model that is fitted to them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drawbar.models.engine import Engine
from drawbar.models.fuel import JOULES_PER_KWH, FuelModel
from drawbar.models.quantities import RPM, Array
from drawbar.optimizer import Column, Parameter, Table, TableParameter
from drawbar.optimizer.calibration.errors_of_fit import errors_text, held_out, mean_error, per_cent
from drawbar.optimizer.errors import Inferred, Notice, Weight, counted, join_names
from drawbar.problems.components.engine import ENGINE

_USUAL_BSFC = (170, 350)  # g/kWh, of a diesel at its rated point
_LEAST_BSFC = 140  # g/kWh: 60 % of the fuel's heat, which no diesel turns into work
_POOR_FIT = 0.05  # mean relative error; good points give 1 to 3 %
_TERMS = 3  # of the fitted line
_LIGHT_LOAD = 0.5  # of the rated torque
_OVERLOAD = 1.15  # of the full-load torque: a point above this is another engine's
_AGREEMENT = 0.04  # between two columns of one row, after rounding and for an unknown density
_FUEL = [
    "fuel", "fuel rate", "fuel flow", "fuel consumption", "consumption", "FC", "B", "Gt", "Verbrauch",
    "Kraftstoffverbrauch", "расход", "расход топлива", "часовой расход", "часовой расход топлива", "Gт",
]  # fmt: skip
_SPECIFIC = [
    "SFC", "specific fuel consumption", "specific consumption", "be", "ge", "spezifischer Verbrauch",
    "удельный расход", "удельный расход топлива",
]  # fmt: skip
_SPEED, _TORQUE, _POWER = ENGINE.columns
PARAMETERS: list[Any] = [
    Parameter("bsfc", 225.0, unit="g/kWh", min=100, max=1000, illustrative=True, about="at the rated point"),
    TableParameter(
        "fuel_table",
        None,
        [
            Column("speed", unit="rpm", min=10, usual=_SPEED.usual, synonyms=_SPEED.synonyms),
            _TORQUE,
            Column("power", unit="kW", group="output", needs_unit=True, synonyms=[*_POWER.synonyms, "PTO power"]),
            Column("fuel", unit="g/s", group="fuel", needs_unit=True, synonyms=_FUEL),
            Column("fuel_volume", unit="l/h", group="fuel", needs_unit=True, synonyms=_FUEL),
            Column("bsfc", unit="g/kWh", group="fuel", synonyms=[*_SPECIFIC, *_FUEL]),
        ],
        about="measured points or a map: speed, torque or power, and fuel or bsfc",
    ),
    Parameter("fuel_density", 0.84, unit="kg/l", min=0.6, max=1.1),
]


@dataclass(frozen=True)
class Points:
    """The rows that the fit uses, in rad/s, N·m and g/s."""

    lines: Array
    speed: Array
    torque: Array
    rate: Array

    def errors(self, fuel: FuelModel) -> Array:
        """Relative, of the fitted line alone."""
        line = FuelModel(fuel.rated_speed, fuel.rated_torque, fuel.coefficients)
        return np.asarray(line.rate(self.speed, self.torque) / self.rate - 1)

    def errors_text(self, fuel: FuelModel, unfitted: FuelModel) -> str:
        """The errors of the fitted line, beside those of the usual shape and those on rows that are left out."""

        def without(is_left_out: Array) -> Array:
            kept = (values[~is_left_out] for values in (self.speed, self.torque, self.rate))
            refitted = FuelModel.fitted(fuel.rated_speed, fuel.rated_torque, *kept)
            return np.asarray(self.rate * (1 + self.errors(refitted)))

        on_lines = [self.rate * (1 + self.errors(model)) for model in (unfitted, fuel)]
        return errors_text(*(mean_error(own, self.rate) for own in (*on_lines, held_out(len(self.rate), without))))

    def beside(self, fuel: FuelModel) -> pd.DataFrame:
        """The rows with their fit, for people to read."""
        errors = self.errors(fuel)
        measured = {"line": self.lines, "speed [rpm]": self.speed / RPM, "torque [N·m]": self.torque}
        fitted = {
            "measured [g/s]": self.rate,
            "fitted [g/s]": self.rate * (1 + errors),
            "error [%]": (100 * errors).round(1),
        }
        return pd.DataFrame(measured | fitted)


def prepare_fuel(engine_curve: Engine, bsfc: float, fuel_table: Table | None, fuel_density: float) -> dict[str, Any]:
    rated = engine_curve.rated_speed, engine_curve.rated_torque
    if fuel_table is None:
        fuel = FuelModel.from_bsfc(*rated, bsfc)
        rough = "Fuel at part load follows a usual shape from bsfc alone, which has been 22 % too low at no load."
        notices = [
            Notice(f"{rough} Give fuel_table three points or more, one of them lightly loaded."),
            *_odd(fuel, "bsfc"),
        ]
        return {"fuel_model": fuel, "fuel_points": None, "notices": notices}
    points, dropped = _points(fuel_table, fuel_density)
    fuel = FuelModel.fitted(*rated, points.speed, points.torque, points.rate)
    if fuel.correction is not None:
        _require_distinct(fuel_table)
    errors = points.errors_text(fuel, FuelModel.from_bsfc(*rated, bsfc))
    basis = f"fitted to {fuel_table.name}, read as {_kind(fuel, points)}; {errors}"
    inferred = Inferred("rated consumption", f"{fuel.bsfc(*rated):.0f} g/kWh", basis, "set fuel_table")
    remarks = [
        *dropped,
        *_odd(fuel, fuel_table.name),
        *_remarks(fuel_table.name, fuel, points, engine_curve, errors),
        inferred,
    ]
    return {"fuel_model": fuel, "fuel_points": points, "notices": remarks, "unused": ["bsfc"]}


def _torque(table: Table) -> Array:
    speed = table["speed"] * RPM
    if "torque" not in table:
        return np.asarray(1e3 * table["power"] / speed)
    if "power" in table:
        agrees = np.abs(table["torque"] * speed / 1e3 - table["power"]) <= _AGREEMENT * np.abs(table["power"]).max()
        table.require(agrees, "power", "kW is not that row's torque times its speed. Check both and their units.")
    return table["torque"]


def _points(table: Table, density: float) -> tuple[Points, list[Notice]]:
    speed, torque, lines = table["speed"] * RPM, _torque(table), np.array(table.lines)
    is_dropped = torque < 0
    per_unit = {"fuel": 1.0, "fuel_volume": 1e3 * density / 3600, "bsfc": speed * torque / JOULES_PER_KWH}
    first, *others = (name for name in per_unit if name in table)
    rate = table[first] * per_unit[first]
    table.require((table[first] > 0) | is_dropped, first, "must be above zero. Correct or remove the row.")
    table.require((rate > 0) | is_dropped, first, "says nothing at zero torque. Give the fuel rate, or remove the row.")
    is_possible = rate * JOULES_PER_KWH >= _LEAST_BSFC * speed * torque
    table.require(
        is_possible | is_dropped, first, f"comes to under {_LEAST_BSFC} g/kWh, which no diesel does. Check the units."
    )
    for name in others:
        agrees = np.isclose(table[name] * per_unit[name], rate, rtol=_AGREEMENT) | (torque <= 0)
        table.require(agrees, name, f"does not agree with that row's {first}. Check both and their units.")
    if is_dropped.all():
        raise table.error(0, "every torque is negative. Give points at which the engine is fired.")
    notice = f"{table.name}: line {join_names(lines[is_dropped].tolist(), 5)} is left out, as its torque is negative."
    kept = (values[~is_dropped] for values in (lines, speed, torque, rate))
    return Points(*kept), [Notice(notice, Weight.REMARK)] if is_dropped.any() else []


def _require_distinct(table: Table) -> None:
    seen: dict[tuple[float, float], int] = {}
    for row, point in enumerate(zip(table["speed"].tolist(), _torque(table).tolist(), strict=True)):
        if point[1] >= 0 and seen.setdefault(point, row) != row:
            where = f"{point[0]:g} rpm and {point[1]:g} N·m is also on line {table.lines[seen[point]]}"
            raise table.error(row, f"{where}. A map has one value at each point, so keep one row.")


def _kind(fuel: FuelModel, points: Points) -> str:
    if fuel.correction is None:
        return counted(len(points.rate), "point")
    return f"a map of {len(fuel.correction.lines)} speeds and {len(points.rate):,} rows"


def _odd(fuel: FuelModel, source: str) -> list[Notice]:
    (low, high), rated = _USUAL_BSFC, fuel.bsfc(fuel.rated_speed, fuel.rated_torque)
    if low <= rated <= high:
        return []
    doubt = f"{source} gives {rated:.0f} g/kWh at the rated point, where diesels take {low} to {high}."
    return [Notice(f"{doubt} Check its unit, and that it belongs to this engine.", Weight.CHANGES)]


def _remarks(name: str, fuel: FuelModel, points: Points, engine: Engine, summary: str) -> list[Notice]:
    errors = np.abs(points.errors(fuel))
    fit = f"has a {summary}. The worst is line {points.lines[errors.argmax()]}, by {per_cent(errors.max())}"
    read = f"{name} is read as {_kind(fuel, points)}."
    remarks = []
    if fuel.correction is not None:
        remarks.append(Notice(f"{read} Every row is met exactly. The line that continues it {fit}.", Weight.REMARK))
    elif errors.mean() > _POOR_FIT:
        remarks.append(Notice(f"{read} The fit {fit}. That is poor: check the rows.", Weight.CHANGES))
    else:
        untested = " So few points cannot test the fit: expect 2 to 10 % elsewhere." if len(errors) <= _TERMS else ""
        remarks.append(Notice(f"{read} The fit {fit}.{untested}", Weight.REMARK))
    if points.torque.min() > _LIGHT_LOAD * engine.rated_torque:
        remarks.append(Notice(f"{name} has no point below half load, so fuel in light work is rough. Add one."))
    if (beyond := points.torque > _OVERLOAD * np.interp(points.speed, engine.speed[:-1], engine.torque[:-1])).any():
        doubt = (
            f"{name}: line {join_names(points.lines[beyond].tolist(), 5)} lies well above the engine's full-load curve."
        )
        remarks.append(Notice(f"{doubt} Set engine to the one that was measured.", Weight.CHANGES))
    return remarks
