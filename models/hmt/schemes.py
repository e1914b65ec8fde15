"""A scheme as data: shafts, and the planetary sets, gear pairs and hydrostatic unit between them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.quantities import Array, floats

INPUT, OUTPUT = "I", "O"


class Planetary(NamedTuple):
    """A planetary set, by the shaft that each member is on.

    Args:
        sun: The sun's shaft.
        ring: The ring's shaft.
        carrier: The carrier's shaft.
    """

    sun: str
    ring: str
    carrier: str


class Gear(NamedTuple):
    """A gear pair between two shafts.

    Args:
        driving: The driving shaft.
        driven: The driven shaft.
        ratio: Driven speed over driving speed.
    """

    driving: str
    driven: str
    ratio: float


@dataclass(frozen=True)
class Scheme:
    """A power-split layout. The engine drives shaft "I", and shaft "O" is the output. Other shafts have any name.

    Args:
        name: The scheme's name.
        sets: The planetary sets.
        pump: The shaft that the pump is on.
        motor: The shaft that the motor is on.
        gears: Any gear pairs between shafts.

    Example:
        >>> Scheme("vario", [Planetary(sun="O", ring="X", carrier="I")], pump="X", motor="O").shafts
        ('I', 'O', 'X')
    """

    name: str
    sets: Sequence[Planetary]
    pump: str
    motor: str
    gears: Sequence[Gear] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "sets", tuple(Planetary(*members) for members in self.sets))
        object.__setattr__(self, "gears", tuple(Gear(*gear) for gear in self.gears))
        links = [*self.sets, *(gear[:2] for gear in self.gears), (self.pump, self.motor)]
        place = f'Scheme "{self.name}"'
        for link in links:
            if len(set(link)) < len(link):
                raise ValueError(f"{place}: one element has two ports on one shaft, {tuple(link)}. Separate them.")
        for shaft in self.shafts:
            if sum(shaft in link for link in links) < (1 if shaft in (INPUT, OUTPUT) else 2):
                raise ValueError(f'{place}: shaft "{shaft}" leads nowhere. Connect it, or check its spelling.')
        if len(self.shafts) != len(links) + 1:
            raise ValueError(
                f"{place} has {len(self.shafts)} shafts and {len(links)} elements, counting the hydrostatic unit. "
                "A drive needs one element fewer than shafts."
            )
        if any(gear.ratio == 0 for gear in self.gears):
            raise ValueError(f"{place}: a gear ratio is 0. Give driven speed / driving speed.")

    @functools.cached_property
    def shafts(self) -> tuple[str, ...]:
        named = {shaft for link in (*self.sets, *(gear[:2] for gear in self.gears)) for shaft in link}
        return (INPUT, OUTPUT, *sorted((named | {self.pump, self.motor}) - {INPUT, OUTPUT}))

    @functools.cached_property
    def ports(self) -> Array:
        """Elements × (sun, ring, carrier) × shafts, 1 where they are joined.

        A gear pair is a set whose carrier is the frame, with ``k = 1 / ratio``, so one formula serves both.
        """
        links = [*self.sets, *((gear.driving, gear.driven, None) for gear in self.gears)]
        joined = [[[float(shaft == port) for shaft in self.shafts] for port in link] for link in links]
        return np.array(joined).reshape(len(links), 3, len(self.shafts))

    @functools.cached_property
    def machines(self) -> Array:
        """(Pump, motor) × shafts, 1 where they are joined."""
        return np.array([[float(shaft == port) for shaft in self.shafts] for port in (self.pump, self.motor)])

    def constants(self, k: Sequence[ArrayLike]) -> Array:
        """Every element's k along the last axis, from those of the sets. Surplus ones are ignored."""
        if len(k) < len(self.sets):
            raise ValueError(f'Scheme "{self.name}" has {len(self.sets)} planetary sets. Give a k for each.')
        values = floats(*k, *(1 / gear.ratio for gear in self.gears), 0)
        if any((value >= -1).any() for value in values[: len(self.sets)]):
            raise ValueError("A set's k is minus ring teeth over sun teeth, so it must be below -1.")
        return np.stack([*values[: len(self.sets)], *values[len(k) :]], axis=-1)[..., :-1]


def element_rows(ports: Array, k: Array) -> Array:
    """Each element's row of ``C @ speeds = 0``, which is also the torque that it draws from each shaft."""
    k = k[..., None]
    return np.asarray(ports[..., 0, :] - k * ports[..., 1, :] + (k - 1) * ports[..., 2, :])


def planet_rows(ports: Array, k: Array) -> Array:
    """Rows that turn shaft speeds into each set's planet speed; zero for a gear pair."""
    is_set = ports[..., 2, :].any(axis=-1)
    factor = 2 * is_set / np.where(is_set, k + 1, 1)
    return np.asarray(factor[..., None] * (ports[..., 0, :] - ports[..., 2, :]))


# Each set's three shafts, then the pump's and the motor's. The paper misses i and j.
LAYOUTS = {
    "out": ("OXI", "IX"),
    "in": ("IXO", "XO"),
    "a": ("IOX", "YXO", "IY"),
    "b": ("IOX", "IXY", "YO"),
    "c": ("IOX", "IYO", "XY"),
    "d": ("IOX", "IXY", "IY"),
    "e": ("IOX", "YXO", "YO"),
    "f": ("IXY", "OYX", "XY"),
    "g": ("IOX", "IXY", "YX"),
    "h": ("IOX", "YXO", "XY"),
    "i": ("IXY", "OYX", "IX"),
    "j": ("IXY", "OYX", "XO"),
}
_PERMUTATIONS = ("src", "scr", "rsc", "rcs", "crs", "csr")
NAME_FORMS = "A scheme is out1..out6, in1..in6, or a letter a..h with a variant 1..36, such as c6."


@functools.cache
def _every_scheme() -> dict[str, Scheme]:
    schemes = {}
    for layout, (*columns, unit) in LAYOUTS.items():
        for variant in range(6 ** len(columns)):
            orders = [_PERMUTATIONS[variant // 6**place % 6] for place in range(len(columns))]
            sets = [
                Planetary(*(shafts[order.index(member)] for member in "src"))
                for shafts, order in zip(columns, orders, strict=True)
            ]
            schemes[f"{layout}{variant + 1}"] = Scheme(f"{layout}{variant + 1}", sets, unit[0], unit[1])
    return schemes


def layout_of(name: str) -> str:
    return name.rstrip("0123456789")


def catalogue(extra_layouts: bool = False) -> list[Scheme]:
    """List the paper's 300 schemes.

    Args:
        extra_layouts: Whether to add the 72 of the two layouts that the paper misses.

    Returns:
        The schemes.
    """
    return [item for name, item in _every_scheme().items() if extra_layouts or layout_of(name) not in ("i", "j")]


def scheme(name: str) -> Scheme:
    """Look up a scheme of the catalogue.

    Args:
        name: Its name, such as "in5" or "c6".

    Returns:
        The scheme.
    """
    if name not in _every_scheme():
        raise ValueError(f'Unknown scheme "{name}". {NAME_FORMS} The letters i and j are the two extra layouts.')
    return _every_scheme()[name]
