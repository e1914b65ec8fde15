"""Columns that the user names, by their header or their place, where a guess fails or is wrong."""

import re
from collections.abc import Mapping, Sequence

from drawbar.optimizer.errors import InputError, listed
from drawbar.optimizer.tables.grids import Row
from drawbar.optimizer.tables.headers import Heading, named_heading
from drawbar.optimizer.tables.table import Column

ABSENT = "none"
"""In place of a header: the table has no such column, whatever its headers say."""

_UNIT = re.compile(r"(.*?)\s*\[([^\[\]]*)\]")
_BEFORE_UNIT = re.compile(r"\s*[\[(,].*")


def named_headings(row: Row, columns: Sequence[Column], names: Mapping[str, str], is_data: bool) -> dict[int, Heading]:
    """The named columns that this row has, by position. A row of data has places, but no headers."""
    headers = [f"column {at + 1}" if is_data or cell == "" else str(cell) for at, cell in enumerate(row.cells)]
    headings = {}
    for column in columns:
        if names.get(column.name, ABSENT).lower() != ABSENT:
            at, unit = _find(names[column.name], headers)
            if at is not None:
                headings[at] = named_heading(column, headers[at], unit)
    return headings


def _find(name: str, headers: list[str]) -> tuple[int | None, str | None]:
    """The position that the name means, and the unit that it adds."""
    whole = [at for at, header in enumerate(headers) if _same(header, name)]
    if len(whole) == 1:
        return whole[0], None
    bracketed = _UNIT.fullmatch(name)
    name, unit = (bracketed[1], bracketed[2]) if bracketed else (name, None)
    for forms in (headers, [_BEFORE_UNIT.sub("", header) for header in headers]):
        exact = [at for at, form in enumerate(forms) if form == name]
        alike = exact or [at for at, form in enumerate(forms) if _same(form, name)]
        if len(alike) == 1:
            return alike[0], unit
    is_place = re.fullmatch(r"[1-9]\d{0,3}", name, re.ASCII) and int(name) <= len(headers)
    return (int(name) - 1 if is_place else None), unit


def _same(header: str, name: str) -> bool:
    return header.casefold().split() == name.casefold().split()


def how_to_name(table: str, column: Column, at: int | None = None) -> str:
    """With blanks for what is not known, as an example that is pasted unread must not give a wrong number."""
    place, unit = "PLACE" if at is None else at + 1, " [UNIT]" if column.unit else ""
    return f'name its column by header or by place, as in --set {table}.{column.name}="{place}{unit}"'


def not_found(place: str, table: str, column: str, name: str, row: Row) -> InputError:
    headers = listed(f'{at} "{str(cell)[:40]}"' for at, cell in enumerate(row.cells, start=1))
    return InputError(
        f'{place}: {table}.{column} is "{name}", which is not one column of its own among {headers}. '
        "Give a header or its number."
    )
