"""The loader or dozer that the parameters describe, and what designs of its transmission do."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from drawbar.models.engine import Engine
from drawbar.models.fuel import FuelledEngine, FuelModel
from drawbar.models.quantities import GRAVITY, KMH, RPM, Array
from drawbar.models.work_cycle.machine import DESIGN, Machine, characteristics
from drawbar.optimizer import InputError, Parameter, Table
from drawbar.optimizer.definition.parameters import FileSettings
from drawbar.optimizer.errors import Inferred, Notice, Weight, at_place, bad_value, join_names
from drawbar.optimizer.units import number
from drawbar.problems.components.drive import Drive, characteristic_of
from drawbar.problems.work_cycle.phases import CYCLE, MOST_GEARS, Vehicle, delivered, phases_of


class Kind(NamedTuple):
    """The illustrative defaults of one kind of machine."""

    values: dict[str, Any]
    gears: list[tuple[float, float, float]]
    """Each gear's lowest and highest speed and its baseline's, in km/h."""
    stall_pull: float
    road_speed: float


KINDS = {
    "loader": Kind(
        {
            "gears": 4,
            "mass": 14_000.0,
            "rotating_share": 0.1,
            "reverse_ratio": 1.0,
            "rolling": 0.03,
            "adhesion": 0.75,
            "full_slip": 0.25,
            "gearbox_efficiency": 0.88,
        },
        [(4, 12, 7), (9, 24, 13), (18, 34, 24), (32, 50, 40)],
        stall_pull=110,
        road_speed=35,
    ),
    "dozer": Kind(
        {
            "gears": 3,
            "mass": 20_000.0,
            "rotating_share": 0.2,
            "reverse_ratio": 1.25,
            "rolling": 0.08,
            "adhesion": 0.9,
            "full_slip": 0.15,
            "gearbox_efficiency": 0.85,
        },
        [(2.5, 8, 4), (5, 12, 7), (9, 22, 12)],
        stall_pull=250,
        road_speed=10,
    ),
}
_PRESETS = {name: kind.values | {"cycle": Path(__file__).with_name(f"{name}.csv")} for name, kind in KINDS.items()}


def _of_loader(name: str, **options: Any) -> Parameter:
    return Parameter(name, KINDS["loader"].values[name], **options)


PARAMETERS: list[Any] = [
    Parameter("vehicle", "loader", choices=list(KINDS), presets=_PRESETS, about="picks the defaults below"),
    CYCLE,
    Parameter("force_scale", 1.0, min=0, max=5, about="times every force of the pile or the blade"),
    Parameter("hydraulic_scale", 1.0, min=0, max=5, about="times every hydraulic_power"),
    _of_loader("gears", integer=True, min=2, max=MOST_GEARS, about="in each direction"),
    _of_loader("mass", unit="kg", min=300, max=500_000, illustrative=True, about="ready for work, without a payload"),
    _of_loader("rotating_share", min=0, max=1, about="of the mass, for the inertia of what turns"),
    _of_loader("reverse_ratio", min=0.3, max=3, about="a gear's speed in reverse / forward"),
    _of_loader("rolling", min=0, max=0.5, about="rolling resistance / weight"),
    _of_loader("adhesion", min=0.05, max=1.5, about="highest force that the ground takes / weight"),
    _of_loader("full_slip", min=0, max=0.8, about="the slip at that force"),
    _of_loader("gearbox_efficiency", min=0.5, max=1, about="with the axles"),
    Parameter("auxiliary_power", 8.0, unit="kW", min=0, about="at rated speed"),
    Parameter("drag", 0.02, min=0, max=0.3, about="of rated torque at rated speed, for the charge pump and clutches"),
    Parameter("braking", 2.0, unit="m/s^2", min=0.1, max=10, about="how hard the driver brakes"),
    Parameter("idle_speed", 800.0, unit="rpm", min=200),
    Parameter("lockup_speed", 1200.0, unit="rpm", min=200, about="the lowest at which the converter stays locked"),
]
GEAR_NAMES = [f"gear_{number}" for number in range(1, MOST_GEARS + 1)]


@dataclass(frozen=True)
class Designs:
    """Transmissions as the kernel takes them, with the outputs of their converters."""

    arguments: tuple[Array, Array, Array]
    outputs: dict[str, Any]


@dataclass(frozen=True)
class Earthmover:
    """The machine at its cycle, without a transmission."""

    machine: Machine
    phases: Array
    table: Table
    drive: Drive
    gears: int
    fuel_density: float
    """In kg/l, which is g/ml."""
    _curves: dict[tuple[int, float], Array] = field(default_factory=dict, repr=False)

    @property
    def names(self) -> list[str]:
        return list(self.table["phase"].tolist())

    @property
    def tonnes(self) -> float:
        return delivered(self.table)

    def designs(self, variables: Mapping[str, Any]) -> Designs:
        """Take the variables as arrays, or as one design's values. With both sizes, the diameter holds."""
        given = {name: np.atleast_1d(value) for name, value in variables.items() if value is not None}
        scheme, k = given["scheme"], characteristic_of(given["teeth"])
        sizes = given.get("load_factor"), given.get("diameter")
        ratio = given.get("matching_ratio", 1.0)
        outputs = self.drive.outputs(scheme, k, ratio, *sizes)
        records = np.zeros(len(scheme), DESIGN)
        curves, records["curve"] = self._characteristics(scheme, k)
        records["load_factor"] = self.drive.load_factor(scheme, k, ratio, (given | outputs)["diameter"])
        records["transparency"], records["throttle"] = outputs["transparency"], given["throttle"]
        records["has_lockup"] = given.get("lockup", False)
        gear_speeds = KMH * np.column_stack([given[name] for name in GEAR_NAMES[: self.gears]]).astype(float)
        return Designs((curves, records, gear_speeds), outputs)

    def _characteristics(self, scheme: Array, k: Array) -> tuple[Array, Array]:
        """Return the distinct transmissions' tables, and each design's place among them. Each is worked out once."""
        pairs = list(zip(scheme.tolist(), k.tolist(), strict=True))
        places = {pair: place for place, pair in enumerate(dict.fromkeys(pairs))}
        if new := [pair for pair in places if pair not in self._curves]:
            own = [np.array(values) for values in zip(*new, strict=True)]
            at_design = self.drive.survey(own[0], own[1]).design_coefficient
            self._curves.update(zip(new, characteristics(self.drive.converter, own[0], own[1], at_design), strict=True))
        return np.array([self._curves[pair] for pair in places]), np.array([places[pair] for pair in pairs])

    def results(self, designs: Designs) -> dict[str, Array]:
        from drawbar.models.work_cycle.cycle import Cycle  # numba is slow to import

        return Cycle(self.machine, self.phases).results(*designs.arguments)

    def trace(self, design: Designs) -> dict[str, Array]:
        from drawbar.models.work_cycle.cycle import Cycle

        return Cycle(self.machine, self.phases).trace(*design.arguments)


def prepare_phases(
    cycle: Table,
    engine_curve: Engine,
    mass: float,
    rotating_share: float,
    reverse_ratio: float,
    rolling: float,
    adhesion: float,
    gears: int,
    force_scale: float,
    hydraulic_scale: float,
) -> dict[str, Any]:
    scales = force_scale, hydraulic_scale
    vehicle = Vehicle(
        mass, rotating_share, reverse_ratio, rolling, adhesion, int(gears), *scales, engine_curve.rated_speed
    )
    phases = phases_of(cycle, vehicle)
    if (is_too_much := phases["pump_torque"] >= engine_curve.torque.max()).any():
        cause = "the hydraulics take more torque than the engine has. Check hydraulic_power and the engine."
        raise cycle.error(int(is_too_much.argmax()), cause)
    moving = phases[phases["distance"] > 0]
    used = {gear for phase in moving for gear in range(phase["first_gear"], phase["last_gear"] + 1)}
    idle = [name for gear, name in enumerate(GEAR_NAMES[: int(gears)]) if gear not in used]
    notices = [Notice(f"No row of the cycle uses {join_names(idle)}, so only the limits decide there.", Weight.REMARK)]
    may_lock = bool(moving["may_lock"].any())
    unused = [] if may_lock else ["lockup", "lockup_speed"]
    return {"phases": phases, "may_lock": may_lock, "notices": notices if idle else [], "unused": unused}


def prepare_machine(
    phases: Array,
    cycle: Table,
    drive: Drive,
    engine_curve: Engine,
    fuel_model: FuelModel,
    fuel_density: float,
    gears: int,
    mass: float,
    rolling: float,
    full_slip: float,
    gearbox_efficiency: float,
    auxiliary_power: float,
    drag: float,
    braking: float,
    idle_speed: float,
    lockup_speed: float,
) -> dict[str, Any]:
    rated_speed = engine_curve.rated_speed
    for name, speed in {"idle_speed": idle_speed, "lockup_speed": lockup_speed}.items():
        if speed * RPM >= rated_speed:
            raise bad_value(name, f"{name} {speed:g} rpm is not below the rated {rated_speed / RPM:.0f} rpm. Lower it.")
    machine = Machine(
        FuelledEngine.of(engine_curve, fuel_model),
        auxiliary_torque=float(1e3 * auxiliary_power / rated_speed),
        drag=float(drag * engine_curve.rated_torque / rated_speed),
        matching_efficiency=float(drive.gear_efficiency),
        gearbox_efficiency=float(gearbox_efficiency),
        braking=float(braking),
        full_slip=float(full_slip),
        idle_speed=float(idle_speed * RPM),
        lockup_speed=float(max(lockup_speed * RPM, engine_curve.speed[0])),
        road_resistance=float(rolling * mass * GRAVITY),
    )
    phases = _within_braking(phases, braking)
    return {"earthmover": Earthmover(machine, phases, cycle, drive, int(gears), fuel_density)}


def _within_braking(phases: Array, braking: float) -> Array:
    """Return the phases with each rolling end slow enough for the next phase to brake in. `braking` is in m/s²."""
    phases = phases.copy()
    for place in reversed(range(len(phases) - 1)):
        following = phases[place + 1]
        resistance = max(following["rolling_force"] + following["end_useful_force"], 0)
        deceleration = braking + resistance / following["inertia"]
        highest = np.sqrt(following["end_speed"] ** 2 + 2 * deceleration * following["distance"])
        phases["end_speed"][place] = min(phases["end_speed"][place], highest)
    return phases


def gear_ranges(vehicle: str, gears: int) -> Array:
    """Return each gear's lowest and highest speed and its baseline's, in km/h."""
    own = np.array(KINDS[vehicle].gears, dtype=float)
    return own if gears == len(own) else np.geomspace(own[0], own[-1], int(gears)).round(2)


def from_the_machine(settings: FileSettings) -> FileSettings:
    """Let a machine file's `tractor_mass` stand for the mass, and its `gear_speeds` for the present gears."""
    values, places, inferred = dict(settings.values), dict(settings.places), dict(settings.inferred)
    baseline, baseline_places = dict(settings.baseline), dict(settings.baseline_places)
    if "mass" not in values and "tractor_mass" in values:
        parts = [name for name in ("tractor_mass", "front_ballast", "rear_ballast") if name in values]
        values["mass"] = sum(_placed_number(values[name], "kg", name, places[name]) for name in parts)
        places["mass"] = places["tractor_mass"]
        inferred["mass"] = Inferred("mass", f"{values['mass']:.0f} kg", f"from {join_names(parts)}", "set mass")
    if isinstance(speeds := baseline.get("gear_speeds"), list):
        present = dict(zip(GEAR_NAMES, speeds, strict=False))
        baseline = present | baseline
        baseline_places = dict.fromkeys(present, baseline_places["gear_speeds"]) | baseline_places
    if listed := [name for name in GEAR_NAMES if name in baseline]:
        count = GEAR_NAMES.index(listed[-1]) + 1
        if "gear_speeds" in baseline and baseline.get("gears", count) != count:
            place = baseline_places["gears"]
            raise InputError(f"{place}: gears is {baseline['gears']}, but {count} speeds are given. Correct either.")
        values["gears"] = baseline.setdefault("gears", count)
        places["gears"] = baseline_places.setdefault("gears", baseline_places[listed[-1]])
    else:
        values.pop("gears", None)  # a tractor's, which this problem does not model
    changes = {"values": values, "places": places, "inferred": inferred}
    return replace(settings, baseline=baseline, baseline_places=baseline_places, **changes)  # type: ignore[arg-type]


def _placed_number(value: Any, unit: str, name: str, place: str) -> float:
    with at_place(place):
        return number(value, unit, name)
