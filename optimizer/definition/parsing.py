"""Parsers for the text of settings: ranges such as "20..80 by 0.5 mm", and NAME=VALUE."""

import re
from typing import NamedTuple

from drawbar.optimizer.errors import InputError
from drawbar.optimizer.units import difference, is_same_unit, number, unit_of, with_shared_unit

TRUE_WORDS = ("true", "yes", "y", "on", "1", "wahr", "ja", "истина", "да")
FALSE_WORDS = ("false", "no", "n", "off", "0", "falsch", "nein", "ложь", "нет")
"""What a user or Excel writes for a switch."""
_BY = re.compile(r"\s*(.*?)\s*\bby\s+(.+)")


class Range(NamedTuple):
    """The parts of "20..80 by 0.5", each of which may be left out."""

    ends: tuple[float, float] | None
    step: float | None


def split_range(text: str, name: str) -> list[str]:
    """Return the two ends of "a..b", or else the one value."""
    if "..." in text:
        raise InputError(f'{name}: "{text}" has three dots, so one could be a decimal point. Write LOW..HIGH.')
    return [end.strip() for end in text.split("..", 1)]


def read_ends(text: str, unit: str, name: str) -> tuple[float, float]:
    """Return the two ends of "a..b" in `unit`, or a single value twice. A unit after b holds for both."""
    ends = with_shared_unit(split_range(text, name), unit, name)
    return number(ends[0], unit, name), number(ends[-1], unit, name)


def read_range(text: str, unit: str, name: str) -> Range:
    """Read "20..80 by 0.5", "20..80", "by 0.5" or "20"."""
    match = _BY.fullmatch(text)
    if not match:
        return Range(read_ends(text, unit, name), None)
    span, step = match.groups()
    size = difference(step, unit, name)
    if size <= 0 or (span and ".." not in span):
        raise InputError(f'{name}: "{text}" will not do. Write a range and a positive step: 20..80 by 0.5')
    if not span:
        return Range(None, size)
    ends = read_ends(span, unit, name)
    written = [unit_of(split_range(span, name)[-1]), unit_of(step)]
    if not all(written) and any(own and not is_same_unit(own, unit) for own in written):
        raise InputError(
            f'{name}: in "{text}", it is not clear which numbers are in {"".join(filter(None, written))}. '
            "Write a unit after the range, and one after the step."
        )
    return Range(ends, size)


def split_setting(text: str) -> tuple[str, str] | None:
    """Return the two sides of NAME=VALUE, or None if the text is not of that form."""
    name, equals, value = text.partition("=")
    return (name.strip(), value.strip()) if equals and name.strip() else None
