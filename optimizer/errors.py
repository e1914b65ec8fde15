"""The errors and notices that users see, helpers that word them, and records of what a result assumes."""

import contextlib
import difflib
import enum
import errno
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple


class Setting(NamedTuple):
    """Something that a user sets. The kind "value" is a parameter or variable, and a file is named by its path."""

    kind: Literal["value", "limit", "objective", "baseline", "tolerance", "uncertainty", "file"]
    name: str


class InputError(ValueError):
    """A fault in a file, a setting or a problem's definition. The message names the place, value and remedy.

    Args:
        *args: The message, as for any `ValueError`.
    """

    setting: Setting | None = None
    """What is at fault, where that is known, so that a study file can name its line."""


class MissingSetting(InputError):
    """An error for a valid file that needs one more value from the user."""


class DiskFull(InputError):
    """An error for a model that could not write its files. It says nothing about the design."""


def is_disk_full(error: BaseException) -> bool:
    """Tell whether an error comes from a full disk, a quota or a limit on file size."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def blamed(error: InputError, setting: Setting) -> InputError:
    """Mark the error as caused by the setting, unless it already names one, and return it."""
    error.setting = error.setting or setting
    return error


@contextlib.contextmanager
def blaming(setting: Setting) -> Iterator[None]:
    """Mark any InputError that is raised inside the block as caused by the setting."""
    try:
        yield
    except InputError as error:
        blamed(error, setting)
        raise


@contextlib.contextmanager
def at_place(place: str) -> Iterator[None]:
    """Put a file's line before the message of an error, unless the message has it already."""
    try:
        yield
    except InputError as error:
        if not place or str(error).startswith(place):
            raise
        raise InputError(f"{place}: {error}") from None


def bad_value(name: str, message: str) -> InputError:
    """Return an error about the value of a parameter or variable."""
    return blamed(InputError(message), Setting("value", name))


def join_names(names: Iterable[object], most: int = 20) -> str:
    """Join names with commas, and shorten the list if it has more than `most`."""
    words = [str(name) for name in names]
    if len(words) > most:
        return f"{', '.join(words[: most - 1])}, ... {words[-1]} ({len(words)} in all)"
    return ", ".join(words)


def counted(number: int, noun: str) -> str:
    """Return a count with its noun, such as "1 design" or "1,200 designs"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def nearest_name(name: object, known: Iterable[object]) -> str | None:
    """Return the known name that `name` most likely misspells, or None if none is close."""
    words = {str(word).lower(): str(word) for word in known}
    nearest = difflib.get_close_matches(str(name).lower(), words, n=1)
    return words[nearest[0]] if nearest else None


def unknown(kind: str, name: object, known: Iterable[object], place: str = "") -> InputError:
    """Return an error for an unknown name, which suggests the nearest known one or else lists them all.

    Args:
        kind: What the name should be, such as "variable".
        name: The name that was given.
        known: The valid names.
        place: Where it was given, such as "the baseline".
    """
    names = list(dict.fromkeys(known))
    nearest = nearest_name(name, names)
    remedy = f'Did you mean "{nearest}"?' if nearest else f"Choose from: {join_names(names)}."
    where = f" in {place}" if place else ""
    return InputError(f'Unknown {kind} "{name}"{where}. {remedy}')


class Weight(enum.IntEnum):
    """How much a notice bears on the answer."""

    REMARK = 0
    MAY_CHANGE = 1
    CHANGES = 2
    FORBIDS = 3
    """No design can be feasible."""


class Notice(str):
    """A warning with a weight and the designs that it concerns. It is a string, like a script's own notices."""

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
    """Return the text as a Notice. Plain text gets the default weight."""
    return text if isinstance(text, Notice) else Notice(text)


def unused_notice(parameter: str) -> Notice:
    """Return the notice that a parameter has no effect."""
    return Notice(f"With these settings {parameter} is not used.")


def ranked(notices: Iterable[str]) -> list[str]:
    """Return the notices without duplicates, the most serious first."""
    return sorted(dict.fromkeys(map(as_notice, notices)), key=lambda notice: -as_notice(notice).weight)


@dataclass(frozen=True)
class Inferred:
    """A value that a result rests on, and that the user did not give."""

    name: str
    value: str
    basis: str
    overrule: str
    """How the user can override it, such as "set rated_speed"."""
    variable: str = ""
    """The variable whose range this is, if it is one."""


@dataclass(frozen=True)
class Findings:
    """What extra evaluations of the model add to a result. A run stores them, as opening it runs no model."""

    effects: dict[str, str] = field(default_factory=dict)
    """The effect of changing each default that influences the result, the most influential first."""
    widenings: list[str] = field(default_factory=list)
    """If nothing is feasible: the wider ranges of variables in which something is."""
