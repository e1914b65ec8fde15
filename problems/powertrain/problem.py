"""The `powertrain` problem: the gears and ballast that do a year's jobs with the least fuel, in the fewest hours."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drawbar.models.powertrain.work import Hindrance, Tractor, Work
from drawbar.models.quantities import Array
from drawbar.models.tyres import LEAST_MOBILITY
from drawbar.optimizer import Limit, Minimize, Output, Parameter, Problem
from drawbar.optimizer.definition.flags import EXTRAPOLATED, flags_where
from drawbar.problems.components import chassis_inputs, drive_inputs, machine_file
from drawbar.problems.components.engine import ENGINE, HIGH_IDLE, RATED_SPEED, prepare_engine
from drawbar.problems.powertrain import fuel_table, machine, transmissions
from drawbar.problems.powertrain.duty import HOUR, Duty, prepare_duty
from drawbar.problems.powertrain.duty_columns import DUTY
from drawbar.problems.powertrain.figures import figures
from drawbar.problems.powertrain.transmissions import KINDS, OF_CONVERTER, Designed, Kind, Tabulated

_CAUSES = {
    Hindrance.FRONT_LIFTS: "the front lifts",
    Hindrance.SLIP: "too much slip",
    Hindrance.POWER: "too little power",
    Hindrance.GEARING: "no gear fits the engine's window",
}
PARAMETERS: list[Any] = [
    Parameter("transmission", "powershift", choices=KINDS),
    ENGINE,
    RATED_SPEED,
    HIGH_IDLE,
    *fuel_table.PARAMETERS,
    DUTY,
    Parameter("draft_scale", 1.0, min=0, max=5, about="times every job's draft, for a harder or an easier year"),
    *machine.PARAMETERS,
    *transmissions.PARAMETERS,
    machine_file.parameter(machine_file.has_a_driveline),
]


def _parts_outputs(
    transmission: str, kind: Kind, diameters: Sequence[float], gear_speeds: Sequence[float]
) -> list[Output]:
    if isinstance(kind, Designed):
        return [Output(name, about="highest speed at high idle / its limit") for name in kind.speed_shares]
    gears = [Output("gears", about="forward")] if gear_speeds and transmission != "cvt" else []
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
        Output("speed_share", about="speed reached / top_speed, in the worst job", possible=(0.25, 1)),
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
        *(drive_inputs.SPEED_LIMITS if transmission == "converter" else []),
        *(Limit(name, max=1, about="the CVT's parts do not overspeed") for name in speed_shares),
    ]


def objectives(transmission: str, gear_speeds: Sequence[float]) -> list[Minimize]:
    """The number of gears stands for the cost."""
    return [Minimize("fuel"), Minimize("hours"), *([] if transmission == "cvt" or gear_speeds else [Minimize("gears")])]


def tolerances(transmission: str) -> dict[str, str]:
    return {"draft_scale": "10 %", **(drive_inputs.TOLERANCES if transmission == "converter" else {})}


def as_built(transmission: str, diameters: Sequence[float], year: Duty, slip_scale: float) -> list[str]:
    """The soil too stays as it was measured, whatever else changes."""
    is_fitted = slip_scale == 1 and not np.isnan(year.measured_slips).all()
    of_converter = drive_inputs.as_built(diameters) if transmission == "converter" else []
    return [*of_converter, *(["fitted_slip_scale"] if is_fitted else [])]


def model(
    tractor: Tractor,
    kind: Kind,
    year: Duty,
    fuel_density: float,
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
) -> dict[str, Any]:
    gearing = {"gears": gears, "slowest_gear": slowest_gear, "fastest_gear": fastest_gear}
    converter = {"scheme": scheme, "teeth": teeth, "load_factor": load_factor, "diameter": diameter}
    given = {name: values for name, values in (gearing | converter).items() if values is not None}
    batch = kind.batch(given | {"front_ballast": front_ballast})
    work = tractor.work(batch.transmission, year.jobs, front_ballast, rear_ballast, draft_scale)

    wheels, moves = tractor.wheels, year.jobs.top_speed > 0
    front, rear = work.footing.front_load[:, moves], work.footing.rear_load[:, moves]
    of_jobs = {
        "fuel": work.fuel.sum(axis=1) / (1e3 * fuel_density),
        "hours": work.time.sum(axis=1) / HOUR,
        "slip": work.footing.slip[:, moves].max(axis=1),
        "tyre_load": np.maximum(front / wheels.front.capacity, rear / wheels.rear.capacity).max(axis=1) / 2,
        "front_share": (front / (front + rear)).min(axis=1),
        "speed_share": (work.speed[:, moves] / year.jobs.top_speed[moves]).min(axis=1),
    }
    is_built, failures = batch.reason == "", np.isnan(work.speed).sum(axis=1)
    soil = year.jobs.cone_index[moves]
    mobility = np.minimum(wheels.mobility(wheels.front, front, soil), wheels.mobility(wheels.rear, rear, soil))
    is_extrapolated = batch.is_extrapolated | (mobility < LEAST_MOBILITY).any(axis=1)
    if isinstance(kind, Tabulated):
        is_extrapolated |= kind.table.is_extrapolated(work.rim_speed, work.footing.rim_force).any(axis=1)
    return {
        **{name: np.where(is_built & (failures == 0), values, np.nan) for name, values in of_jobs.items()},
        **{name: np.where(is_built, values, np.nan) for name, values in batch.outputs.items()},
        "mass": wheels.chassis.mass + front_ballast + rear_ballast,
        "reason": np.where(is_built, _first_failure(work, year), batch.reason),
        "violation": np.where(is_built, failures, len(year.jobs) + 1),
        "flags": flags_where({EXTRAPOLATED: is_extrapolated}),
    }


def _first_failure(work: Work, year: Duty) -> Array:
    fails = np.isnan(work.speed)
    job = fails.argmax(axis=1)
    texts = [["", *(f"{name}: {_CAUSES[cause]}" for cause in sorted(_CAUSES))] for name in year.names]
    cause = np.where(fails.any(axis=1), work.hindrance[np.arange(len(job)), job], Hindrance.NONE)
    return np.asarray(np.array(texts, dtype=object)[job, cause])


problem = Problem(
    "powertrain",
    model=model,
    variables=machine.variables,
    parameters=PARAMETERS,
    outputs=outputs,
    objectives=objectives,
    constraints=limits,
    baseline=machine.baseline,
    present=transmissions.present_transmission,
    prepare=[prepare_engine, fuel_table.prepare_fuel, prepare_duty, *transmissions.PREPARE, *machine.PREPARE],
    figures=figures,
    tolerances=tolerances,
    as_built=as_built,
    evaluations=20_000,
    about="Choose gears and ballast for the least fuel and hours over a year's jobs",
)
