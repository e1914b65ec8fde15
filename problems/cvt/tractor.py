"""The tractor around the CVT, where the user has given its duty: the jobs' loads, and the litres for them.

It is the `powertrain` problem, built from this problem's parameters of the same names.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drawbar.models.cvt.duty import Duties, JobPoints
from drawbar.models.engine import Engine
from drawbar.models.powertrain.cvts import DesignedCvt
from drawbar.models.quantities import CREEP, GRAVITY, KMH, Array
from drawbar.models.tyres import ROAD_ROLLING
from drawbar.optimizer import Parameter, Problem
from drawbar.optimizer.definition.documents import Document
from drawbar.optimizer.errors import Inferred, Notice, Weight, join_names
from drawbar.problems.components import machine_file
from drawbar.problems.components.machine_names import FILES
from drawbar.problems.powertrain import problem as powertrain
from drawbar.problems.powertrain import transmissions
from drawbar.problems.powertrain.duty_columns import DUTY
from drawbar.problems.powertrain.transmissions import Designed
from drawbar.problems.powertrain.vehicle import CAUSES, AtWork, Vehicle

_SHARED = ("engine", "rated_speed", "high_idle", "tractor_mass", "planets", "duty")
_OF_THE_BUILD = ("transmission", "gear_speeds", "diameters", "cvt_design", "machine")
_OWN = [item for item in powertrain.PARAMETERS if item.name not in (*_SHARED, *_OF_THE_BUILD)]
PARAMETERS: list[Any] = [
    replace(DUTY, value=None, illustrative=False, about="the machine's jobs, as in powertrain; they set the loads"),
    Parameter("start_grade", None, unit="%", min=0, max=60, about="of a start on the road, beyond those of the duty"),
    Parameter("start_trailer_mass", None, unit="kg", min=100, about="in that start"),
    *_OWN,
]
_OF_A_DRIVELINE = (
    "gears", "slowest_gear", "fastest_gear", "scheme", "teeth", "load_factor", "diameter", "front_ballast",
    "rear_ballast", "front_tyre", "rear_tyre",
)  # fmt: skip


@dataclass(frozen=True)
class InTractor:
    """The tractor with a CVT in it, and the present machine if the machine file describes its driveline."""

    vehicle: Vehicle
    build: Mapping[str, Array]
    """Its ballast and tyres."""
    draft_scale: float
    present: Problem | None

    def at_work(self, transmission: DesignedCvt) -> AtWork:
        return replace(self.vehicle, kind=Designed(transmission, {})).at_work(self.build, self.draft_scale)


def prepare_tractor(
    machine: Document | None, front_ballast: float, rear_ballast: float, **values: Any
) -> dict[str, Any]:
    names = [item.name for item in _OWN]
    if values["duty"] is None:
        return {"in_tractor": None, "unused": names}
    settings_of_file = machine_file.driveline_settings(machine) if machine else None
    present, shared = (settings_of_file.baseline, settings_of_file.values) if settings_of_file else ({}, {})
    own_files = [name for name in present if name.partition(".")[0] in FILES]
    ballast = {"front_ballast": front_ballast, "rear_ballast": rear_ballast}
    baseline = ballast | {name: present[name] for name in present if name not in own_files}
    settings = {name: values[name] for name in (*_SHARED, *names) if values[name] is not None}
    spec = powertrain.problem.spec.with_values(settings | {"transmission": "cvt"})
    known = {*(item.name for item in spec.parameters), *_OF_A_DRIVELINE}
    baseline = {name: value for name, value in baseline.items() if name in known}
    problem = powertrain.problem.replaced(replace(spec, baseline=baseline))

    vehicle = problem.values["vehicle"]
    build = vehicle.present(baseline | ballast | {"fastest_gear": values["road_speed"] / values["road_engine_share"]})
    is_compared = bool(present) and not machine_file.has_a_cvt(present)
    notices = [*problem.definition.notices] if is_compared else [*problem.present_machine.definition.notices]
    if differing := [name for name in own_files if name == "cvt_design" or present[name] != shared.get(name)]:
        is_compared = False
        remedy = "To compare with it, run powertrain with cvt_design."
        notices.append(
            Notice(f"The present machine has its own {join_names(differing)}, so it has no litres here. {remedy}")
        )
    elif present:
        remedy = "Before you quote them, run powertrain with this design as its cvt_design."
        notices.append(Notice(f"The litres against the present machine have no interval here. {remedy}"))
    inferred = [item for item in problem.definition.inferred if item.overrule.endswith(("duty", "slip_scale"))]
    unused = [name for name in problem.present_machine.definition.unused if name in names]
    if not is_compared:
        unused += [item.name for item in transmissions.PARAMETERS if item.name in names]
    in_tractor = InTractor(vehicle, build, values["draft_scale"], problem.present_machine if is_compared else None)
    return {"in_tractor": in_tractor, "notices": [*notices, *inferred], "unused": unused}


def prepare_jobs(
    usual_duties: Duties,
    in_tractor: InTractor | None,
    engine_curve: Engine,
    ballasted_mass: float,
    start_grade: float | None,
    start_trailer_mass: float | None,
) -> dict[str, Any]:
    """Raise the duties' highest forces to those of the machine's own starts, and add its jobs."""
    duties, starts = usual_duties, []
    notices: list[Notice | Inferred] = []
    if start_grade is not None or start_trailer_mass is not None:
        slope, weight = np.arctan((start_grade or 0) / 100), (ballasted_mass + (start_trailer_mass or 0)) * GRAVITY
        basis = "start_trailer_mass" if start_grade is None else "start_grade"
        starts.append((weight * (np.sin(slope) + ROAD_ROLLING * np.cos(slope)), False, basis))
    if in_tractor:
        jobs = _job_points(in_tractor, duties, engine_curve)
        duties = replace(duties, jobs=jobs)
        notices += _remarks(in_tractor.vehicle, duties, has_start=bool(starts))
        starts += _starts(in_tractor, duties)
    for name, duty in {"field": duties.field, "road": duties.road}.items():
        own = [(force, source) for force, in_low_range, source in starts if in_low_range == duty.in_low_range]
        force, source = max(own, default=(0, ""))
        if force > duty.highest_force:
            changes: dict[str, Any] = {name: replace(duty, highest_force=float(force))}
            duties = replace(duties, **changes)
            basis = f"for {source}, in the {'low' if duty.in_low_range else 'high'} range if there are two"
            notices.append(Inferred(f"start, {name}", f"{force / 1e3:.1f} kN", basis, "set duty, start_grade"))
    return {"duties": duties, "notices": notices}


def _is_slow(top_speed: Array, duties: Duties) -> Array:
    """Tell which jobs the low range is sure to reach."""
    return np.asarray(top_speed <= duties.field.last_speed)


def _job_points(in_tractor: InTractor, duties: Duties, engine: Engine) -> JobPoints:
    """Return the jobs that drive the wheels, as the tractor does them with a CVT of usual losses."""
    vehicle = in_tractor.vehicle
    at_work = vehicle.at_work(in_tractor.build, in_tractor.draft_scale)
    work, jobs = at_work.centres, vehicle.year.jobs
    if (is_undone := np.isnan(work.speed[0])).any():
        job = int(is_undone.argmax())
        cause = CAUSES[work.hindrance[0, job]]
        raise vehicle.year.table.error(job, f"this tractor cannot do the job: {cause}. Check the job and the ballast.")
    drives = work.rim_force[0] > 0
    work, jobs = work.at(drives), jobs[drives]
    is_slow = _is_slow(jobs.top_speed, duties)
    last_speed = np.where(is_slow, duties.field.last_speed, duties.road.last_speed)
    speed = np.minimum(work.rim_speed[0], last_speed)
    # A design is only asked to reach each duty's last speed at that duty's engine speed.
    least = speed / last_speed * np.where(is_slow, duties.field.engine_speed, duties.road.engine_speed)
    engine_speed = np.maximum(work.engine_speed[0], least)
    power = engine.full_load(engine_speed) * engine_speed - jobs.shaft_power / vehicle.tractor.pto_efficiency
    on_road, hours = np.isnan(jobs.cone_index), at_work.hours[0][drives]
    return JobPoints(speed, work.rim_force[0], engine_speed, power, is_slow, on_road, hours)


def starting_forces(in_tractor: InTractor) -> Array:
    """Return each job's rim force from rest, at the heavy end of its band. It is NaN for a standing job."""
    vehicle = in_tractor.vehicle
    bands = vehicle.year.bands
    builds = vehicle.builds(in_tractor.build, in_tractor.draft_scale)
    forces = vehicle.tractor.footing(bands.points, builds, CREEP).rim_force
    return np.where(vehicle.year.jobs.top_speed > 0, np.fmax.reduceat(forces, bands.firsts), np.nan)


def _starts(in_tractor: InTractor, duties: Duties) -> list[tuple[float, bool, str]]:
    year = in_tractor.vehicle.year
    each = zip(starting_forces(in_tractor), _is_slow(year.jobs.top_speed, duties), year.names, strict=True)
    return [(force, bool(is_slow), f'the job "{name}"') for force, is_slow, name in each if force > 0]


def _remarks(vehicle: Vehicle, duties: Duties, has_start: bool) -> list[Notice]:
    jobs, remarks = vehicle.year.jobs, []
    if jobs.top_speed.max() > duties.road.last_speed:
        fastest = f"{jobs.top_speed.max() / KMH:.4g} km/h"
        remarks.append(
            Notice(f"The duty wants {fastest}, which is above road_speed. Raise that, or the job is slower.")
        )
    if not has_start and not (jobs.sine > 0).any():
        remedy = "If the machine works on hills, set start_grade and start_trailer_mass."
        remarks.append(Notice(f"The duty has no grade, so no start on a hill is checked. {remedy}", Weight.CHANGES))
    return remarks
