"""The report of a calibration: predicted against measured, and the residuals against each condition."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from dash import html

from drawbar.dashboard.components.parts import card, graph, notes, table
from drawbar.dashboard.components.words import Words
from drawbar.dashboard.report import document
from drawbar.optimizer import Calibration
from drawbar.optimizer.calibration import summary
from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.storage.files import save
from drawbar.optimizer.units import titled
from drawbar.problems.components.theme import BLUE, FAINT, GREY, chart, line, marks, text

_MOST_ROWS, _MOST_CONDITIONS = 60, 8
_HEIGHT = 300


def write_calibration(found: Calibration, path: Path) -> None:
    """Write the report as one HTML file."""
    title = f"{found.problem.name}: the fit to {found.tests.table.name}"
    heading = [html.H1(title), html.P(f"Report of {date.today()}.", className="hint")]
    save(path, document(title, [*heading, *sections(found)], []).encode())


def sections(found: Calibration, is_folded: bool = False) -> list[Any]:
    """Return the tables and figures of a calibration. With `is_folded`, the residuals open on request."""
    cards = [
        card(title, table(rows[0], rows[1:], numbers))
        for title, (rows, numbers) in summary.tables(found, _MOST_ROWS).items()
    ]
    outputs = {str(name): own for name, own in found.residuals.groupby("output", sort=False)}
    agreement = [
        card(f"{label(name)}: predicted against measured", _agreement(found, name, own))
        for name, own in outputs.items()
    ]
    varying = [name for name, cells in found.tests.conditions.items() if pd.Series(cells).nunique() > 1]
    trends = [
        card(f"{label(name)}: residuals against {label(condition)}", _trend(found, name, own, condition))
        for name, own in outputs.items()
        for condition in varying[:_MOST_CONDITIONS]
    ]
    details = [
        html.P("A trend in the residuals shows something that the model lacks.", className="hint") if trends else None,
        html.Div([*trends, *cards[2:]], className="pair"),
    ]
    parts = [
        notes([*found.warnings, *summary.input_warnings(found)]),
        html.Div(cards[:2], className="pair"),
        html.Div(agreement, className="abreast"),
        html.Details([html.Summary("Residuals and correlations"), *details]) if is_folded else html.Div(details),
    ]
    return list(Words(found.problem.definition, outputs).within(parts))


def _lines(own: pd.DataFrame) -> list[str]:
    return [f"line {number}" for number in own["line"]]


def _agreement(found: Calibration, name: str, own: pd.DataFrame) -> Any:
    title = text(titled(label(name), found.tests.units[name]))
    figure = chart(f"measured {title}", "predicted")
    ends = [own["measured"].min(), own["measured"].max()]
    figure.add_trace(line(ends, ends, "equal", FAINT, legend=False))
    figure.add_trace(
        marks(own["measured"], own["before"], "before the fit", GREY, "circle-open").update(
            text=_lines(own), marker_line_color=GREY
        )
    )
    figure.add_trace(marks(own["measured"], own["after"], "after it", BLUE).update(text=_lines(own)))
    return graph(figure.update_layout(height=_HEIGHT))


def _trend(found: Calibration, name: str, own: pd.DataFrame, condition: str) -> Any:
    cells, misses = found.tests.conditions[condition][own["row"]], own["after"] - own["measured"]
    is_relative = name in found.tests.relative
    y_title = titled("predicted − measured", "%" if is_relative else found.tests.units[name])
    figure = chart(text(titled(label(condition), found.tests.units[condition])), text(y_title))
    x = cells if cells.dtype.kind == "f" else np.array(list(map(text, cells)))
    y = 100 * misses / own["measured"] if is_relative else misses
    figure.add_trace(marks(x, y, "", BLUE, legend=False).update(text=_lines(own)))
    figure.update_yaxes(zerolinecolor=GREY, rangemode="tozero")
    return graph(figure.update_layout(height=_HEIGHT - 60, margin_t=12))
