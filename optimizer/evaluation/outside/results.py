"""Reading what a program has written."""

import json
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.evaluation.outside.interface import Failure, Reading
from drawbar.optimizer.tables.files import decode
from drawbar.optimizer.tables.grids import text_grids
from drawbar.optimizer.tables.whole import name_and_unit
from drawbar.optimizer.units import is_known_spelling, is_unit

Series = tuple[Sequence[float | str], str]
"""All the values that one name has, and their unit."""

_SUMMARIES: dict[str, Callable[[Any], Any]] = {
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
    "min": np.min,
    "max": np.max,
    "mean": np.mean,
    "peak": lambda values: np.abs(values).max(),
}
_SUMMARY = re.compile(rf"({'|'.join(_SUMMARIES)})\((.*)\)", re.DOTALL)
_NUMBER = re.compile(r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|nan\b|inf(?:inity)?\b))\s*(.*)", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"^[ \t]*([^=:#\n]{1,120}?)[ \t]*[=:][ \t]*([^\r\n]*)", re.MULTILINE)
_TABLES = (".csv", ".tsv")


def split_summary(pick: str) -> tuple[str, str]:
    """The two parts of "max(stress)". The first is empty for a plain name."""
    match = _SUMMARY.fullmatch(pick.strip())
    return (match[1], match[2].strip()) if match else ("", pick)


def is_pattern(pick: str, file: str) -> bool:
    """JSON and CSV have names. In other text, a pick with a group in brackets is a regular expression."""
    return Path(file).suffix.lower() not in (".json", *_TABLES) and "(" in split_summary(pick)[1]


def read_results(path: Path, title: str, picks: Mapping[str, str] | None, needed: Sequence[str]) -> dict[str, Reading]:
    """The picked values, or without `picks` all that have one value."""
    try:
        text = decode(path.read_bytes(), title)
    except FileNotFoundError:
        raise Failure(f"the program wrote no {title}") from None
    except (OSError, InputError) as error:
        raise Failure(f"{title} cannot be read: {error}") from None
    named = _named(text, title)
    if picks is None:
        return _all_of(named, needed, title)
    readings = {}
    for name, pick in picks.items():
        summary, source = ("", pick) if pick in named else split_summary(pick)
        if source not in named and is_pattern(pick, title):
            series = _series([match[1] or "" for match in re.finditer(source, text, re.MULTILINE)], "")
        else:
            series = named.get(source, ([], ""))
        if not len(series[0]):
            raise Failure(f'{title} has nothing for {name}, which is "{source}"')
        readings[name] = summed_up(series[0], summary, source, title), series[1]
    return readings


def _all_of(named: Mapping[str, Series], needed: Sequence[str], title: str) -> dict[str, Reading]:
    has_a_short_name = {header for header in named if (short := name_and_unit(header)[0]) != header and short in named}
    return {
        name: (summed_up(values, "", name, title), unit)
        for name, (values, unit) in named.items()
        if values and (name in needed or (len(set(values)) == 1 and name not in has_a_short_name))
    }


def summed_up(values: Sequence[Any], summary: str, source: str, title: str) -> float | str:
    words = [value for value in values if isinstance(value, str)]
    if not summary and len(set(map(str, values))) > 1:
        raise Failure(f'{title} has several values for "{source}". Pick one, as in "last({source})" or "max({source})"')
    if not summary or summary in ("first", "last"):
        value = _SUMMARIES[summary or "last"](values)
        return value if isinstance(value, str) else float(value)
    return words[0] if words else float(_SUMMARIES[summary](values))


def _named(text: str, title: str) -> dict[str, Series]:
    suffix = Path(title).suffix.lower()
    if suffix == ".json":
        return _from_json(text, title)
    cells = _from_table(text, title) if suffix in _TABLES else _grouped(_ASSIGNMENT.findall(text))
    named = {header: _series(own, name_and_unit(header)[1]) for header, own in cells.items()}
    short_names = Counter(name_and_unit(header)[0] for header in cells)
    # A name without its unit will do, unless that leaves two alike, as with F(N) and F(S).
    return named | {short: named[header] for header in cells if short_names[short := name_and_unit(header)[0]] == 1}


def _grouped(pairs: Sequence[Sequence[str]]) -> dict[str, list[str]]:
    cells: dict[str, list[str]] = {}
    for name, value in pairs:
        cells.setdefault(name, []).append(value)
    return cells


def _from_json(text: str, title: str) -> dict[str, Series]:
    try:
        content = json.loads(text)
    except ValueError as error:
        raise Failure(f"{title} is not JSON: {error}") from None
    if not isinstance(content, dict):
        raise Failure(f'{title} must hold names and values, such as {{"mass": 4.2}}')
    found: dict[str, Series] = {}
    waiting = list(content.items())
    for name, value in waiting:
        if isinstance(value, dict):
            waiting += [(f"{name}.{key}", inner) for key, inner in value.items()]
        else:
            cells = ["" if item is None else item for item in (value if isinstance(value, list) else [value])]
            found[name] = _series([str(int(cell) if isinstance(cell, bool) else cell) for cell in cells], "")
    return found


def _from_table(text: str, title: str) -> dict[str, list[str]]:
    """Names across the top, or else down the side with their values and perhaps their units."""
    try:
        grid = text_grids(text, title)[0]
        rows = [[str(cell) for cell in row.cells] for row in grid.rows if not row.commented and any(row.cells)]
    except InputError as error:
        raise Failure(str(error)) from None
    if grid.delimiter == ";":  # such a file has decimal commas, or points
        rows = [[re.sub(r"^([-+]?\d+),(\d+([eE][-+]?\d+)?)$", r"\1.\2", cell) for cell in row] for row in rows]
    if not rows:
        return {}
    header, *body = rows
    has_a_header = not any(map(_is_number, header))
    entries = body if has_a_header else rows
    down_the_side = {}
    if len(header) in (2, 3) and not any(_is_number(row[0]) for row in entries):
        down_the_side = _grouped([(row[0], " ".join(sorted(row[1:], key=_is_number, reverse=True))) for row in entries])
    if not has_a_header:
        if not down_the_side:
            raise Failure(f"{title} has no header. Its first line is: {listed(header, 4)}")
        return down_the_side
    if len(body) > 1 and _is_row_of_units(body[0], body[1]):
        units = [unit.strip("[]()") for unit in body.pop(0)]
        header = [
            f"{name} [{unit}]" if unit not in ("", "-") else name
            for name, unit in zip_longest(header, units, fillvalue="")
        ]
        down_the_side = {}
    if len(body) > 1 and down_the_side:
        return down_the_side
    if any(len(row) < len(header) or any(row[len(header) :]) for row in body):
        raise Failure(f"{title} has a row that does not fit its header; it may be cut short")
    return down_the_side | _grouped([(name, cell) for row in body for name, cell in zip(header, row, strict=False)])


def _is_row_of_units(row: Sequence[str], following: Sequence[str]) -> bool:
    """Words above numbers, of which at least one is a unit."""
    above_numbers = [cell for cell, below in zip(row, following, strict=False) if _is_number(below)]
    return not any(map(_is_number, row)) and any(cell and is_unit(cell.strip("[]()")) for cell in above_numbers)


def _is_number(cell: str) -> bool:
    return not isinstance(_reading(cell)[0], str)


def _series(cells: Sequence[str], unit: str) -> Series:
    readings = [_reading(cell) for cell in cells]
    units = {own for _, own in readings if own} | ({unit} if unit else set())
    if len(units) > 1:
        return [f"values in {listed(sorted(units))}"], ""
    return [value for value, _ in readings], units.pop() if units else ""


def _reading(cell: str) -> Reading:
    """Also as Fortran writes it, 1.5D+03. Anything but a unit after the number makes it text."""
    cell = re.sub(r"\s+[#!].*", "", cell).strip().rstrip(";")
    if match := _NUMBER.fullmatch(cell):
        unit = match[2].strip("[]() ")
        is_set_apart = len(cell) > len(match[1]) + len(match[2])
        if not unit or is_known_spelling(unit) or (is_set_apart and unit[0].isalpha() and is_unit(unit)):
            return float(match[1].lower().replace("d", "e")), unit
    return cell.strip("\"'"), ""
