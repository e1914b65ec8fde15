"""The layout of one run's page. Controls start from the view; `panels` fills in the rest."""

from typing import Any

import numpy as np
from dash import dcc, html

from drawbar.dashboard.components.parts import GRAPH_CONFIG, card, dropdown, graph, labelled
from drawbar.dashboard.components.react_components import Box
from drawbar.dashboard.components.words import Words
from drawbar.dashboard.figures.canvas import blank
from drawbar.dashboard.figures.front_figures import SCATTER_HEIGHT
from drawbar.dashboard.figures.parallel import LINES_HEIGHT
from drawbar.dashboard.pages import deciding
from drawbar.dashboard.panels import PANELS, stage_of
from drawbar.dashboard.panels.overview import notices, version
from drawbar.dashboard.review import FAMILY, Review, columns, is_text, typed_limits
from drawbar.dashboard.view import View
from drawbar.optimizer import Run
from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.definition.definition import changes
from drawbar.optimizer.robust.perturbed_model import sweepable
from drawbar.optimizer.storage.manifest import IMPORTED
from drawbar.optimizer.units import titled

_ROUNDING = 1e-9  # of an output's size


def layout(run: Run, view: View) -> Any:
    """Return a run's page, with an empty slot for each panel."""
    review = Review(run, view)
    names = [name for name in columns(run) if not is_text(run, name)]
    own = {
        "limits": {name: pair for name, pair in typed_limits(run).items() if name in names},
        "objectives": {goal.name: goal.kind[:3] for goal in run.definition.objectives},
    }
    state = {key: getattr(view, key) for key in ("run", "brushes", "design", "sort", "wishes")}
    state |= {"version": version(review), "shown": "not yet", "pins": 0, "redraw": 0, "stage": 0, "sweeping": ""}
    panels = [[panel.keys, panel.tab, stage_of(name), "shown" in panel.keys, name] for name, panel in PANELS.items()]
    plan = {"names": names, "own": own, "panels": panels}
    tabs = [
        dcc.Tab(content, label=title, value=key, className="tab", selected_className="open")
        for key, title, content in (
            ("explore", "Explore", _explore(review)),
            ("limits", "Limits and variables", _slot("investigation")),
            ("choose", "Choose", _choose(view)),
            ("inputs", "Ranking and inputs", _slot("inputs")),
        )
    ]
    is_imported = run.manifest.algorithm == IMPORTED
    sidebar = html.Aside(_criteria(run, view, names, own), className="card")
    content = [
        _slot("counts"),
        dcc.Tabs(tabs, id={"control": "tab"}, value=view.tab, mobile_breakpoint=0),
        _slot("design"),
        None if is_imported else deciding.controls(run),
        _slot("decided"),
        _slot("kinds"),
        _slot("figures"),
        _sweep(run, view),
        card("This run", _slot("run-actions"), id="this-run"),
    ]
    page = html.Div(
        [
            dcc.Store("plan", data=plan),
            dcc.Store("view"),
            dcc.Store("bounds", data={}),
            *(dcc.Store({"state": key}, data=value) for key, value in state.items()),
            *(dcc.Store({"panel": key}) for key in PANELS),
            *(dcc.Store({"landed": key}) for key in PANELS),
            html.Div(
                [html.Div([html.H1(view.run), _slot("status")], className="status"), _actions(is_imported)],
                className="title",
            ),
            _slot("cause"),
            html.Div(notices(run, run.definition.warnings), id="warnings"),
            _slot("failures"),
            html.Div([sidebar, html.Div(content, className="content")], className="columns"),
        ]
    )
    return Words.of(run).within(page)


def _slot(name: str) -> Any:
    return html.Div(id=name)


def _actions(is_imported: bool) -> Any:
    links = {
        "selection": "Selection as CSV",
        "study": "Study file",
        "again": "Run with these limits",
        "report": "Report",
    }
    offered = ("selection", "report") if is_imported else links
    buttons = [html.A(links[key], id={"link": key}, className="button takeaway") for key in offered]
    jump: dict[str, Any] = {"data-jump": "this-run"}
    return html.Div([html.Button("Rename, note, resume…", **jump), *buttons], className="actions")


def _criteria(run: Run, view: View, names: list[str], own: dict[str, Any]) -> list[Any]:
    """Return the sidebar, with a direction and limits for each column. `own` holds the run's own settings."""
    limits = own["limits"] if view.limits is None else view.limits
    objectives = own["objectives"] if view.objectives is None else view.objectives
    main = {*limits, *objectives, *run.definition.judged}
    touched = {limit.name for limit in changes(run.definition.own_bounds, run.definition.bounds)}
    touched |= {name for name in main if tuple(limits.get(name, ())) != tuple(own["limits"].get(name, ()))}
    shown = {*objectives, *run.definition.objective_names, *touched}
    rows: dict[str, list[Any]] = {"": [], "Limits": [], "Other outputs and variables": []}
    for at, name in enumerate(names):
        senses = [{"label": "min", "value": "min"}, {"label": "max", "value": "max"}, {"label": "off", "value": ""}]
        setters = {bound.side: bound.set_by for bound in run.definition.bounds if bound.name == name and bound.set_by}
        low, high = limits.get(name, ("", ""))
        boxes = [
            Box(value=value, id={"limit": at, "side": side}, placeholder=hint, steers=True, disabled=side in setters)
            for value, side, hint in ((low, "min", "at least"), (high, "max", "at most"))
        ]
        title = html.Span(titled(name, run.definition.units.get(name, "")))
        sense = dcc.RadioItems(senses, objectives.get(name, ""), id={"sense": at}, inline=True, className="switch")
        slider = _slider(run, name, at) if name in main else None
        if setters:
            slider = html.Small(f"{', '.join(setters.values())}: needs a new run")
        parts = [html.Div([title, sense], className="line"), html.Div([boxes[0], slider, boxes[1]], className="line")]
        group = "" if name in shown else "Limits" if name in main else "Other outputs and variables"
        rows[group].append(html.Div(parts, className="criterion", **{"data-name": name}))  # type: ignore[arg-type]
    reset = html.Button("Reset", id="reset", className="quiet")
    folded = [
        html.Details([html.Summary(f"{title} ({len(own)})"), *own]) for title, own in rows.items() if title and own
    ]
    return [html.Div([html.H3("Objectives and limits"), reset], className="line"), *rows[""], *folded]


def _slider(run: Run, name: str, at: int) -> Any:
    """Return a slider over a column's values, or None if they do not vary."""
    values = run.designs[name].to_numpy(dtype=float)
    data = run.data
    values = values[data.feasible if data.feasible.sum() > 1 else data.defined]
    values = values[np.isfinite(values)]
    span = float(np.ptp(values)) if values.size else 0.0
    if span <= _ROUNDING * np.abs(values).max(initial=0):
        return None
    step = 10.0 ** np.floor(np.log10(span / 100))
    ends = (np.floor(values.min() / step) - 1, np.ceil(values.max() / step) + 1)
    low, high = (float(f"{step * end:.12g}") for end in ends)
    return dcc.RangeSlider(low, high, step, value=[low, high], marks=None, id={"slider": at}, allow_direct_input=False)


def _explore(review: Review) -> Any:
    run, view = review.run, review.view
    options = [{"label": label(review.title(name)), "value": name} for name in columns(run)]
    none = [{"label": "none", "value": "none"}]
    titles = {"x": "x", "y": "y", "z": "z", "colour": "colour"}
    pickers = []
    for key, value in zip(titles, (*review.axes[:3], view.colour or FAMILY), strict=True):
        offered = {"z": none, "colour": [*none, {"label": "family", "value": FAMILY}]}.get(key, []) + options
        pickers.append(labelled(titles[key], dropdown({"control": key}, offered, value or "none")))
    shown = {"dominated": "dominated designs", "infeasible": "infeasible designs"}
    if run.baseline is not None:
        shown["beating"] = "only those that beat the baseline"
    boxes = [{"label": words, "value": key} for key, words in shown.items()]
    show = dcc.Checklist(boxes, view.show, id={"control": "show"}, inline=True)
    clear = html.Button("Clear brushes", id="clear", className="quiet")
    scatter = dcc.Graph(
        id="scatter", figure=blank("", SCATTER_HEIGHT), config=GRAPH_CONFIG, style={"height": SCATTER_HEIGHT}
    )
    hint = "Drag along an axis to brush it. Arrows show the better way."
    if run.baseline is not None:
        hint += " The baseline is red."
    below = [_slot("families"), html.Div([show], className="line"), _slot("family-details")]
    scatter_card = card("", html.Div(pickers, className="pickers axes"), scatter, *below)
    gain = html.Div(id="gain", className="" if run.baseline is None else "expected", children=html.I())
    brushing = html.Div([html.P(hint, className="hint"), clear], className="line")
    return [
        html.Div([scatter_card, card("", gain, _slot("chosen"))], className="split"),
        card("", brushing, graph(blank("", LINES_HEIGHT), id="lines")),
        card("", html.P(id="grid-note", className="hint"), _slot("grid-frame")),
    ]


def _choose(view: View) -> Any:
    methods = [{"label": "by weights", "value": "weights"}, {"label": "by target values", "value": "targets"}]
    method = dcc.RadioItems(methods, view.method, id={"control": "method"}, inline=True, className="switch")
    return [
        card("", html.Div([html.H3("Rank the selection"), method], className="line"), _slot("wishes"), _slot("ranked")),
        _slot("pinned"),
    ]


def _sweep(run: Run, view: View) -> Any:
    definition = run.definition
    usual = [item.name for item in definition.variables if item.kind != "choice" and item.name not in definition.fixed]
    names = [*definition.variable_names, *sweepable(definition)]
    start = view.sweep if view.sweep in names else [*usual, *definition.variable_names][0]
    options = [{"label": label(name), "value": name} for name in names]
    picker = dropdown({"control": "sweep"}, options, start, style={"width": 220})
    heading = html.Div([html.H3("Sweep one variable or parameter around this design"), picker], className="line")
    return card("", heading, _slot("swept"))
