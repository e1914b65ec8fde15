"""The error that users see, and the wording that its messages share."""

import contextlib
import difflib
import enum
import errno
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple


class Setting(NamedTuple):
    """Something that a user sets. A value is a parameter's or a variable's, and a file goes by its path."""

    kind: Literal["value", "limit", "objective", "baseline", "tolerance", "file"]
    name: str


class InputError(ValueError):
    """A fault in a file, a setting or a problem's definition. The message names the place, value and remedy."""

    setting: Setting | None = None
    """What is at fault, where that is known, so that a study file can name its line."""


class MissingSetting(InputError):
    """A sound file that needs one more value from the user."""


class DiskFull(InputError):
    """A model could not write its files. That says nothing about the design."""


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def blamed(error: InputError, setting: Setting) -> InputError:
    """The error, marked as being about the setting unless it already names one."""
    error.setting = error.setting or setting
    return error


@contextlib.contextmanager
def blaming(setting: Setting) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        blamed(error, setting)
        raise


def bad_value(name: str, message: str) -> InputError:
    """An error about the value of a parameter or variable."""
    return blamed(InputError(message), Setting("value", name))


def join_names(names: Iterable[object], most: int = 20) -> str:
    """Names joined by commas, cut short when there are many."""
    words = [str(name) for name in names]
    if len(words) > most:
        return f"{', '.join(words[: most - 1])}, ... {words[-1]} ({len(words)} in all)"
    return ", ".join(words)


def counted(number: int, noun: str) -> str:
    """Such as "1 design" or "1,200 designs"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def nearest_name(name: object, known: Iterable[object]) -> str | None:
    """The known name that this one is most likely a misspelling of."""
    words = {str(word).lower(): str(word) for word in known}
    nearest = difflib.get_close_matches(str(name).lower(), words, n=1)
    return words[nearest[0]] if nearest else None


def unknown(kind: str, name: object, known: Iterable[object], place: str = "") -> InputError:
    """An error for a misspelt name, with the nearest right one or else all of them."""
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
