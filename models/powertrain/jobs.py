"""A tractor's jobs, and the draft of their implements."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from drawbar.models.quantities import KMH, Array

TEXTURES = ("fine", "medium", "coarse")


class Implement(NamedTuple):
    """ASABE D497: the draft in N is factor · (A + B S + C S²) · size · depth, with S in km/h and the depth in cm."""

    terms: tuple[float, float, float]
    size: str
    """Either its width in m, or its number of tools."""
    factors: tuple[float, float, float]
    """For each of the textures."""

    def draft_terms(self, size: float, depth: float, texture: str) -> Array:
        """The same as a polynomial in m/s, with the depth in cm."""
        factor = self.factors[TEXTURES.index(texture)] * size * depth
        return np.asarray(factor * np.array(self.terms) / KMH ** np.arange(3))


IMPLEMENTS = {
    "plough": Implement((652, 0, 5.1), "width", (1, 0.70, 0.45)),
    "disc": Implement((309, 16, 0), "width", (1, 0.88, 0.78)),
    "subsoiler": Implement((226, 0, 1.8), "tools", (1, 0.70, 0.45)),
    "chisel": Implement((91, 5.4, 0), "tools", (1, 0.85, 0.65)),
    "cultivator": Implement((46, 2.8, 0), "tools", (1, 0.85, 0.65)),
}


class Rows:
    """For a dataclass whose fields are arrays of one length."""

    def __getitem__(self, rows: Array) -> Self:
        places = np.flatnonzero(rows) if rows.dtype == bool else rows
        return type(self)(*(values[places] for values in vars(self).values()))


@dataclass(frozen=True)
class Jobs(Rows):
    """Each is one steady state on level ground."""

    top_speed: Array
    """0 for a standing job."""
    amount: Array
    """The distance, or for a standing job the time."""
    draft_terms: Array
    """Jobs × 3, of a polynomial in the ground speed."""
    cone_index: Array
    """NaN on the road."""
    front_is_driven: Array
    hitch_load: Array
    overhang: Array
    shaft_power: Array
    """At the PTO and the hydraulic pump."""
    lowest_engine_speed: Array
    highest_engine_speed: Array

    def __len__(self) -> int:
        return len(self.top_speed)

    @property
    def on_road(self) -> Array:
        return np.asarray(np.isnan(self.cone_index))

    def draft(self, speed: Array) -> Array:
        constant, linear, square = self.draft_terms.T
        return np.asarray(constant + speed * (linear + speed * square))
