"""Tests of a tractor, as rows of a duty with what was measured: a track test, a farm's records, or a log's duty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drawbar.models.powertrain.gearboxes import Powershift, gearbox_of
from drawbar.models.powertrain.jobs import Bands, Jobs
from drawbar.models.powertrain.running_gear import MOST_SLIP
from drawbar.models.quantities import KMH, RPM, Array
from drawbar.optimizer import Column, InputError, Problem, Table, Tests
from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.calibration import measurements
from drawbar.optimizer.errors import Notice, Weight
from drawbar.problems.powertrain.duty import HECTARE, JobRow, require_plain_units, stacked_jobs
from drawbar.problems.powertrain.duty_columns import DRAFT_SCALES, DUTY, FROM_A_LOG
from drawbar.problems.powertrain.machine import SLIP_SCALES, with_gear
from drawbar.problems.powertrain.vehicle import CAUSES, AtWork, Vehicle

COLUMNS = [
    *(replace(column, required=False, blank=True) for column in DUTY.columns),
    Column("gear", text=True, required=False, blank=True, synonyms=["Gang", "передача"]),
]
_OF_A_JOB = ("top_speed", "measured_speed", "area", "distance", "pull")
_UNITS = {"fuel": "L", "fuel_rate": "L/h", "speed": "km/h", "slip": ""}
_NO_LIMIT = 100.0  # times the full-load torque: a test shows that the engine gave what was needed
_WINDOW = 1e-6  # of the engine's speed, to each side
_POINTS = 5  # in the band of a job that the driver worked
_CIRCULAR = (
    "The loads of a duty from a log were fitted to these very litres, so they say nothing of the losses. "
    "Add tests with a measured pull, such as a track test."
)


@dataclass(frozen=True)
class _Row:
    """One test."""

    cells: dict[str, Any]
    """As a row of a duty has them."""
    is_held: bool
    """Whether the engine's speed and the gearing were held, as on a track. If not, the driver works the job."""
    gear: int
    """The one that was held, counted from the slowest, or 0."""
    measured: dict[str, float]


def tests_of(problem: Problem, source: Any, named: Mapping[str, str]) -> Tests | None:
    """Read the tests, or return None if their rows are not jobs."""
    present = problem.present_machine
    own_names = {column.name for column in COLUMNS}
    settings = [column for column in measurements.condition_columns(present) if column.name not in own_names]
    if not named.keys() <= {column.name for column in (*COLUMNS, *settings)}:
        return None
    if not any(name in measurements.headers_found(source, [*COLUMNS, *settings], named) for name in _OF_A_JOB):
        return None
    table = measurements.read_tests(source, [*COLUMNS, *settings], named)
    require_plain_units(table)
    vehicle = present.values["vehicle"]
    rows = _rows(table, present)
    measured = {name: np.array([row.measured.get(name, np.nan) for row in rows]) for name in _UNITS}
    measured = {name: values for name, values in measured.items() if not np.isnan(values).all()}
    if not measured:
        raise InputError(
            f"{table.name} has no measurement. Add a column of measured_fuel, measured_speed or measured_slip."
        )

    variables = present.definition.variable_names
    groups = measurements.settings_of(present, table, [column.name for column in settings])

    def predict(values: Mapping[str, float]) -> Columns:
        parts = []
        for own, members in groups:
            parameters = {name: value for name, value in own.items() if name not in variables}
            machine = measurements.varied_problem(present, {**values, **parameters}).values
            design = vehicle.present(present.definition.baseline | own)
            parts.append(_predicted(machine, values, design, [rows[place] for place in members]))
        return measurements.in_row_order(parts, [members for _, members in groups])

    units = {column.name: column.unit for column in (*COLUMNS, *settings)} | _UNITS
    conditions = {name: table[name] for name in table if not name.startswith(("measured_", "job", "source"))}
    is_from_a_log = all(row.cells.get("source") == FROM_A_LOG for row in rows)
    return Tests(
        table,
        measured,
        units,
        conditions,
        predict,
        is_cheap=len(groups) <= 2,
        usual_fit=_usual_fit(rows, present.values["transmission"]),
        relative=list(_UNITS),
        unidentifiable_reason=_CIRCULAR if is_from_a_log else "",
        notices=_notices(table, rows, present),
        replaces=["duty"],
    )


def columns_of_tests(source: str) -> dict[str, str]:
    """Return each column's header if the file holds a tractor's tests, and is no duty. Otherwise return nothing."""
    try:
        found = measurements.headers_found(source, COLUMNS, {})
    except InputError:
        return {}
    is_measured = any(name.startswith("measured_") for name in found)
    is_a_track_test = "pull" in found and bool(found.keys() & {"top_speed", "measured_speed", "gear"})
    is_a_duty = found.keys() >= {"job", "top_speed"} and "gear" not in found
    is_a_record = bool(found.keys() & {"area", "distance"})
    return found if (is_measured or "gear" in found) and (is_a_track_test or is_a_record) and not is_a_duty else {}


def _rows(table: Table, present: Problem) -> list[_Row]:
    values, rows = present.values, []
    box = _gearbox(values["vehicle"], values["vehicle"].one(present.definition.baseline))
    for place in range(len(table)):
        try:
            row = _row(table.filled(place), box.modes if box else 0, values["fuel_density"])
            if row.is_held and "pull" in table and not row.cells.keys() & {"pull", "implement", "trailer_mass"}:
                raise InputError("its pull is blank. Write 0 if there was none, or else remove the row.")
            rows.append(row)
            JobRow(row.cells).job(values["engine_curve"], values["job_defaults"])
        except InputError as error:
            raise table.error(place, str(error)) from None
    return rows


def _row(cells: dict[str, Any], gears: int, density: float) -> _Row:
    has_amount = bool(cells.keys() & {"area", "distance", "hours", "amount"})
    if cells.get("measured_speed", cells.get("top_speed")) == 0:  # a test of the PTO, in which no gear plays a part
        cells = {name: value for name, value in cells.items() if name not in ("gear", "pull")}
    is_held = "engine_speed" in cells and ("gear" in cells or ("pull" in cells and not has_amount))
    label = cells.get("gear", "").removesuffix(".0")  # as pandas writes a column with a blank
    gear = int(label) if label.isdecimal() and gears else 0
    if gear > gears or ("gear" in cells and gears and not gear and not is_held):
        remedy = f"Number it from 1 to {gears}, or give engine_speed and the speed with it."
        raise InputError(f'the present machine has no gear "{cells["gear"]}". {remedy}')
    if "area" in cells and not cells.keys() & {"implement", "pull", "pto_power"}:
        raise InputError("a field's record needs its load. Add implement and depth, even if guessed, or else pull.")

    speed = cells.get("measured_speed", _speed_of_record(cells))
    measured = {"slip": cells.get("measured_slip"), "fuel": cells.get("measured_fuel")}
    measured["fuel_rate"] = (
        cells["measured_fuel_mass"] / density if "measured_fuel_mass" in cells else cells.get("measured_fuel_rate")
    )
    if is_held and gear:
        measured["speed"] = cells.get("measured_speed", cells.get("top_speed"))
    elif "top_speed" in cells and not is_held:
        measured["speed"] = speed
    if measured["fuel"] is not None and not has_amount:
        raise InputError("measured_fuel in litres needs the job's area, distance or hours. Add one, or give a rate.")

    job: dict[str, Any] = {"hours": 1} if not has_amount else {}
    job |= {name: value for name, value in cells.items() if name != "hours" or not cells.keys() & {"area", "distance"}}
    job["top_speed"] = speed if is_held and speed else cells.get("top_speed", speed)
    if gear and job["top_speed"] is None:
        job["top_speed"] = 1  # the gear sets it
    if job["top_speed"] is None:
        raise InputError("it has no speed. Give top_speed or measured_speed, or the hours with the area or distance.")
    if is_held and "implement" not in cells:
        job = {"soil": "road", "front_drive": True} | job
    if gear:
        job = {"load_limit": 1} | job
    return _Row(job, is_held, gear, {name: value for name, value in measured.items() if value is not None})


def _speed_of_record(cells: Mapping[str, Any]) -> float | None:
    """Return the speed in km/h, where a record has both the hours and the work that was done in them."""
    distance = (
        cells["area"] * HECTARE / cells["width"] / 1e3 if cells.keys() >= {"area", "width"} else cells.get("distance")
    )
    return distance / cells["hours"] if distance and cells.get("hours") else None


def _gearbox(vehicle: Vehicle, design: Mapping[str, Array]) -> Powershift | None:
    return gearbox_of(vehicle.kind.batch(design).transmission)


def _predicted(
    machine: Mapping[str, Any], fitted: Mapping[str, float], design: Mapping[str, Array], rows: Sequence[_Row]
) -> Columns:
    """Return what the machine would measure in these tests. A slip scale that is being fitted overrules the duty's."""
    vehicle = with_gear(machine["vehicle"], **{name: fitted[name] for name in SLIP_SCALES if name in fitted})
    fields = [
        JobRow(row.cells).job(machine["engine_curve"], machine["job_defaults"]) | {"gear": row.gear} for row in rows
    ]
    jobs = stacked_jobs(fields)
    is_held = np.array([row.is_held for row in rows])
    engine_speed = np.array([row.cells["engine_speed"] * RPM for row in rows if row.is_held])
    parts, members = [], []
    if is_held.any():
        parts.append(_held(with_gear(vehicle, MOST_SLIP), design, jobs[is_held], engine_speed))
        members.append(np.flatnonzero(is_held))
    if not is_held.all():
        points = _POINTS if machine["band_points"] == "auto" else int(machine["band_points"])
        at_work = vehicle.at_work(design, machine["draft_scale"], Bands.of(jobs[~is_held], points))
        parts.append(_measurable(at_work))
        members.append(np.flatnonzero(~is_held))
    return measurements.in_row_order(parts, members)


def _held(vehicle: Vehicle, design: Mapping[str, Array], jobs: Jobs, engine_speed: Array) -> Columns:
    """Work at the measured engine speed. Without a gear's number, the measured speed gives its ratio."""
    jobs.load_limit = _NO_LIMIT
    jobs.lowest_engine_speed, jobs.highest_engine_speed = engine_speed * (1 - _WINDOW), engine_speed * (1 + _WINDOW)
    at_work = vehicle.at_work(design, bands=Bands.of(jobs[:1], 1))
    transmission, box = at_work.batch.transmission, _gearbox(vehicle, design)
    if box:
        radii = np.where(jobs.gear > 0, box.radii[0, -jobs.gear], np.nan)
        for _ in range(3):  # the draft hardly depends on the speed
            slip = vehicle.tractor.footing(jobs, at_work.builds, jobs.top_speed).rear_slip
            speed = np.where(jobs.gear > 0, radii * engine_speed * (1 - np.nan_to_num(slip)), jobs.top_speed)
            jobs.amount *= np.where(jobs.is_timed, speed / jobs.top_speed, 1)
            jobs.top_speed = speed
        slip = vehicle.tractor.footing(jobs, at_work.builds, jobs.top_speed).rear_slip
        transmission = box._replace(radii=(jobs.top_speed / (1 - slip) / engine_speed)[None, ::-1].copy())
        jobs.gear = 1 + np.arange(len(jobs))
    points = vehicle.tractor.work(transmission, jobs, at_work.builds)
    return _measurable(replace(at_work, bands=Bands.of(jobs, 1), points=points))


def _measurable(at_work: AtWork) -> Columns:
    centres = at_work.centres
    reasons = np.array([CAUSES.get(cause, "") for cause in centres.hindrance[0]], dtype=object)
    return {
        "fuel": at_work.litres[0],
        "fuel_rate": at_work.litres[0] / at_work.hours[0],
        "speed": at_work.mean(at_work.points.speed)[0] / KMH,
        "slip": np.where(centres.speed[0] > 0, centres.slip[0], np.nan),
        "reason": np.where(np.isnan(centres.speed[0]), reasons, ""),
    }


def _usual_fit(rows: Sequence[_Row], transmission: str) -> list[str]:
    """Return what these rows can determine. Only a known pull shows the driveline's losses apart from the draft."""
    names = []
    for row in rows:
        implement, moves = JobRow(row.cells).implement, row.cells["top_speed"] > 0
        has_fuel = bool(row.measured.keys() & {"fuel", "fuel_rate"})
        if has_fuel and implement:
            names.append(DRAFT_SCALES[implement])
        elif has_fuel and moves:
            names.append("cvt_loss_scale" if transmission == "cvt" else "gearbox_efficiency")
        if "slip" in row.measured or (row.is_held and "speed" in row.measured):
            names.append(SLIP_SCALES[row.cells.get("soil", "").lower() == "road"])
    return list(dict.fromkeys(names))


def _notices(table: Table, rows: Sequence[_Row], present: Problem) -> list[Notice]:
    notices = []
    if any(row.is_held for row in rows) and "soil" not in table and "implement" not in table:
        drive = "" if "front_drive" in table or present.values["drive"] != "mfwd" else ", with the front axle driven"
        notices.append(Notice(f"{table.name} is read as a track test: on the road{drive}. If it is not, add soil."))
    if present.values["fuel_table"] is None and any(row.measured.keys() & {"fuel", "fuel_rate"} for row in rows):
        doubt = "The engine has no fuel_table, so the fitted values also take up the error of its bsfc."
        notices.append(Notice(f"{doubt} Give measured points of the engine alone.", Weight.CHANGES))
    return notices
