"""A tractor in its field conditions: the tables, and the wheels that they describe."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.models.chassis import Chassis
from drawbar.models.quantities import Array
from drawbar.models.rear_drive import Pulling, RearDrive
from drawbar.models.tyres import LAWS as TYRE_LAWS
from drawbar.models.tyres import BrixiusWheel, LinearWheel, MeasuredWheel, Wheel
from drawbar.optimizer import Column, InputError, Table, TableParameter
from drawbar.optimizer.definition.flags import first_fault
from drawbar.optimizer.errors import Inferred, MissingSetting, Notice, Weight, join_names
from drawbar.optimizer.tables.table import take_rows

_HERE = Path(__file__).parent
LAWS = {"linear": "stiffness", "table": "grip", **dict.fromkeys(TYRE_LAWS, "cone_index")}
"""Each law, with the columns of the conditions that it reads."""
_EARLIEST_PEAK = 0.02  # slip; no tyre has all its grip sooner
_SCATTER = 0.05  # of the peak traction: a measured point may lie this far below an earlier one
_SIDES = {"weak": ("land", "left", "левое"), "strong": ("furrow", "right", "правое")}
SHARE = Column(
    "share",
    required=False,
    min=0,
    synonyms=[
        "shares", "time share", "share of time", "percent of time", "time [%]", "weight", "probability", "доля",
        "доля времени", "вероятность", "время [%]",
    ],
)  # fmt: skip
PULL = [
    "drawbar pull", "drawbar load", "draft", "draught", "force", "load", "Zugkraft", "тяга", "тяговое усилие",
    "усилие на крюке", "Pкр", "Ркр",
]  # fmt: skip


def _pair(quantity: str, unit: str, least: float, most: float) -> list[Column]:
    return [
        Column(
            f"{side}_{quantity}",
            unit=unit,
            group=side,
            min=least,
            max=most,
            synonyms=[text for word in (side, *words) for text in (f"{word} {quantity}", f"{quantity} {word}")],
        )
        for side, words in _SIDES.items()
    ]


CONDITIONS = TableParameter(
    "conditions",
    _HERE / "conditions.csv",
    [
        Column("condition", text=True, required=False, key=True, synonyms=["name", "soil", "field", "фон", "почва"]),
        SHARE,
        Column("pull", unit="kN", required=False, min=0.01, max=1000, synonyms=PULL),
        *_pair("stiffness", "kN", 1, 5000),
        *_pair("cone_index", "kPa", 20, 20_000),
        *_pair("grip", "", 0.01, 5),
    ],
    illustrative=True,
    about="for each field condition, both wheels' stiffness, grip or cone index",
)
SLIP_CURVE = TableParameter(
    "slip_curve",
    _HERE / "slip_curve.csv",
    [
        Column(
            "slip",
            key=True,
            min=0,
            max=1,
            synonyms=["wheel slip", "slip ratio", "travel reduction", "Schlupf", "δ", "s", "буксование"],
        ),
        Column(
            "traction",
            min=0,
            max=2,
            synonyms=[
                "gross traction",
                "traction gross",
                "gross traction ratio",
                "gross traction coefficient",
                "traction coefficient",
                "GTR",
                "φ",
                "коэффициент сцепления",
            ],
        ),
    ],
    illustrative=True,
    about="for law=table: gross force / wheel load, against slip",
)
TYRES = TableParameter(
    "tyres",
    _HERE / "tyres.csv",
    [
        Column("tyre", text=True, key=True, synonyms=["tire", "name", "size", "шина"]),
        Column("width", unit="m", min=0.05, max=2, synonyms=["section width", "b", "ширина"]),
        Column("diameter", unit="m", min=0.2, max=4, synonyms=["overall diameter", "d", "диаметр"]),
        Column("extra_mass", unit="kg", required=False, min=0, synonyms=["additional mass", "added mass"]),
    ],
    illustrative=True,
    about="for the laws of tyres: width, diameter and extra mass",
)


def has_tyres(law: str) -> bool:
    return LAWS[law] == "cone_index"


def shares(table: Table) -> Array:
    """The rows' weights, summing to 1; equal if the table gives none."""
    weights = table["share"] if "share" in table else np.ones(len(table))
    if not weights.any():
        raise InputError(f"{table.name}: every share is 0. Give at least one row a share.")
    return np.asarray(weights / weights.sum())


def inferred_shares(table: Table, name: str) -> list[Inferred]:
    """What `shares` makes of a table whose shares are missing or are not a whole."""
    if "share" not in table:
        basis = f"{table.name} has no column of shares"
        return [Inferred(f"shares of {name}", "equal", basis, f"set {name}.share")] if len(table) > 1 else []
    if np.isclose(total := table["share"].sum(), [1, 100], rtol=1e-3).any():
        return []
    scaled = join_names(f"{100 * share:.3g} %" for share in shares(table))
    return [Inferred(f"shares of {name}", scaled, f"scaled from a sum of {total:g}", f"set {name}.share")]


def rising_part(curve: Table) -> tuple[Table, list[Notice]]:
    """The slip curve up to its peak. Past that a wheel spins up, so no steady pull is held there."""
    slip, traction = curve["slip"], curve["traction"]
    peak = int(traction.argmax())
    if traction[peak] <= 0 or slip[peak] <= 0 or (peak == 0 and len(curve) > 1):
        row = min(peak + 1, len(curve) - 1)
        raise curve.error(row, f"traction {traction[row]:g} does not rise with slip. Give the curve up to its peak.")
    highest_before = np.maximum.accumulate(np.r_[0 if slip[0] > 0 else -np.inf, traction[:-1]])
    is_past_peak = np.arange(len(curve)) > peak
    is_sound = is_past_peak | (traction > highest_before - _SCATTER * traction[peak])
    curve.require(is_sound, "traction", "does not rise with slip, although the peak comes later. Correct the row.")
    kept = traction > highest_before
    notices = []
    if slip[peak] < _EARLIEST_PEAK:
        doubt = f"{curve.name}: traction peaks at a slip of only {100 * slip[peak]:g} %."
        notices.append(Notice(f"{doubt} If the cells are fractions, take % out of the header.", Weight.CHANGES))
    if is_past_peak.any():
        where = f"traction peaks at {traction[peak]:g}, at a slip of {slip[peak]:g}"
        remark = f"{curve.name}: {where}. The rows past the peak are left out, as a wheel spins up there."
        notices.append(Notice(remark, Weight.REMARK))
    lines = np.array(curve.lines)
    if (dips := lines[~kept & ~is_past_peak]).size:
        notices.append(Notice(f"{curve.name}: line {join_names(map(str, dips))} is left out, as traction dips there."))
    return take_rows(curve, kept), notices


@dataclass(frozen=True)
class Field:
    chassis: Chassis
    law: str
    conditions: Table
    slip_curve: Table
    tyres: Table
    rolling: float
    reference_load: float
    tyre_deflection: float
    slip_scale: float
    track: float
    wheel_radius: float
    """Of the rear wheels, or of the first tyre."""
    front_radius: float

    def __post_init__(self) -> None:
        needed = [f"{side}_{LAWS[self.law]}" for side in _SIDES]
        if missing := [name for name in needed if name not in self.conditions]:
            raise MissingSetting(
                f"{self.conditions.name} has no column {missing[0]}, which law={self.law} needs. Add it, or set law."
            )

    @property
    def names(self) -> list[str]:
        if "condition" in self.conditions:
            return list(self.conditions["condition"].tolist())
        return [f"condition {row + 1}" for row in range(len(self.conditions))]

    def pulls(self, pull: Any) -> Array:
        """In N, for each condition: its own, or else this one in kN."""
        return np.asarray(
            1e3 * (self.conditions["pull"] if "pull" in self.conditions else pull * np.ones(len(self.conditions)))
        )

    def of_tyre(self, column: str, tyre: Any) -> Any:
        if tyre is None or column not in self.tyres:
            return 0.0
        return self.tyres[column][self.tyres.rows("tyre", tyre)]

    def mass(self, ballast: Any, tyre: Any, front_ballast: Any) -> Any:
        return self.chassis.mass + ballast + front_ballast + 2 * self.of_tyre("extra_mass", tyre)

    def radius(self, tyre: Any) -> Any:
        if tyre is None:
            return self.wheel_radius
        return self.wheel_radius * self.of_tyre("diameter", tyre) / self.tyres["diameter"][0]

    def pulling(self, pull: Any, bias_ratio: Any, ballast: Any, tyre: Any = None, front_ballast: Any = 0.0) -> Pulling:
        """At a drawbar pull in N. The arguments broadcast against the conditions."""

        def wheels(load: Array) -> list[Wheel]:
            return [self._wheel(self.conditions[f"{side}_{LAWS[self.law]}"], load, tyre) for side in _SIDES]

        on_rear = ballast + 2 * self.of_tyre("extra_mass", tyre)
        drive = RearDrive(
            self.chassis, front_ballast, on_rear, self.front_radius, self.radius(tyre), self.rolling, wheels
        )
        return drive.pulling(pull, bias_ratio)

    def _wheel(self, soil: Array, load: Array, tyre: Any) -> Wheel:
        if self.law == "linear":
            return LinearWheel(1e3 * soil * load / self.reference_load, self.rolling * load)
        if has_tyres(self.law):
            size = self.of_tyre("width", tyre), self.of_tyre("diameter", tyre)
            return BrixiusWheel.on_soil(load, 1e3 * soil, *size, self.tyre_deflection, self.law, self.slip_scale)
        origin = [0.0] if self.slip_curve["slip"][0] > 0 else []
        slips, coefficients = (np.r_[origin, self.slip_curve[name]] for name in ("slip", "traction"))
        return MeasuredWheel(slips, coefficients, soil * load, self.rolling * load)

    def reasons(self, state: Pulling) -> Array:
        """Why each design has no result in some condition. The first axis is the design."""
        others = tuple(range(1, state.traction.gross_force.ndim))
        lifts = np.isnan(state.front_resistance).any(axis=others)
        spins = np.isnan(state.traction.gross_force).any(axis=others)
        spinning = "a wheel slips beyond the end of slip_curve" if self.law == "table" else "a wheel spins"
        return first_fault({"cannot pull the load: the front lifts": lifts, f"cannot pull the load: {spinning}": spins})
