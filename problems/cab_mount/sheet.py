"""The outputs of the `cab-mount` problem: each with its unit, its meaning and where its value comes from."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from drawbar.models.cab.load_cases import Worst
from drawbar.models.cab.mount import DEAD_TURNS, Mount
from drawbar.models.cab.road import daily_exposure
from drawbar.optimizer import Output
from drawbar.problems.cab_mount.bench import Bench

_SIZES = {"mm": 1e-3, "nm": 1e-9, "mm^3": 1e-9, "mm^4": 1e-12, "MPa": 1e6, "N/mm": 1e3, "deg": np.pi / 180}
_POSSIBLE: dict[str, tuple[float | None, float | None]] = {
    "most_cancelled": (0, 1),
    "travel_used": (0, 1),
    "preload_used": (0, 1),
    "solid_used": (0, 1),
    "coil_gap": (0.1, None),
    "coil_stress": (0, 1300),  # MPa, in the best spring wire
    "plate_stress": (0, 2000),
    "shallowness": (0, 0.3),
}


@dataclass(frozen=True)
class Design:
    """All that the sheet is worked out from, in SI units."""

    mount: Mount
    bench: Bench
    worst: Worst
    made_length: Any = None
    """The free length, if the coils are already wound."""

    @property
    def plates(self) -> Any:
        return self.mount.plates

    @cached_property
    def stiffest(self) -> Any:
        return self.bench.cases.extremes(self.mount)[-1].plates

    @cached_property
    def free_length(self) -> Any:
        return self.mount.outer.free_length(self.worst.compression) if self.made_length is None else self.made_length

    def shimmed_length(self, station: int) -> Any:
        return self.free_length - self.bench.cases.nominal.loads[station] / self.mount.coil_rate

    @property
    def rated_deflection(self) -> Any:
        return self.bench.rated_force / self.mount.coil_rate

    @property
    def travel_used(self) -> Any:
        return self.worst.travel / np.minimum(
            self.bench.travel_limit, self.plates.free_travel if self.plates else np.inf
        )

    @property
    def strength_used(self) -> Any:
        coils = self.mount.outer.stress(self.worst.compression) / self.bench.allowed_coil_stress
        return np.maximum(coils, self.stiffest.stress / self.bench.allowed_plate_stress if self.plates else 0)


Line = tuple[str, str, str, Callable[[Design], Any]]

_RESULTS: list[Line] = [
    ("cab_amplitude", "nm", "of the floor at standstill, worst case", lambda d: d.worst.floor_amplitude),
    ("ride", "m/s^2", "weighted seat acceleration on the road, worst case", lambda d: d.worst.ride),
    ("mass", "kg", "of one mount's coils and plates", lambda d: d.mount.mass),
    (
        "exposure",
        "m/s^2",
        "A(8), vertical only; action value 0.5, limit 1.15",
        lambda d: daily_exposure(d.worst.ride, d.bench.hours),
    ),
    ("strength_used", "", "highest stress / its allowed_ parameter, whatever the limits", lambda d: d.strength_used),
    ("coil_stress", "MPa", "at the largest compression", lambda d: d.mount.outer.stress(d.worst.compression)),
    ("travel", "mm", "farthest deflection, up or down, on the road or shaken", lambda d: d.worst.travel),
    ("travel_used", "", "travel / the lesser of free travel and travel_limit", lambda d: d.travel_used),
    ("preload_used", "", "rebound / the coils' precompression", lambda d: d.worst.preload_used),
    (
        "solid_used",
        "",
        "the coils' largest compression / that at which they go solid",
        lambda d: d.worst.compression / (d.free_length - d.mount.outer.solid_length),
    ),
    ("coil_diameter", "mm", "outside", lambda d: d.mount.outer.diameter + d.mount.outer.wire),
    (
        "coil_height",
        "mm",
        "installed, under the lightest load",
        lambda d: d.free_length - d.worst.least_compression,
    ),
    ("slenderness", "", "free length / the inner coil's diameter", lambda d: d.free_length / d.mount.inner.diameter),
    ("coil_gap", "mm", "radial, between the coils", lambda d: d.mount.coil_gap),
    ("surge_frequency", "Hz", "the coils' own lowest", lambda d: d.mount.surge_frequency),
    ("centre_rate", "N/mm", "the mount's stiffness at zero deflection", lambda d: d.mount.stiffness(0)),
]
_PLATES: list[Line] = [
    (
        "cancelled",
        "",
        "share of the coils' rate that the corrector cancels",
        lambda d: d.plates.negative_rate / d.mount.coil_rate,
    ),
    (
        "most_cancelled",
        "",
        "the same, at the stiff end of the tolerance",
        lambda d: d.stiffest.negative_rate / d.mount.coil_rate,
    ),
    ("plate_stress", "MPa", "at the stiff end of the tolerance", lambda d: d.stiffest.stress),
    ("shallowness", "", "shortening × chord / rise²", lambda d: d.plates.shallowness),
    ("span", "mm", "between the outer pivots", lambda d: 2 * d.plates.base),
    ("plate_chord", "mm", "when free", lambda d: d.plates.chord),
    ("plate_radius", "mm", "mean", lambda d: d.plates.radius),
    ("plate_rise", "mm", "of the arc above its chord", lambda d: d.plates.rise),
    ("plate_shortening", "mm", "with the chord horizontal", lambda d: d.plates.shortening),
    ("shape_factor", "", "of the arc's bending", lambda d: d.plates.shape_factor),
    ("second_moment", "mm^4", "of a plate's section", lambda d: d.plates.second_moment),
    ("plate_rate", "N/mm", "along the chord", lambda d: d.plates.rate),
    ("pivot_load", "N", "with the chord horizontal", lambda d: d.plates.thrust),
    ("direct_stress", "MPa", "pivot load / section", lambda d: d.plates.direct_stress),
    ("neutral_shift", "mm", "of the curved section's neutral axis", lambda d: d.plates.neutral_shift),
    ("stress_factor", "", "direct stress / highest stress", lambda d: d.plates.stress_factor),
    ("nominal_plate_stress", "MPa", "without the tolerance", lambda d: d.plates.stress),
    ("negative_rate", "N/mm", "of both plates, at zero deflection", lambda d: d.plates.negative_rate),
]


def _coil(side: str) -> list[Line]:
    lines: list[tuple[str, str, str, Callable[[Any, Design], Any]]] = [
        ("wire", "mm", "diameter", lambda coil, d: coil.wire),
        ("diameter", "mm", "mean", lambda coil, d: coil.diameter),
        ("total_turns", "", f"with {DEAD_TURNS} dead ones", lambda coil, d: coil.turns + DEAD_TURNS),
        ("polar_moment", "mm^4", "of the wire", lambda coil, d: coil.polar_moment),
        ("polar_modulus", "mm^3", "of the wire", lambda coil, d: coil.polar_modulus),
        ("rate", "N/mm", "", lambda coil, d: coil.rate),
        ("solid_length", "mm", "", lambda coil, d: coil.solid_length),
        ("pitch", "mm", "free, for the largest compression", lambda coil, d: coil.pitch(d.worst.compression)),
        ("rated_force", "N", "its share of rated_load × overload", lambda coil, d: coil.rate * d.rated_deflection),
        ("rated_pitch", "mm", "if it were wound for that force", lambda coil, d: coil.pitch(d.rated_deflection)),
    ]

    def of_side(value: Callable[[Any, Design], Any]) -> Callable[[Design], Any]:
        return lambda design: value(getattr(design.mount, side), design)

    return [(f"{side}_{name}", unit, about, of_side(value)) for name, unit, about, value in lines]


_COILS: list[Line] = [
    ("coil_rate", "N/mm", "of both coils", lambda d: d.mount.coil_rate),
    ("compression", "mm", "the coils' largest", lambda d: d.worst.compression),
    ("free_length", "mm", "of the outer coil", lambda d: d.free_length),
    (
        "front_shimmed_length",
        "mm",
        "of the coils at zero deflection, for the middle load",
        lambda d: d.shimmed_length(0),
    ),
    ("rear_shimmed_length", "mm", "the same, at the rear", lambda d: d.shimmed_length(1)),
    ("wahl_factor", "", "of both coils", lambda d: d.mount.outer.wahl_factor),
    ("rated_deflection", "mm", "of the coils alone, under rated_load × overload", lambda d: d.rated_deflection),
    ("rated_coil_stress", "MPa", "at that deflection", lambda d: d.mount.outer.stress(d.rated_deflection)),
    (
        "rated_active_length",
        "mm",
        "active turns × rated pitch, of both coils",
        lambda d: d.mount.outer.turns * d.mount.outer.pitch(d.rated_deflection),
    ),
    ("rated_helix_angle", "deg", "at the rated pitch", lambda d: d.mount.outer.helix_angle(d.rated_deflection)),
    *_coil("outer"),
    *_coil("inner"),
]


def _lines(corrector: bool) -> list[Line]:
    return [*_RESULTS, *(_PLATES if corrector else []), *_COILS]


def outputs(corrector: bool) -> list[Output]:
    return [
        Output(name, unit=unit, about=about, possible=_POSSIBLE.get(name, (None, None)))
        for name, unit, about, _ in _lines(corrector)
    ]


def plate_outputs() -> list[str]:
    return [name for name, *_ in _PLATES]


def values(design: Design) -> dict[str, Any]:
    return {name: value(design) / _SIZES.get(unit, 1) for name, unit, _, value in _lines(design.plates is not None)}
