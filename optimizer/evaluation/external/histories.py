"""Reduce a column of results to one number: its first or last value, an extreme, or its mean over time."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from drawbar.optimizer.evaluation.external.base import Failure
from drawbar.optimizer.tables.reader import name_and_unit
from drawbar.optimizer.units import canonical

_SUMMARIES: dict[str, Callable[[Any], Any]] = {
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
    "min": np.min,
    "max": np.max,
    "mean": np.mean,
    "peak": lambda values: np.abs(values).max(),
}
_SUMMARY = re.compile(rf"({'|'.join(_SUMMARIES)})\((.*)\)", re.DOTALL)
_TIME = re.compile(r"t|(sim(ulation)?[ _.]?)?time([ _.]?(s|sec|ms|min|h))?|zeit|время", re.IGNORECASE)
_TIMELIKE = re.compile(r"time|elapsed|zeit|врем", re.IGNORECASE)
_TIME_UNITS = ("s", "sec", "ms", "min", "h")
_ROWS = "rows"
_SAME_MEAN = 1e-3


class Series(NamedTuple):
    """All the values that one name has, and their unit."""

    values: Sequence[float | str]
    unit: str = ""


def split_summary(pick: str) -> tuple[str, str]:
    """Return the two parts of "max(stress)". The first is empty for a plain name."""
    match = _SUMMARY.fullmatch(pick.strip())
    return (match[1], match[2].strip()) if match else ("", pick)


def summed_up(values: Sequence[Any], summary: str, source: str, title: str) -> float | str:
    """Return one number for the values, or the first of them that is text."""
    if not summary and len(set(map(str, values))) > 1:
        raise Failure(f'{title} has several values for "{source}". Pick one, as in "last({source})" or "max({source})"')
    if not summary or summary in ("first", "last"):
        value = _SUMMARIES[summary or "last"](values)
        return value if isinstance(value, str) else float(value)
    words = [value for value in values if isinstance(value, str)]
    return words[0] if words else float(_SUMMARIES[summary](values))


def mean_over(values: Any, axis: Any) -> float:
    """Return the mean by the trapezoidal rule. A solver's rows lie closer where more happens."""
    span = axis[-1] - axis[0]
    return float(np.trapezoid(values, axis) / span if span else np.mean(values))


def mean_of_column(named: Mapping[str, Series], source: str, title: str) -> tuple[float | str, str]:
    """Return the mean and the unit for "power", "power over angle" or "power over rows".

    By default it is over time. Without a column of time it is over the rows, unless that is in doubt.
    """
    column, _, over = (source, "", "") if source in named else source.partition(" over ")
    if column not in named or (over not in ("", _ROWS) and over not in named):
        raise Failure(f'{title} has no column "{over if column in named else column}"')
    values, unit = named[column]
    plain = summed_up(values, "mean", column, title)
    if isinstance(plain, str) or over == _ROWS or len(values) < 2:
        return plain, unit
    others = [name for name, own in named.items() if own is not named[column] and len(own.values) == len(values)]
    if axis := over or _time_among(named, others):
        if not _is_in_order(named[axis].values, len(values)):
            raise Failure(f'in {title}, "{axis}" does not rise from row to row. Write "mean({column} over rows)"')
        return mean_over(values, named[axis].values), unit
    timelike = [name for name in others if _TIMELIKE.search(name) or canonical(named[name].unit) in _TIME_UNITS]
    for axis in [*timelike, *others[:1]]:
        steps = named[axis].values
        is_uneven = _is_in_order(steps, len(values)) and np.ptp(np.diff(steps)) > _SAME_MEAN * abs(np.ptp(steps))
        if is_uneven and abs(mean_over(values, steps) - plain) > _SAME_MEAN * abs(plain):
            raise Failure(
                f'the rows of {title} are unevenly spaced in "{axis}". '
                f'Write "mean({column} over {axis})" or "mean({column} over rows)"'
            )
    return plain, unit


def _time_among(named: Mapping[str, Series], names: Sequence[str]) -> str:
    for name in names:
        word = name_and_unit(name)[0]
        unit = canonical(named[name].unit)
        may_be_a_thickness = word.lower() == "t" and (word == "T" or bool(unit)) and unit not in _TIME_UNITS
        if _TIME.fullmatch(word) and not may_be_a_thickness:
            return name
    return ""


def _is_in_order(axis: Sequence[Any], size: int) -> bool:
    if len(axis) != size or any(isinstance(value, str) for value in axis):
        return False
    return bool((np.diff(axis) >= 0).all() or (np.diff(axis) <= 0).all())
