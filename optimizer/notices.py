"""What Drawbar tells a user about their inputs: notices, and the values that it has inferred."""

import enum
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


class Weight(enum.IntEnum):
    """How much a notice bears on the answer."""

    REMARK = 0
    MAY_CHANGE = 1
    CHANGES = 2
    FORBIDS = 3
    """No design can be feasible."""


class Notice(str):
    """A message that knows its weight, and which designs it concerns. It is text, as a script's own notices are."""

    weight: Weight
    concerns: Mapping[str, Sequence[Any]]
    """Values of variables, such as {"scheme": [1]}. Empty if it concerns every design."""

    def __new__(
        cls, text: str, weight: Weight = Weight.MAY_CHANGE, concerns: Mapping[str, Sequence[Any]] | None = None
    ) -> "Notice":
        notice = super().__new__(cls, text)
        notice.weight, notice.concerns = weight, concerns or {}
        return notice


def as_notice(text: str) -> Notice:
    return text if isinstance(text, Notice) else Notice(text)


def unused_notice(parameter: str) -> Notice:
    return Notice(f"With these settings {parameter} is not used.")


def ranked(notices: Iterable[str]) -> list[str]:
    """The weightiest first, and each once."""
    return sorted(dict.fromkeys(map(as_notice, notices)), key=lambda notice: -as_notice(notice).weight)


@dataclass(frozen=True)
class Inferred:
    """A value that a result rests on, and that the user did not give."""

    name: str
    value: str
    basis: str
    overrule: str
    """How to, such as "set rated_speed"."""
    variable: str = ""
    """The variable whose range this is, if it is one."""


@dataclass(frozen=True)
class Findings:
    """What trials of the model add to a result. They are stored with a run, as opening one runs no model."""

    effects: dict[str, str] = field(default_factory=dict)
    """For each default that weighs on the result, the weightiest first: what a change to it does."""
    widenings: list[str] = field(default_factory=list)
    """If nothing is feasible: the wider ranges of variables in which something is."""
