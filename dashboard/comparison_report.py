"""One report for a choice between runs: their chosen designs beside the present machine."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go
from dash import html

from drawbar.dashboard.components.parts import card, graph, notes, table
from drawbar.dashboard.figures.canvas import template
from drawbar.dashboard.report import document
from drawbar.optimizer import pareto
from drawbar.optimizer.decisions import side_by_side
from drawbar.optimizer.decisions.gain_wording import TOO_CLOSE
from drawbar.optimizer.decisions.side_by_side import Entry, Rows
from drawbar.optimizer.decisions.wording import baseline_values, label
from drawbar.optimizer.definition.variables import is_blank
from drawbar.optimizer.storage.files import save
from drawbar.optimizer.units import titled
from drawbar.problems.components.theme import PALETTE, text

_MOST_DRAWN = 400  # of each front
_TITLE = "Comparison of designs"


def write_comparison(
    entries: Sequence[Entry],
    verdicts: Sequence[str],
    path: Path,
    remarks: Sequence[str] = (),
    more: Mapping[str, Rows] | None = None,
) -> None:
    """Write the report under its `verdicts`, with any further `remarks`, and `more` tables by title."""
    save(path, comparison(entries, verdicts, remarks, more).encode())


def comparison(
    entries: Sequence[Entry],
    verdicts: Sequence[str],
    remarks: Sequence[str] = (),
    more: Mapping[str, Rows] | None = None,
) -> str:
    """Return the report as one HTML document."""
    cards = {title: table_card(title, rows) for title, rows in {**side_by_side.tables(entries), **(more or {})}.items()}
    figure = _fronts(entries)
    present = [baseline_values(entry.run.definition) for entry in entries if entry.present]
    if len(side_by_side.present_machines(entries)) == 1:
        present = [max(present, key=len)]
    sections = [
        html.H1(_TITLE),
        html.P(f"Report of {date.today()}.", className="hint"),
        html.P(" ".join(verdicts), className="headline") if verdicts else None,
        cards.pop("Gains"),
        html.Div([card("The fronts", graph(figure)) if figure else None, cards.pop("Objectives")], className="pair"),
        *(html.P(f"The present machine is built with: {values}.", className="hint") for values in present if values),
        notes([*side_by_side.remarks(entries), *remarks]),
        *cards.values(),
    ]
    return document(_TITLE, sections, [entry.run for entry in entries])


def table_card(title: str, rows: Rows) -> Any:
    """Return a table of the comparison as a card, with its gains coloured."""
    header, *body = rows
    return card(
        title, table(header, [[label(name), *map(_cell, cells)] for name, *cells in body], range(1, len(header)))
    )


def _cell(text: str) -> Any:
    colours = {"better": "gain better", "worse": "gain worse", "not met": "gain worse", TOO_CLOSE: "gain close"}
    kind = colours.get(text.rpartition(", ")[2])
    return html.Span(text, className=kind) if kind else text


def _fronts(entries: Sequence[Entry]) -> dict[str, Any] | None:
    """Draw the fronts in the first two objectives that all the runs share, or return None if there are no two."""
    first = entries[0].run.definition
    shared = [goal for goal in first.objectives if all(goal in entry.run.definition.objectives for entry in entries)]
    if len(shared) < 2:
        return None
    x, y = (goal.name for goal in shared[:2])
    figure = go.Figure(layout={"height": 340, "template": template(), "legend": {"orientation": "h", "y": 1.12}})
    for entry, colour in zip(entries, np.resize(PALETTE, len(entries)), strict=True):
        front = entry.run.front.iloc[pareto.spanning(entry.run.data.costs[entry.run.data.front_ids], _MOST_DRAWN)]
        dots = {"color": colour, "size": 5, "opacity": 0.4}
        figure.add_scatter(x=front[x], y=front[y], mode="markers", marker=dots, showlegend=False, name="")
        diamond = {"color": colour, "size": 13, "symbol": "diamond", "line": {"color": "white", "width": 1}}
        figure.add_scatter(x=[entry.row[x]], y=[entry.row[y]], mode="markers", marker=diamond, name=text(entry.title))
    for title, row in side_by_side.present_machines(entries).items():
        if not is_blank(row.get(x)) and not is_blank(row.get(y)):
            square = {"color": "black", "size": 14, "symbol": "square-open", "line": {"width": 2}}
            figure.add_scatter(x=[row[x]], y=[row[y]], mode="markers", marker=square, name=text(title))
    figure.update_xaxes(title=text(titled(label(x), first.units.get(x, ""))))
    figure.update_yaxes(title=text(titled(label(y), first.units.get(y, ""))))
    return dict(figure.to_dict())
