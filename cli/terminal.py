"""Print text, tables and JSON. Results go to stdout and notices to stderr. Users' text is never read as markup."""

import contextlib
import io
import json
import logging
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

BAD_INPUT, NOTHING_FEASIBLE = 2, 3
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_PIPE_WIDTH = 200
_GAP = 2
_NARROWEST_TEXT = 30


def _plain(text: str) -> str:
    return _CONTROL.sub(" ", text)


def say(text: str = "") -> None:
    """Print a line of results, with control characters replaced by spaces."""
    print(_plain(text))


@contextlib.contextmanager
def printing_aside() -> Iterator[None]:
    """Send what a script or its model prints to stderr, as it is not a result."""
    with contextlib.redirect_stdout(sys.stderr):
        yield


def notify(*notices: str) -> None:
    """Log each notice that is not empty as a warning, which goes to stderr."""
    for notice in filter(None, notices):
        logging.getLogger("drawbar").warning(_plain(notice))


def say_understood(rows: Any) -> None:
    """Print the table of assumptions that `assumptions.understood` returns."""
    from drawbar.optimizer.analysis.assumptions import TITLE

    lines = [(row.kind, row.name, row.value, f"{row.basis} ({row.overrule})") for row in rows.itertuples()]
    table(f"{TITLE} (overrule with --set NAME=VALUE)", lines)


def say_json(result: Any) -> None:
    """Print a result as JSON. It must hold no NaN or infinity."""
    print(json.dumps(result, indent=1, allow_nan=False))


def _width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPE_WIDTH


def table(title: str, rows: Sequence[Sequence[str]], numbers: Sequence[int] = ()) -> None:
    """Print rows under a title, unless there are none. Columns in `numbers` align right, and the last one wraps."""
    if not rows:
        return
    *fixed, _ = _column_widths(rows)
    say(f"\n{title}")
    _print_rows(rows, numbers, width=max(_width() - 1, sum(fixed) + _GAP + _NARROWEST_TEXT))


def wide_table(title: str, rows: Sequence[Sequence[str]]) -> None:
    """Print a table, cut into blocks of columns where the terminal is narrow so that no digit is hidden."""
    widths = _column_widths(rows)
    blocks = [[0]]  # each starts with the first column
    for column in range(1, len(widths)):
        is_full = sum(widths[at] for at in [*blocks[-1], column]) >= _width()
        if is_full and len(blocks[-1]) > 1:
            blocks.append([0])
        blocks[-1].append(column)
    say(f"\n{title}")
    for block in blocks:
        if block is not blocks[0]:
            say()
        cells = [[row[at] for at in block] for row in rows]
        _print_rows(list(filter(any, cells)), range(len(block)), width=sum(widths[at] for at in block))


def _column_widths(rows: Sequence[Sequence[str]]) -> list[int]:
    return [_GAP + max(cell_len(_plain(cell)) for cell in column) for column in zip(*rows, strict=True)]


def _print_rows(rows: Sequence[Sequence[str]], numbers: Sequence[int], width: int) -> None:
    grid = Table.grid(padding=(0, 0, 0, _GAP), collapse_padding=False, pad_edge=True)
    last = len(rows[0]) - 1
    for at in range(last + 1):
        grid.add_column(justify="right" if at in numbers else "left", no_wrap=at < last, overflow="fold")
    for row in rows:
        grid.add_row(*(Text(_plain(cell)) for cell in row))
    page = io.StringIO()
    Console(file=page, width=width, color_system=None, force_jupyter=False, legacy_windows=False).print(grid)
    for line in page.getvalue().splitlines():
        say(line.rstrip())
