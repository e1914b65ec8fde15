"""Numbers as spreadsheets write them: with decimal commas, thousands separators and per cent signs."""

import re
from collections.abc import Iterable

from drawbar.optimizer.units import is_unit

_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,' \u00a0\u202f]{1,30}?(?:[eE][-+]?\d+)?)\s*(1/\D.*|[^\d\s.,].*)")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    decimal, group = re.escape(decimal), re.escape(group)
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:{decimal}\d*)?"  # never with an exponent: 3.193e-6 is not 3193e-6
    return re.compile(rf"[-+]?(?:{grouped}|(?:\d+(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?)", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(cell: float | str) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it. "1,200" has two values, and "abc" none."""
    if isinstance(cell, float):
        return {".": cell, ",": cell}
    text = _GROUP_SPACE.sub("", cell.removeprefix("'").replace("−", "-").replace("–", "-").removesuffix("%").strip())
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def decimal_marks(cells: Iterable[dict[str, float]]) -> set[str]:
    """The decimal marks that some cell proves, because no other mark can read it."""
    return {next(iter(values)) for values in cells if len(values) == 1}


def split_unit(cell: float | str) -> tuple[float | str, str]:
    """The number and the unit of a cell such as "75 kg". Any other cell comes back whole, with no unit."""
    if isinstance(cell, str) and (match := _WITH_UNIT.fullmatch(cell)) and not readings(cell) and readings(match[1]):
        return match[1].strip(), match[2]
    return cell, ""


def has_number(cell: float | str) -> bool:
    """Whether the cell holds a number, bare or with a unit that is set apart by a space."""
    return bool(readings(cell)) or (isinstance(cell, str) and " " in cell and is_unit(split_unit(cell)[1] or "?"))
