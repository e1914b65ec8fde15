"""What the drawing office needs of one CVT: whole teeth, the load spectrum, and the litres for the machine's duty."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from drawbar.models.cvt import spectrum, teeth
from drawbar.models.cvt.duty import Duties, reaches
from drawbar.models.cvt.layouts import GEARED_NEUTRAL
from drawbar.models.cvt.operation import Installation
from drawbar.models.cvt.trains import Trains, is_input_coupled, trains_of
from drawbar.models.hydrostatics.machines import CC
from drawbar.models.powertrain.cvts import ENGINE_SPEEDS, DesignedCvt
from drawbar.models.quantities import CREEP, KMH, RPM, Array
from drawbar.optimizer.decisions.wording import SUMMARY
from drawbar.problems.components.catalogue import Machines, rated_pressure
from drawbar.problems.cvt.tractor import InTractor
from drawbar.problems.powertrain.duty import HOUR
from drawbar.problems.powertrain.job_sheet import jobs_table, sheet_of
from drawbar.problems.powertrain.vehicle import AtWork, Vehicle

_GEARING = ("pump_ratio", "motor_ratio", "range_step", "second_step", "k", "motors")


def whole_teeth(
    planets: int,
    layout: Array,
    top_ratio: Array,
    pump_ratio: Array,
    motor_ratio: Array,
    range_step: Array,
    second_step: Array,
    k: Array,
) -> dict[str, Array]:
    """Move each ratio to the nearest that whole teeth give. Each depends on those before it."""

    def trains() -> Trains:
        return trains_of(layout, top_ratio, 1.0, 1.0, pump_ratio, motor_ratio, range_step, second_step, k)

    k = -teeth.nearest_set(-k, planets)
    now = trains()
    swing = -k / teeth.nearest_reduction(-k / now.swing)  # the gear that drives the ring of set Z sets it
    range_step = np.where(now.family == GEARED_NEUTRAL, (1 - k + swing) / (1 - k - swing), range_step)
    now = trains()
    second_ratio = teeth.nearest_set(now.second_basic_ratio, planets)
    second_step = np.where(now.ranges > 2, (second_ratio + now.swing) / (second_ratio - now.swing), second_step)
    now = trains()
    top = teeth.top_pairs(now)
    is_chosen_freely = (now.ranges > 1) & ~is_input_coupled(now)
    range_step = np.where(is_chosen_freely, teeth.nearest_reduction(top * range_step) / top, range_step)
    top = teeth.top_pairs(trains())
    return {
        "top_ratio": top * teeth.nearest_reduction(top_ratio / top),
        "pump_ratio": 1 / teeth.nearest_reduction(1 / pump_ratio),
        "motor_ratio": teeth.nearest_reduction(motor_ratio),
        "range_step": range_step,
        "second_step": second_step,
        "k": k,
    }


class _Point(NamedTuple):
    case: str
    hours: float
    engine_speed: float
    speed: float
    force: float
    in_low_range: bool


def tables(
    installation: Installation,
    duties: Duties,
    machines: Machines,
    in_tractor: InTractor | None,
    present_design: Mapping[str, Any],
    planets: int,
    pressure_limit: float,
    **design: Any,
) -> dict[str, pd.DataFrame]:
    if not np.isfinite(design["displacement"]):
        return {}
    trains = _trains(design, machines)
    meshes = teeth.meshes(trains, planets)
    found = {}
    if in_tractor:

        def at_work(own: Mapping[str, Any]) -> AtWork:
            return in_tractor.at_work(_designed(own, installation, duties, machines, pressure_limit))

        new = at_work(design)
        present = at_work(present_design) if present_design else _present_at_work(in_tractor)
        found = {SUMMARY: _summary(new, present), "Jobs": jobs_table(sheet_of(new))}
        points = _job_points(new)
    else:
        points = _usual_points(duties)
    starts = [
        _Point(f"highest force, {name}", 0.0, duty.engine_speed, CREEP, duty.highest_force, duty.in_low_range)
        for name, duty in (("field", duties.field), ("road", duties.road))
    ]
    loads = _spectrum(trains, installation, meshes, [*points, *starts])
    return found | {"Teeth": _teeth(meshes, planets), "Load spectrum": loads}


def _trains(design: Mapping[str, Any], machines: Machines) -> Trains:
    pump, motor = machines.chosen(design)
    return trains_of(
        design["layout"], design["top_ratio"], pump.size * CC, motor.size * CC, *(design[name] for name in _GEARING)
    )


def _designed(
    design: Mapping[str, Any], installation: Installation, duties: Duties, machines: Machines, pressure_limit: float
) -> DesignedCvt:
    trains, pair = _trains(design, machines), machines.chosen(design)
    reach = reaches(trains, installation, duties, *machines.speed_limits(*pair))
    pressure = 1e6 * min(pressure_limit, float(rated_pressure(*pair)))
    return DesignedCvt.of(trains, installation, pressure, (reach["field"].item(), reach["road"].item()))


def _present_at_work(in_tractor: InTractor) -> AtWork | None:
    if in_tractor.present is None:
        return None
    vehicle: Vehicle = in_tractor.present.values["vehicle"]
    return vehicle.at_work(vehicle.one(in_tractor.present.definition.baseline), in_tractor.draft_scale)


def _summary(new: AtWork, present: AtWork | None) -> pd.DataFrame:
    """Return the duty's litres and hours in words, as the two differ in size and unit."""
    table = {"for the duty": ["fuel", "time"], "this design": _totals(new)}
    if present is not None:
        changes = [new.litres.sum() - present.litres.sum(), new.hours.sum() - present.hours.sum()]
        texts = [_change(changes[0], present.litres.sum(), "L"), _change(changes[1], present.hours.sum(), "h")]
        texts[0] += ", with no interval" if texts[0] else ""
        table |= {"present": _totals(present), "change": texts}
    missed = [int(own.missed.sum()) for own in (new, present) if own is not None]
    if any(missed):
        for column, cell in zip(table.values(), ["missed points", *map(str, missed), ""], strict=False):
            column.append(cell)
    return pd.DataFrame(table)


def _amount(value: float, whole: float, unit: str) -> str:
    return f"{value:,.{0 if whole >= 1000 else 1}f} {unit}"


def _totals(at_work: AtWork) -> list[str]:
    totals = {"L": at_work.litres.sum(), "h": at_work.hours.sum()}
    return ["a job is not done" if np.isnan(total) else _amount(total, total, unit) for unit, total in totals.items()]


def _change(change: float, before: float, unit: str) -> str:
    if np.isnan(change):
        return ""
    share = f"{100 * abs(change) / before:.1f} %"
    return f"{_amount(abs(change), before, unit)} {'more' if change > 0 else 'less'} ({share})"


def _teeth(meshes: Mapping[str, Sequence[teeth.Mesh]], planets: int) -> pd.DataFrame:
    rows = []
    for mesh in (mesh for own in meshes.values() for mesh in own):
        gears = "driving / driven" if len(mesh.teeth) == 2 else f"sun / planet / ring, {planets} planets"
        rows.append([mesh.part, " / ".join(map(str, mesh.teeth)), gears, mesh.ratio, round(100 * mesh.miss, 4) + 0.0])
    return pd.DataFrame(rows, columns=["part", "teeth", "gears", "ratio", "off the design [%]"])


def _job_points(at_work: AtWork) -> list[_Point]:
    """Return every point of every job that is done. The transmission carries nothing at rest or in overrun."""
    work, bands = at_work.points, at_work.bands
    done = np.where(np.isnan(work.speed[0]), bands.centres[bands.job], np.arange(len(bands.points)))
    points = []
    for job, place in zip(bands.job, done, strict=True):
        if not np.isnan(work.speed[0, place]):
            moves = work.speed[0, place] > 0
            speed, force = (work.rim_speed[0, place], max(work.rim_force[0, place], 0)) if moves else (CREEP, 0.0)
            in_low_range = not moves or work.mode[0, place] >= ENGINE_SPEEDS
            name, hours = at_work.vehicle.year.names[job], work.time[0, place] / HOUR
            points.append(_Point(name, hours, work.engine_speed[0, place], speed, force, bool(in_low_range)))
    return points


def _usual_points(duties: Duties) -> list[_Point]:
    """Without a duty there are no hours, so these are the points over which efficiency is averaged."""
    return [
        _Point(name, np.nan, duty.engine_speed, speed, float(duty.force(speed)), duty.in_low_range)
        for name, duty in duties.each.items()
        for speed in duty.averaged
    ]


def _spectrum(
    trains: Trains, installation: Installation, meshes: Mapping[str, Sequence[teeth.Mesh]], points: Sequence[_Point]
) -> pd.DataFrame:
    rows = []
    for point in points:
        for part, load in spectrum.loads(trains, installation, meshes, *point[2:]).items():
            rows.append([part, point.case, point.speed / KMH, load.torque, load.speed / RPM, point.hours])
    columns = ["part", "case", "rim speed [km/h]", "torque [N*m]", "speed [rpm]", "time [h]"]
    return pd.DataFrame(rows, columns=columns).sort_values("part", kind="stable", ignore_index=True)
