"""The `cvt` problem: the layout, ranges and unit sizes of a tractor's continuously variable transmission."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from drawbar.models.cvt.duty import Duties, highest_speeds, reaches, under_load
from drawbar.models.cvt.layouts import LAYOUTS
from drawbar.models.cvt.operation import Installation
from drawbar.models.cvt.trains import Trains, is_input_coupled, trains_of
from drawbar.models.hydrostatics.machines import CC
from drawbar.models.quantities import KMH, Array
from drawbar.optimizer import Choice, Limit, Maximize, Minimize, Output, Problem, Real
from drawbar.optimizer.definition.flags import EXTRAPOLATED, first_fault, flags_where
from drawbar.optimizer.definition.limits import Bound, bounds_of
from drawbar.optimizer.definition.overrides import one_value
from drawbar.optimizer.definition.variables import is_blank
from drawbar.optimizer.errors import Setting, blaming
from drawbar.problems.components.catalogue import Machines, rated_pressure
from drawbar.problems.components.hydrostatics import HIGHEST_PRESSURE, UNCERTAINTIES, are_extrapolated
from drawbar.problems.cvt.assumptions import PARAMETERS, PREPARE
from drawbar.problems.cvt.drawing_office import tables, whole_teeth
from drawbar.problems.cvt.figures import figures

_BUILDABLE_K = (-5, -1.5)
_IMPOSSIBLE = "k must be below -1, steps above 1, and sizes and ratios positive"
_FIXED_MOTOR = "the motor is fixed, and this layout needs a variable one"
_OUT_OF_REACH = "unsolved: a duty's speed lies beyond the end of the strokes or ranges"
_TOO_HEAVY = "unsolved: a duty needs over 1.5 times pressure_limit"
_OF_EVERY_POINT = (
    "field_efficiency",
    "road_efficiency",
    "peak_pressure",
    "stroke_reserve",
    "engine_load",
    "force_share",
)


def variables(machines: Machines) -> list[Choice | Real]:
    every: list[Choice | Real] = [
        Choice("layout", list(LAYOUTS), labels=[layout.about for layout in LAYOUTS.values()]),
        Real(
            "top_ratio",
            8,
            80,
            log=True,
            possible=(0, None),
            about="range shaft speed / wheel speed, in the highest range",
        ),
        machines.pumps.variable(),
        machines.motors.variable(),
        Real("pump_ratio", 0.3, 3, log=True, possible=(0, None), about="pump speed / its shaft's"),
        Real("motor_ratio", 0.2, 3, log=True, possible=(0, None), about="motor speed / its shaft's"),
        Real(
            "range_step",
            1.3,
            5,
            log=True,
            possible=(1, None),
            about="low ratio / high ratio; if input-coupled, the span of range 2",
        ),
        Real(
            "second_step",
            1.3,
            3,
            log=True,
            possible=(1, None),
            about="the span of range 3: its highest speed / its lowest",
        ),
        Real("k", *_BUILDABLE_K, possible=(None, -1), about="minus ring teeth / sun teeth"),
        Choice("motors", [1, 2], about="in a hydrostatic or output-coupled layout"),
    ]
    unused = {name: layout.unused for name, layout in LAYOUTS.items()}
    return [_where_used(item, unused) for item in every]


def _where_used(variable: Choice | Real, unused: Mapping[str, Sequence[str]]) -> Choice | Real:
    using = [layout for layout, names in unused.items() if variable.name not in names]
    return variable if len(using) == len(unused) else replace(variable, when={"layout": using})


def outputs(machines: Machines, duties: Duties) -> list[Output]:
    rated = Output("pressure_share", about="peak_pressure / the catalogues' rating", possible=(0, 1.2))
    on_road = duties.jobs.on_road
    field = "in the duty's field jobs" if (~on_road).any() else "averaged from slow_speed to work_speed"
    road = "in the duty's road jobs" if on_road.any() else "from half of road_speed to road_speed"
    return [
        Output("field_efficiency", about=f"engine to wheels, {field}", possible=(0, 1)),
        Output("road_efficiency", about=f"the same, {road}", possible=(0, 1)),
        *(Output(name, unit="cm^3", about="of the machine that is chosen") for name in machines.sizes_by_name),
        Output("displacement", unit="cm^3", about="pump and motors together"),
        Output("parts", about="machines, planetary sets and clutches"),
        *machines.sums,
        Output("peak_pressure", unit="MPa", about="in all three duties", possible=(0, HIGHEST_PRESSURE)),
        *([rated] if machines.have_pressure_limits else []),
        Output("stroke_reserve", about="the least stroke that is left", possible=(0, 1)),
        Output("pump_speed_share", about="highest speed at high idle / its limit", possible=(0, 1.3)),
        Output("motor_speed_share", about="highest speed at high idle / its limit", possible=(0, 1.3)),
        Output("planet_speed", unit="rad/s", about="highest on its pin in any set, at high idle"),
        Output("top_speed", unit="km/h", about="the end of the last range, at the road's engine speed"),
        Output("field_top_speed", unit="km/h", about="the same at rated speed; HS2 and OC2 in the low range"),
        Output("reverse_speed", unit="km/h", about="the same in reverse"),
        Output("second_k", about="of the set for range 3, if there is one", possible=(-8, -1.3)),
        Output("engine_load", about="highest input power / full-load power", possible=(0, 1)),
        Output("force_share", about="least force that full load gives / the duty's", possible=(0, 1)),
    ]


def _prepare_limits(
    machines: Machines,
    pressure_limit: float,
    planet_speed_limit: float,
    road_speed: float,
    field_speed: float,
    reversing_speed: float,
) -> dict[str, Any]:
    """They are prepared, as the model grades its unsolved designs by them."""
    rated = Limit("pressure_share", max=1, about="the machines' own rating")
    limits = [
        Limit("peak_pressure", max=pressure_limit, set_by="pressure_limit"),
        *([rated] if machines.have_pressure_limits else []),
        Limit("stroke_reserve", min=0, about="the strokes suffice"),
        Limit("pump_speed_share", max=1, about="the pump does not overspeed"),
        Limit("motor_speed_share", max=1, about="the motor does not overspeed"),
        Limit("planet_speed", max=planet_speed_limit, about="planet bearings"),
        Limit("top_speed", min=road_speed, set_by="road_speed"),
        Limit("field_top_speed", min=field_speed, set_by="field_speed"),
        Limit("reverse_speed", min=reversing_speed, set_by="reversing_speed"),
        Limit("second_k", *_BUILDABLE_K, about="a set that can be built"),
    ]
    return {"own_limits": limits, "own_bounds": [bound for limit in limits for bound in bounds_of(limit, "")]}


def baseline(machines: Machines) -> dict[str, Any]:
    """Output-coupled with two ranges, the arrangement of the Fendt Vario, with sizes of our own."""
    sizes = {**machines.pumps.nearest(210), **machines.motors.nearest(125), "motors": 2}
    ratios = {"top_ratio": 46, "pump_ratio": 0.68, "motor_ratio": 0.35, "range_step": 2.2, "second_step": 2, "k": -3.4}
    return {"layout": "OC2", **sizes, **ratios}


def _prepare_present(machines: Machines, given_baseline: Mapping[str, Any]) -> dict[str, Any]:
    """Keep the present machine's design for the litres, if it has a CVT of this model."""
    given = {name: value for name, value in given_baseline.items() if not is_blank(value)}
    values = baseline(machines) | given
    design = {}
    for item in variables(machines) if given else ():
        with blaming(Setting("baseline", item.name)):
            design[item.name] = one_value(item, values[item.name])
    return {"present_design": design}


def model(
    installation: Installation,
    duties: Duties,
    machines: Machines,
    own_bounds: list[Bound],
    layout: Array,
    top_ratio: Array,
    pump_ratio: Array,
    motor_ratio: Array,
    range_step: Array,
    second_step: Array,
    k: Array,
    motors: Array,
    pump_size: Any = None,
    motor_size: Any = None,
    pump: Array | None = None,
    motor: Array | None = None,
) -> dict[str, Any]:
    pair = machines.pumps.chosen(pump, pump_size), machines.motors.chosen(motor, motor_size)
    pump_size, motor_size = pair[0].size, pair[1].size
    gearing = (pump_ratio, motor_ratio, range_step, second_step, k, motors)
    trains = trains_of(layout, top_ratio, pump_size * CC, motor_size * CC, *gearing)
    loaded = under_load(trains, installation, duties)
    pump_limit, motor_limit = machines.speed_limits(*pair)
    pump_speed, motor_speed, planet_speed = highest_speeds(
        trains, installation.wheel_radius, duties.engine_speeds, duties.high_idle, duties.last_speeds
    )
    reach = reaches(trains, installation, duties, pump_limit, motor_limit)
    sheet = {
        "field_efficiency": loaded.field_efficiency,
        "road_efficiency": loaded.road_efficiency,
        "displacement": pump_size + trains.motors * motor_size,
        "parts": trains.parts,
        **machines.summed(*pair, trains.motors),
        "peak_pressure": loaded.peak_pressure / 1e6,
        "stroke_reserve": loaded.stroke_reserve,
        "pump_speed_share": pump_speed / pump_limit,
        "motor_speed_share": motor_speed / motor_limit,
        "planet_speed": planet_speed,
        "top_speed": reach["road"] / KMH,
        "field_top_speed": reach["field"] / KMH,
        "reverse_speed": reach["reverse"] / KMH,
        "second_k": -np.where(trains.ranges > 2, trains.second_basic_ratio, trains.basic_ratio),
        "engine_load": loaded.engine_load,
        "force_share": loaded.force_share,
    }
    is_unsolved, is_possible = loaded.unsolved_share > 0, _is_possible(trains, top_ratio)
    sheet |= {name: np.where(is_unsolved, np.nan, sheet[name]) for name in _OF_EVERY_POINT}
    if machines.have_pressure_limits:
        sheet["pressure_share"] = sheet["peak_pressure"] / rated_pressure(*pair)
    if not is_possible.all():
        sheet = {name: np.where(is_possible, values, np.nan) for name, values in sheet.items()}

    is_short = np.any([reach[name] < duty.last_speed for name, duty in duties.each.items()], axis=0)
    cannot_swing = pair[1].ratings.get("is_fixed", False) & ~is_input_coupled(trains)
    faults = {
        _IMPOSSIBLE: ~is_possible,
        _FIXED_MOTOR: cannot_swing,
        _OUT_OF_REACH: is_unsolved & is_short,
        _TOO_HEAVY: is_unsolved,
    }
    flags = {
        EXTRAPOLATED: are_extrapolated(sheet["peak_pressure"], pump_size, motor_size),
    }
    sizes = {"pump_size": pump_size, "motor_size": motor_size}
    return sheet | {
        **{name: sizes[name] for name in machines.sizes_by_name},
        "reason": first_fault(faults),
        "violation": _excess(sheet, own_bounds) + loaded.unsolved_share + cannot_swing,
        "flags": flags_where(flags),
    }


def _is_possible(trains: Trains, top_ratio: Array) -> Array:
    sizes = [top_ratio, trains.pump_size, trains.motor_size, trains.pump_ratio, trains.motor_ratio, trains.motors]
    positives = [*sizes, trains.basic_ratio - 1, trains.swing, trains.second_basic_ratio - trains.swing]
    has_real_third_set = (trains.ranges < 3) | np.isfinite(trains.second_basic_ratio)
    return np.asarray((np.min(positives, axis=0) > 0) & has_real_third_set)


def _excess(sheet: dict[str, Array], bounds: list[Bound]) -> Array:
    """The sum of the relative excesses that are known. It leads the search from unsolved designs to solved ones."""
    shortfalls = [-bound.margin(sheet[bound.name]) / (abs(bound.value) or 1) for bound in bounds]
    return np.asarray(np.fmax(shortfalls, 0).sum(axis=0))


problem = Problem(
    "cvt",
    model=model,
    variables=variables,
    parameters=PARAMETERS,
    outputs=outputs,
    objectives=[Maximize("field_efficiency"), Maximize("road_efficiency"), Minimize("displacement"), Minimize("parts")],
    constraints=lambda own_limits: own_limits,
    baseline=baseline,
    prepare=[*PREPARE, _prepare_limits, _prepare_present],
    figures=figures,
    tables=tables,
    rounding=whole_teeth,
    tolerances={"pump_size": "2 %", "motor_size": "2 %"},
    uncertainties={**UNCERTAINTIES, "wet_clutch_loss": "uniform 95 %", "clutch_drag": "90 %", "spin_loss": "90 %"},
    as_built=lambda machines: machines.sizes_by_name,
    evaluations=190_000,
    about="Choose the layout, ranges and unit sizes of a tractor's CVT",
)
