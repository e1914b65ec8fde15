"""The report: one offline file for a design review, made from the same parts as the pages."""

import re
from collections.abc import Sequence
from datetime import date
from html import escape
from pathlib import Path
from typing import Any

from dash import dcc, html
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from drawbar.dashboard.components import repeat, sheets
from drawbar.dashboard.components.parts import GRAPH_CONFIG, breakable, card, goals_text, graph, notes, table
from drawbar.dashboard.figures import front_figures, small_figures
from drawbar.dashboard.figures.canvas import marked
from drawbar.dashboard.library import Code
from drawbar.dashboard.review import Review
from drawbar.dashboard.view import View
from drawbar.optimizer import Run, TableParameter
from drawbar.optimizer.analysis import understanding
from drawbar.optimizer.definition.parameters import present_columns, value_text
from drawbar.optimizer.storage.files import save
from drawbar.optimizer.units import shown, titled

_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
_DRAW = """document.querySelectorAll("script.figure").forEach((source) =>
  Plotly.newPlot(source.parentElement, JSON.parse(source.textContent)));"""
_MOST_ROWS = 60


def write_report(run: Run, path: str | Path, scripts: Sequence[str] = ()) -> None:
    """Write a run's report. A scripted problem's own figures need its script."""
    save(Path(path), report(Review(run, View()), Code(scripts)).encode())


def report(review: Review, code: Code) -> str:
    style = Path(__file__).with_name("assets").joinpath("drawbar.css").read_text(encoding="utf-8")
    return (
        f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><link rel="icon" href="data:,">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(review.run.definition.name)}: design review</title><style>{style}</style></head>"
        f'<body><main class="report">{_markup(_sections(review, code))}</main>'
        f"<script>{get_plotlyjs()}</script><script>{_DRAW}</script></body></html>"
    )


def _sections(review: Review, code: Code) -> list[Any]:
    run, definition = review.run, review.run.definition
    designs = list(review.pins) or _suggested(review)
    feasible = review.data.feasible.sum()
    counts = f"{len(run.designs):,} designs tried, {feasible:,} feasible, {len(review.front):,} on the front"
    if review.beating is not None:
        counts += f", {review.beating.sum():,} of which beat the {review.baseline_name}"
    remarks = [*run.warnings, *run.crowded_bounds]
    if review.data.is_judged_anew:
        remarks.append("The limits or objectives were changed after the search; a new run under them may do better.")
    if run.status != "finished":
        remarks.append(f"The run is {run.status}.")
    rests_on = sheets.understood(run.understood)
    dated = f"Run {run.path.name if run.path else ''}, report of {date.today()}."
    return [
        html.H1(f"{definition.name}: design review"),
        html.P(". ".join(filter(None, [definition.about, dated])), className="hint"),
        html.P(f"{counts}. Objectives: {goals_text(definition)}."),
        notes(remarks),
        notes(run.diagnosis, "bad"),
        *([html.H2(understanding.TITLE), card("", rests_on)] if rests_on else []),
        html.H2("The front"),
        _front(review, designs),
        *(_designs(review, code, designs) if designs else []),
        html.H2("Limits"),
        card("", sheets.failures(review), hint=sheets.FAILURES_HINT),
        *sheets.rankings(review),
        html.H2("Inputs and assumptions"),
        card("", *sheets.inputs(run)),
        html.Div(_tables(run), className="pair"),
        html.H2("To repeat the run"),
        card("", *repeat.instructions(run)),
        card("Convergence", graph(marked(small_figures.convergence({"": run.convergence}), run))),
    ]


def _suggested(review: Review) -> list[int]:
    """The balanced design of the selection, and the balanced one among those that beat the baseline."""
    ranked = review.run.rank().index
    groups = [review.selected, review.selected[:0] if review.beating is None else review.front[review.beating]]
    picks = [int(design) for ids in groups for design in ranked[ranked.isin(ids) & ranked.isin(review.selected)][:1]]
    if not len(review.front):
        return list(review.run.nearest(1).index.tolist())
    return list(dict.fromkeys(picks))


def _front(review: Review, designs: list[int]) -> Any:
    goals, (x, y, *_) = review.run.definition.objective_names, review.axes
    rest = [name for name in goals if name not in (x, y)]
    pairs = [(x, y), *zip(rest[::2], [*rest[1::2], x], strict=False)]
    views = [Review(review.run, review.view.model_copy(update={"x": a, "y": b, "z": ""})) for a, b in pairs]
    hint = "A sample is drawn, with its extremes." if len(review.selected) > front_figures.MOST_DRAWN else ""
    return html.Div(
        [card("", graph(front_figures.scatter(view, designs)), hint=hint) for view in views], className="pair"
    )


def _designs(review: Review, code: Code, designs: list[int]) -> list[Any]:
    run, pins = review.run, review.pins
    names = sheets.compared_names(run)
    if pins:
        heading, hint = "Pinned designs", ""
    elif len(review.front):
        heading = "Suggested designs"
        hint = "None was pinned, so these are the most balanced: nearest to the best of every objective."
    else:
        heading, hint = "The nearest design", ""
    parts = [html.H2(heading), card("", sheets.side_by_side(review, designs, names), hint=hint)]
    for title, values in run.definition.references.items():
        listing = ", ".join(
            f"{name} {shown(value, run.definition.units.get(name, ''))}" for name, value in values.items()
        )
        parts.append(html.P(f"For comparison, {title}: {listing}."))
    before = [] if run.baseline is None else sheets.own_figures(code, run, run.baseline.to_dict(), "Baseline: ")
    before = [item for item in before if isinstance(item, html.Section)]  # any notice comes with the design's own
    for design in designs:
        own = sheets.own_figures(code, run, review.data.design(design))
        paired = (
            [item for pair in zip(own, before, strict=True) for item in pair]
            if len(own) == len(before)
            else own + before
        )
        parts += [
            sheets.heading(review, design),
            html.Blockquote(pins[design]) if pins.get(design) else None,
            card("Margins", sheets.margins(run, design)),
            *(sheets.why_not(review, review.data.design(design)) if design == designs[0] else []),
            html.Div(paired, className="pair"),
        ]
    return parts


def _tables(run: Run) -> list[Any]:
    cards = []
    for item in run.definition.parameters:
        if isinstance(item, TableParameter) and item.value is not None and item.name not in run.definition.unused:
            columns = present_columns(item)
            rows = zip(
                *(
                    [shown(cell, digits=6) for cell in item.value[column.name][:_MOST_ROWS].tolist()]
                    for column in columns
                ),
                strict=True,
            )
            hint = value_text(item)
            if len(item.value) > _MOST_ROWS:
                hint += f", the first {_MOST_ROWS} rows"
            header = [breakable(titled(column.name, column.unit)) for column in columns]
            cards.append(card(item.name, table(header, rows, range(len(header))), hint=hint))
    return cards


def _markup(node: Any) -> str:
    """Dash components as static HTML. Text is always escaped."""
    if node is None:
        return ""
    if isinstance(node, list | tuple):
        return "".join(map(_markup, node))
    if isinstance(node, dcc.Graph):
        drawn = vars(node)["figure"]
        drawn["layout"].pop("dragmode", None)
        data = to_json_plotly(drawn | {"config": GRAPH_CONFIG}).replace("<", "\\u003c")
        height = int(drawn["layout"].get("height", 380))
        return f'<div style="height:{height}px"><script type="application/json" class="figure">{data}</script></div>'
    if not hasattr(node, "to_plotly_json"):
        return escape(str(node))
    tag, props = re.sub(r"\W", "", type(node).__name__.lower()), node.to_plotly_json()["props"]
    attributes = "".join(
        f' {name}="{escape(props[key])}"'
        for key, name in (("className", "class"), ("title", "title"))
        if props.get(key)
    )
    if tag == "wbr":
        return "<wbr>"
    return f"<{tag}{attributes}>{_markup(props.get('children'))}</{tag}>"
