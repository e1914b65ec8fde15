"""Outputs, and the objectives among them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.variables import NOT_STORED, Value
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.units import number


@dataclass(frozen=True)
class Output:
    """A value that the model returns for each design: a number or text.

    Args:
        name: Its key in the dict that the model returns.
        unit: The unit in which the model returns it, such as "MPa".
        about: A description of the output.
        possible: The least and the most that a working machine can have, in `unit`, with None for an open end. It
            limits no design, but Drawbar never advises easing a limit beyond it.
        resolution: The least difference that the model can tell, as a share of the output. A smaller gain is called
            unresolved.
        cases: How load cases are summed up: "max", "min" or the weighted "mean". By default it is the worst case, where
            the problem's own objectives and limits show which that is.
    """

    name: str
    _: KW_ONLY
    unit: str = ""
    about: str = ""
    possible: tuple[float | None, float | None] = (None, None)
    resolution: float = field(default=0.0, repr=False)
    cases: Literal["max", "min", "mean"] | None = field(default=None, compare=False, repr=False, metadata=NOT_STORED)

    def __post_init__(self) -> None:
        if self.cases not in (None, "max", "min", "mean"):
            raise InputError(f'Output "{self.name}": cases is {self.cases!r}. Give "max", "min" or "mean".')
        if not isinstance(self.resolution, int | float) or not 0 <= self.resolution < 1:
            raise InputError(f'Output "{self.name}": resolution is {self.resolution!r}. Give a share, such as 0.01.')
        if not isinstance(self.possible, list | tuple) or len(self.possible) != 2:
            raise InputError(f'Output "{self.name}": possible is {self.possible!r}. Give two ends, such as (0, None).')
        ends = (None if end is None else number(end, self.unit, self.name) for end in self.possible)
        object.__setattr__(self, "possible", tuple(ends))


@dataclass(frozen=True)
class Minimize:
    """An objective for which less is better.

    Args:
        name: The output or variable to minimise.
    """

    name: str
    kind: Literal["minimize"] = field(default="minimize", repr=False, kw_only=True)


@dataclass(frozen=True)
class Maximize:
    """An objective for which more is better.

    Args:
        name: The output or variable to maximise.
    """

    name: str
    kind: Literal["maximize"] = field(default="maximize", repr=False, kw_only=True)


Objective = Minimize | Maximize


@dataclass(frozen=True)
class AtEqual:
    """Gains count at an equal value of one output, where a setting can trade that for the others on any machine.

    Args:
        name: The output that is to be equal, such as "productivity".
        by: The real variable that is adjusted on the baseline to make it so, such as "throttle".
        kinds: Kinds of design whose best are compared at the chosen design's value too, by title. Each gives some
            choices the lists of values that they have in it. The others are compared with the first.
    """

    name: str
    by: str
    kinds: Mapping[str, Mapping[str, Sequence[Value]]] = field(default_factory=dict)


def sign(objective: Objective) -> float:
    """Return the factor, 1 or -1, that turns an objective into a cost to minimise."""
    return 1.0 if isinstance(objective, Minimize) else -1.0


def costs(designs: Mapping[str, Any], objectives: Sequence[Objective]) -> Array:
    """Return the objectives as a designs × objectives matrix in which less is always better."""
    return np.column_stack([sign(item) * np.asarray(designs[item.name], dtype=float) for item in objectives])
