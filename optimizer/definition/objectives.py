"""Outputs, and the objectives among them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.variables import NOT_STORED
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.units import number


@dataclass(frozen=True)
class Output:
    """A value that the model returns for each design: a number in `unit`, or text.

    `possible` is the least and the most that a working machine can have, with None for an open end. It limits no
    design, but Drawbar never advises easing a limit beyond it.

    With load cases, `cases` says how they are summed up: "max", "min" or the weighted "mean". By default it is the
    worst case, where the problem's own objectives and limits show which that is.
    """

    name: str
    _: KW_ONLY
    unit: str = ""
    about: str = ""
    possible: tuple[float | None, float | None] = (None, None)
    cases: Literal["max", "min", "mean"] | None = field(default=None, compare=False, repr=False, metadata=NOT_STORED)

    def __post_init__(self) -> None:
        if self.cases not in (None, "max", "min", "mean"):
            raise InputError(f'Output "{self.name}": cases is {self.cases!r}. Give "max", "min" or "mean".')
        if not isinstance(self.possible, list | tuple) or len(self.possible) != 2:
            raise InputError(f'Output "{self.name}": possible is {self.possible!r}. Give two ends, such as (0, None).')
        ends = (None if end is None else number(end, self.unit, self.name) for end in self.possible)
        object.__setattr__(self, "possible", tuple(ends))


@dataclass(frozen=True)
class Minimize:
    """Less of this output or variable is better."""

    name: str
    kind: Literal["minimize"] = field(default="minimize", repr=False, kw_only=True)


@dataclass(frozen=True)
class Maximize:
    """More of this output or variable is better."""

    name: str
    kind: Literal["maximize"] = field(default="maximize", repr=False, kw_only=True)


Objective = Minimize | Maximize


def sign(objective: Objective) -> float:
    """The factor that turns an objective into a cost."""
    return 1.0 if isinstance(objective, Minimize) else -1.0


def costs(designs: Mapping[str, Any], objectives: Sequence[Objective]) -> Array:
    """Objectives as a designs × objectives matrix in which less is always better."""
    return np.column_stack([sign(goal) * np.asarray(designs[goal.name], dtype=float) for goal in objectives])
