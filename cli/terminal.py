"""Printing. Results go to stdout and notices to stderr, and users' text is never read as markup."""

import json
import logging
import re
import shutil
import sys
import textwrap
from collections.abc import Sequence
from typing import Any

NOTHING_FEASIBLE = 3
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(text: str = "") -> None:
    print(_CONTROL.sub(" ", text))


def notify(*notices: str) -> None:
    for notice in notices:
        logging.getLogger("drawbar").warning(_CONTROL.sub(" ", notice))


def say_json(result: Any) -> None:
    print(json.dumps(result, indent=1, allow_nan=False))


def _width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else 200


def table(title: str, rows: Sequence[Sequence[str]], numbers: Sequence[int] = ()) -> None:
    """Rows under a title. The columns in `numbers` are set to the right, and the last column wraps."""
    if not rows:
        return
    say(f"\n{title}")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [cell.rjust(widths[at]) if at in numbers else cell.ljust(widths[at]) for at, cell in enumerate(row)]
        start = "  " + "  ".join(cells[:-1]) + "  "
        last = textwrap.wrap(cells[-1], max(_width() - len(start) - 1, 30))
        say((start + ("\n" + " " * len(start)).join(last)).rstrip())


def wide_table(title: str, rows: Sequence[Sequence[str]]) -> None:
    """A table that is cut into blocks of columns where the terminal is narrow, so that no digit is hidden."""
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    blocks, used = [[0]], widths[0]
    for at, width in enumerate(widths[1:], start=1):
        if used + width >= _width() and len(blocks[-1]) > 1:
            blocks.append([0])
            used = widths[0]
        blocks[-1].append(at)
        used += width
    say(f"\n{title}")
    for block in blocks:
        for row in rows:
            if any(row[at] for at in block):
                say("".join(row[at].rjust(widths[at]) for at in block).rstrip())
        if block is not blocks[-1]:
            say()
