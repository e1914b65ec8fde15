"""Work out which column a header names and in what unit, or find the column that the user has named."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from drawbar.optimizer.errors import InputError, join_names
from drawbar.optimizer.tables.grids import Row, has_number
from drawbar.optimizer.tables.table import Column
from drawbar.optimizer.units import convert, is_unit

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
_SCALE = re.compile(
    r"\s*[*·×x]?\s*(?:10\s*\^\s*([-+−]?\d+)|10(⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|1e([-+]?\d+)"
    r"|(?<=[*·×x]) ?10([-−]\d+)|(?<=[*·×x]) ?1(0+)\b)\s*",
    re.IGNORECASE,
)
_BARE_FACTOR = re.compile(r"^(?=10+( |$))")  # "[100 Nm]" or "RPM/100"; only in a header, where it cannot be data
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_LARGEST_POWER = 30
_BASES = {"net": r"nett?o?|нетто", "gross": r"gross|brutto|брутто"}
_SHARE_OF = re.compile(r"(?:%|per ?cent)\s*(?:(?:of|von|от)\b(.*)|max.*|peak.*)?", re.IGNORECASE)
_LONGEST_HEADER = 120
_BRACKETED = re.compile(r"(.*?)[\s,]*(?:\[(.*)\]|\((.*)\))\s*")

ABSENT = "none"
"""In place of a header: the table has no such column, whatever its headers say."""

_UNIT = re.compile(r"(.*?)\s*\[([^\[\]]*)\]")
_BEFORE_UNIT = re.compile(r"\s*[\[(,].*")


@dataclass(frozen=True)
class Heading:
    """A header cell, understood: the column that it names, with its unit and scale."""

    column: Column
    text: str
    unit: str | None = None
    scale: float = 1.0
    """What the cells must be multiplied by: 1e-6 under "λ·10⁶"."""
    symbol: bool = False
    """Whether it is named by a letter or two, which a full name elsewhere in the header overrules."""
    basis: str = ""
    """Either "net" or "gross", if the header says."""
    power: int = 0
    """The power of ten, where the header has one that could multiply the cells or divide them."""
    named: bool = False
    """Whether the user has named the column, which overrules the header."""


def _word(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold().replace("ё", "е"))


@functools.lru_cache(maxsize=64)
def _vocabulary(columns: tuple[Column, ...]) -> dict[str, list[tuple[Column, str, str | None]]]:
    words: dict[str, list[tuple[Column, str, str | None]]] = {}
    for column in columns:
        for synonym in (*column.synonyms, column.name):
            name, bracket, unit = synonym.partition("[")
            words.setdefault(_word(name), []).append((column, name.strip(), unit[:-1] if bracket else None))
    return words


def _lookup(name: str, unit: str, columns: Sequence[Column]) -> tuple[Column, str | None] | None:
    words = _vocabulary(tuple(columns))
    entries = words.get(_word(name), [])
    if not entries:  # a name with its symbol, such as "Torque Me"
        first, _, last = name.strip().rpartition(" ")
        for entry in words.get(_word(first), []):
            if any(other[0] == entry[0] for other in words.get(_word(last), [])):
                entries = [entry]
    if unit and len({entry[0] for entry in entries}) > 1:  # "fuel" in kg/h and in L/h are two columns
        entries = [entry for entry in entries if has_fitting_unit(Heading(entry[0], name, unit))] or entries
    # Where only the letter case tells two symbols apart (n for speed, N for power), it counts.
    exact = [entry for entry in entries if entry[1] == name.strip()] or entries
    return (exact[0][0], exact[0][2]) if exact else None


def _splits(text: str) -> list[tuple[str, str | None, bool]]:
    """Return the ways to cut a header into name and unit, each with whether the unit was set off as one."""
    if match := _BRACKETED.fullmatch(text):
        return [(match[1], match[2] if match[2] is not None else match[3], True)]
    splits: list[tuple[str, str | None, bool]] = [(text, None, False)]
    if share := re.fullmatch(r"(.+?) (% .+)", text):  # as in "Torque % of peak"
        splits.insert(0, (share[1], share[2], True))
    for sign in "%°":
        if text.endswith(sign) or text.startswith(sign):
            splits.insert(0, (text.replace(sign, ""), sign, True))
    for gap in re.finditer(r"\s*,\s*|\s+in\s+|\s*/\s*|[\s_]+", text):
        splits.append((text[: gap.start()], text[gap.end() :], "," in gap[0]))
    return splits


def _power_of_ten(text: str) -> tuple[str, int | None]:
    match = _SCALE.search(text)
    if not match:
        return text, None
    digits = (match[1] or match[2] or match[3] or match[4] or str(len(match[5]))).translate(_SUPERSCRIPTS)
    if len(digits) > 4 or abs(power := int(digits)) > _LARGEST_POWER:
        return text, None
    return (text[: match.start()] + " " + text[match.end() :]).strip(), power


def unit_and_scale(text: str) -> tuple[str, float]:
    """Return the unit and factor in text such as "[10^-6 min²/m]"."""
    text = text.strip()
    if re.fullmatch(r"\[.*\]|\([^()]*\)", text):
        text = text[1:-1]
    unit, power = _power_of_ten(text)
    return unit, 1.0 if power is None else 10.0**power


def share_of(unit: str) -> str | None:
    """Return what a unit such as "% of 720 Nm" is a share of: empty if it does not say, and None for another unit."""
    match = _SHARE_OF.fullmatch(unit.strip())
    return (match[1] or "").strip() if match else None


def read_header(text: str, columns: Sequence[Column]) -> Heading | None:
    """Return the heading for the column that the header names, or None if it names none."""
    text = " ".join(text.translate(_WIDE_BRACKETS).split())
    if len(text) > _LONGEST_HEADER:
        return None
    if heading := _read_plain(text, columns):
        return heading
    for basis, words in _BASES.items():
        plain, found = re.subn(rf"(?i)[,(]?\s*(?<![^\W_])(?:{words})(?![^\W_])_?\)?|^(?:{words})", " ", text, count=1)
        heading = _read_plain(" ".join(plain.split()), columns) if found else None
        if heading and heading.column.unit:  # a net ratio, such as a tyre's traction, is another quantity
            return replace(heading, text=text, basis=basis)
    return None


def _read_plain(text: str, columns: Sequence[Column]) -> Heading | None:
    for name, written, set_off in _splits(text):
        name, power = _power_of_ten(name)
        unit, scale = unit_and_scale(_BARE_FACTOR.sub("×", written or ""))
        if not (found := _lookup(name, unit, columns)):
            continue
        column, implied = found
        is_more_words = unit and not set_off and (column.text or not is_unit(unit))
        if is_more_words or states_basis(unit):
            continue
        if power and column.small:  # both "λ·10⁶" and "λ·10⁻⁶" are written over cells that hold 3.5 for 3.5e-6
            scale, power = scale * 10.0 ** -abs(power), None
        symbol = len(_word(name)) <= 2 or _word(name) == "rpm"  # a unit may stand for the name, as "Nm" and "kW" do
        return Heading(column, text, unit or implied, scale, symbol, power=power or 0)
    return None


def named_heading(column: Column, text: str, unit: str | None) -> Heading:
    """Return the heading of a column that the user has named. Without a unit from them, its header may give one."""
    if unit is None and (heading := read_header(text, [column])):
        return replace(heading, named=True, symbol=False, basis="")
    if unit is None and not column.text:
        written = [(written, set_off) for _, written, set_off in _splits(" ".join(text.split())) if written]
        fitting = [item for item, _ in written if has_fitting_unit(Heading(column, text, unit_and_scale(item)[0]))]
        in_brackets = [item for item, set_off in written if set_off]  # even if it does not fit, so that it is refused
        unit = next(iter([*fitting, *in_brackets]), None)
    plain_unit, scale = unit_and_scale(unit or "")
    return Heading(column, text, None if unit is None else plain_unit or "-", scale, named=True)


def has_fitting_unit(heading: Heading) -> bool:
    """Tell whether the heading has a unit that converts to its column's."""
    try:
        return heading.unit is not None and bool(convert(1.0, heading.unit, heading.column.unit))
    except InputError:
        return False


def states_basis(text: str) -> bool:
    """Tell whether the text is a word for "net" or "gross"."""
    return any(re.fullmatch(words, text, re.IGNORECASE) for words in _BASES.values())


def named_headings(row: Row, columns: Sequence[Column], names: Mapping[str, str], is_data: bool) -> dict[int, Heading]:
    """Return the named columns that this row has, by position. A row of data has places, but no headers."""
    headers = [f"column {at + 1}" if is_data or cell == "" else str(cell) for at, cell in enumerate(row.cells)]
    headings = {}
    for column in columns:
        if names.get(column.name, ABSENT).lower() != ABSENT:
            at, unit = _find(names[column.name], headers)
            if at is not None:
                headings[at] = named_heading(column, headers[at], unit)
    return headings


def _find(name: str, headers: list[str]) -> tuple[int | None, str | None]:
    """Return the position that the name means, and the unit that it adds."""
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
    """Return advice on naming a column with --set.

    It has blanks for what is not known, as an example that is pasted unread must not give a wrong number.
    """
    place = "PLACE" if at is None else at + 1
    unit = " [UNIT]" if column.unit else ""
    return f'name its column by header or by place, as in --set {table}.{column.name}="{place}{unit}"'


def not_found(place: str, table: str, column: str, name: str, row: Row) -> InputError:
    """Return the error for a column that the user has named, but that is not exactly one of the row's headers."""
    headers = join_names(f'{at} "{str(cell)[:40]}"' for at, cell in enumerate(row.cells, start=1))
    return InputError(
        f'{place}: {table}.{column} is "{name}", which is not one column of its own among {headers}. '
        "Give a header or its number."
    )


def is_row_of_units(cells: Sequence[float | str]) -> bool:
    """Tell whether a row holds units and nothing else, but for blanks and dashes."""
    words = [str(cell).strip("[]()") for cell in cells]
    units = [word for word in words if word not in ("", "-")]
    return any(cells) and not any(map(has_number, units)) and all(map(is_unit, units))
