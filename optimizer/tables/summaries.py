"""Rows of a file that sum up the others. Arithmetic alone never shows one, as loads of 10, 20 and 30 add up too."""

import math
import re
from collections.abc import Mapping

from drawbar.optimizer.notices import Weight
from drawbar.optimizer.tables.grids import Grid, Row
from drawbar.optimizer.tables.headers import Heading
from drawbar.optimizer.tables.numerals import has_number, readings

_TOTAL = re.compile(
    r"(grand |sub-?|zwischen)?(totale?s?|sum|summe|gesamt|insgesamt|итого|всего|сумма|σ|∑)\W*", re.IGNORECASE
)
_STATISTIC = re.compile(
    r"\b(mean|average|avg|max(imum)?|min(imum)?|peak|(sub-?)?totals?|overall|moyenne|media|promedio|ø|"
    r"mittel\w*|durchschnitt|средн\w+|макс\w*|мин\w*)\b",
    re.IGNORECASE,
)
_ROUNDING = 0.005  # three shares of 33.3 make a whole


def label_of(row: Row) -> str:
    """Return the row's first cell, if it is words."""
    first = next((cell for cell in row.cells if cell != ""), "")
    return first if isinstance(first, str) and not has_number(first) else ""


def is_summary_word(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label) or _STATISTIC.search(label))


def without_totals(grid: Grid, rows: list[Row], headings: Mapping[int, Heading]) -> list[Row]:
    """Return the rows of data, and note each of the others."""
    totals = [row for row in rows if _is_labelled_total(row, headings)]
    lines = {row.line for row in totals}
    data = [row for row in rows if row.line not in lines]
    for at, heading in headings.items():
        if heading.column.name.lower() == "share" and (whole := _whole_share(data, at)):
            totals.append(whole)
            data.remove(whole)
    for row in totals:
        text = ", ".join(f"{cell:g}" if isinstance(cell, float) else cell for cell in row.cells if cell != "")[:60]
        grid.note(f'{grid.place(row)}: "{text}" sums up the other rows, so it is skipped.', Weight.REMARK)
    if data and _STATISTIC.fullmatch(label := label_of(data[-1])):
        grid.note(f'{grid.place(data[-1])}: "{label}" is read as data, like the rows above it.', Weight.MAY_CHANGE)
    return data


def _is_labelled_total(row: Row, headings: Mapping[int, Heading]) -> bool:
    """A soil can be "average", so such a row counts only if it lacks a number that all data must have."""
    label = label_of(row)
    if not _STATISTIC.search(label):
        return bool(_TOTAL.fullmatch(label))
    needed = [at for at, heading in headings.items() if not heading.column.text and not heading.column.blank]
    return bool(_TOTAL.fullmatch(label)) or any(row.cell(at) in ("", label) for at in needed)


def _whole_share(rows: list[Row], at: int) -> Row | None:
    """Return the row whose share is 1 or 100, and the sum of at least two smaller ones."""
    shares = [min(readings(row.cell(at)).values(), default=0.0) for row in rows]
    largest = max(shares, default=0.0)
    if largest not in (1, 100) or shares.count(largest) > 1 or len(rows) < 3:
        return None
    is_their_sum = math.isclose(sum(shares) - largest, largest, rel_tol=_ROUNDING)
    return rows[shares.index(largest)] if is_their_sum else None
