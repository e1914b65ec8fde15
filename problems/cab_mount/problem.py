"""The `cab-mount` problem: four like mounts that isolate the cab for every driver and fuel level."""

from dataclasses import replace
from typing import Any

import numpy as np

from drawbar.models.cab.load_cases import Worst
from drawbar.models.cab.mount import Mount, papers_mount
from drawbar.models.cab.road import ROAD_CLASSES
from drawbar.models.quantities import GRAVITY, Array
from drawbar.optimizer import Limit, Minimize, Parameter, Problem, Real
from drawbar.optimizer.definition.flags import EXTRAPOLATED, first_fault, flags_where
from drawbar.problems.cab_mount import figures, sheet
from drawbar.problems.cab_mount.bench import PREPARE, Bench
from drawbar.problems.cab_mount.ride_model import T150
from drawbar.problems.components.machine_file import has_spring_mounts, parameter

_PLATE_VARIABLES = [
    Real("plate_thickness", 1, 6, unit="mm", possible=(0, None)),
    Real("plate_width", 15, 100, unit="mm", possible=(0, None)),
    Real("wrap_angle", 60, 170, unit="deg", possible=(0, 360), about="of each plate's arc"),
    Real("free_travel", 10, 60, unit="mm", possible=(0, None), about="height between a free plate's pivots"),
    Real("base", 50, 200, unit="mm", possible=(0, None), about="horizontal spacing of a plate's pivots"),
]
_COIL_VARIABLES = [
    Real("wire", 8, 22, unit="mm", possible=(0, None), about="of the outer coil"),
    Real("spring_index", 5, 12, possible=(1, None), about="mean diameter / wire, for both coils"),
    Real("turns", 2, 10, possible=(0, None), about="active, of the outer coil"),
    Real("wire_ratio", 1.2, 2, possible=(1, None), about="outer wire / inner wire"),
    Real("damping", 50, 5000, unit="N*s/m", log=True, possible=(0, None), about="of one mount"),
]
_PLATE_PARAMETERS = ("tolerance", "calibration", "allowed_plate_stress", "elastic_modulus")
_SMALL_SHAKING = 0.1  # of the free travel; up to it the mount's stiffness at rest describes the shaking
_LEAST_CANCELLED = 0.05  # of the coils' rate; with less, the mount is in effect plain coils
_SHALLOW = 0.15  # the shallowness up to which beam theory holds for the plates
PARAMETERS: list[Any] = [
    replace(
        parameter(has_spring_mounts),
        value=T150,
        illustrative=True,
        about="a machine file with bodies and links; the T-150, with assumed damping",
    ),
    Parameter("levelled", False, about="a leveller resets the preload for each load, in place of fixed shims"),
    Parameter("corrector", True, about="false leaves plain coils"),
    Parameter("fuel", (0, 346), unit="kg", min=0, about="load cases, at the cab's centre of gravity"),
    Parameter("driver", (50, 130), unit="kg", min=1, about="load cases, with the seat"),
    Parameter("tolerance", 0.05, min=0, max=0.5, about="of the corrector's rate, each way"),
    Parameter("calibration", 1.0, min=0.1, max=3, about="measured plate rate / beam theory's"),
    Parameter("road_class", "C", choices=ROAD_CLASSES, about="ISO 8608"),
    Parameter("speed", 2.5, unit="m/s", min=0.1, max=40, about="on the road"),
    Parameter("hours", 8.0, unit="h", min=0, max=24, about="of driving a day"),
    Parameter("sigmas", 3.0, min=0, max=10, about="peak deflection / its RMS"),
    Parameter("travel_limit", 50.0, unit="mm", min=0.1),
    Parameter("shaking_force", 1.0, unit="kN", min=1e-6, about="on the engine, at standstill"),
    Parameter("shaking_frequency", 33.33, unit="Hz", min=0.1),
    Parameter("allowed_plate_stress", 1000.0, unit="MPa", min=1),
    Parameter("allowed_coil_stress", 550.0, unit="MPa", min=1),
    Parameter("elastic_modulus", 210.0, unit="GPa", min=1, max=1000),
    Parameter("shear_modulus", 78.5, unit="GPa", min=1, max=1000),
    Parameter("density", 7850.0, unit="kg/m^3", min=100),
    Parameter("rated_load", None, unit="N", min=0, about="for the sheet's rated values; default: the heaviest load"),
    Parameter("overload", 1.3, min=1, about="the same"),
]


def _prepare_plain_coils(corrector: bool) -> dict[str, Any]:
    of_plates = [*_PLATE_PARAMETERS, *(item.name for item in _PLATE_VARIABLES), *sheet.plate_outputs()]
    return {"unused": [] if corrector else of_plates}


def variables(corrector: bool) -> list[Real]:
    return [*(_PLATE_VARIABLES if corrector else []), *_COIL_VARIABLES]


def limits(
    corrector: bool, allowed_plate_stress: float, allowed_coil_stress: float, shaking_frequency: float
) -> list[Limit]:
    plates = [
        Limit("most_cancelled", max=0.98, about="the stiffness stays positive"),
        Limit("plate_stress", max=allowed_plate_stress, about="plate strength"),
        Limit("shallowness", max=_SHALLOW, about="beam theory holds for the plates"),
    ]
    return [
        *(plates if corrector else []),
        Limit("coil_stress", max=allowed_coil_stress, about="coil strength"),
        Limit("travel_used", max=1, about="the travel suffices"),
        Limit("preload_used", max=1, about="the coils stay seated"),
        Limit("solid_used", max=1, about="the turns stay apart"),
        Limit("coil_diameter", max=180, about="envelope"),
        Limit("coil_height", max=250, about="envelope"),
        Limit("slenderness", max=5, about="the coils do not buckle"),
        Limit("coil_gap", min=1.5, about="the coils do not touch"),
        Limit("surge_frequency", min=2 * shaking_frequency, about="the coils do not surge"),
    ]


def as_built(levelled: bool) -> list[str]:
    """A leveller sets the preload anew on the machine, whatever the coils turn out to be."""
    return ["free_length", *([] if levelled else ["front_shimmed_length", "rear_shimmed_length"])]


def baseline(corrector: bool) -> dict[str, float]:
    """Return the paper's mount, which fills in for sizes left out. Gains count against the rubber mounts."""
    mount = papers_mount()
    sizes = [1e3 * mount.outer.wire, mount.outer.index, mount.outer.turns, mount.wire_ratio, mount.damping]
    if corrector and (plates := mount.plates):
        lengths = [1e3 * length for length in (plates.thickness, plates.width, plates.free_travel, plates.base)]
        sizes = [*lengths[:2], np.degrees(plates.wrap_angle), *lengths[2:], *sizes]
    return {variable.name: float(size) for variable, size in zip(variables(corrector), sizes, strict=True)}


def model(
    bench: Bench,
    wire: Array,
    spring_index: Array,
    turns: Array,
    wire_ratio: Array,
    damping: Array,
    plate_thickness: Array | None = None,
    plate_width: Array | None = None,
    wrap_angle: Array | None = None,
    free_travel: Array | None = None,
    base: Array | None = None,
    free_length: Array | None = None,
    front_shimmed_length: Array | None = None,
    rear_shimmed_length: Array | None = None,
) -> dict[str, Any]:
    coils = (wire, spring_index, turns, wire_ratio, damping)
    mount = bench.mount(coils, plates=(plate_thickness, plate_width, wrap_angle, free_travel, base))
    made_length, preloads = None if free_length is None else free_length / 1e3, None
    if free_length is not None and front_shimmed_length is not None and rear_shimmed_length is not None:
        preloads = mount.coil_rate * (free_length - np.array([front_shimmed_length, rear_shimmed_length])) / 1e3
    worst, can_be_made = bench.cases.worst(mount, preloads), _can_be_made(mount)
    softest = bench.cases.extremes(mount)[-1].stiffness(0) / mount.coil_rate
    faults = {
        "not a shape that can be made: check the sizes": ~can_be_made,
        "bistable: the corrector is stiffer than the coils": mount.stiffness(0) < 0,
        "bistable at the stiff end of the corrector's tolerance": softest < 0,
        "the statistical linearisation did not converge": np.isnan(worst.ride),
    }
    values = sheet.values(sheet.Design(mount, bench, worst, made_length))
    stretched = worst.travel > (mount.plates.free_travel if mount.plates else np.inf)
    flags: dict[str, Any] = {
        "plates in tension": stretched,
        "corrector does next to nothing": mount.plates is not None and values["cancelled"] < _LEAST_CANCELLED,
        "ride unreliable": not bench.is_ride_reliable,
        EXTRAPOLATED: _is_extrapolated(bench, mount, worst),
    }
    return {name: np.where(can_be_made, value, np.nan) for name, value in values.items()} | {
        "reason": first_fault(faults),
        "violation": np.maximum(-softest, 0),
        "flags": flags_where(flags),
    }


def _is_extrapolated(bench: Bench, mount: Mount, worst: Worst) -> Array:
    omega = 2 * np.pi * bench.cases.nominal.shaking_frequency
    is_thrown = worst.floor_amplitude * omega**2 > GRAVITY
    beyond = is_thrown | (worst.preload_used > 1) | bench.cases.road.is_extrapolated
    if plates := mount.plates:
        beyond = beyond | (worst.shaken > _SMALL_SHAKING * plates.free_travel) | (plates.shallowness > _SHALLOW)
    return np.asarray(beyond)


def _can_be_made(mount: Mount) -> Array:
    coil, plates = mount.outer, mount.plates
    sound = (coil.wire > 0) & (coil.index > 1) & (coil.turns > 0) & (mount.wire_ratio >= 1) & (mount.damping >= 0)
    if plates:
        sizes = (plates.thickness, plates.width, plates.wrap_angle, plates.free_travel, plates.base)
        sound &= (np.min(sizes, axis=0) > 0) & (plates.wrap_angle < 2 * np.pi) & (plates.thickness < 2 * plates.radius)
    return np.asarray(sound)


problem = Problem(
    "cab-mount",
    model=model,
    variables=variables,
    parameters=PARAMETERS,
    outputs=sheet.outputs,
    objectives=[Minimize("cab_amplitude"), Minimize("ride"), Minimize("mass")],
    constraints=limits,
    baseline=baseline,
    prepare=[*PREPARE, _prepare_plain_coils],
    figures=figures.figures,
    # The plates' rate has the parameter `tolerance`, which the model itself takes to both its ends.
    tolerances={"wire": "0.03 mm", "turns": "2 %", "free_length": "1 mm", "damping": "15 %"},
    uncertainties={"speed": "30 %", "shaking_frequency": "5 %", "shear_modulus": "2 %"},
    as_built=as_built,
    evaluations=26_000,
    about="Size quasi-zero-stiffness cab mounts for isolation, ride and mass",
)
