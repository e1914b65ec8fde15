"""The three transmissions as parts of the problem: their parameters, their variables, and how a batch is built."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from drawbar.models.engine import Engine
from drawbar.models.powertrain.cvts import DesignedCvt, Efficiencies, TabulatedCvt
from drawbar.models.powertrain.gearboxes import Powershift, WithConverter, even_steps, open_curves
from drawbar.models.powertrain.tractor import Transmission
from drawbar.models.quantities import KMH, Array
from drawbar.optimizer import Column, Integer, Parameter, Real, Table, TableParameter
from drawbar.optimizer.definition.documents import Document
from drawbar.optimizer.definition.flags import EXTRAPOLATED, split_flags
from drawbar.optimizer.errors import Notice, bad_value, join_names
from drawbar.problems.components import drive_inputs
from drawbar.problems.components.drive import Drive, characteristic_of
from drawbar.problems.components.machine_file import GEAR_SPEEDS, in_order
from drawbar.problems.powertrain.cvt_design import CVT_DESIGN, designed_cvt

_GEARBOX = [
    GEAR_SPEEDS,
    Parameter("gearbox_efficiency", 0.93, min=0.5, max=1, illustrative=True, about="with the axles"),
    Parameter(
        "stage_drag", 0.005, min=0, max=0.1, illustrative=True, about="of rated torque, for each doubling of the gears"
    ),
]
_CONVERTER = [
    Parameter("converter_drag", 0.01, min=0, max=0.2, illustrative=True, about="of rated torque, for its charge pump"),
    *drive_inputs.CONVERTER_DATA,
    *drive_inputs.CONVERTER_BUILD,
]
_TABULATED: list[Any] = [
    TableParameter(
        "cvt_efficiency",
        Path(__file__).with_name("cvt_efficiency.csv"),
        [
            Column(
                "speed",
                unit="km/h",
                min=0,
                max=200,
                synonyms=["ground speed", "rim speed", "vehicle speed", "v", "Geschwindigkeit", "скорость"],
            ),
            Column(
                "efficiency",
                min=0.01,
                max=1,
                synonyms=["eta", "η", "overall efficiency", "total efficiency", "Wirkungsgrad", "кпд"],
            ),
            Column(
                "force",
                unit="kN",
                required=False,
                min=0.001,
                synonyms=["wheel force", "rim force", "tractive effort", "load"],
            ),
            Column(
                "wheel_power",
                unit="kW",
                required=False,
                needs_unit=True,
                min=0.001,
                synonyms=["power", "output power", "axle power", "load"],
            ),
        ],
        illustrative=True,
        about="with the axles, against speed; if measured at several loads, add force or wheel_power",
    ),
    Parameter("cvt_drag", 0.02, min=0, max=0.2, illustrative=True, about="of rated torque"),
]
_LOSS_SCALE = Parameter("cvt_loss_scale", 1.0, min=0, max=5, about="times the losses of cvt_efficiency or cvt_design")
PARAMETERS: list[Any] = [*_GEARBOX, *_CONVERTER, *_TABULATED, _LOSS_SCALE, CVT_DESIGN]
UNCERTAINTIES = {
    "gearbox_efficiency": 0.06,
    "stage_drag": "90 %",
    "converter_drag": "90 %",
    "cvt_loss_scale": "60 %",
    "cvt_drag": "90 %",
}
"""With these, a CVT's drawbar power over a powershift's scatters about as it does among tested tractors."""
_GEARS = Integer("gears", 4, 40, possible=(1, None), about="forward, in even steps")
_SLOWEST = Real("slowest_gear", 1.5, 4, unit="km/h", possible=(0, None), about="at rated engine speed, without slip")
_FASTEST = Real("fastest_gear", 25, 60, unit="km/h", possible=(0, None), about="at rated engine speed, without slip")
OF_CONVERTER = ("stall_ratio", "planet_speed", "pump_speed")
"""The outputs that a converter has here as it has in its own problem."""
_MOST_GEARS = 200
_USUAL = {"gears": 16, "slowest_gear": 3, "fastest_gear": 42}


class Batch(NamedTuple):
    """The transmissions of a batch of designs. One with a reason has stand-in numbers, so that it can be run."""

    transmission: Transmission
    outputs: dict[str, Array]
    reason: Array
    is_extrapolated: Array | bool = False


class Kind(Protocol):
    @property
    def variables(self) -> Sequence[Any]: ...

    @property
    def baseline(self) -> dict[str, Any]: ...

    def batch(self, designs: Mapping[str, Array]) -> Batch: ...


@dataclass(frozen=True)
class _Stepped:
    engine: Engine
    efficiency: float
    stage_drag: float
    speeds: Sequence[float]
    """In km/h and rising, if every design has the same gears."""
    other_drag: float = 0.0

    @property
    def variables(self) -> Sequence[Any]:
        return () if self.speeds else (_GEARS, _SLOWEST, _FASTEST)

    @property
    def baseline(self) -> dict[str, Any]:
        return {} if self.speeds else _USUAL

    def outputs(self, gearbox: Powershift) -> dict[str, Array]:
        if not self.speeds:
            return {"gear_step": gearbox.step}
        given = {"gears": len(self.speeds), "slowest_gear": self.speeds[0], "fastest_gear": self.speeds[-1]}
        return {"gear_step": gearbox.step} | {name: np.full(len(gearbox.step), value) for name, value in given.items()}

    def gearbox(self, designs: Mapping[str, Array]) -> tuple[Powershift, Array]:
        if self.speeds:
            drag = np.full(len(designs["front_ballast"]), self.stage_drag * np.log2(len(self.speeds)) + self.other_drag)
            speeds = np.tile(np.array(self.speeds[::-1]) * KMH, (len(drag), 1))
            return Powershift.of(self.engine, speeds, self.efficiency, drag), np.full(len(drag), "")
        gears, slowest, fastest = (designs[name] for name in _USUAL)
        is_sound = (gears >= 2) & (gears <= _MOST_GEARS) & (slowest > 0) & (fastest > slowest)
        gears, slowest, fastest = (np.where(is_sound, designs[name], usual) for name, usual in _USUAL.items())
        drag = self.stage_drag * np.log2(gears) + self.other_drag
        reason = np.where(
            is_sound, "", f"a gearbox needs 2 to {_MOST_GEARS} gears, and fastest_gear above slowest_gear"
        )
        return Powershift.of(
            self.engine, even_steps(gears, slowest * KMH, fastest * KMH), self.efficiency, drag
        ), reason

    def batch(self, designs: Mapping[str, Array]) -> Batch:
        gearbox, reason = self.gearbox(designs)
        return Batch(gearbox, self.outputs(gearbox), reason)


@dataclass(frozen=True)
class _Converted:
    stepped: _Stepped
    drive: Drive
    planets: int
    diameters: Sequence[float]
    _curves: dict[tuple[int, float], Array] = field(default_factory=dict, repr=False)

    @property
    def variables(self) -> list[Any]:
        return [*self.stepped.variables, *drive_inputs.variables(self.planets, False, self.diameters)]

    @property
    def baseline(self) -> dict[str, Any]:
        return self.stepped.baseline | drive_inputs.baseline(self.planets, False, self.diameters, self.drive)

    def batch(self, designs: Mapping[str, Array]) -> Batch:
        gearbox, reason = self.stepped.gearbox(designs)
        scheme, k = designs["scheme"], characteristic_of(designs["teeth"])
        load_factor, sizing = (None, "load_factor") if self.diameters else (designs["load_factor"], "diameter")
        sheet = self.drive.outputs(scheme, k, 1.0, load_factor, designs.get("diameter"))
        diameter = designs["diameter"] if self.diameters else sheet["diameter"]
        works = np.isfinite(sheet["stall_ratio"]) & (diameter > 0)

        pairs, which = np.unique(np.column_stack([scheme, k]), axis=0, return_inverse=True)
        keys = [(int(number), ratio) for number, ratio in pairs.tolist()]
        if new := [key for key in keys if key not in self._curves]:
            found = open_curves(self.drive.converter, *(np.array(values) for values in zip(*new, strict=True)))
            self._curves.update(zip(new, found, strict=True))
        size = np.where(works, self.drive.converter.density * diameter**5, np.nan)
        transmission = WithConverter.of(gearbox, np.array([self._curves[key] for key in keys]), which.ravel(), size)
        is_extrapolated = np.array([EXTRAPOLATED in split_flags(flags) for flags in sheet["flags"]])
        outputs = self.stepped.outputs(gearbox) | {name: sheet[name] for name in (sizing, *OF_CONVERTER)}
        return Batch(transmission, outputs, np.where(works, reason, sheet["reason"]), is_extrapolated)


@dataclass(frozen=True)
class Tabulated:
    engine: Engine
    table: Efficiencies
    drag: float
    variables = (_FASTEST,)

    @property
    def baseline(self) -> dict[str, Any]:
        return {_FASTEST.name: _USUAL[_FASTEST.name]}

    def batch(self, designs: Mapping[str, Array]) -> Batch:
        fastest = designs["fastest_gear"] * KMH
        transmission = TabulatedCvt.of(self.engine, fastest, self.table, self.drag)
        return Batch(transmission, {"gear_step": np.ones(len(fastest))}, np.full(len(fastest), ""))


@dataclass(frozen=True)
class Designed:
    transmission: DesignedCvt
    speed_shares: Mapping[str, float]
    """The highest speeds of its parts at this engine's high idle, over their limits."""
    variables = ()

    @property
    def baseline(self) -> dict[str, Any]:
        return {}

    def batch(self, designs: Mapping[str, Array]) -> Batch:
        count = len(designs["front_ballast"])
        return Batch(
            self.transmission,
            {name: np.full(count, value) for name, value in {"gear_step": 1.0, **self.speed_shares}.items()},
            np.full(count, ""),
        )


def _all_but(*used: Any) -> list[str]:
    return [item.name for item in PARAMETERS if item.name not in [kept.name for kept in used]]


def prepare_stepped(
    transmission: str,
    engine_curve: Engine,
    gear_speeds: Sequence[float],
    gearbox_efficiency: float,
    stage_drag: float,
    converter_drag: float,
) -> dict[str, Any]:
    """Each of the three steps gives the `kind`, if it is the one that is wanted."""
    if transmission == "cvt":
        return {"unused": ["gears", "slowest_gear"]}
    if gear_speeds and not 2 <= len(set(gear_speeds)) == len(gear_speeds) <= _MOST_GEARS:
        given = join_names(f"{speed:g}" for speed in gear_speeds)
        raise bad_value("gear_speeds", f"gear_speeds is {given}. Give 2 to {_MOST_GEARS} different speeds.")
    unused = ["slowest_gear", "fastest_gear"] if gear_speeds else []
    stepped = _Stepped(engine_curve, gearbox_efficiency, stage_drag, in_order(gear_speeds))
    if transmission == "converter":
        return {"stepped": replace(stepped, other_drag=converter_drag), "unused": unused}
    return {"kind": stepped, "unused": [*unused, *_all_but(*_GEARBOX)]}


def prepare_converter(
    engine_curve: Engine,
    converter: Table,
    reference_diameter: float | None,
    reference_speed: float,
    extrapolate: bool,
    oil_weight: float,
    planets: int,
    diameters: Sequence[float],
    stepped: _Stepped | None = None,
) -> dict[str, Any]:
    if stepped is None:
        return {}
    table = (converter, reference_diameter, reference_speed, extrapolate)
    found = drive_inputs.prepare_drive(engine_curve, engine_curve, *table, False, 1.0, oil_weight)
    kind = _Converted(stepped, found["drive"], planets, diameters)
    return {"kind": kind, "notices": found["notices"], "unused": _all_but(*_GEARBOX, *_CONVERTER)}


def prepare_cvt(
    transmission: str,
    engine_curve: Engine,
    cvt_efficiency: Table,
    cvt_drag: float,
    cvt_loss_scale: float,
    cvt_design: Document | None,
) -> dict[str, Any]:
    if transmission != "cvt":
        return {}
    if cvt_design is not None:
        designed, shares, notices = designed_cvt(cvt_design, engine_curve)
        kind: Kind = Designed(designed._replace(loss_scale=float(cvt_loss_scale)), shares)
        return {"kind": kind, "notices": notices, "unused": _all_but(CVT_DESIGN, _LOSS_SCALE)}
    table, remarks = _efficiencies(cvt_efficiency), []
    if table.force is not None:
        remarks.append(Notice(f"{cvt_efficiency.name} gives the load too, so cvt_drag is added only at standstill."))
    elif cvt_efficiency != _TABULATED[0].value and cvt_drag:
        remarks.append(
            Notice(f"cvt_drag is added to the losses of {cvt_efficiency.name}. If they include it, set it to 0.")
        )
    kind = Tabulated(engine_curve, table.scaled(cvt_loss_scale), cvt_drag)
    return {"kind": kind, "notices": remarks, "unused": _all_but(*_TABULATED, _LOSS_SCALE)}


def _efficiencies(table: Table) -> Efficiencies:
    speed, load = table["speed"] * KMH, next((name for name in ("force", "wheel_power") if name in table), None)
    force = np.zeros(len(table))
    if load:
        table.require(speed > 0, "speed", "km/h has no efficiency under load. Remove the row.")
        force = 1e3 * table[load] / (1 if load == "force" else speed)
    _, first = np.unique(np.column_stack([speed, force]), axis=0, return_index=True)
    remedy = "with the same load. Keep one row." if load else "but no load. Add a column of force or wheel_power."
    table.require(np.isin(np.arange(len(table)), first), "speed", f"km/h is listed twice, {remedy}")
    loads_at_speed = (speed[:, None] == speed).sum(axis=1)
    if loads_at_speed.max() == 1:
        return Efficiencies(speed[first], table["efficiency"][first])
    table.require(loads_at_speed > 1, "speed", "km/h has only one load. Give two or more at each speed.")
    return Efficiencies(speed, table["efficiency"], force)


PREPARE: list[Any] = [prepare_stepped, prepare_converter, prepare_cvt]


def present_transmission(
    given_baseline: Mapping[str, Any], transmission: str, gear_speeds: Sequence[float], diameters: Sequence[float]
) -> dict[str, Any]:
    """Return what the baseline's names say of the present machine. It is a powershift, unless they say otherwise."""
    has_gears = bool(given_baseline.keys() & {"gear_speeds", "gears", "slowest_gear"})
    if given_baseline.keys() & {"scheme", "teeth", "load_factor", "diameter"}:
        kind = "converter"
    elif "cvt_design" in given_baseline or (
        transmission == "cvt" and "fastest_gear" in given_baseline and not has_gears
    ):
        kind = "cvt"
    else:
        kind = "powershift"
    implied = {"transmission": kind, **drive_inputs.present_size(given_baseline, diameters)}
    return implied | ({"gear_speeds": ()} if gear_speeds and has_gears else {})
