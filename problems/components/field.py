"""A tractor in its field conditions: the tables, and the wheels that they describe."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.models.axle import Traction, pulling
from drawbar.models.chassis import Chassis
from drawbar.models.quantities import GRAVITY, Array
from drawbar.models.tyres import BrixiusWheel, LinearWheel, MeasuredWheel, Wheel
from drawbar.optimizer import Column, InputError, Table, TableParameter
from drawbar.optimizer.errors import MissingSetting

_HERE = Path(__file__).parent
LAWS = {"linear": "stiffness", "table": "grip", "brixius": "cone_index"}
"""Each law, with the columns of the conditions that it reads."""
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
    "drawbar pull", "drawbar load", "draft", "draught", "force", "load", "тяга", "тяговое усилие", "усилие на крюке",
    "Pкр", "Ркр",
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
        Column("slip", key=True, min=0, max=1, synonyms=["wheel slip", "δ", "s", "буксование"]),
        Column("traction", min=0, max=2, synonyms=["gross traction ratio", "GTR", "φ", "коэффициент сцепления"]),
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
    about="for law=brixius: width, diameter and extra mass",
)


def shares(table: Table) -> Array:
    """The rows' weights, summing to 1; equal if the table gives none."""
    weights = table["share"] if "share" in table else np.ones(len(table))
    if not weights.any():
        raise InputError(f"{table.name}: every share is 0. Give at least one row a share.")
    return np.asarray(weights / weights.sum())


@dataclass(frozen=True)
class Pulling:
    """The last axis is the condition."""

    traction: Traction
    front_resistance: Array
    front_share: Array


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

    def __post_init__(self) -> None:
        needed = [f"{side}_{LAWS[self.law]}" for side in _SIDES]
        if missing := [name for name in needed if name not in self.conditions]:
            raise MissingSetting(
                f"{self.conditions.name} has no column {missing[0]}, which law={self.law} needs. Add it, or set law."
            )
        slip, traction = self.slip_curve["slip"], self.slip_curve["traction"]
        rising = np.diff(traction, prepend=0 if slip[0] > 0 else -1) > 0
        self.slip_curve.require(rising, "traction", "does not rise with slip. End the table at its peak.")

    @property
    def names(self) -> list[str]:
        if "condition" in self.conditions:
            return list(self.conditions["condition"].tolist())
        return [f"condition {row + 1}" for row in range(len(self.conditions))]

    def of_tyre(self, column: str, tyre: Any) -> Any:
        if tyre is None or column not in self.tyres:
            return 0.0
        return self.tyres[column][self.tyres.rows("tyre", tyre)]

    def mass(self, ballast: Any, tyre: Any) -> Any:
        return self.chassis.mass + ballast + 2 * self.of_tyre("extra_mass", tyre)

    def pulling(self, pull: Any, bias_ratio: Any, ballast: Any, tyre: Any = None) -> Pulling:
        """At a drawbar pull in N. The arguments broadcast against the conditions."""
        mass = self.mass(ballast, tyre)
        front, rear = self.chassis.axle_loads(mass - self.chassis.mass, pull)
        resistance = self.rolling * np.where((front >= 0) & (rear > 0), front, np.nan)
        weak, strong = (self._wheel(self.conditions[f"{side}_{LAWS[self.law]}"], rear / 2, tyre) for side in _SIDES)
        return Pulling(pulling(weak, strong, pull + resistance, bias_ratio), resistance, front / (mass * GRAVITY))

    def _wheel(self, soil: Array, load: Array, tyre: Any) -> Wheel:
        if self.law == "linear":
            return LinearWheel(1e3 * soil * load / self.reference_load, self.rolling * load)
        if self.law == "brixius":
            size = self.of_tyre("width", tyre), self.of_tyre("diameter", tyre)
            return BrixiusWheel.on_soil(load, 1e3 * soil, *size, self.tyre_deflection)
        origin = [0.0] if self.slip_curve["slip"][0] > 0 else []
        slips, coefficients = (np.r_[origin, self.slip_curve[name]] for name in ("slip", "traction"))
        return MeasuredWheel(slips, coefficients, soil * load, self.rolling * load)

    def reasons(self, state: Pulling) -> Array:
        """Why each design has no result in some condition. The first axis is the design."""
        others = tuple(range(1, state.traction.gross_force.ndim))
        lifts = np.isnan(state.front_resistance).any(axis=others)
        spins = np.isnan(state.traction.gross_force).any(axis=others)
        spinning = "a wheel slips beyond the end of slip_curve" if self.law == "table" else "a wheel spins"
        return np.select([lifts, spins], [f"cannot pull the load: {why}" for why in ("the front lifts", spinning)], "")
