"""Read the values that a program has written as JSON, CSV or plain text, with their units."""

import json
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import Path

from drawbar.optimizer.errors import InputError, join_names
from drawbar.optimizer.evaluation.external.base import Failure, Reading, without_colours
from drawbar.optimizer.evaluation.external.histories import Series, mean_of_column, split_summary, summed_up
from drawbar.optimizer.tables.files import as_text
from drawbar.optimizer.tables.grids import text_grids
from drawbar.optimizer.tables.headers import is_row_of_units
from drawbar.optimizer.tables.layout import is_total_word
from drawbar.optimizer.tables.reader import best_reading, name_and_unit
from drawbar.optimizer.units import is_known_spelling, is_unit

_CODE_PAGES = ["utf_8", "utf_16", "cp1251", "cp1252", "cp850", "cp866"]  # the last two read any byte
# Fortran writes 1.5D+03, and leaves the letter out of an exponent of three digits.
_NUMBER = re.compile(
    r"([-+]?(?:\d*\.\d+[-+]\d{3}\b|(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|nan\b|inf(?:inity)?\b))\s*(.*)", re.IGNORECASE
)
_ASSIGNMENT = re.compile(r"^[ \t]*([^=:#\n]{1,120}?)[ \t]*[=:][ \t]*([^\r\n]*)", re.MULTILINE)
_NEXT_ASSIGNMENT = re.compile(r"([=:][ \t]*[-+.\d]\S*?(?:[ \t][^\s=,;]+)??)[,;]?[ \t]+(?=[^\W\d][\w.]*[ \t]*=)")
_WORD_AFTER = re.compile(r"[ \t]*[\[(]?([^\s\d,;:=\[\]()][^\s,;:=\[\]()]*)[\])]?([ \t]*[=:]|[ \t]+[^\W\d]+)?")
_UNIT_BEFORE = re.compile(r"[\[(]([^\[\]()\n]+)[\])][ \t]*(?:[=:]|is)?[ \t]*\Z")
_REST_OF_GROUPED = re.compile(r"(,\d+|[ '\u00a0]\d{3})[\d.]*(?=[ \t]+[^\W\d]+\s*$)|,\d+[\d.]*\s*$")
_UNITS_IN_PARTS = {"N m": "N*m", "kN m": "kN*m", "N mm": "N*mm", "1/s": "1/s", "1/min": "1/min", "(deg )?C": "degC"}
_WORDS_THAT_ARE_UNITS = ("a", "as", "at", "in", "us", "min")
_CELL = re.compile(r"[^\s,;|\[(]+(?:\s?(?:\[[^\]]*\]|\([^)]*\)))?|\[[^\]]*\]|\([^)]*\)")
_TABLES = (".csv", ".tsv")


def is_pattern(pick: str, file: str) -> bool:
    """Tell whether a pick is a regular expression: it has a group in brackets, and the file is not JSON or CSV."""
    return Path(file).suffix.lower() not in (".json", *_TABLES) and "(" in split_summary(pick)[1]


def read_results(path: Path, title: str, picks: Mapping[str, str] | None, needed: Sequence[str]) -> dict[str, Reading]:
    """Return the picked values with their units, or without `picks` all that have one value.

    Args:
        path: The file to read.
        title: Its name in messages, whose suffix gives its format.
        picks: For each output, a name, a summary such as "max(sigma)", or a regular expression.
        needed: The outputs that the problem uses. Without `picks`, several values for one of these are a Failure.
    """
    try:
        text = without_colours(as_text(path.read_bytes(), _CODE_PAGES, most_noise=math.inf) or "").replace("\0", " ")
    except FileNotFoundError:
        raise Failure(f"the program wrote no {title}") from None
    except OSError as error:
        raise Failure(f"{title} cannot be read: {error}") from None
    named = _named(text, title)
    if picks is None:
        return _all_of(named, needed, title)
    readings = {}
    for name, pick in picks.items():
        summary, source = ("", pick) if pick in named else split_summary(pick)
        if source not in named and is_pattern(pick, title):
            named[source] = _series([_matched(match, title) for match in re.finditer(source, text, re.MULTILINE)], "")
        series = named.get(source, Series([]))
        if summary == "mean" and (series.values or source not in named):
            readings[name] = mean_of_column(named, source, title)
            continue
        if not len(series.values):
            raise Failure(f'{title} has nothing for {name}, which is "{source}"')
        readings[name] = summed_up(series.values, summary, source, title), series.unit
    return readings


def _matched(match: re.Match[str], title: str) -> str:
    """Return the number that a pattern has caught, with the unit that the text puts beside it."""
    text = match.string
    caught = (match[1] or "").strip().rstrip(",;")
    value, unit = _reading(caught)
    if isinstance(value, str) or unit:
        return caught
    after = text[match.start(1) + len(match[1].rstrip()) :].partition("\n")[0] if match[1].strip() == caught else ""
    if re.match(r"[eEdD][-+]?\d" if "." in caught else r"[eEdD][-+]?\d|\.\d", after):
        whole = caught + after.split()[0]
        raise Failure(f'the pattern takes only "{caught}" of "{whole}" in {title}. Catch the number with (\\S+)')
    if re.fullmatch(r"[-+]?\d{1,3}", caught) and (rest := _REST_OF_GROUPED.match(after)):
        raise Failure(f'{title} has "{caught}{rest[0]}". Have the program write it with a decimal point, and no gaps')
    for spelling, meant in _UNITS_IN_PARTS.items():
        if re.match(rf"[ \t]*{spelling}(?![\w/^*]|[ \t]*[=:])", after):
            return f"{caught} [{meant}]"
    if word := _WORD_AFTER.match(after):
        unit, following = word[1].rstrip("."), (word[2] or "").strip()
        is_plain_word = unit.lower() in _WORDS_THAT_ARE_UNITS and following not in ("", "at")
        is_a_name = following in ("=", ":") or unit == "at" or not unit.strip("-–—")
        is_garbled = len(unit) > 1 and not unit[0].isascii() and unit[1:].isascii() and is_unit(unit[1:])
        if not is_plain_word and not is_a_name and (is_unit(unit) or is_garbled):
            return f"{caught} {unit}"
    before = _UNIT_BEFORE.search(text, max(match.start(1) - 100, 0), match.start(1))
    return f"{caught} {before[1]}" if before and is_unit(before[1]) and before[1][0].isalpha() else caught


def _all_of(named: Mapping[str, Series], needed: Sequence[str], title: str) -> dict[str, Reading]:
    short_names = {header: name_and_unit(header)[0] for header in named}
    has_a_short_name = {header for header, short in short_names.items() if short != header and short in named}
    return {
        name: (summed_up(values, "", name, title), unit)
        for name, (values, unit) in named.items()
        if values and (name in needed or (len(set(values)) == 1 and name not in has_a_short_name))
    }


def _named(text: str, title: str) -> dict[str, Series]:
    suffix = Path(title).suffix.lower()
    if suffix == ".json":
        return _from_json(text, title)
    if suffix in _TABLES:
        cells = _from_table(text, title)
    else:
        cells = _from_columns(text) | _grouped(_ASSIGNMENT.findall(_NEXT_ASSIGNMENT.sub("\\1\n", text)))
    named = {header: _series(own, name_and_unit(header)[1]) for header, own in cells.items()}
    short_names = {header: name_and_unit(header)[0] for header in cells}
    uses = Counter(short_names.values())
    # A name without its unit will do, unless that leaves two alike, as with F(N) and F(S).
    return named | {short: named[header] for header, short in short_names.items() if uses[short] == 1}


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


def _from_columns(text: str) -> dict[str, list[str]]:
    """Read the tables in plain text: a line of names, perhaps one of units, and then lines of numbers."""
    columns: dict[str, list[str]] = {}
    header: list[str] = []
    above: list[list[str]] = []  # the lines of words since the last line of numbers
    is_set_apart = True
    for number, line in enumerate(text.split("\n"), start=1):
        cells = _CELL.findall(line.lstrip(" \t#%!"))
        if not line.strip(" \t-=_+|"):
            is_set_apart = is_set_apart or not line.strip() or not above
        elif not cells or not (_is_number(cells[0]) or _has_overflowed(cells, header)) or line.lstrip().startswith("#"):
            is_set_apart = is_set_apart or line.lstrip().startswith(("#", "%"))
            above = [*above[-1:], cells]
        else:
            names = _header_among(above, cells)
            is_within = bool(header) and (not is_set_apart or _continues(columns[header[0]], cells, header))
            if names and names != header and is_within:  # another table, or a message within this one
                for name in header:
                    columns[name].append(f"a table that is interrupted at line {number - 1}")
            header = names or header
            if len(cells) != len(header) and not (above and is_set_apart):
                cells = [f"line {number}, which does not fit its header"] * len(header)
            if len(cells) != len(header):
                header = []
            for name, cell in zip(header, cells, strict=False):
                columns.setdefault(name, []).append(cell)
            above, is_set_apart = [], False
    return columns


def _has_overflowed(cells: list[str], header: list[str]) -> bool:
    """Tell whether a row starts with the stars that Fortran writes for a number that does not fit."""
    return 1 < len(cells) == len(header) and not cells[0].strip("*") and any(map(_is_number, cells))


def _continues(first_column: list[str], row: list[str], header: list[str]) -> bool:
    """Tell whether a row looks like the next one of a table whose first column rises."""
    values = [value for value, _ in map(_reading, [*first_column[-2:], row[0]]) if isinstance(value, float)]
    if len(row) != len(header) or len(values) < 3:
        return False
    return 0 < values[2] - values[1] <= 2 * (values[1] - values[0])


def _header_among(above: list[list[str]], row: list[str]) -> list[str]:
    """Return the names that stand right above a row of numbers, each with its unit, or else none."""
    if not above or len(above[-1]) != len(row) or any(map(_is_number, above[-1])) or "=" in "".join(above[-1]):
        return []
    if len(above) > 1 and len(above[0]) == len(row) and is_row_of_units(above[-1]):
        return _with_units(above[0], above[1])
    return above[-1]


def _with_units(header: Sequence[str], row: Sequence[str]) -> list[str]:
    units = [unit.strip("[]()") for unit in row]
    pairs = zip_longest(header, units, fillvalue="")
    return [name if unit in ("", "-") else f"{name} [{unit}]" for name, unit in pairs]


def _from_table(text: str, title: str) -> dict[str, list[str]]:
    """Read CSV whose names run across the top, or else down the side with their values and perhaps their units."""
    if not text.strip():
        return {}
    try:
        grids = text_grids(text, title)
        grid, found = best_reading(grids[:-1] or grids)  # spaces delimit only where nothing else does
        rows = [[str(cell) for cell in row.cells] for row in found if not row.commented and any(row.cells)]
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
            raise Failure(f"{title} has no header. Its first line is: {join_names(header, 4)}")
        return down_the_side
    if len(body) > 1 and _is_row_of_units(body[0], body[1]):
        header = _with_units(header, body.pop(0))
        down_the_side = {}
    if len(body) > 1 and down_the_side:
        return down_the_side
    if any(len(row) < len(header) or any(row[len(header) :]) for row in body):
        raise Failure(f"{title} has a row that does not fit its header; it may be cut short")
    if len(body) > 2 and any(map(is_total_word, body[-1])):  # last() still gives the total
        body.insert(-1, ["a column that ends with its total"] * len(header))
    return down_the_side | _grouped([(name, cell) for row in body for name, cell in zip(header, row, strict=False)])


def _is_row_of_units(row: Sequence[str], following: Sequence[str]) -> bool:
    """Tell whether a row has words above numbers, of which at least one is a unit."""
    above_numbers = [cell for cell, below in zip(row, following, strict=False) if _is_number(below)]
    return not any(map(_is_number, row)) and any(cell and is_unit(cell.strip("[]()")) for cell in above_numbers)


def _is_number(cell: str) -> bool:
    return not isinstance(_reading(cell)[0], str)


def _series(cells: Sequence[str], unit: str) -> Series:
    readings = [_reading(cell) for cell in cells]
    units = {own for _, own in readings if own} | ({unit} if unit else set())
    if len(units) > 1:
        return Series([f"values in {join_names(sorted(units))}"])
    return Series([value for value, _ in readings], units.pop() if units else "")


def _reading(cell: str) -> Reading:
    """Return a cell's number and unit. Anything but a unit after the number makes the cell text."""
    cell = re.sub(r"\s+[#!].*", "", cell).strip().rstrip(";")
    if match := _NUMBER.fullmatch(cell):
        unit = match[2].strip("[]() ")
        is_set_apart = len(cell) > len(match[1]) + len(match[2])
        is_more_numbers = re.match(r"[\d+*/-](?<!1)|1(?!/)", unit)
        if not unit or is_known_spelling(unit) or (is_set_apart and not is_more_numbers and is_unit(unit)):
            return float(re.sub(r"d|(?<=\d)(?=[-+])", "e", match[1].lower())), unit
    return cell.strip("\"'"), ""
