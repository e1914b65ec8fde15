"""`drawbar tables`: print or export the tables that a problem works out for one design."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from drawbar.cli.terminal import notify, printing_aside, say, say_json, table
from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.decisions.wording import table_rows
from drawbar.optimizer.errors import unknown
from drawbar.optimizer.storage.export import export_design_tables, json_records
from drawbar.optimizer.tables.files import user_path

_MOST_ROWS = 40  # of a table that is printed unasked


def tables_of(problem: Problem, design: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """Return the tables of a design that is given with its outputs."""
    with printing_aside():
        return problem.tables(**{name: design[name] for name in problem.definition.variable_names if name in design})


def say_tables(tables: Mapping[str, pd.DataFrame], whole: bool = False) -> None:
    """Print the tables. Unless `whole`, a long one is only named."""
    for title, own in tables.items():
        if len(own) > _MOST_ROWS and not whole:
            say(f"\n{title}: {len(own):,} rows. To see or export them, use: drawbar tables")
        else:
            rows, numbers = table_rows(own)
            table(title, list(filter(any, rows)), numbers)


def show(problem: Problem, design: Mapping[str, Any], titles: Sequence[str], out: Path | None, as_json: bool) -> None:
    """Print or write the design's tables, or those with these titles."""
    tables = tables_of(problem, design)
    if not tables:
        cause = design["reason"] or f"{problem.name} works out none. A script gives its own as Problem(tables=...)"
        raise InputError(f"This design has no tables: {cause}.")
    by_word = {title.lower(): title for title in tables}
    for title in titles:
        if title.lower() not in by_word:
            raise unknown("table", title, tables, "--table")
    tables = {by_word[title.lower()]: tables[by_word[title.lower()]] for title in titles or tables}
    notify(*problem.definition.warnings_for(design))
    if out:
        export_design_tables(user_path(out), tables, problem.definition, design)
    if as_json:
        say_json({"flags": design["flags"], "tables": {title: json_records(own) for title, own in tables.items()}})
    elif out:
        say(f"Wrote {', '.join(tables)} to {out}")
    else:
        say_tables(tables, whole=True)
        say(f"\nMarked: {design['flags']}." if design["flags"] else "")
