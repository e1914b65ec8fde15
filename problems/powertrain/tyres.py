"""The tyres that a design may have: the tractor's own, or those of the user's catalogue."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from drawbar.models.powertrain.running_gear import Tyre
from drawbar.models.quantities import GRAVITY, Array
from drawbar.optimizer import Choice, Column, InputError, Parameter, Table, TableParameter
from drawbar.optimizer.errors import Inferred, join_names, unknown

AXLES = ("front", "rear")
STANDARD = "standard"
"""Among an axle's choices, the tyre that the parameters describe."""
_METRIC_SIZE = re.compile(r"(?<!\d)(\d{3})/(\d{2,3}) ?[RD-] ?(\d{2}(?:\.5)?)(?!\d)")  # as in 650/65 R42
_INCH = 0.0254


def _standard(axle: str, width: float, diameter: float, capacity: float) -> list[Parameter]:
    return [
        Parameter(f"{axle}_tyre_width", width, unit="m", min=0.05, max=2),
        Parameter(f"{axle}_tyre_diameter", diameter, unit="m", min=0.2, max=4),
        Parameter(f"{axle}_tyre_capacity", capacity, unit="kg", min=50, about="of one tyre"),
    ]


_OPTIONAL: dict[str, Any] = {"required": False, "blank": True}
CATALOGUE = TableParameter(
    "tyre_catalogue",
    None,
    [
        Column("tyre", text=True, label=True, synonyms=["tire", "name", "size", "tyre size", "Reifen", "шина"]),
        Column("axle", text=True, synonyms=["position", "Achse", "ось"], **_OPTIONAL),
        Column("width", unit="m", min=0.05, max=2, synonyms=["section width", "Breite", "ширина"], **_OPTIONAL),
        Column(
            "diameter", unit="m", min=0.2, max=4, synonyms=["overall diameter", "Durchmesser", "диаметр"], **_OPTIONAL
        ),
        Column(
            "capacity", unit="kg", min=300, synonyms=["load capacity", "max load", "load", "Tragfähigkeit", "нагрузка"]
        ),
        Column("extra_mass", unit="kg", min=-500, max=2000, synonyms=["additional mass", "added mass"], **_OPTIONAL),
    ],
    about="tyres to choose from: name, axle, width, diameter, capacity and extra mass",
)
PARAMETERS: list[Any] = [*_standard("front", 0.54, 1.46, 3000.0), *_standard("rear", 0.65, 1.91, 5000.0), CATALOGUE]


@dataclass(frozen=True)
class Tyres:
    """For each axle, its tyres by name."""

    offers: Mapping[str, Mapping[str, Tyre]]

    @property
    def variables(self) -> list[Choice]:
        return [
            Choice(f"{axle}_tyre", list(offer), labels=list(map(_label, offer.values())), about="for the whole year")
            for axle, offer in self.offers.items()
            if list(offer) != [STANDARD]
        ]

    @property
    def baseline(self) -> dict[str, Any]:
        return {item.name: item.values[0] for item in self.variables}

    def chosen(self, axle: str, designs: Mapping[str, Array]) -> Tyre:
        """Return the designs' tyres on an axle, with an array in each field."""
        offer = self.offers[axle]
        names = designs.get(f"{axle}_tyre", np.array([STANDARD])).tolist()
        return Tyre(*np.array([offer[name] for name in names], dtype=float).T)


def _label(tyre: Tyre) -> str:
    return f"{tyre.width:.2f} × {tyre.diameter:.2f} m, {tyre.capacity / GRAVITY:.0f} kg"


def prepare_tyres(
    front_tyre_width: float,
    front_tyre_diameter: float,
    front_tyre_capacity: float,
    rear_tyre_width: float,
    rear_tyre_diameter: float,
    rear_tyre_capacity: float,
    tyre_catalogue: Table | None,
    given_baseline: Mapping[str, Any],
) -> dict[str, Any]:
    """The standard tyre stays a choice, unless the present machine is said to have one from the catalogue."""
    front = Tyre(front_tyre_width, front_tyre_diameter, front_tyre_capacity * GRAVITY)
    rear = Tyre(rear_tyre_width, rear_tyre_diameter, rear_tyre_capacity * GRAVITY)
    offers = {"front": {STANDARD: front}, "rear": {STANDARD: rear}}
    if tyre_catalogue is None:
        return {"tyre_choices": Tyres(offers)}
    notices = _add_catalogue(offers, tyre_catalogue)
    unused = []
    for axle in AXLES:
        if given_baseline.get(f"{axle}_tyre", STANDARD) != STANDARD and len(offers[axle]) > 1:
            del offers[axle][STANDARD]
            unused += [item.name for item in PARAMETERS if item.name.startswith(axle)]
    return {"tyre_choices": Tyres(offers), "notices": notices, "unused": unused}


def _add_catalogue(offers: dict[str, dict[str, Tyre]], table: Table) -> list[Inferred]:
    """Add each row to its axle's offer, and return what had to be inferred for that."""
    sized, placed = [], []
    for row in range(len(table)):
        cells = table.filled(row)
        name = cells["tyre"]
        try:
            tyre = Tyre(*_size(cells), cells["capacity"] * GRAVITY, cells.get("extra_mass", 0.0))
            nearest = min(AXLES, key=lambda axle: abs(offers[axle][STANDARD].diameter - tyre.diameter))
            axles = _axles(cells.get("axle", nearest))
        except InputError as error:
            raise table.error(row, str(error)) from None
        if any(name in offers[axle] for axle in axles):
            raise table.error(row, "that name is taken on this axle. Give each tyre its own.")
        for axle in axles:
            offers[axle][name] = tyre
        sized += [] if {"width", "diameter"} <= cells.keys() else [f"{name}: {tyre.width:g} × {tyre.diameter:.3f} m"]
        placed += [] if "axle" in cells else [f"{name} {nearest}"]
    found = [
        Inferred("tyre sizes", join_names(sized, 8), "from their names", "give width and diameter in tyre_catalogue"),
        Inferred(
            "tyres' axles", join_names(placed, 8), "by the standard tyres' diameters", "give axle in tyre_catalogue"
        ),
    ]
    return [item for item in found if item.value]


def _size(cells: Mapping[str, Any]) -> tuple[float, float]:
    """Return the width and the diameter in m, from their own cells or else from a metric size in the name."""
    if "width" in cells and "diameter" in cells:
        return cells["width"], cells["diameter"]
    if not (size := _METRIC_SIZE.search(cells["tyre"])):
        raise InputError('it has no size. Give width and diameter, or a name such as "650/65 R42".')
    width, aspect, rim = map(float, size.groups())
    return cells.get("width", width / 1e3), cells.get("diameter", rim * _INCH + 2 * width * aspect / 1e5)


def _axles(word: str) -> tuple[str, ...]:
    known = {"front": AXLES[:1], "rear": AXLES[1:], "both": AXLES}
    if word.lower() not in known:
        raise unknown("axle", word, known)
    return known[word.lower()]
