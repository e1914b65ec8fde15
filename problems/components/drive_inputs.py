"""A converter transmission as part of a problem: its parameters, variables, outputs, limits and baseline."""

from collections.abc import Mapping, Sequence
from typing import Any

from drawbar.models import double_flow, matching, planetary
from drawbar.models.engine import Engine
from drawbar.models.quantities import STANDARD_GRAVITY
from drawbar.optimizer import Choice, Limit, Output, Parameter, Real, Table
from drawbar.optimizer.errors import Notice
from drawbar.problems.components import engine_load
from drawbar.problems.components.converter_table import CONVERTER, read_converter
from drawbar.problems.components.drive import Drive
from drawbar.problems.components.engine import HIGH_IDLE, RATED_SPEED, prepare_engine

_SCHEME_1_STALL = -1 / 4.5  # the speed ratio at which it stalls with the largest k

CONVERTER_DATA: list[Any] = [
    CONVERTER,
    Parameter(
        "reference_diameter", None, unit="m", min=0.05, max=2, about="size that an MP1000 or K-factor table describes"
    ),
    Parameter("reference_speed", 1000.0, unit="rpm", min=100, about="for a table of input torque at reference rpm"),
    Parameter("extrapolate", False, about="continue the converter table into turbine counter-rotation"),
]
CONVERTER_BUILD = [
    Parameter("oil_weight", 8500.0, unit="N/m^3", min=6000, max=12000, about="specific weight of the oil"),
    Parameter("planets", 3, integer=True, min=2, max=8, about="planets in the set"),
    Parameter("diameters", (), unit="m", min=0.05, max=2, about="catalogue sizes; the diameter is then a choice"),
]
MATCHING_GEAR = Parameter("matching_gear", True, about="false removes the gear and its loss")
GEAR_EFFICIENCY = Parameter("gear_efficiency", 0.98, min=0.5, max=1, about="of the matching gear")
PARAMETERS: list[Any] = [
    engine_load.LOADED_ENGINE,
    *CONVERTER_DATA,
    RATED_SPEED,
    HIGH_IDLE,
    *engine_load.PARAMETERS,
    MATCHING_GEAR,
    GEAR_EFFICIENCY,
    *CONVERTER_BUILD,
]


def prepare_drive(
    engine_curve: Engine,
    net_curve: Engine,
    converter: Table,
    reference_diameter: float | None,
    reference_speed: float,
    extrapolate: bool,
    matching_gear: bool,
    gear_efficiency: float,
    oil_weight: float,
) -> dict[str, Any]:
    notices: list[str] = []
    density = oil_weight / STANDARD_GRAVITY
    drive = Drive(
        net_curve,
        read_converter(converter, reference_diameter, reference_speed, density, extrapolate, notices),
        gear_efficiency if matching_gear else 1.0,
        engine_curve,
    )
    if reference_diameter is not None and ("lambda" in converter or "lambda_si" in converter):
        notices.append(f"reference_diameter is not used: {converter.name} gives λ, which holds for any size.")
    if drive.converter.first > _SCHEME_1_STALL:
        unusable = (
            f"Scheme 1 cannot be used: its turbine turns backwards at stall, and {converter.name} starts at a speed "
            f"ratio of {drive.converter.first:g}. Set extrapolate=true to include it, with its results marked."
        )
        notices.append(Notice(unusable, concerns={"scheme": [1]}))
    unused = [] if matching_gear else ["matching_ratio", "gear_efficiency"]
    return {"drive": drive, "notices": notices, "unused": unused, "idle": {"k": {"scheme": [0]}}}


PREPARE: list[Any] = [prepare_engine, engine_load.prepare_load, prepare_drive]


def variables(
    planets: int, matching_gear: bool, diameters: Sequence[float], load_factors: tuple[float, float] = (0.9, 1.25)
) -> list[Choice | Real]:
    schemes = double_flow.SCHEMES
    teeth = ["/".join(map(str, counts)) for counts in planetary.tooth_sets(planets)]
    gear = Real("matching_ratio", 0.7, 1.5, possible=(0, None), about="engine speed / transmission input speed")
    return [
        Choice(
            "scheme",
            schemes,
            labels=[double_flow.members(scheme) for scheme in schemes],
            about="0 is the bare converter",
        ),
        Choice(
            "teeth",
            teeth,
            ordered=True,
            when={"scheme": [scheme for scheme in schemes if scheme]},
            about=f"A buildable set for {planets} planets, as sun/planet/ring.",
        ),
        *([gear] if matching_gear else []),
        Choice("diameter", sorted(set(diameters)), ordered=True, unit="m", about=_DIAMETER.about)
        if diameters
        else Real("load_factor", *load_factors, possible=(0, None), about=_LOAD_FACTOR.about),
    ]


_DIAMETER = Output("diameter", unit="m", about="active diameter of the converter")
_LOAD_FACTOR = Output("load_factor", about="torque taken at rated speed and best efficiency / rated torque")


def outputs(diameters: Sequence[float]) -> list[Output]:
    return [
        Output("efficiency", about="highest, with any matching gear's loss"),
        Output("stall_ratio", about="torque ratio with the output held, without the matching gear", possible=(1, None)),
        _LOAD_FACTOR if diameters else _DIAMETER,
        Output("planet_speed", unit="rpm", about="highest on its pin, at high idle"),
        Output("mismatch", about="distance of the load parabolas from the rated and peak-torque points"),
        Output("k", about="ring teeth / sun teeth"),
        Output("pump_speed", unit="rpm", about="highest, at high idle"),
        Output("lowest_engine_speed", unit="rpm", about="at full throttle under the heaviest load"),
        Output("lug_margin", unit="rpm", about="lowest engine speed above the speed of peak torque"),
        Output("stall_speed", unit="rpm", about="of the engine at full throttle, with the output held"),
        Output("free_stall_speed", unit="rpm", about="the same without the load of the pump or PTO"),
        Output("useful_range", about="span of speed ratio with an efficiency of 0.75 or more"),
        Output("transparency", about="largest torque coefficient / that at the design point"),
        Output("best_speed_ratio", about="output / input speed of the whole transmission, at the highest efficiency"),
        Output("design_point", about="turbine / pump speed of the converter within it, at the same point"),
        Output("circulating_power", about="share of the input power, at the design point"),
        Output("members", about="what the scheme connects"),
    ]


SPEED_LIMITS = [
    Limit("pump_speed", max=3000, about="no overdriven pump"),
    Limit("planet_speed", max=6000, about="planet bearings"),
]
"""They hold in every problem that has a converter."""


def limits(diameters: Sequence[float]) -> list[Limit]:
    return [
        *SPEED_LIMITS,
        Limit("stall_ratio", min=1.5, about="the transmission multiplies torque"),
        Limit("efficiency", min=0.8, about="no stall ratio bought with losses"),
        Limit("lug_margin", min=0, about="the engine is not lugged below peak torque"),
        Limit("diameter", min=0.25, max=0.5, about="a usual size"),
        *([Limit("load_factor", min=0.9, max=1.25, about="the converter loads the engine")] if diameters else []),
    ]


def baseline(planets: int, matching_gear: bool, diameters: Sequence[float], drive: Drive) -> dict[str, Any]:
    """The bare converter, as near to a match as its size allows."""
    # The teeth matter only when a user evaluates another scheme and leaves them out.
    teeth = min(planetary.tooth_sets(planets), key=lambda counts: abs(counts[0] - 30) + abs(counts[1] - 24))
    design: dict[str, Any] = {"scheme": 0, "teeth": "/".join(map(str, teeth))}
    if matching_gear:
        design["matching_ratio"] = 1.0
    if not diameters:
        return design | {"load_factor": 1.0}
    matched = matching.match_diameter(drive.engine, drive.converter, 0, 2, 1, drive.gear_efficiency)
    return design | {"diameter": min(diameters, key=lambda size: abs(size - float(matched)))}


def present_size(given_baseline: Mapping[str, Any], diameters: Sequence[float]) -> dict[str, Any]:
    """Return the parameters with which the present converter is sized as it is given: by diameter or by load factor."""
    if "diameter" in given_baseline:
        return {} if given_baseline["diameter"] in diameters else {"diameters": [given_baseline["diameter"]]}
    return {"diameters": ()} if diameters and "load_factor" in given_baseline else {}


def as_built(diameters: Sequence[float]) -> list[str]:
    return [] if diameters else ["diameter"]


TOLERANCES = {"diameter": "1 %"}
"""It stands for the usual ±5 % in a converter's pump torque, which goes with the fifth power."""
UNCERTAINTIES = {
    "converter.torque_ratio": "6 %",
    "converter.lambda": "10 %",
    "engine.torque": "5 %",
    "gear_efficiency": 0.015,
}
