"""From the rows of the duty to jobs, with each fault reported at its line and job."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drawbar.models.engine import Engine
from drawbar.models.powertrain.jobs import DRAFT_TERMS, IMPLEMENTS, TEXTURES, Bands, Jobs, jobs_of
from drawbar.models.quantities import KMH, RPM, Array
from drawbar.optimizer import InputError, Parameter, Table
from drawbar.optimizer.definition.overrides import with_setting
from drawbar.optimizer.errors import Inferred, Notice, Weight, bad_value, join_names, unknown
from drawbar.optimizer.units import convert, number, unit_of
from drawbar.problems.powertrain.duty_columns import DRAFT_SCALES

HOUR, HECTARE = 3600.0, 1e4
_SOILS = {"soft": 450.0, "tilled": 900.0, "firm": 1200.0, "hard": 1800.0, "road": math.nan}  # kPa
_CONE_INDICES = (100, 20_000)  # kPa
_SPELLINGS = {"plow": "plough", "mouldboard plough": "plough", "moldboard plow": "plough", "disk": "disc", "none": ""}
_AMOUNTS = {"area": "ha", "distance": "km", "hours": "h"}
_HELD_WITHIN = 0.05  # of the engine speed that a job asks for
_FASTEST_TILLAGE = 16  # km/h; the draft formulas come from trials below this
_FEW_JOBS = 4
_LARGEST_SHARE = 0.5
_TRAIN_DRAG_AREA = 6.0  # m², of a tractor and trailer
_LIGHTEST_TRAILER = 100  # kg; less is a mass in tonnes
_NOT_OF_THE_MODEL = ("area", "measured_slip")
_UNSAID = {"soil": "firm", "texture": "medium", "overhang": 1.0}


@dataclass(frozen=True)
class Duty:
    table: Table
    jobs: Jobs
    bands: Bands
    areas: Array
    """In ha; NaN where a job has no width."""
    measured_slips: Array

    @property
    def names(self) -> list[str]:
        return list(self.table["job"].tolist())


@dataclass(frozen=True)
class Defaults:
    """What a job takes from the parameters where its own cell is blank. The speed is in rpm."""

    lowest_engine_speed: float
    load_limit: float
    speed_band: float
    draft_band: float
    has_front_drive: bool
    draft_scales: Mapping[str, float]
    """By implement."""


@dataclass
class JobRow:
    """One job. Its methods raise without the place, which the caller adds."""

    cells: dict[str, Any]
    """Without the blank ones."""
    notices: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)

    def get(self, name: str) -> Any:
        if name not in self.cells:
            self.assumed.append(name)
        return self.cells.get(name, _UNSAID[name])

    def word(self, name: str, known: Any) -> str:
        given = str(self.get(name) if name in _UNSAID else self.cells.get(name, ""))
        word = _SPELLINGS.get(given.lower(), given.lower())
        if word and word not in known:
            raise unknown(name, given, known)
        return word

    def amount(self) -> tuple[float, float, bool]:
        """The distance, or a standing job's time; the area in ha; and whether it is given as a time."""
        given = {name: self.cells[name] for name in _AMOUNTS if self.cells.get(name)}
        given_twice = _amount(self.cells["amount"]) if "amount" in self.cells else {}
        if len(given) + len(given_twice) != 1:
            found = (
                join_names(f"{name} {value:g}" for name, value in [*given.items(), *given_twice.items()]) or "no amount"
            )
            raise InputError(f"it has {found}. Give exactly one of area, distance and hours.")
        ((kind, value),) = (given | given_twice).items()
        speed, width = self.cells["top_speed"] * KMH, self.cells.get("width", math.nan)
        if not speed:
            if kind != "hours":
                raise InputError(f"top_speed 0 is a standing job, which has no {kind}. Give its hours, or a speed.")
            return value * HOUR, math.nan, True
        if kind == "area" and math.isnan(width):
            raise InputError(f"area {value:g} ha needs the working width. Give width.")
        distance = {"area": value * HECTARE / width, "distance": 1e3 * value, "hours": value * HOUR * speed}[kind]
        return distance, distance * width / HECTARE, kind == "hours"

    @property
    def implement(self) -> str:
        return self.word("implement", IMPLEMENTS)

    def draft_terms(self, scales: Mapping[str, float]) -> Array:
        terms = np.array([1e3 * self.cells.get("pull", 0), 0, 0])
        name = self.implement
        if not self.cells["top_speed"] and (name or terms.any()):
            raise InputError("top_speed 0 is a standing job, which pulls nothing. Give a speed, or clear its draft.")
        if not name:
            if idle := [key for key in ("depth", "tools", "texture") if key in self.cells]:
                self.notices.append(f"without an implement, {join_names(idle)} adds no draft.")
            return terms
        implement = IMPLEMENTS[name]
        if missing := [key for key in ("depth", implement.size) if key not in self.cells]:
            raise InputError(f"the draft of a {name} needs {' and '.join(missing)}. Fill that in, or give pull alone.")
        if self.cells["top_speed"] > _FASTEST_TILLAGE:
            self.notices.append(f"the draft of a {name} is extrapolated above {_FASTEST_TILLAGE} km/h.")
        if self.cells.get("pull"):
            self.notices.append(f"pull is added to the {name}'s draft. If it is the whole draft, clear implement.")
        size, texture = self.cells[implement.size], self.word("texture", TEXTURES)
        return np.asarray(terms + scales[name] * implement.draft_terms(size, self.cells["depth"], texture))

    def cone_index(self) -> float:
        """In kPa; NaN on the road."""
        if not self.cells["top_speed"]:
            return math.nan
        if unit_of(str(self.cells.get("soil", ""))) is None:
            return _SOILS[self.word("soil", _SOILS)]
        value, (low, high) = number(self.cells["soil"], "kPa", "soil"), _CONE_INDICES
        if not low <= value <= high:
            raise InputError(
                f"a cone index of {value:g} kPa is no soil's. Give {low} to {high} kPa, or {join_names(_SOILS)}."
            )
        return value

    def front_is_driven(self, on_road: bool) -> bool:
        given = self.cells.get("front_drive", not on_road)
        return given if isinstance(given, bool) else bool(with_setting(Parameter("front_drive", True), given).value)

    def window(self, engine: Engine, lowest: float) -> tuple[float, float]:
        first, last = float(engine.speed[0]), engine.high_idle
        if "engine_speed" not in self.cells:
            lowest = self.cells.get("lowest_engine_speed", lowest)
            if lowest * RPM > last:
                raise InputError(
                    f"lowest_engine_speed {lowest:g} rpm is above high idle, {last / RPM:.0f} rpm. Lower it."
                )
            return max(lowest * RPM, first), last
        wanted = self.cells["engine_speed"] * RPM
        low, high = max((1 - _HELD_WITHIN) * wanted, first), min((1 + _HELD_WITHIN) * wanted, last)
        off_curve = (
            f"engine_speed {wanted / RPM:.0f} rpm is off the engine's curve, {first / RPM:.0f} to {last / RPM:.0f} rpm"
        )
        is_idling = not any(self.cells.get(name) for name in ("top_speed", "pto_power", "pump_power"))
        if high < first and is_idling:  # data sheets rarely go down to idle
            self.notices.append(f"{off_curve}, so it idles at {first / RPM:.0f} rpm. Add a lower row to the curve.")
            return first, first
        if low > high:
            raise InputError(f"{off_curve}. Give the engine's speed, and not the PTO shaft's.")
        return low, high

    def haulage(self, on_road: bool) -> dict[str, float]:
        """The hill, the trailer and the air."""
        grade, trailer = self.cells.get("grade", 0), self.cells.get("trailer_mass", 0)
        if 0 < trailer < _LIGHTEST_TRAILER:
            raise InputError(f'trailer_mass is {trailer:g} kg. If that is in tonnes, write "trailer_mass [t]".')
        if trailer and self.cells.get("pull", 0) > 0 and on_road:
            self.notices.append("pull is added to the trailer's resistance. If it is that resistance, clear pull.")
        drag_area = self.cells.get("drag_area", _TRAIN_DRAG_AREA if trailer and on_road else 0)
        return {"sine": math.sin(math.atan(grade / 100)), "trailer_mass": trailer, "drag_area": drag_area}

    def job(self, engine: Engine, defaults: Defaults) -> dict[str, Any]:
        """The fields of the job's record, with its area and its measured slip."""
        cone_index = self.cone_index()
        amount, area, is_timed = self.amount()
        low, high = self.window(engine, defaults.lowest_engine_speed)
        on_road, hitch_load = math.isnan(cone_index), self.cells.get("hitch_load", 0)
        return {
            "top_speed": self.cells["top_speed"] * KMH,
            "amount": amount,
            "is_timed": is_timed,
            **dict(zip(DRAFT_TERMS, self.draft_terms(defaults.draft_scales), strict=True)),
            **self.haulage(on_road),
            "cone_index": 1e3 * cone_index,
            "front_is_driven": self.front_is_driven(on_road) and defaults.has_front_drive,
            "hitch_load": 1e3 * hitch_load,
            "overhang": self.get("overhang") if hitch_load else 0.0,
            "shaft_power": 1e3 * (self.cells.get("pto_power", 0) + self.cells.get("pump_power", 0)),
            "lowest_engine_speed": low,
            "highest_engine_speed": high,
            "load_limit": self.cells.get("load_limit", defaults.load_limit),
            "speed_band": self.cells["speed_band"] / 100 if "speed_band" in self.cells else defaults.speed_band,
            "draft_band": self.cells["draft_band"] / 100 if "draft_band" in self.cells else defaults.draft_band,
            "area": area,
            "measured_slip": self.cells.get("measured_slip", math.nan),
        }


def _amount(text: str) -> dict[str, float]:
    """From a cell such as "250 ha"."""
    unit = unit_of(text)
    for kind, own_unit in _AMOUNTS.items():
        try:
            convert(1.0, unit or "", own_unit)
        except InputError:
            continue
        if (value := number(text, own_unit, "amount")) > 0:
            return {kind: value}
    raise InputError(
        f'amount "{text}" is not an area, a distance or a time. Write, say, "250 ha", "5000 km" or "100 h".'
    )


def prepare_defaults(
    engine_curve: Engine,
    lowest_engine_speed: float,
    load_limit: float,
    speed_band: float,
    draft_band: float,
    drive: str,
    plough_draft_scale: float,
    disc_draft_scale: float,
    subsoiler_draft_scale: float,
    chisel_draft_scale: float,
    cultivator_draft_scale: float,
) -> dict[str, Any]:
    if lowest_engine_speed * RPM > engine_curve.rated_speed:
        rated = f"the rated speed, {engine_curve.rated_speed / RPM:.0f} rpm"
        raise bad_value(
            "lowest_engine_speed", f"lowest_engine_speed: {lowest_engine_speed:g} rpm is above {rated}. Lower it."
        )
    scales = {"plough": plough_draft_scale, "disc": disc_draft_scale, "subsoiler": subsoiler_draft_scale}
    scales |= {"chisel": chisel_draft_scale, "cultivator": cultivator_draft_scale}
    return {"job_defaults": Defaults(lowest_engine_speed, load_limit, speed_band, draft_band, drive == "mfwd", scales)}


def points_in_band(band_points: str, moving_jobs: int) -> int:
    """A few jobs need more points each, as their luck does not average out."""
    if band_points != "auto":
        return int(band_points)
    return 13 if moving_jobs <= _FEW_JOBS else 5


def prepare_duty(duty: Table, engine_curve: Engine, job_defaults: Defaults, band_points: str) -> dict[str, Any]:
    require_plain_units(duty)
    rows = [JobRow(duty.filled(at)) for at in range(len(duty))]
    names = duty["job"].tolist()
    jobs = []
    notices: list[Notice | Inferred] = []
    for at, row in enumerate(rows):
        if names[at] in names[:at]:
            raise duty.error(at, f"that name is also on line {duty.lines[names.index(names[at])]}. Rename one.")
        try:
            jobs.append(row.job(engine_curve, job_defaults))
        except InputError as error:
            raise duty.error(at, str(error)) from None
        notices += [Notice(f"{duty.place(at)}: {text}", Weight.MAY_CHANGE) for text in row.notices]
    if not duty["top_speed"].any():
        raise duty.error(0, "no job moves, so there is no gearing or ballast to choose. Add a job with a top_speed.")
    for name, value in _UNSAID.items():
        if blank := [job for job, row in zip(names, rows, strict=True) if name in row.assumed]:
            text = f"{value} m" if name == "overhang" else str(value)
            notices.append(Inferred(name, text, f"left blank for {join_names(blank)}", f"set {name} in the duty"))
    each = stacked_jobs(jobs)
    areas, slips = (np.array([job[name] for job in jobs]) for name in _NOT_OF_THE_MODEL)
    bands = Bands.of(each, points_in_band(band_points, int(np.count_nonzero(each.top_speed))))
    unused = [name for kind, name in DRAFT_SCALES.items() if all(row.implement != kind for row in rows)]
    return {"year": Duty(duty, each, bands, areas, slips), "notices": notices, "unused": unused}


def require_plain_units(table: Table) -> None:
    """Refuse cells whose unit the reader cannot have got right."""
    _require_plain_soil(table)
    _require_per_cent(table)


def _require_per_cent(table: Table) -> None:
    """Refuse what looks like shares in a column of per cent whose header does not say which it holds."""
    for name in ("grade", "speed_band", "draft_band"):
        if name in table and table.headers.get(name, "%").replace(" ", "").replace("_", "").isalpha():
            sizes = np.nan_to_num(np.abs(table[name]))
            cause = f'would be per cent. If so, head the column "{name} [%]", and if not, multiply it by 100.'
            table.require((sizes == 0) | (sizes.max() > _LARGEST_SHARE), name, cause)


def _require_plain_soil(table: Table) -> None:
    """The column is text, so the reader has not converted it from a unit in its header."""
    unit = re.search(r"(MPa|psi|bar|N/cm)", table.headers.get("soil", ""), re.IGNORECASE)
    for at, cell in enumerate(table["soil"].tolist() if unit else ()):
        if unit and unit_of(cell) == "":
            raise table.error(
                at, f'a cone index is read in kPa, whatever the header. Write "{cell} {unit[0]}" in the cell.'
            )


def stacked_jobs(jobs: Sequence[Mapping[str, Any]]) -> Jobs:
    """Gather the results of `JobRow.job` into one array."""
    return jobs_of(**{name: np.array([job[name] for job in jobs]) for name in jobs[0] if name not in _NOT_OF_THE_MODEL})
