"""The `cab-mount` problem: four like mounts that isolate the cab for every driver and fuel level."""

from typing import Any

import numpy as np

from drawbar.models.cab.load_cases import LoadCases
from drawbar.models.cab.mount import Coil, Mount, Plates, Steel, papers_mount
from drawbar.models.cab.road import ROAD_CLASSES, Road
from drawbar.optimizer import FileParameter, InputError, Limit, Minimize, Parameter, Problem, Real
from drawbar.problems.cab_mount import figures, sheet
from drawbar.problems.cab_mount.machine_file import T150, doubts, suspension_of, undamped_modes

_PLATE_VARIABLES = [
    Real("plate_thickness", 1, 6, unit="mm"),
    Real("plate_width", 15, 100, unit="mm"),
    Real("wrap_angle", 60, 170, unit="deg", about="of each plate's arc"),
    Real("free_travel", 10, 60, unit="mm", about="height between a free plate's pivots"),
    Real("base", 50, 200, unit="mm", about="horizontal spacing of a plate's pivots"),
]
_COIL_VARIABLES = [
    Real("wire", 8, 22, unit="mm", about="of the outer coil"),
    Real("spring_index", 5, 12, about="mean diameter / wire, for both coils"),
    Real("turns", 2, 10, about="active, of the outer coil"),
    Real("wire_ratio", 1.2, 2, about="outer wire / inner wire"),
    Real("damping", 50, 5000, unit="N*s/m", log=True, about="of one mount"),
]
PARAMETERS: list[Any] = [
    FileParameter("machine", T150, illustrative=True, about="bodies and links; the T-150, with assumed damping"),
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
    Parameter("rated_load", 3625.0, unit="N", min=0, about="for the sheet's rated values only"),
    Parameter("overload", 1.3, min=1, about="the same"),
]


def prepare(**given: Any) -> dict[str, Any]:
    for name in ("fuel", "driver"):
        if not given[name]:
            raise InputError(f"{name} has no load cases. Give at least one mass.")
    suspension = suspension_of(given["machine"], 1e3 * given["shaking_force"], given["shaking_frequency"])
    road = Road(given["road_class"], given["speed"])
    cases = LoadCases(
        suspension,
        given["fuel"],
        given["driver"],
        road,
        *(given[name] for name in ("levelled", "tolerance", "sigmas")),
    )
    if (cases.loads <= 0).any():
        raise InputError(f"{given['machine'].name}: a station carries no load in some case. Check the seat's position.")
    amplitude, ride = cases.rubber()
    machine, highest = cases.nominal.machine, road.frequencies[-1]
    return {
        "cases": cases,
        "undamped": bool(undamped_modes(machine, highest)),
        "notices": doubts(given["machine"].name, machine, highest),
        "steel": Steel(1e9 * given["elastic_modulus"], 1e9 * given["shear_modulus"], given["density"]),
        "references": {"rubber mounts": {"cab_amplitude": 1e9 * amplitude, "ride": ride}},
    }


def variables(corrector: bool) -> list[Real]:
    return [*(_PLATE_VARIABLES if corrector else []), *_COIL_VARIABLES]


def limits(
    corrector: bool, allowed_plate_stress: float, allowed_coil_stress: float, shaking_frequency: float
) -> list[Limit]:
    plates = [
        Limit("most_cancelled", max=0.98, about="the stiffness stays positive"),
        Limit("plate_stress", max=allowed_plate_stress, about="plate strength"),
        Limit("shallowness", max=0.15, about="beam theory holds for the plates"),
    ]
    return [
        *(plates if corrector else []),
        Limit("coil_stress", max=allowed_coil_stress, about="coil strength"),
        Limit("travel_used", max=1, about="the travel suffices"),
        Limit("preload_used", max=1, about="the coils stay seated"),
        Limit("coil_diameter", max=180, about="envelope"),
        Limit("coil_height", max=250, about="envelope"),
        Limit("slenderness", max=5, about="the coils do not buckle"),
        Limit("coil_gap", min=1.5, about="the coils do not touch"),
        Limit("surge_frequency", min=2 * shaking_frequency, about="the coils do not surge"),
    ]


def baseline(corrector: bool) -> dict[str, float]:
    """The paper's mount. Its turns and free travel lie outside the search bounds."""
    mount = papers_mount()
    sizes = [1e3 * mount.outer.wire, mount.outer.index, mount.outer.turns, mount.wire_ratio, mount.damping]
    if corrector and (plates := mount.plates):
        lengths = [1e3 * length for length in (plates.thickness, plates.width, plates.free_travel, plates.base)]
        sizes = [*lengths[:2], np.degrees(plates.wrap_angle), *lengths[2:], *sizes]
    return {variable.name: float(size) for variable, size in zip(variables(corrector), sizes, strict=True)}


def _mount(given: dict[str, Any]) -> Mount:
    coil = Coil(given["wire"] / 1e3, given["spring_index"], given["turns"], given["steel"])
    plates = None
    if given["corrector"]:
        thickness, width, angle, travel, base = (given[variable.name] for variable in _PLATE_VARIABLES)
        lengths = (thickness / 1e3, width / 1e3, np.radians(angle), travel / 1e3, base / 1e3)
        plates = Plates(*lengths, given["calibration"], given["steel"])
    return Mount(coil, given["wire_ratio"], plates, given["damping"])


def model(**given: Any) -> dict[str, Any]:
    mount, cases = _mount(given), given["cases"]
    allowed = (1e6 * given["allowed_plate_stress"], 1e6 * given["allowed_coil_stress"])
    rated = given["rated_load"] * given["overload"]
    design = sheet.Design(mount, cases, cases.worst(mount), given["travel_limit"] / 1e3, given["hours"], rated, allowed)

    sizes = [given[variable.name] for variable in variables(given["corrector"]) if variable.name != "damping"]
    possible = (np.min(sizes, axis=0) > 0) & (mount.damping >= 0) & (mount.outer.index > 1) & (mount.wire_ratio >= 1)
    if plates := mount.plates:
        possible &= (plates.wrap_angle < 2 * np.pi) & (plates.thickness < 2 * plates.radius)
    softest = cases.extremes(mount)[-1].stiffness(0) / mount.coil_rate
    faults = {
        "not a shape that can be made: check the sizes": ~possible,
        "bistable: the corrector is stiffer than the coils": mount.stiffness(0) < 0,
        "bistable at the stiff end of the corrector's tolerance": softest < 0,
        "the statistical linearisation did not converge": np.isnan(design.worst.ride),
    }
    stretched = design.worst.travel > (plates.free_travel if plates else np.inf)
    doubt = ["ride unreliable"] * given["undamped"]
    return {name: np.where(possible, values, np.nan) for name, values in sheet.values(design).items()} | {
        "reason": np.select(list(faults.values()), list(faults), ""),
        "violation": np.maximum(-softest, 0),
        "flags": np.where(stretched, ", ".join(["plates in tension", *doubt]), "".join(doubt)),
    }


def draw(**given: Any) -> dict[str, Any]:
    return figures.figures(_mount(given), given["cases"], given["travel"] / 1e3, given["coil_height"] / 1e3)


problem = Problem(
    "cab-mount",
    model=model,
    variables=variables,
    parameters=PARAMETERS,
    outputs=sheet.outputs,
    objectives=[Minimize("cab_amplitude"), Minimize("ride"), Minimize("mass")],
    constraints=limits,
    baseline=baseline,
    prepare=prepare,
    figures=draw,
    evaluations=50_000,
    about="Size quasi-zero-stiffness cab mounts for isolation, ride and mass",
)
