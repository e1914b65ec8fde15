"""Read JSON files that hold curves as named lists of [x, y] pairs."""

import json
import re
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from drawbar.optimizer.errors import InputError, Notice, Weight, join_names
from drawbar.optimizer.tables.grids import Grid, Row
from drawbar.optimizer.tables.headers import read_header
from drawbar.optimizer.tables.table import Column

_STRING_OR_COMMENT = re.compile(r'("(?:\\.|[^"\\])*")|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)


class NoCurve(InputError):
    """The file is sound, but holds some other table."""


def map_grid(text: str, name: str, columns: Sequence[Column]) -> Grid:
    """Return a grid of the curves that are named like one of the columns, side by side. Their x is the first column."""
    text = _STRING_OR_COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
    try:
        found = list(_lists(json.loads(text)))
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON ({error.msg}). Mend the file there.") from None
    except ValueError:  # a number with thousands of digits
        raise InputError(f"{name} holds a number that is too long to be data. Mend the file.") from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a table.") from None
    curves = {key: _points(text, name, key, pairs) for key, pairs in found if read_header(key, columns[1:])}
    if not curves:
        expected = [word for column in columns for word in column.synonyms if "map" in word.lower().split()]
        raise NoCurve(
            f"{name} has no curve that this table needs "
            f"({join_names(expected or [item.name for item in columns[1:]])}). "
            f"It has: {join_names(key for key, _ in found) or 'no lists of pairs'}. Is it the right file?"
        )
    for key in curves:
        if sum(key == other for other, _ in found) > 1:
            raise InputError(f'{name} has two curves named "{key}". Remove one.')
    lists = dict(found)
    pairs = [(key, other) for column in columns for key, other in column.added_curves.items()]
    added = {other: key for key, other in pairs if key in curves and other in lists}
    for other, key in added.items():
        curves[key] = _sum_of(curves[key], _points(text, name, other, lists[other]))
    grid = _merged(name, f"{columns[0].name} [{columns[0].unit or '-'}]", curves)
    for other, key in added.items():
        grid.note(f'{name}: "{other}" is added to "{key}".', Weight.MAY_CHANGE)
    if unread := [f'"{key}"' for key in lists if key not in curves and key not in added]:
        grid.note(f"{name}: of its curves, {join_names(unread)} is not read.", Weight.REMARK)
    return grid


def _sum_of(curve: list[Row], other: list[Row]) -> list[Row]:
    """Add two curves, keeping the corners of both. Beyond its ends the second holds its last value."""
    own, added = (np.array(sorted(row.cells for row in rows)) for rows in (curve, other))
    running = own[own[:, 0] > 0, 0]
    corners = [row for row in other if running.size and running[0] < row.cells[0] < running[-1]]
    corners = [Row(row.line, [row.cells[0], float(np.interp(row.cells[0], *own.T))]) for row in corners]
    rows = sorted([*curve, *(row for row in corners if row.cells[0] not in running)], key=lambda row: row.cells[0])
    return [Row(row.line, [row.cells[0], row.cells[1] + float(np.interp(row.cells[0], *added.T))]) for row in rows]


def _lists(node: Any) -> Iterator[tuple[str, list[Any]]]:
    for key, value in node.items() if isinstance(node, dict) else ():
        if isinstance(value, list) and value and isinstance(value[0], list):
            yield key, value
        yield from _lists(value)


def _points(text: str, name: str, key: str, pairs: list[Any]) -> list[Row]:
    position = text.find("[", text.find(f'"{key}"'))
    line = text.count("\n", 0, position) + 1
    rows = []
    for pair in pairs:
        following = max(text.find("[", position + 1), position)
        line += text.count("\n", position, following)
        position = following
        is_pair = isinstance(pair, list) and len(pair) == 2
        if not is_pair or not all(type(item) in (int, float) and abs(item) < sys.float_info.max for item in pair):
            raise InputError(f'{name}, line {line}: {json.dumps(pair)} in "{key}" is not a pair of numbers.')
        rows.append(Row(line, [float(item) for item in pair]))
    return rows


def _merged(name: str, abscissa: str, curves: dict[str, list[Row]]) -> Grid:
    """Put the curves side by side. If their x differ, interpolate each linearly over the range that all share."""
    header = Row(1, [abscissa, *curves])
    points = [np.array([row.cells for row in rows]) for rows in curves.values()]
    lines = {row.cells[0]: row.line for rows in reversed(curves.values()) for row in rows}
    if all(np.array_equal(curve[:, 0], points[0][:, 0]) for curve in points):
        rows = zip(*curves.values(), strict=True)
        return Grid(name, [header, *(Row(row[0].line, [row[0].cells[0], *(r.cells[1] for r in row)]) for row in rows)])
    for (key, curve_rows), curve in zip(curves.items(), points, strict=True):
        falling = np.flatnonzero(np.diff(curve[:, 0]) <= 0)
        if falling.size:
            line = curve_rows[falling[0] + 1].line
            raise InputError(f'{name}, line {line}: "{key}" is out of order. Sort its pairs.')
    low, high = max(curve[0, 0] for curve in points), min(curve[-1, 0] for curve in points)
    shared = [x for x in sorted(lines) if low <= x <= high]
    merged = [Row(lines[x], [x, *(float(np.interp(x, *curve.T)) for curve in points)]) for x in shared]
    notice = f"{name}: its curves have different points, so each is read linearly at all from {low:g} to {high:g}."
    return Grid(name, [header, *merged], notices=[Notice(notice, Weight.REMARK)])
