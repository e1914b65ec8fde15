"""What fills a run's page. Each panel names the parts of the view that it depends on, and is redrawn only for those."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from dash import dcc, html

from drawbar.dashboard import front_figures, sheets, small_figures
from drawbar.dashboard.library import Library
from drawbar.dashboard.parts import badge, card, graph, labelled, marked, notes, table
from drawbar.dashboard.review import Review, columns
from drawbar.optimizer import InputError, choosing, investigation
from drawbar.optimizer.export import json_ready
from drawbar.optimizer.ranking import rival_choices
from drawbar.optimizer.units import shown

_JUDGED = ("version", "limits", "objectives")
_SELECTED = (*_JUDGED, "brushes", "show")
_GRID_ROWS = 200


@dataclass(frozen=True)
class Panel:
    draw: Callable[[Review, Library], Any]
    outputs: tuple[tuple[str, str], ...]
    keys: tuple[str, ...]
    tab: str = ""


def version(review: Review) -> str:
    """Changes when there is something new to show."""
    return f"{review.run.status} {len(review.run.designs)} {review.provisional}"


def status(review: Review, library: Library) -> Any:
    run = review.run
    manifest = run._manifest
    kind = {"finished": "good", "running": "live"}.get(run.status, "warning")
    facts = f"{run.definition.name}, seed {run.seed}" + f"; {manifest.ending}" * bool(manifest.ending)
    parts = [badge(run.status, kind), html.Span(facts)]
    if run.status == "running":
        parts += [
            html.Progress(value=str(len(run.designs)), max=manifest.budget),
            html.Button("Stop", id={"act": "stop", "on": 0}),
        ]
    elif run.status == "interrupted":
        parts.append(html.Code(f"drawbar resume {library.folder.name}/{review.view.run}"))
    return html.Div(parts, className="status")


def warnings(review: Review, _: Library) -> Any:
    stored = review.run._source or review.run
    settled = stored.status != "running" and stored._is_front_quick
    return notes(stored.warnings if settled else stored.definition.warnings)


def counts(review: Review, _: Library) -> Any:
    run = review.run
    numbers = {"designs": len(run.designs), "feasible": int(run._feasible.sum()), "on the front": len(review.front)}
    if review.beating is not None:
        numbers["beat the baseline"] = int(review.beating.sum())
    numbers["selected"] = len(review.selected)
    parts = [html.Div([html.B(f"{number:,}"), f" {name}"]) for name, number in numbers.items()]
    parts += [badge("provisional front", "warning")] * review.provisional
    parts += [badge("a sample is drawn")] * (len(review.front) > front_figures.MOST_LINES)
    return [html.Div(parts, className="counts"), notes(run.diagnosis, "quiet" if run.status == "running" else "bad")]


def chosen(review: Review, _: Library) -> Any:
    if (design := review.design) is None:
        return html.P("No design to show yet.", className="hint")
    hint = "Changes are from the baseline. " * (review.run.baseline is not None)
    hint += (
        "Click a point or a row for another."
        if review.view.design is not None
        else "This one is balanced. Click a point or a row for another." * bool(len(review.front))
    )
    return [
        html.Div([html.H3(f"Design {design}"), _pin_button(review, design, "card")], className="line"),
        html.Div(sheets.verdict(review, design), className="status"),
        sheets.side_by_side(review, [design], sheets.headline_names(review.run), first_column=False),
        html.P([hint, " ", html.A("Margins and figures ↓", href="#design")], className="hint"),
    ]


def _pin_button(review: Review, design: int, place: str) -> Any:
    act = "unpin" if design in review.pins else "pin"
    return html.Button(act.capitalize(), id={"act": act, "on": f"{design} {place}"})


def grid(review: Review, _: Library) -> Any:
    run, ids, sort = review.run, review.selected, review.view.sort
    if sort and (sort[0] in run.designs or sort[0] == "design"):
        values = pd.Series(ids) if sort[0] == "design" else run.designs[sort[0]].iloc[ids].reset_index(drop=True)
        ids = ids[values.sort_values(ascending=sort[1] == "asc").index[:_GRID_ROWS]]
    rows = run.designs.iloc[ids[:_GRID_ROWS]][[*columns(run), "flags"]].reset_index().to_dict("records")
    total = len(review.selected)
    note = (
        f"The first {_GRID_ROWS} of {total:,} selected designs. Sorting uses them all."
        if total > _GRID_ROWS
        else "The selected designs."
    )
    return [json_ready(run.definition.displayed(row)) for row in rows], note


def investigate(review: Review, _: Library) -> Any:
    run = review.run

    def allow(bound: Any, row: Any) -> Any:
        setting = f"{bound.side} {row.concession!r} {bound.name}".encode().hex()  # an id cannot hold every character
        return html.Button("Allow", id={"act": "allow", "on": setting}, className="quiet")

    free = [item.name for item in investigation.free(run.definition.variables)]
    crowded = investigation.crowding(run.definition.variables, run.designs[free].iloc[review.front])
    stored, names = (
        run._source or run,
        [name for name in run.definition.judged if name not in run.definition.variable_names],
    )
    if (key := f"influence on {names}") not in stored._known:
        stored._known[key] = run.influence(names)
    sample = int(run.designs["lptau"].sum()) if "lptau" in run.designs else 0
    return [
        card(
            "What each limit costs",
            sheets.failures(review, allow),
            hint="Alone: it is the only limit that a design breaks. Binds: front designs within 1 % of it.",
        ),
        card(
            "What is reachable",
            graph(small_figures.test_tables(review)),
            hint="Each output over all defined designs, from best to worst. "
            "The search crowds near the front, so these are not odds.",
        ),
        card(
            "Where the good designs lie",
            notes(crowded),
            graph(small_figures.histograms(review)),
            hint="Over all designs tried.",
        ),
        card(
            "Which variables drive which outputs",
            graph(small_figures.influence(stored._known[key])),
            hint=f"Per cent of each output's variation that a variable explains alone; "
            f"negative if the output falls as it rises, and ? if too few designs tell. "
            f"From the LPτ sample only ({sample:,} designs), as later ones are not evenly spread.",
        ),
    ]


def wishes(review: Review, _: Library) -> Any:
    view, fields = review.view, []
    for at, name in enumerate(review.run.definition.objective_names):
        values = review.numbers(name, review.front)
        reach = f"{shown(values.min(), digits=3)} to {shown(values.max(), digits=3)}" if len(values) else ""
        key = f"{view.method}:{name}"
        box = dcc.Input(
            view.wishes.get(key, ""),
            id={"wish": at},
            name=key,
            placeholder="1" if view.method == "weights" else reach,
            debounce=0.4,
        )
        fields.append(labelled(review.title(name, "↓", "↑") if view.method == "targets" else name, box))
    return html.Div(fields, className="pickers")


def ranked(review: Review, _: Library) -> Any:
    run, view = review.run, review.view
    goals = run.definition.objective_names
    typed = {name: view.wishes[key] for name in goals if view.wishes.get(key := f"{view.method}:{name}", "").strip()}
    weights = dict.fromkeys(goals, 1) | typed if typed and view.method == "weights" else None
    try:
        scores = choosing.scores(
            run._costs[review.front], run.definition, weights, typed if view.method == "targets" else None
        )
    except InputError as error:
        return notes([str(error)], "bad")
    inside = np.isin(review.front, review.selected)
    order = review.front[inside][np.argsort(scores[inside], kind="stable")]
    costs = run._costs[order]
    best = order[choosing.unlike(costs, np.ptp(costs, axis=0), 6)].tolist() if len(order) else []
    goals = [*(item.name for item in rival_choices(run.definition)), *goals]
    if not best:
        return html.P("No design is selected. Clear the brushes or ease a limit.", className="hint")
    rows = [
        [
            html.Button(f"design {design}", id={"act": "choose", "on": design}, className="link"),
            *(shown(run.designs.at[design, name]) for name in goals),
            run.designs.at[design, "flags"],
            _pin_button(review, design, "rank"),
        ]
        for design in best
    ]
    hints = {
        "weights": "By the weighted mean of the objectives, each scaled by the front's range.",
        "targets": "By the worst shortfall from your targets, each scaled by the front's range.",
    }
    hint = (
        hints[view.method]
        if typed
        else "Nothing is typed yet, so these are the most balanced: nearest to the best of everything."
    )
    header = ["", *(review.title(name, "↓", "↑") for name in goals), "", ""]
    return [
        html.P(f"{hint} Near copies are left out.", className="hint"),
        table(header, rows, range(1, len(goals) + 1)),
    ]


def pinned(review: Review, _: Library) -> Any:
    if not (pins := review.pins):
        return card(
            "Pinned designs", hint="None yet. Pin designs to compare them here, add notes, and put them in the report."
        )
    rows = [
        html.Div(
            [
                html.Button(f"design {design}", id={"act": "choose", "on": f"{design} pin"}, className="link"),
                dcc.Input(
                    note, id={"note": design}, placeholder="A note, saved with the run", debounce=0.6, maxLength=2000
                ),
                _pin_button(review, design, "pin"),
            ],
            className="line pin",
        )
        for design, note in pins.items()
    ]
    names = list(dict.fromkeys([*sheets.headline_names(review.run), *review.run.definition.judged]))
    hint = f"Changes are from the {'first design' if review.run.baseline is None else 'baseline'}."
    return card("Pinned designs", *rows, sheets.side_by_side(review, list(pins), names), hint=hint)


def inputs(review: Review, _: Library) -> Any:
    run = review.run
    progress = (
        None
        if review.provisional
        else card(
            "Convergence",
            graph(marked(small_figures.convergence({"": run.convergence}), run)),
            hint="Estimated, as a share of the final front's.",
        )
    )
    return [
        *sheets.rankings(review),
        progress,
        card("Inputs", *sheets.inputs(run)),
        card("To repeat this run", *sheets.repeat(run)),
    ]


def design(review: Review, _: Library) -> Any:
    if (chosen := review.design) is None:
        return None
    run = review.run
    reason = run.designs.at[chosen, "reason"]
    return [
        html.Div(
            [
                html.H2(f"Design {chosen}"),
                *sheets.verdict(review, chosen),
                *map(html.Span, sheets.choice_labels(run, chosen)),
            ],
            className="status",
        ),
        notes([f"Undefined: {reason}."] * bool(reason), "bad"),
        html.Div(
            [
                card("Margins", sheets.margins(run, chosen)),
                card("Outputs", sheets.outputs(run, chosen), kind="tall"),
            ],
            className="pair",
        ),
    ]


def figures(review: Review, library: Library) -> Any:
    if review.design is None:
        return None
    return html.Div(sheets.own_figures(library.code, review.run, review.run._design(review.design)), className="pair")


def swept(review: Review, library: Library) -> Any:
    run, name = review.run, review.view.sweep
    if review.design is None or name not in run.definition.variable_names:
        return html.P("No design to sweep yet.", className="hint")
    row = run._design(review.design)
    try:
        designs = library.code.of_run(run).sweep(name, **{key: row[key] for key in run.definition.variable_names})
        sheets.require_unchanged(run, row, designs[designs[name] == row[name]].iloc[0])
    except InputError as error:
        return notes([str(error)], "quiet")
    hint = html.P(f"Each output against {review.title(name)}, with the other variables held.", className="hint")
    return [hint, graph(small_figures.sweep(review, designs, name, row[name]))]


def _panel(draw: Callable[[Review, Library], Any], slot: str, *keys: str, tab: str = "") -> Panel:
    return Panel(draw, ((slot, "children"),), keys, tab)


PANELS = {
    "counts": _panel(counts, "counts", *_SELECTED),
    "status": _panel(status, "status", "version"),
    "scatter": Panel(
        lambda review, _: front_figures.scatter(review),
        (("scatter", "figure"),),
        (*_SELECTED, "x", "y", "z", "colour", "design", "pins"),
        "explore",
    ),
    "lines": Panel(
        lambda review, _: front_figures.lines(review), (("lines", "figure"),), (*_JUDGED, "redraw", "tab"), "explore"
    ),
    "grid": Panel(grid, (("grid", "rowData"), ("grid-note", "children")), (*_SELECTED, "sort"), "explore"),
    "chosen": _panel(chosen, "chosen", *_JUDGED, "design", "pins", tab="explore"),
    "investigation": _panel(investigate, "investigation", *_JUDGED, tab="limits"),
    "wishes": _panel(wishes, "wishes", "limits", "objectives", "method", tab="choose"),
    "ranked": _panel(ranked, "ranked", *_SELECTED, "method", "wishes", "pins", tab="choose"),
    "pinned": _panel(pinned, "pinned", "limits", "objectives", "pins", tab="choose"),
    "inputs": _panel(inputs, "inputs", *_JUDGED, tab="inputs"),
    # "shown" is the id of the design on the page, which changes far less often than the limits do.
    "design": _panel(design, "design", *_JUDGED, "design"),
    "figures": _panel(figures, "figures", "shown"),
    "swept": _panel(swept, "swept", "shown", "sweep", "limits", "objectives"),
    "warnings": _panel(warnings, "warnings", "version"),
}
