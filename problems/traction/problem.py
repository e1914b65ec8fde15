"""The `traction` problem: the differential, ballast and tyres of a 4×2 tractor."""

from typing import Any

import numpy as np

from drawbar.models.quantities import Array
from drawbar.optimizer import Maximize, Minimize, Output, Parameter, Problem, Table
from drawbar.optimizer.definition.flags import EXTRAPOLATED, flags_where
from drawbar.optimizer.errors import unused_notice
from drawbar.problems.components import chassis_inputs, field_inputs, machine_file
from drawbar.problems.components.field import Field, shares
from drawbar.problems.traction.figures import figures

PARAMETERS: list[Any] = [
    *field_inputs.SOIL,
    Parameter("pull", 7.0, unit="kN", min=0.01, max=1000, about="at the drawbar, unless the conditions give their own"),
    *field_inputs.TRACTOR,
    machine_file.parameter(machine_file.has_an_axle),
]


def prepare(conditions: Table) -> dict[str, Any]:
    if "pull" in conditions:
        return {"weights": shares(conditions), "unused": ["pull"], "notices": [unused_notice("pull")]}
    return {"weights": shares(conditions)}


def tolerances(conditions: Table) -> dict[str, str]:
    return field_inputs.TOLERANCES | {"conditions.pull" if "pull" in conditions else "pull": "10 %"}


def model(
    field: Field,
    weights: Array,
    pull: Array | float,
    bias_ratio: Array,
    ballast: Array,
    front_ballast: Array | float = 0.0,
    tyre: Array | None = None,
) -> dict[str, Any]:
    pulls = field.pulls(np.reshape(pull, (-1, 1)))
    tyres, on_front = None if tyre is None else tyre[:, None], np.reshape(front_ballast, (-1, 1))
    state = field.pulling(pulls, bias_ratio[:, None], ballast[:, None], tyres, on_front)
    traction, mass = state.traction, field.mass(ballast, tyre, front_ballast)
    return {
        "efficiency": (traction.slip_efficiency * pulls / traction.gross_force * weights).sum(axis=1),
        "yaw_moment": traction.yaw_moment(field.track).max(axis=1),
        "mass": mass,
        "slip_efficiency": (traction.slip_efficiency * weights).sum(axis=1),
        "slip": traction.slips.max(axis=(0, 2)),
        "front_share": state.front_share.min(axis=1),
        "reason": np.where(bias_ratio < 1, "a bias ratio is 1 or more", field.reasons(state)),
        "violation": 1 / (bias_ratio * mass),
        "flags": flags_where({EXTRAPOLATED: state.is_extrapolated.any(axis=1)}),
    }


problem = Problem(
    "traction",
    model=model,
    variables=field_inputs.variables,
    parameters=PARAMETERS,
    outputs=[
        Output("efficiency", about="drawbar power / axle power, mean over the conditions"),
        field_inputs.YAW_MOMENT,
        chassis_inputs.MASS,
        Output("slip_efficiency", about="true / theoretical speed, mean over the conditions"),
        field_inputs.SLIP,
        field_inputs.FRONT_SHARE,
    ],
    objectives=[Maximize("efficiency"), Minimize("yaw_moment"), Minimize("mass")],
    constraints=field_inputs.LIMITS,
    baseline=field_inputs.baseline,
    prepare=[*field_inputs.PREPARE, prepare],
    figures=figures,
    tolerances=tolerances,
    uncertainties=field_inputs.uncertainties,
    evaluations=8_000,
    about="Choose a 4×2 tractor's differential, ballast and tyres",
)
