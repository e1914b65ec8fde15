"""The machine file: one tractor's data and how it is built today, which every vehicle problem can take."""

import itertools
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import Field

from drawbar.models.powertrain.running_gear import RADIUS
from drawbar.models.quantities import RPM
from drawbar.optimizer import FileParameter, InputError, Parameter
from drawbar.optimizer.definition.documents import Document, Form, read_document
from drawbar.optimizer.definition.overrides import is_nothing, with_dotted_names, with_setting, with_settings
from drawbar.optimizer.definition.parameters import FileSettings
from drawbar.optimizer.errors import Inferred, at_place, bad_value, unknown
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.units import number
from drawbar.problems.components.engine import ENGINE, HIGH_IDLE, RATED_SPEED, prepare_engine
from drawbar.problems.components.machine_names import FILES, PARAMETERS, VARIABLES

TRANSMISSIONS = ("powershift", "converter", "cvt")
_TYRES = [f"{axle}_tyre_{size}" for axle in ("front", "rear") for size in ("width", "diameter", "capacity")]
_SEARCHED = ("transmission", "gear_speeds", "diameters", "cvt_design", "matching_gear", "corrector")
"""What [present] says of these holds for the present machine alone, and not for the designs."""
_SAME = [("rear_ballast", "ballast"), ("reversing_speed", "reverse_speed")]
_REPLACED_BY = {
    "gear_speeds": ("gears", "slowest_gear", "fastest_gear"),
    "diameter": ("load_factor",),
    "load_factor": ("diameter",),
}
_RADII = {"wheel_radius": "rear_tyre_diameter", "front_radius": "front_tyre_diameter"}
_BALLASTS, _LEAST_BALLAST = {"front_ballast", "rear_ballast", "ballast"}, 10  # kg
GEAR_SPEEDS = Parameter(
    "gear_speeds", (), unit="km/h", min=0.01, max=200, about="at rated engine speed; every design then has these gears"
)
_MOST_CYCLE_GEARS = 6
_WHEEL_POWER_SHARE = 0.7  # of the rated power, as in the defaults of hmt

Present = Mapping[str, Any]


class BodyForm(Form):
    name: str
    mass: float | str
    inertia: float | str | None = None
    position: float | str = 0


class LinkForm(Form):
    body: str
    on: str
    stiffness: float | str
    damping: float | str = 0
    x: float | str = 0
    contact_length: float | str = 0
    mount: bool = False


class MachineForm(Form):
    """The keys of a machine file. Those from `body` on describe the ride."""

    name: str = ""
    calibration: str | None = None
    parameters: dict[str, Any] | None = None
    present: dict[str, Any] | None = None
    body: list[BodyForm] = Field(default_factory=list)
    link: list[LinkForm] = Field(default_factory=list)
    engine: str = "engine"
    seat: str = "seat"
    mounts_per_station: int = 2


def parameter(
    is_described: Callable[[Present], bool], derive: Callable[[FileSettings], FileSettings] | None = None
) -> FileParameter:
    """Return a problem's parameter `machine`.

    Args:
        is_described: Tells from [present] whether the problem can evaluate the present machine as itself.
        derive: Adds values that follow from the file's, for this problem alone.
    """
    settings = partial(_settings, is_described=is_described, derive=derive)
    return FileParameter(
        "machine", None, settings=settings, about="a machine file, with your data and the present build"
    )


def driveline_settings(document: Document) -> FileSettings:
    """Return what the file says to a problem about the whole driveline."""
    return _settings(document, has_a_driveline, None)


def has_a_driveline(present: Present) -> bool:
    return bool(present.keys() & {"transmission", "gear_speeds", "gears", "scheme", "front_ballast", "rear_ballast"})


def has_a_converter(present: Present) -> bool:
    is_implied = "transmission" not in present and bool(present.keys() & {"teeth", "load_factor", "diameter"})
    return is_implied or present.get("transmission") == "converter"


def has_a_cycles_gears(present: Present) -> bool:
    """A tractor's converter with a dozen gears is not what the work cycle models."""
    speeds = present.get("gear_speeds")
    has_few_gears = isinstance(speeds, list) and len(speeds) <= _MOST_CYCLE_GEARS
    is_a_converter = present.get("transmission", "converter") == "converter"
    return is_a_converter and ("gear_1" in present or (has_few_gears and has_a_converter(present)))


def has_a_cvt(present: Present) -> bool:
    return "layout" in present


def has_a_power_split(present: Present) -> bool:
    return "final_drive" in present


def has_an_axle(present: Present) -> bool:
    return bool(present.keys() & {"front_ballast", "rear_ballast", "bias_ratio", "tyre"})


def has_spring_mounts(present: Present) -> bool:
    return "wire" in present


def _settings(
    document: Document, is_described: Callable[[Present], bool], derive: Callable[[FileSettings], FileSettings] | None
) -> FileSettings:
    form = document.parse(MachineForm)
    if form.parameters is None and form.present is None and not form.calibration and not form.body and not form.link:
        raise InputError(f"{document.name} describes no machine. For one to fill in, run: drawbar init machine")
    given = _table(document, "parameters", form.parameters, PARAMETERS)
    present = _table(document, "present", form.present, PARAMETERS | VARIABLES)
    if str(given.get("calibration")).lower().endswith(".toml"):  # the parameter of that name is a cab mount's
        place = document.place("parameters", "calibration")
        raise InputError(f"{place}: a calibration's file belongs at the top, above [parameters]. Move this line there.")
    if present.get("transmission", "powershift") not in TRANSMISSIONS:
        error = unknown("transmission", present["transmission"], TRANSMISSIONS)
        raise InputError(f"{document.place('present', 'transmission')}: {error}")

    if "gear_speeds" in present:
        with at_place(document.place("present", "gear_speeds")):
            present["gear_speeds"] = in_order(with_setting(GEAR_SPEEDS, present["gear_speeds"]).value)
    for table, entries in (("parameters", given), ("present", present)):
        for name in entries.keys() & _BALLASTS:
            with at_place(document.place(table, name)):
                _require_real_ballast(name, entries[name])

    values = {name: value for name, value in present.items() if name not in _SEARCHED} | given
    present = {name: given[name] for name in _TYRES if name in given} | present  # the soil was measured on these
    places = {name: document.place("present", name.partition(".")[0]) for name in present}
    own_places = places | {name: document.place("parameters", name.partition(".")[0]) for name in given}
    inferred = _add_radii(values, own_places)
    _add_radii(present, places, given)
    name = form.name or Path(document.name).stem
    settings = FileSettings(
        name,
        values,
        own_places,
        present if is_described(present) else {},
        places,
        inferred,
        _REPLACED_BY,
        _calibration(document, form),
    )
    return derive(settings) if derive else settings


def in_order(gear_speeds: Any) -> list[float]:
    """Return gear speeds from the slowest up. Raise if they are out of order, as 7,2 for 7.2 leaves them."""
    speeds = [float(speed) for speed in gear_speeds]
    if speeds not in (sorted(speeds), sorted(speeds, reverse=True)):
        before, after = next(pair for pair in itertools.pairwise(speeds) if pair[1] < pair[0])
        remedy = "Use a decimal point in a number, and list the gears from the slowest up."
        raise bad_value("gear_speeds", f"gear_speeds has {after:g} after {before:g}. {remedy}")
    return sorted(speeds)


def _require_real_ballast(name: str, given: Any) -> None:
    if 0 < (mass := number(given, "kg", name)) < _LEAST_BALLAST:
        raise InputError(f'{name} "{given}" is {mass:g} kg. If {1e3 * mass:g} kg is meant, write "{mass:g} t".')


def _calibration(document: Document, form: MachineForm) -> Document | None:
    """Read the calibration beside the file. A stored copy of the file is only a record, and its run has the values."""
    if not form.calibration or not Path(document.source).is_absolute():
        return None
    with at_place(document.place("calibration")):
        return read_document(Path(document.source).parent / user_path(form.calibration.replace("\\", "/")))


def _table(document: Document, table: str, entries: dict[str, Any] | None, known: frozenset[str]) -> dict[str, Any]:
    """Return a table's entries, with files found beside the machine file, and each under all of its names."""
    values = with_dotted_names(entries or {})
    for name, value in list(values.items()):
        place = document.place(table, name.partition(".")[0])
        if name not in known and name.partition(".")[0] not in FILES:
            is_a_build = name in VARIABLES
            raise InputError(
                f"{place}: "
                + (f"{name} belongs under [present]." if is_a_build else str(unknown("name", name, sorted(known))))
            )
        if name in FILES and isinstance(value, str) and not is_nothing(value):
            values[name] = Path(document.source).parent / user_path(value.replace("\\", "/"))
    for names in _SAME:
        given = [name for name in names if name in values]
        if len(given) > 1:
            raise InputError(f"{document.place(table, given[1])}: {given[1]} is the same as {given[0]}. Keep one.")
        values |= {name: values[own] for own in given for name in names}
    return values


def _add_radii(values: dict[str, Any], places: dict[str, str], given: Collection[str] = ()) -> dict[str, Inferred]:
    """Work out each rolling radius from its tyre, unless it is among the `values` or the names `given`."""
    inferred = {}
    for radius, tyre in _RADII.items():
        if tyre in values and radius not in (*values, *given):
            with at_place(places[tyre]):
                values[radius] = RADIUS * number(values[tyre], "m", tyre)
            places[radius] = places[tyre]
            inferred[radius] = Inferred(radius, f"{values[radius]:.3f} m", f"{RADIUS} of {tyre}", f"set {radius}")
    return inferred


def from_the_engine(settings: FileSettings) -> FileSettings:
    """Add the engine's speeds and powers, for a problem that takes those and not its curve."""
    if "engine" not in settings.values or not isinstance(settings.values["engine"], Path | dict):
        return settings
    with at_place(settings.places["engine"]):
        parameters = with_settings([ENGINE, RATED_SPEED, HIGH_IDLE], settings.values)[0]
        given: dict[str, Any] = {item.name: item.value for item in parameters}
        engine = prepare_engine(**given)["engine_curve"]
    power = engine.rated_power / 1e3
    found = {
        "engine_speed": (engine.rated_speed / RPM, "rpm", "the engine's rated speed"),
        "high_idle": (engine.high_idle / RPM, "rpm", "where the engine's torque reaches zero"),
        "power_limit": (power, "kW", "the engine's rated power"),
        "wheel_power": (_WHEEL_POWER_SHARE * power, "kW", f"{_WHEEL_POWER_SHARE} of the engine's rated power"),
    }
    found = {name: entry for name, entry in found.items() if name not in settings.values}
    inferred = {
        name: Inferred(name, f"{value:.0f} {unit}", basis, f"set {name}")
        for name, (value, unit, basis) in found.items()
    }
    return replace(
        settings,
        values={**settings.values, **{name: value for name, (value, _, _) in found.items()}},
        places={**settings.places, **dict.fromkeys(found, settings.places["engine"])},
        inferred={**settings.inferred, **inferred},
    )
