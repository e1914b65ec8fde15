"""The `tractor` problem: the `converter` and `traction` problems joined by an axle ratio."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.models.quantities import KMH
from drawbar.optimizer import (
    Column,
    InputError,
    Limit,
    Maximize,
    Minimize,
    Output,
    Parameter,
    Problem,
    Real,
    TableParameter,
)
from drawbar.problems.components.field import PULL, SHARE, shares
from drawbar.problems.converter.problem import problem as converter
from drawbar.problems.traction.problem import problem as traction
from drawbar.problems.tractor.chain import working
from drawbar.problems.tractor.figures import figures

_HERE = Path(__file__).parent
_LARGE = {"tractor_mass": 11_000.0, "rear_mass": 7600.0, "wheelbase": 2.9, "hitch_height": 0.5, "track": 1.9}
_LARGE_TRACTOR: dict[str, Any] = _LARGE | {"conditions": _HERE / "conditions.csv", "tyres": _HERE / "tyres.csv"}
_RENAMED = {"efficiency": "transmission_efficiency"}

PARAMETERS = [
    *converter.definition.parameters,
    *(
        replace(item, value=_LARGE_TRACTOR.get(item.name, item.value))
        for item in traction.definition.parameters
        if item.name != "pull"
    ),
    TableParameter(
        "loads",
        _HERE / "loads.csv",
        [Column("pull", unit="kN", min=0.01, max=1000, synonyms=PULL), SHARE],
        illustrative=True,
        about="drawbar pulls, each with its share of the time",
    ),
    Parameter("wheel_radius", 0.85, unit="m", min=0.1, max=2, about="rolling; with law=brixius, for the first tyre"),
    Parameter("axle_efficiency", 0.94, min=0.5, max=1, about="gears from the transmission to the wheels"),
]
OUTPUTS = [
    Output("drawbar_power", unit="kW", about="mean over the loads and conditions"),
    Output("efficiency", about="mean drawbar power / mean engine power"),
    Output("slowest", unit="km/h", about="working speed"),
    Output("fastest", unit="km/h", about="working speed"),
    Output("pull_reserve", about="torque at stall / torque that the heaviest load needs"),
]
LIMITS = [
    Limit("pull_reserve", min=1.15, about="the heaviest load is pulled"),
    Limit("slowest", min=5, about="working-speed window"),
    Limit("fastest", max=14, about="working-speed window"),
]


def prepare(**given: Any) -> dict[str, Any]:
    transmission, axle = (
        part.with_values(**{n: given[n] for n in part.values if n in given}) for part in (converter, traction)
    )
    if "pull" in given["conditions"]:
        raise InputError(f"{given['conditions'].name} has a pull column, but here loads gives the pulls. Remove it.")
    return {
        "transmission": transmission,
        "axle": axle.with_values(ballast=(0, 3000)),
        "weights": np.outer(shares(given["loads"]), axle.values["weights"]),
        "notices": [*transmission.definition.notices, *axle.definition.notices],
        "idle": transmission.definition.idle,
        "unused": axle.definition.unused,
    }


def variables(transmission: Problem, axle: Problem) -> list[Any]:
    ratio = Real("axle_ratio", 15, 80, log=True, about="transmission output speed / wheel speed")
    return [*transmission.definition.variables, ratio, *axle.definition.variables]


def outputs(transmission: Problem, axle: Problem) -> list[Output]:
    wheels = [item for item in axle.definition.outputs if "efficiency" not in item.name]
    return [
        *OUTPUTS,
        *wheels,
        *(replace(item, name=_RENAMED.get(item.name, item.name)) for item in transmission.definition.outputs),
    ]


def limits(transmission: Problem, axle: Problem) -> list[Limit]:
    return [
        *LIMITS,
        *axle.constraints,
        *(replace(item, name=_RENAMED.get(item.name, item.name)) for item in transmission.constraints),
    ]


def baseline(transmission: Problem, axle: Problem) -> dict[str, Any]:
    """The bare converter and an open differential."""
    return transmission.definition.baseline | axle.definition.baseline | {"axle_ratio": 36, "ballast": 1500}


def model(**given: Any) -> dict[str, Any]:
    transmission, field = given["transmission"], given["axle"].values["field"]
    parts = transmission.outputs(**{name: given[name] for name in transmission.definition.variable_names})
    wheels, state = working(given | parts, 1e3 * given["loads"]["pull"])
    each = (1, 2)  # load and condition
    power, engine = ((values * given["weights"]).sum(axis=each) for values in (state.drawbar_power, state.engine_power))
    reserve, slipping = state.reserve.min(axis=each), field.reasons(wheels)
    faults = [parts["reason"] != "", slipping != "", ~(reserve >= 1), np.isnan(power)]
    reasons = [
        parts["reason"],
        slipping,
        "cannot pull the load: the output stalls",
        "a load is too light for the converter's table",
    ]
    return {_RENAMED.get(name, name): values for name, values in parts.items()} | {
        "drawbar_power": power / 1e3,
        "efficiency": power / engine,
        "slowest": state.speed.min(axis=each) / KMH,
        "fastest": state.speed.max(axis=each) / KMH,
        "pull_reserve": reserve,
        "yaw_moment": wheels.traction.yaw_moment(field.chassis.track).max(axis=each),
        "mass": field.mass(given["ballast"], given.get("tyre")),
        "slip": wheels.traction.slips.max(axis=(0, 2, 3)),
        "front_share": wheels.front_share.min(axis=each),
        "reason": np.select(faults, reasons, ""),
        "violation": np.where(faults[0], 10 + parts["violation"], np.abs(np.log(reserve))),
    }


problem = Problem(
    "tractor",
    model=model,
    variables=variables,
    parameters=PARAMETERS,
    outputs=outputs,
    objectives=[Maximize("drawbar_power"), Maximize("efficiency"), Minimize("diameter"), Minimize("mass")],
    constraints=limits,
    baseline=baseline,
    prepare=prepare,
    figures=figures,
    evaluations=50_000,
    about="Match engine, converter transmission, axle and ballast as one chain",
)
