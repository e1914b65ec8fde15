"""The `tractor` problem: the transmission of `converter` and the axle of `traction`, joined by an axle ratio."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.models.quantities import KMH, Array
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
    Table,
    TableParameter,
)
from drawbar.optimizer.definition.flags import EXTRAPOLATED, first_fault, with_flag
from drawbar.problems.components import chassis_inputs, drive_inputs, field_inputs, machine_file
from drawbar.problems.components.drive import Drive, characteristic_of
from drawbar.problems.components.field import PULL, SHARE, Field, inferred_shares, shares
from drawbar.problems.tractor.chain import Chain, Tractors
from drawbar.problems.tractor.figures import figures

_HERE = Path(__file__).parent
_LARGE = {"tractor_mass": 11_000.0, "rear_mass": 7600.0, "wheelbase": 2.9, "hitch_height": 0.5, "track": 1.9}
_LARGE |= {"front_overhang": 1.0, "wheel_radius": 0.85, "front_radius": 0.65}
_LARGE_TRACTOR: dict[str, Any] = _LARGE | {"conditions": _HERE / "conditions.csv", "tyres": _HERE / "tyres.csv"}
_AXLE_PARAMETERS: list[Any] = [*field_inputs.SOIL, *field_inputs.TRACTOR]
_MOST_BALLAST = 3000  # kg
_WORSE = 10  # the violation of a design with no transmission starts above that of one that only stalls
_RENAMED = {"efficiency": "transmission_efficiency"}

PARAMETERS = [
    *drive_inputs.PARAMETERS,
    *(replace(item, value=_LARGE_TRACTOR.get(item.name, item.value)) for item in _AXLE_PARAMETERS),
    TableParameter(
        "loads",
        _HERE / "loads.csv",
        [Column("pull", unit="kN", min=0.01, max=1000, synonyms=PULL), SHARE],
        illustrative=True,
        about="drawbar pulls, each with its share of the time",
    ),
    Parameter("load_scale", 1.0, min=0.01, max=10, about="times every pull in loads"),
    Parameter("axle_efficiency", 0.94, min=0.5, max=1, about="gears from the transmission to the wheels"),
    machine_file.parameter(machine_file.has_a_converter),
]
OUTPUTS = [
    Output("drawbar_power", unit="kW", about="mean over the loads and conditions"),
    Output("efficiency", about="mean drawbar power / mean engine power"),
    Output("slowest", unit="km/h", about="working speed"),
    Output("fastest", unit="km/h", about="working speed"),
    Output("pull_reserve", about="torque at stall / torque that the heaviest load needs", possible=(1, None)),
    field_inputs.YAW_MOMENT,
    chassis_inputs.MASS,
    field_inputs.SLIP,
    field_inputs.FRONT_SHARE,
]
LIMITS = [
    Limit("pull_reserve", min=1.15, about="the heaviest load is pulled"),
    Limit("slowest", min=5, about="working-speed window"),
    Limit("fastest", max=14, about="working-speed window"),
    *field_inputs.LIMITS,
]


def prepare(drive: Drive, field: Field, loads: Table, axle_efficiency: float) -> dict[str, Any]:
    if "pull" in field.conditions:
        cause = f"{field.conditions.name} has a pull column, but here loads gives the pulls. Remove it."
        raise field.conditions.blamed(InputError(cause))
    weights = np.outer(shares(loads), shares(field.conditions))
    chain = Chain(drive, field, 1e3 * loads["pull"], weights, axle_efficiency)
    return {"chain": chain, "notices": inferred_shares(loads, "loads")}


def variables(planets: int, matching_gear: bool, diameters: Sequence[float], law: str, tyres: Table) -> list[Any]:
    return [
        *drive_inputs.variables(planets, matching_gear, diameters),
        Real("axle_ratio", 15, 80, log=True, possible=(0, None), about="transmission output speed / wheel speed"),
        *field_inputs.variables(law, tyres, _MOST_BALLAST),
    ]


def outputs(diameters: Sequence[float]) -> list[Output]:
    return [*OUTPUTS, *(replace(item, name=_renamed(item.name)) for item in drive_inputs.outputs(diameters))]


def limits(diameters: Sequence[float]) -> list[Limit]:
    return [*LIMITS, *(replace(item, name=_renamed(item.name)) for item in drive_inputs.limits(diameters))]


def _renamed(name: str) -> str:
    return _RENAMED.get(name, name)


def baseline(
    planets: int, matching_gear: bool, diameters: Sequence[float], drive: Drive, law: str, tyres: Table
) -> dict[str, Any]:
    """The bare converter and an open differential."""
    transmission = drive_inputs.baseline(planets, matching_gear, diameters, drive)
    return transmission | field_inputs.baseline(law, tyres) | {"axle_ratio": 36, "ballast": 900}


def model(
    chain: Chain,
    load_scale: Array | float,
    scheme: Array,
    teeth: Array,
    axle_ratio: Array,
    bias_ratio: Array,
    ballast: Array,
    matching_ratio: Array | float = 1.0,
    load_factor: Array | None = None,
    diameter: Array | None = None,
    tyre: Array | None = None,
    front_ballast: Array | float = 0.0,
) -> dict[str, Any]:
    transmission = chain.drive.outputs(scheme, characteristic_of(teeth), matching_ratio, load_factor, diameter)
    size = transmission["diameter"] if diameter is None else diameter
    tractors = Tractors(
        scheme, transmission["k"], size, matching_ratio, axle_ratio, bias_ratio, ballast, tyre, front_ballast
    )
    wheels, state = chain.working(tractors, np.reshape(load_scale, (-1, 1)) * chain.pulls)

    each = (1, 2)  # load and condition
    drawbar_power = (state.drawbar_power * chain.weights).sum(axis=each)
    engine_power = (state.engine_power * chain.weights).sum(axis=each)
    reserve = state.reserve.min(axis=each)
    slipping = chain.field.reasons(wheels)
    has_no_transmission = transmission["reason"] != ""
    of_parts = np.where(has_no_transmission, transmission["reason"], slipping)
    faults = {
        "cannot pull the load: the output stalls": ~(reserve >= 1),
        "a load is too light for the converter's table": np.isnan(drawbar_power),
    }
    return {_renamed(name): values for name, values in transmission.items()} | {
        "drawbar_power": drawbar_power / 1e3,
        "efficiency": drawbar_power / engine_power,
        "slowest": state.speed.min(axis=each) / KMH,
        "fastest": state.speed.max(axis=each) / KMH,
        "pull_reserve": reserve,
        "yaw_moment": wheels.traction.yaw_moment(chain.field.track).max(axis=each),
        "mass": chain.field.mass(ballast, tyre, front_ballast),
        "slip": wheels.traction.slips.max(axis=(0, 2, 3)),
        "front_share": wheels.front_share.min(axis=each),
        "reason": np.where(of_parts != "", of_parts, first_fault(faults)),
        "violation": np.where(has_no_transmission, _WORSE + transmission["violation"], np.abs(np.log(reserve))),
        "flags": with_flag(transmission["flags"], EXTRAPOLATED, wheels.is_extrapolated.any(axis=each)),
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
    present=drive_inputs.present_size,
    prepare=[*drive_inputs.PREPARE, *field_inputs.PREPARE, prepare],
    figures=figures,
    tolerances=drive_inputs.TOLERANCES | field_inputs.TOLERANCES | {"load_scale": "10 %"},
    uncertainties=lambda law: drive_inputs.UNCERTAINTIES | field_inputs.uncertainties(law),
    as_built=drive_inputs.as_built,
    evaluations=25_000,
    about="Match engine, converter transmission, axle and ballast as one chain",
)
