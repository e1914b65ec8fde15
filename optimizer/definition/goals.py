"""Outputs, and the objectives among them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np

from drawbar.optimizer.arrays import Array


@dataclass(frozen=True)
class Output:
    """A value that the model returns for each design: a number in `unit`, or text."""

    name: str
    _: KW_ONLY
    unit: str = ""
    about: str = ""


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
