"""Read a table of millions of rows, such as a log. Its header is found as for any table, and Arrow reads the rest.

A cell that is not a number becomes NaN, since loggers write words where they have no value.
"""

import csv
import io
import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.errors import InputError, Weight, counted
from drawbar.optimizer.tables.files import decode, encoding_of, first_bytes
from drawbar.optimizer.tables.grids import Grid, Row, decimal_marks, readings, text_grids
from drawbar.optimizer.tables.headers import Heading
from drawbar.optimizer.tables.layout import Layout, distinct, is_numeric, with_units
from drawbar.optimizer.tables.reader import Wanted, complete_layout, layouts_of, split_sheet
from drawbar.optimizer.tables.workbooks import is_workbook, opened_sheets

MOST_ROWS = 20_000_000
_MOST_WORKBOOK_BYTES = 2**30  # packed or not
_HEAD_BYTES, _HEAD_LINES = 2**19, 400
_BLOCK_BYTES = 2**22
_PLAIN_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_GROUPED = {".": r"^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$", ",": r"^-?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$"}
_SPACE = "[ \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}']"
_SPACED = rf"^-?\d{{1,3}}({_SPACE}\d{{3}})+([.,]\d*)?$"
_MOST_RAGGED = 0.01  # of the rows


@dataclass
class LongTable:
    """A file whose header is understood, and whose rows are still to be read."""

    layout: Layout
    headings: dict[int, Heading]
    """The known columns, by position."""
    first_row: Row
    sample: list[Row]
    source: Path | bytes
    encoding: str

    @property
    def name(self) -> str:
        """The file's name, for messages."""
        return self.layout.grid.name

    def batches(self, positions: Sequence[int]) -> Iterator[dict[int, Any]]:
        """Yield the cells at these positions as Arrow text, some thousand rows at a time."""
        width = Counter(len(row.cells) for row in self.sample).most_common(1)[0][0]
        names = [str(place) for place in range(max(width, *(place + 1 for place in positions)))]
        ragged: list[Any] = []

        def skip(row: Any) -> str:
            ragged.append((row.number, row.actual_columns))
            return "skip"

        reading = pyarrow.csv.ReadOptions(
            use_threads=False, block_size=_BLOCK_BYTES, skip_rows=self.first_row.line - 1, column_names=names
        )
        parsing = pyarrow.csv.ParseOptions(
            delimiter=self.layout.grid.delimiter, ignore_empty_lines=False, invalid_row_handler=skip
        )
        kept = [str(place) for place in dict.fromkeys(positions)]
        converting = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(kept, pa.string()), include_columns=kept)
        count = 0
        try:
            with self._opened() as stream:
                for batch in pyarrow.csv.open_csv(stream, reading, parsing, converting):
                    count += len(batch)
                    if count > MOST_ROWS:
                        raise InputError(f"{self.name} has over {MOST_ROWS:,} rows. Resample it, to a row a second.")
                    yield {int(name): pc.utf8_trim_whitespace(batch[name]) for name in kept}
        except (pa.ArrowInvalid, UnicodeError) as error:
            raise InputError(f"{self.name} cannot be read as a table ({error}). Save it again as CSV.") from None
        if ragged:
            line, cells = ragged[0]
            fault = f"{self.name}, line {line}: {cells} cells, where the other rows have {len(names)}"
            if len(ragged) > max(1, _MOST_RAGGED * count):
                raise InputError(f"{fault}. So have {len(ragged):,} rows. Give every row a cell for each column.")
            self.layout.grid.note(f"{fault}. That leaves out {counted(len(ragged), 'row')}.", Weight.MAY_CHANGE)

    def _opened(self) -> Any:
        stream = pa.input_stream(pa.py_buffer(self.source) if isinstance(self.source, bytes) else self.source)
        return stream if self.encoding == "utf_8" else pa.transcoding_input_stream(stream, self.encoding, "utf-8")

    @property
    def decimal_mark(self) -> str:
        """The mark that the first rows prove. Without a proof it is empty, unless commas part the cells."""
        proven = decimal_marks(readings(row.cell(place)) for row in self.sample for place in self.headings)
        if not proven and self.layout.grid.delimiter != ",":
            return ""
        return "," if proven == {","} else "."


def numbers_in(cells: Any, decimal_mark: str) -> Array:
    """Return Arrow text as numbers, with NaN for any other cell. With no `decimal_mark`, either is one."""
    cells = pc.utf8_rtrim(cells, "% ")
    if pc.any(pc.match_substring_regex(cells, _SPACED)).as_py():
        cells = pc.if_else(
            pc.match_substring_regex(cells, _SPACED), pc.replace_substring_regex(cells, _SPACE, ""), cells
        )
    group_mark = "," if decimal_mark == "." else "."
    if decimal_mark and pc.any(pc.match_substring(cells, group_mark)).as_py():
        is_grouped = pc.match_substring_regex(cells, _GROUPED[decimal_mark])
        cells = pc.if_else(is_grouped, pc.replace_substring(cells, group_mark, ""), cells)
    if pc.any(pc.match_substring(cells, ",")).as_py():
        cells = pc.replace_substring(cells, ",", ".")
    plain = pc.if_else(pc.match_substring_regex(cells, _PLAIN_NUMBER), cells, None)
    return np.asarray(pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False))


def head_of(path: Path) -> bytes:
    """Return a file's first lines, whole."""
    content = first_bytes(path, _HEAD_BYTES)
    if len(content) < _HEAD_BYTES:
        return content
    end = content.rfind(b"\n") + 1
    return content[: end + content[end : end + 1].count(b"\0")]  # UTF-16 may have the line end's other half to come


def long_table(source: str | Path, wanted: Wanted, plain_header: Callable[[str], str]) -> LongTable:
    """Find the wanted columns in a CSV file or a workbook.

    Args:
        source: The file, with "#Sheet" for one sheet of a workbook.
        wanted: The columns.
        plain_header: A function that strips a header of what the format adds to it. Those that the user has named
            are left as they are.
    """
    path, sheet = split_sheet(source)
    head = head_of(path)
    content: Path | bytes = path
    if is_workbook(head):
        content = _as_csv(path, sheet, lambda text: _layout(text, path.name, wanted, plain_header))
        head = b"".join(itertools.islice(io.BytesIO(content), _HEAD_LINES))
    layout = _layout(decode(head, path.name), path.name, wanted, plain_header)
    headings, rows = distinct(layout, wanted.name), [row for row in layout.body if not row.commented]
    if rows and not is_numeric(rows[0]) and (united := with_units(headings, rows[0], layout.grid)):
        headings, rows = united, rows[1:]
    if not rows:
        raise InputError(f"{path.name} has no rows under its header, line {layout.header.line}. Add the data.")
    if layout.grid.delimiter == " " or layout.grid.is_transposed:
        raise InputError(f"{path.name} needs a row for each time, with commas, semicolons or tabs between its cells.")
    return LongTable(layout, headings, rows[0], rows, content, encoding_of(head))


def _layout(text: str, name: str, wanted: Wanted, plain_header: Callable[[str], str]) -> Layout:
    named = [header.casefold() for header in wanted.names.values()]

    def plain(cell: str) -> str:
        return (
            cell
            if any(cell.casefold().startswith(header.partition(" [")[0]) for header in named)
            else plain_header(cell)
        )

    def stripped(grid: Grid) -> Grid:
        return replace(grid, rows=(replace(row, cells=list(map(plain, row.cells))) for row in grid.rows))

    head = "\n".join(text.split("\n", _HEAD_LINES)[:_HEAD_LINES])
    return complete_layout(layouts_of(list(map(stripped, text_grids(head, name))), wanted), wanted, ())


def _as_csv(path: Path, sheet: str, find_header: Callable[[str], Any]) -> bytes:
    """Return the one sheet that has the header as CSV, with each row on its own line."""
    faults = []
    found = {}
    with opened_sheets(first_bytes(path, _MOST_WORKBOOK_BYTES), path.name, sheet, _MOST_WORKBOOK_BYTES) as sheets:
        for title, read in sheets.items():
            try:
                find_header(_csv_text(itertools.islice(read(), _HEAD_LINES)))
                found[title] = read
            except InputError as error:
                faults.append(error)
        if len(found) > 1:
            example = f"{path.name}#{next(iter(found))}"
            raise InputError(f'{path.name} has such a table on {len(found)} sheets. Name one, as in "{example}".')
        if not found:
            raise faults[0]
        return _csv_text(next(iter(found.values()))()).encode()


def _csv_text(lines: Iterator[tuple[int, list[Any]]]) -> str:
    head = list(itertools.islice(lines, _HEAD_LINES))
    width = max((len(cells) for _, cells in head), default=0)
    text, written = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    for number, cells in itertools.chain(head, lines):
        text.write("\n" * (number - written - 1))
        plain = [f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split()) for cell in cells[:width]]
        writer.writerow(plain + [""] * (width - len(plain)))
        written = number
    return text.getvalue()
