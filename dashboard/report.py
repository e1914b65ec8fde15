"""The report: one offline file for a design review, made from the same parts as the pages."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from html import escape
from pathlib import Path
from typing import Any

from dash import dcc, html
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from drawbar.dashboard.components import decision as decision_parts
from drawbar.dashboard.components import repeat, sheets
from drawbar.dashboard.components.parts import GRAPH_CONFIG, card, goals_text, graph, notes, table
from drawbar.dashboard.components.words import Words
from drawbar.dashboard.figures import front_figures, small_figures
from drawbar.dashboard.figures.canvas import marked
from drawbar.dashboard.problem_loader import ProblemLoader
from drawbar.dashboard.record import record
from drawbar.dashboard.review import Review
from drawbar.dashboard.view import View
from drawbar.optimizer import Run, TableParameter
from drawbar.optimizer.analysis import assumptions
from drawbar.optimizer.analysis.run_data import DesignId
from drawbar.optimizer.decisions.decision import Decision, decision
from drawbar.optimizer.decisions.wording import PRICES_HINT, SUMMARY
from drawbar.optimizer.definition.parameters import present_columns, value_text
from drawbar.optimizer.run import decisions_of, for_review
from drawbar.optimizer.storage.files import save
from drawbar.optimizer.storage.manifest import without_folders
from drawbar.optimizer.units import format_value, pretty, titled, unit_of

_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
_DRAW = """document.querySelectorAll("script.figure").forEach((source) =>
  Plotly.newPlot(source.parentElement, JSON.parse(source.textContent)));"""
_REPEAT_HINT = "This repeats the search. The decision's pins, rounding and tolerances are in the run's folder."
_FIGURE_HEIGHT = 400
_MOST_ROWS = 60
_NARROW = 5  # the most columns of a table that shares the page's width


def write_report(run: Run, path: str | Path, scripts: Sequence[str] = (), design: DesignId | None = None) -> None:
    """Write a run's report: one HTML file that opens offline and records the decision for one design.

    Args:
        run: The run, from `solve`, `resume` or `load`.
        path: The file to write. An existing file is replaced, and missing folders are made.
        scripts: The paths of the scripts or study files that define the problem, if it is not built in. A scripted
            problem's figures, pass rate and prices need its script, unless they are stored with the run.
        design: The id of the design to report on: a row of `run.designs`, or a name such as "E1" for a rounded or
            edited design. The default is the design of the stored decision: a pinned one, else the one that leads the
            ranking, else the one that is nearest to feasible.

    Raises:
        InputError: If the run has no such design, or the file cannot be written.
    """
    if design is not None:
        run.data.design(design)
    save(Path(path), report(decided_review(run, design), ProblemLoader(scripts)).encode())


def decided_review(run: Run, design: DesignId | None = None) -> Review:
    """Return the review of a run's stored decision. Criteria from the run's `with_` methods hold instead."""
    choice = decisions_of(run).choice
    run = run if run.data.is_judged_anew else run.as_decided()
    return Review(for_review(run), View(design=design, method=choice.method, wishes=choice.wishes))


def report(review: Review, loader: ProblemLoader) -> str:
    """Return the report as one HTML document."""
    sections = Words.of(review.run).within(_sections(review, loader))
    return document(f"{review.run.definition.name}: design review", sections, [review.run])


def document(title: str, sections: Any, runs: Sequence[Run]) -> str:
    """Return components as one HTML document, with its styles and scripts inside, and none of the runs' folders."""
    style = Path(__file__).with_name("assets").joinpath("drawbar.css").read_text(encoding="utf-8")
    body = _markup(sections)
    for run in runs:
        body = without_folders(body, run.manifest.origin, run.path)
    return (
        f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><link rel="icon" href="data:,">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(title)}</title><style>{style}</style></head>"
        f'<body><main class="report">{body}</main>'
        f"<script>{get_plotlyjs()}</script><script>{_DRAW}</script></body></html>"
    )


def _sections(review: Review, loader: ProblemLoader) -> list[Any]:
    run, definition = review.run, review.run.definition
    design, why = review.subject
    found = None if design is None else decision(run, design, lambda: loader.of_run(run))
    feasible = review.data.feasible.sum()
    counts = f"{len(run.designs):,} designs tried, {feasible:,} feasible, {len(review.front):,} on the front"
    if review.beating is not None and run.baseline is not None and not run.baseline["reason"]:
        counts += f", {review.beating.sum():,} of which beat the {review.baseline_name}"
    remarks = [*run.warnings, *run.crowded_bounds]
    if run.status != "finished":
        remarks.append(f"The run is {run.status}.")
    rests_on = sheets.understood(run.understood)
    kinds = sheets.families(review)
    dated = f"Run {run.path.name if run.path else ''}, report of {date.today()}."
    own_tables = sheets.own_tables(loader, run, found.row) if found else {}
    summary = [own_tables.pop(SUMMARY, None), sheets.kinds(run, loader, found.design) if found else None]
    designs = [item for item in dict.fromkeys([design, *review.pins]) if item is not None]
    return [
        html.H1(f"{definition.name}: design review"),
        html.P(". ".join(filter(None, [definition.about, dated])), className="hint"),
        notes(run.diagnosis, "bad"),
        *(record(review, found, why, summary, _first_figure(loader, run, found.row)) if found else []),
        html.H2("The front", className="new-page" if found else None),
        html.P(f"{counts}. Objectives: {goals_text(definition)}."),
        notes(remarks),
        _how_chosen(review),
        card("The kinds of answer", kinds) if kinds else None,
        _front(review, designs),
        sheets.pass_rate_price(run),
        *(_chosen(review, loader, found, designs) if found else []),
        html.Div([*own_tables.values(), *_baseline_tables(loader, run, own_tables)], className="pair"),
        *(part for other in designs[1:] for part in _pinned(review, loader, other)),
        *([html.H2(assumptions.TITLE), card("", rests_on, kind="long")] if rests_on else []),
        html.H2("Limits"),
        card("", sheets.failures(review), hint=sheets.FAILURES_HINT),
        *sheets.rankings(review, loader),
        html.H2("Inputs and assumptions"),
        card("", *sheets.inputs(run), kind="long"),
        *_tables(run),
        html.H2("To repeat the run"),
        card("", *repeat.instructions(run), hint=_REPEAT_HINT),
        card("Convergence", graph(marked(small_figures.convergence({"": run.convergence}), run))),
    ]


def _first_figure(loader: ProblemLoader, run: Run, design: Mapping[str, Any]) -> Any:
    """Return the card of the design's first figure that suits a small space, or None."""
    for item in sheets.own_figures(loader, run, design):
        if isinstance(item, html.Section) and "wide" not in str(vars(item)["className"]):
            *title, figure = vars(item)["children"]
            drawn = figure.figure
            drawn["layout"]["height"] = min(drawn["layout"].get("height", _FIGURE_HEIGHT), _FIGURE_HEIGHT)
            return card("", *title, graph(drawn))
    return None


def _how_chosen(review: Review) -> Any:
    """Tabulate the brushes, and the weights or targets, of the view that this report was taken from."""
    view, units = review.view, review.run.definition.units
    rows = [["brush", name, words] for name, words in review.brushes_in_words.items()]
    if "beating" in view.show:
        rows.append(["only", "", "designs that beat the baseline"])
    for name in review.run.definition.objective_names:
        if typed := view.wishes.get(f"{view.method}:{name}", "").strip():
            unit = pretty(units.get(name, "")) if view.method == "targets" and unit_of(typed) == "" else ""
            rows.append([view.method.removesuffix("s"), name, f"{typed} {unit}"])
    hint = f"{len(review.selected):,} of the {len(review.front):,} front designs were selected."
    return card("How the front was narrowed", table([], rows), hint=hint) if rows else None


def _front(review: Review, designs: list[DesignId]) -> Any:
    """Draw enough scatter plots of the front to show every objective, with `designs` numbered."""
    x, y = review.axes[:2]
    rest = [name for name in review.run.definition.objective_names if name not in (x, y)]
    pairs = [(x, y), *zip(rest[::2], [*rest[1::2], x], strict=False)]
    views = [Review(review.run, review.view.model_copy(update={"x": a, "y": b, "z": ""})) for a, b in pairs]
    hint = "A sample is drawn, with its extremes." if len(review.selected) > front_figures.MOST_DRAWN else ""
    return html.Div(
        [card("", graph(front_figures.scatter(view, designs)), hint=hint) for view in views], className="pair"
    )


def _chosen(review: Review, loader: ProblemLoader, found: Decision, designs: list[DesignId]) -> list[Any]:
    """Return the section on the chosen design."""
    run, units = review.run, review.run.definition.units
    source = decisions_of(run).origin(found.design)[1]
    compared = list(dict.fromkeys(designs if source is None else [source, *designs]))
    references = [
        html.P(f"For comparison, {title}: {_values_text(values, units)}.")
        for title, values in run.definition.other_references.items()
    ]
    prices = None
    if found.prices:
        prices = card("What binds, and what that costs", decision_parts.price_list(found.prices), hint=PRICES_HINT)
    return [
        html.H2("The chosen design"),
        card("", sheets.side_by_side(review, compared, sheets.compared_names(run))),
        *references,
        html.Div([card("Margins", sheets.margins(run, found.row)), prices], className="pair"),
        *(decision_parts.study_cards(run, found.study) if found.study else []),
        *sheets.why_not(review, found.row),
        _figures_beside_baseline(loader, run, found.row),
    ]


def _values_text(values: Mapping[str, Any], units: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {format_value(value, units.get(name, ''))}" for name, value in values.items())


def _pinned(review: Review, loader: ProblemLoader, design: DesignId) -> list[Any]:
    """Return the section on one of the other pinned designs."""
    run = review.run
    row = review.data.design(design)
    study = run.studies.get(design)
    cards = [
        card("Margins", sheets.margins(run, row)),
        card("When built", *decision_parts.pass_rate(run, study)) if study else None,
    ]
    return [
        sheets.heading(review, design),
        html.Blockquote(review.pins[design]) if review.pins[design] else None,
        html.Div(cards, className="pair"),
        html.Div(sheets.own_figures(loader, run, row), className="pair"),
    ]


def _figures_beside_baseline(loader: ProblemLoader, run: Run, design: Mapping[str, Any]) -> Any:
    """Draw the problem's own figures for a design and for the baseline, side by side.

    A figure that is the same for both, such as a fit of the inputs, is shown once.
    """
    own = sheets.own_figures(loader, run, design)
    before = []
    if run.baseline is not None and not run.definition.baseline_reference:
        before = sheets.own_figures(loader, run, run.baseline.to_dict(), is_baseline=True)
    before = [item for item in before if isinstance(item, html.Section)]  # any notice comes with the design's own
    if len(own) != len(before):
        return html.Div(own + before, className="pair")
    pairs = [
        [ours, theirs] if _markup(ours.children[-1]) != _markup(theirs.children[-1]) else [ours]
        for ours, theirs in zip(own, before, strict=True)
    ]
    return html.Div([item for pair in sorted(pairs, key=len, reverse=True) for item in pair], className="pair")


def _baseline_tables(loader: ProblemLoader, run: Run, titles: Collection[str]) -> list[Any]:
    """Return the baseline's tables that go with the design's."""
    if not titles or run.baseline is None or run.definition.baseline_reference:
        return []
    before = sheets.own_tables(loader, run, run.baseline.to_dict(), is_baseline=True)
    return [before[title] for title in titles if title and title in before]


def _tables(run: Run) -> list[Any]:
    """Show the first rows of each input table that the run used."""
    cards = []
    for item in run.definition.parameters:
        if isinstance(item, TableParameter) and item.value is not None and item.name not in run.definition.unused:
            columns = present_columns(item)
            values = [item.value[column.name][:_MOST_ROWS].tolist() for column in columns]
            rows = [[format_value(cell, digits=6) for cell in row] for row in zip(*values, strict=True)]
            hint = value_text(item)
            if len(item.value) > _MOST_ROWS:
                hint += f", the first {_MOST_ROWS} rows"
            header = [titled(column.name, column.unit) for column in columns]
            kind = "wide" if len(header) > _NARROW else ""
            cards.append(card(item.name, table(header, rows, range(len(header))), hint=hint, kind=kind))
    return [html.Div(cards, className="pair")]


def _markup(node: Any) -> str:
    """Render Dash components as static HTML. Text is always escaped."""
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
    tag = re.sub(r"\W", "", type(node).__name__.lower())
    props = node.to_plotly_json()["props"]
    names = {"className": "class", "title": "title"}
    attributes = "".join(f' {name}="{escape(props[key])}"' for key, name in names.items() if props.get(key))
    if style := props.get("style"):
        attributes += f' style="{escape(";".join(f"{key}:{value}" for key, value in style.items()))}"'
    if tag == "wbr":
        return "<wbr>"
    return f"<{tag}{attributes}>{_markup(props.get('children'))}</{tag}>"
