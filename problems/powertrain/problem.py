"""The `powertrain` problem: the gears and ballast that do a year's jobs with the least fuel, in the fewest hours."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from drawbar.models.powertrain.tractor import LimitingFactor, Work
from drawbar.models.quantities import Array
from drawbar.models.tyres import LEAST_MOBILITY, mobility_number
from drawbar.optimizer import Limit, Minimize, Output, Parameter, Problem
from drawbar.optimizer.definition.flags import EXTRAPOLATED, flags_where, with_flag
from drawbar.problems.components import chassis_inputs, drive_inputs, fuel_table, machine_file
from drawbar.problems.components.engine import ENGINE, HIGH_IDLE, RATED_SPEED, prepare_engine
from drawbar.problems.components.machine_file import TRANSMISSIONS
from drawbar.problems.powertrain import duty_columns, machine, transmissions
from drawbar.problems.powertrain.duty import Duty, prepare_defaults, prepare_duty
from drawbar.problems.powertrain.figures import figures
from drawbar.problems.powertrain.job_sheet import tables
from drawbar.problems.powertrain.measurements import tests_of
from drawbar.problems.powertrain.transmissions import OF_CONVERTER, Designed, Kind, Tabulated
from drawbar.problems.powertrain.vehicle import CAUSES, AtWork, Vehicle

_UNCERTAINTIES = {
    **transmissions.UNCERTAINTIES,
    "draft_scale": "15 %",
    **dict.fromkeys(duty_columns.DRAFT_SCALES.values(), "45 %"),
    "slip_scale": "45 %",
    "fitted_slip_scale": "15 %",
    "bsfc": "15 %",
}
PARAMETERS: list[Any] = [
    Parameter("transmission", "powershift", choices=TRANSMISSIONS),
    ENGINE,
    RATED_SPEED,
    HIGH_IDLE,
    *fuel_table.PARAMETERS,
    *duty_columns.PARAMETERS,
    *machine.PARAMETERS,
    *transmissions.PARAMETERS,
    machine_file.parameter(machine_file.has_a_driveline),
]


def _parts_outputs(
    transmission: str, kind: Kind, diameters: Sequence[float], gear_speeds: Sequence[float]
) -> list[Output]:
    if isinstance(kind, Designed):
        return [Output(name, about="highest speed at high idle / its limit") for name in kind.speed_shares]
    ends = [Output(name, unit="km/h", about="at rated engine speed") for name in ("slowest_gear", "fastest_gear")]
    gears = [Output("gears", about="forward"), *ends] if gear_speeds and transmission != "cvt" else []
    names = ("load_factor", "diameter", *OF_CONVERTER) if transmission == "converter" else ()
    return [*gears, *(item for item in drive_inputs.outputs(diameters) if item.name in names)]


def outputs(transmission: str, kind: Kind, diameters: Sequence[float], gear_speeds: Sequence[float]) -> list[Output]:
    return [
        Output("fuel", unit="L", about="for all the jobs"),
        Output("hours", unit="h", about="for all the jobs"),
        Output("slip", about="of the worse axle in the worst job", possible=(0, 0.5)),
        Output("tyre_load", about="highest wheel load / its tyre's capacity", possible=(0, 1.5)),
        Output("front_share", about="of the weight, in the worst job", possible=(0.05, 1)),
        Output("gear_step", about="the largest ratio between neighbouring gears", possible=(1, None)),
        Output("speed_share", about="speed reached / the fair speed, in the worst job", possible=(0.25, 1)),
        Output("missed_points", about="of the jobs' bands, which the design cannot do", possible=(0, None)),
        chassis_inputs.MASS,
        *_parts_outputs(transmission, kind, diameters, gear_speeds),
    ]


def limits(transmission: str, kind: Kind) -> list[Limit]:
    speed_shares = kind.speed_shares if isinstance(kind, Designed) else {}
    return [
        Limit("slip", max=0.15, about="soil damage and tyre wear"),
        Limit("tyre_load", max=1, about="the tyres carry their loads"),
        chassis_inputs.CAN_STEER,
        *([Limit("gear_step", max=1.35, about="shifts under load")] if transmission != "converter" else []),
        Limit("speed_share", min=0.75, about="no job drags on"),
        Limit("missed_points", max=0, about="each job is done across its band"),
        *(drive_inputs.SPEED_LIMITS if transmission == "converter" else []),
        *(Limit(name, max=1, about="the CVT's parts do not overspeed") for name in speed_shares),
    ]


def objectives(transmission: str, gear_speeds: Sequence[float]) -> list[Minimize]:
    """The number of gears stands for the cost."""
    return [Minimize("fuel"), Minimize("hours"), *([] if transmission == "cvt" or gear_speeds else [Minimize("gears")])]


def tolerances(transmission: str) -> dict[str, str]:
    return {"draft_scale": "10 %", **(drive_inputs.TOLERANCES if transmission == "converter" else {})}


def as_built(transmission: str, diameters: Sequence[float], slip_fit: Mapping[str, Any]) -> list[str]:
    """The soil too stays as it was measured, whatever else changes."""
    of_converter = drive_inputs.as_built(diameters) if transmission == "converter" else []
    return [*of_converter, *(name for name in slip_fit if name.startswith("fitted_"))]


def model(
    vehicle: Vehicle,
    draft_scale: Array | float,
    front_ballast: Array,
    rear_ballast: Array,
    gears: Array | None = None,
    slowest_gear: Array | None = None,
    fastest_gear: Array | None = None,
    scheme: Array | None = None,
    teeth: Array | None = None,
    load_factor: Array | None = None,
    diameter: Array | None = None,
    front_tyre: Array | None = None,
    rear_tyre: Array | None = None,
) -> dict[str, Any]:
    variables = {"gears": gears, "slowest_gear": slowest_gear, "fastest_gear": fastest_gear}
    variables |= {"scheme": scheme, "teeth": teeth, "load_factor": load_factor, "diameter": diameter}
    variables |= {"front_ballast": front_ballast, "rear_ballast": rear_ballast}
    variables |= {"front_tyre": front_tyre, "rear_tyre": rear_tyre}
    at_work = vehicle.at_work({name: values for name, values in variables.items() if values is not None}, draft_scale)

    year, batch, builds = vehicle.year, at_work.batch, at_work.builds[:, None]
    moving = at_work.centres.at(year.jobs.top_speed > 0)
    tyre_loads = np.maximum(moving.front_load / builds.front_capacity, moving.rear_load / builds.rear_capacity) / 2
    missed = at_work.missed
    of_jobs = {
        "fuel": at_work.litres.sum(axis=1),
        "hours": at_work.hours.sum(axis=1),
        "slip": moving.slip.max(axis=1),
        "tyre_load": tyre_loads.max(axis=1),
        "front_share": (moving.front_load / (moving.front_load + moving.rear_load)).min(axis=1),
        "speed_share": np.minimum((moving.speed / moving.fair_speed).min(axis=1), 1),
        "missed_points": missed.sum(axis=1),
    }
    is_built = batch.reason == ""
    failures = np.isnan(at_work.centres.speed).sum(axis=1)
    has_result = is_built & (failures == 0)
    flags = flags_where({EXTRAPOLATED: _is_extrapolated(at_work, moving)})
    for job in np.flatnonzero(missed[has_result].any(axis=0)):
        flags = with_flag(
            flags, f"misses points of {year.names[job].replace(',', '')}", has_result & (missed[:, job] > 0)
        )
    wheels = 2 * (at_work.builds.front_extra_mass + at_work.builds.rear_extra_mass)
    return {
        **{name: np.where(has_result, values, np.nan) for name, values in of_jobs.items()},
        **{name: np.where(is_built, values, np.nan) for name, values in batch.outputs.items()},
        "mass": vehicle.tractor.gear.chassis.mass + front_ballast + rear_ballast + wheels,
        "reason": np.where(is_built, _first_failure(at_work.centres, year), batch.reason),
        "violation": np.where(is_built, failures, len(year.jobs) + 1),
        "flags": flags,
    }


def _is_extrapolated(at_work: AtWork, moving: Work) -> Array:
    vehicle, builds = at_work.vehicle, at_work.builds[:, None]
    soil = vehicle.year.jobs.cone_index[vehicle.year.jobs.top_speed > 0]
    deflection = vehicle.tractor.gear.deflection
    front = mobility_number(moving.front_load / 2, soil, builds.front_width, builds.front_diameter, deflection)
    rear = mobility_number(moving.rear_load / 2, soil, builds.rear_width, builds.rear_diameter, deflection)
    is_beyond = np.minimum(front, rear) < LEAST_MOBILITY
    if isinstance(vehicle.kind, Tabulated):
        is_beyond |= vehicle.kind.table.is_extrapolated(moving.rim_speed, moving.rim_force)
    return np.asarray(at_work.batch.is_extrapolated | is_beyond.any(axis=1))


def _first_failure(work: Work, year: Duty) -> Array:
    fails = np.isnan(work.speed)
    job = fails.argmax(axis=1)
    texts = [["", *(f"{name}: {CAUSES[cause]}" for cause in sorted(CAUSES))] for name in year.names]
    cause = np.where(fails.any(axis=1), work.hindrance[np.arange(len(job)), job], LimitingFactor.NONE).astype(int)
    return np.asarray(np.array(texts, dtype=object)[job, cause])


problem = Problem(
    "powertrain",
    model=model,
    variables=lambda vehicle: vehicle.variables,
    parameters=PARAMETERS,
    outputs=outputs,
    objectives=objectives,
    constraints=limits,
    baseline=lambda vehicle: vehicle.baseline,
    present=transmissions.present_transmission,
    prepare=[
        prepare_engine,
        fuel_table.prepare_fuel,
        prepare_defaults,
        prepare_duty,
        *transmissions.PREPARE,
        *machine.PREPARE,
    ],
    figures=figures,
    tables=tables,
    tolerances=tolerances,
    uncertainties=_UNCERTAINTIES,
    tests=tests_of,
    as_built=as_built,
    evaluations=20_000,
    about="Choose gears and ballast for the least fuel and hours over a year's jobs",
)
