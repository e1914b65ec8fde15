"""The `traction` problem: the differential, ballast and tyres of a 4×2 tractor."""

from typing import Any

import numpy as np

from drawbar.models.chassis import Chassis
from drawbar.models.quantities import GRAVITY, Array
from drawbar.optimizer import Choice, InputError, Limit, Maximize, Minimize, Output, Parameter, Problem, Real, Table
from drawbar.problems.components.field import CONDITIONS, LAWS, SLIP_CURVE, TYRES, Field, shares
from drawbar.problems.traction.figures import figures

PARAMETERS: list[Any] = [
    Parameter("law", "linear", choices=list(LAWS), about="force against slip: linear, table or brixius"),
    CONDITIONS,
    SLIP_CURVE,
    TYRES,
    Parameter("pull", 7.0, unit="kN", min=0.01, max=1000, about="at the drawbar, unless the conditions give their own"),
    Parameter("tractor_mass", 2600.0, unit="kg", min=50, illustrative=True, about="without ballast"),
    Parameter("rear_mass", 1750.0, unit="kg", min=10, about="the part of it on the rear axle"),
    Parameter("wheelbase", 2.15, unit="m", min=0.3, max=10),
    Parameter("hitch_height", 0.4, unit="m", min=0, max=3),
    Parameter("track", 1.4, unit="m", min=0.2, max=5),
    Parameter("rolling_resistance", 0.08, min=0, max=0.5, about="share of the load; with brixius, of the front's only"),
    Parameter(
        "stiffness_load", None, unit="kN", min=0.1, about="wheel load of the stiffnesses; default: unballasted, at rest"
    ),
    Parameter("tyre_deflection", 0.2, min=0, max=0.5, about="for law=brixius: deflection / section height"),
]


def prepare(**given: Any) -> dict[str, Any]:
    chassis = Chassis(*(given[name] for name in ("tractor_mass", "rear_mass", "wheelbase", "hitch_height", "track")))
    if chassis.rear_mass >= chassis.mass:
        raise InputError(f"rear_mass {chassis.rear_mass:g} kg must be less than tractor_mass, {chassis.mass:g} kg.")
    load = 1e3 * given["stiffness_load"] if given["stiffness_load"] else chassis.rear_mass * GRAVITY / 2
    tables = given["conditions"], given["slip_curve"], given["tyres"]
    field = Field(chassis, given["law"], *tables, given["rolling_resistance"], load, given["tyre_deflection"])
    conditions = field.conditions
    notices = ["The Brixius law is optimistic on some soils. Use law=table where you have measurements."]
    used = {"slip_curve": field.law == "table", "tyres": field.law == "brixius", "pull": "pull" not in conditions}
    return {
        "field": field,
        "weights": shares(conditions),
        "pulls": 1e3 * (conditions["pull"] if "pull" in conditions else np.full(len(conditions), given["pull"])),
        "notices": notices * (field.law == "brixius"),
        "unused": [name for name, is_used in used.items() if not is_used],
    }


def variables(law: str, tyres: Table) -> list[Real | Choice]:
    return [
        Real("bias_ratio", 1, 4, about="most torque on one wheel / on the other; 1 is an open differential"),
        Real("ballast", 0, 800, unit="kg", about="over the rear axle"),
        *([Choice("tyre", tyres["tyre"].tolist())] if law == "brixius" else []),
    ]


def baseline(law: str, tyres: Table) -> dict[str, Any]:
    """An open differential, no ballast, and the first tyre."""
    return {"bias_ratio": 1, "ballast": 0, **({"tyre": tyres["tyre"][0]} if law == "brixius" else {})}


def model(
    field: Field, weights: Array, pulls: Array, bias_ratio: Array, ballast: Array, tyre: Array | None = None
) -> dict[str, Any]:
    state = field.pulling(pulls, bias_ratio[:, None], ballast[:, None], None if tyre is None else tyre[:, None])
    traction = state.traction
    return {
        "efficiency": (traction.slip_efficiency * pulls / traction.gross_force * weights).sum(axis=1),
        "yaw_moment": traction.yaw_moment(field.chassis.track).max(axis=1),
        "mass": field.mass(ballast, tyre),
        "slip_efficiency": (traction.slip_efficiency * weights).sum(axis=1),
        "slip": traction.slips.max(axis=(0, 2)),
        "front_share": state.front_share.min(axis=1),
        "reason": np.where(bias_ratio < 1, "a bias ratio is 1 or more", field.reasons(state)),
        "violation": 1 / (bias_ratio * field.mass(ballast, tyre)),
    }


problem = Problem(
    "traction",
    model=model,
    variables=variables,
    parameters=PARAMETERS,
    outputs=[
        Output("efficiency", about="drawbar power / axle power, mean over the conditions"),
        Output("yaw_moment", unit="N*m", about="from unequal wheel forces, worst condition"),
        Output("mass", unit="kg", about="with ballast"),
        Output("slip_efficiency", about="true / theoretical speed, mean over the conditions"),
        Output("slip", about="of the worse wheel in the worst condition"),
        Output("front_share", about="of the weight, under pull"),
    ],
    objectives=[Maximize("efficiency"), Minimize("yaw_moment"), Minimize("mass")],
    constraints=[
        Limit("slip", max=0.18, about="soil damage and tyre wear"),
        Limit("front_share", min=0.2, about="the tractor can steer"),
    ],
    baseline=baseline,
    prepare=prepare,
    figures=figures,
    evaluations=8_000,
    about="Choose a 4×2 tractor's differential, ballast and tyres",
)
