"""Render problems and runs as HTML for a notebook."""

from collections.abc import Sequence
from html import escape

import pandas as pd

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.parameters import value_text
from drawbar.optimizer.definition.variables import range_text
from drawbar.optimizer.units import format_value, pretty, titled


def _table(title: str, rows: Sequence[Sequence[str]]) -> str:
    cells = ["".join(f'<td style="text-align:left">{escape(cell)}</td>' for cell in row) for row in rows]
    return f"<p><b>{title}</b></p><table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>" if rows else ""


def _notes(notes: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>" if notes else ""


def problem_html(definition: Definition) -> str:
    """Return a problem's warnings, variables, objectives, limits and parameters as HTML."""
    variables = [(item.name, range_text(item, 5), pretty(item.unit), item.about) for item in definition.variables]
    parameters = _table("Parameters", [(item.name, value_text(item), item.about) for item in definition.parameters])
    return "".join(
        [
            f"<h4>{escape(definition.name)}</h4><p>{escape(definition.about)}</p>",
            _notes(definition.warnings),
            _table("Variables", variables),
            _table("Objectives", [(goal.kind, goal.name) for goal in definition.objectives]),
            _table("Limits", [(str(bound), bound.about) for bound in definition.bounds]),
            f"<details><summary>Parameters</summary>{parameters}</details>" if parameters else "",
        ]
    )


def run_html(definition: Definition, counts: str, notes: Sequence[str], shortlist: pd.DataFrame) -> str:
    """Return a run's counts, warnings and shortlist as HTML."""
    names = list(dict.fromkeys([*definition.variable_names, *definition.judged]))
    header = ["design", *(titled(name, definition.units.get(name, "")) for name in names)]
    rows = [
        [str(design), *(format_value(row[name]) for name in names)]
        for design, row in shortlist.to_dict("index").items()
    ]
    table = _table("Shortlist", [header, *rows]) if rows else ""
    return f"<h4>Run of {escape(definition.name)}</h4><p>{escape(counts)}</p>{_notes(notes)}{table}"
