"""Ranking by weights or targets, and the pinned designs."""

from typing import Any

import numpy as np
from dash import html

from drawbar.dashboard.components import sheets
from drawbar.dashboard.components.parts import card, design_link, labelled, notes, pin_button, table
from drawbar.dashboard.components.react_components import Box, Note
from drawbar.dashboard.review import Review
from drawbar.dashboard.run_cache import RunCache
from drawbar.optimizer import InputError
from drawbar.optimizer.analysis import ranking
from drawbar.optimizer.analysis.ranking import rival_choices
from drawbar.optimizer.units import format_value


def wishes(review: Review, _: RunCache) -> Any:
    view, fields = review.view, []
    for at, name in enumerate(review.run.definition.objective_names):
        values = review.numbers(name, review.front)
        reach = (
            f"{format_value(values.min(), digits=3)} to {format_value(values.max(), digits=3)}" if len(values) else ""
        )
        key = f"{view.method}:{name}"
        box = Box(
            value=view.wishes.get(key, ""),
            id={"wish": at},
            name=key,
            placeholder="1" if view.method == "weights" else reach,
            steers=True,
        )
        fields.append(labelled(review.title(name, "↓", "↑") if view.method == "targets" else name, box))
    return html.Div(fields, className="pickers")


def ranked(review: Review, _: RunCache) -> Any:
    run, view = review.run, review.view
    goals = run.definition.objective_names
    typed = {name: view.wishes[key] for name in goals if view.wishes.get(key := f"{view.method}:{name}", "").strip()}
    weights = dict.fromkeys(goals, 1) | typed if typed and view.method == "weights" else None
    try:
        scores = ranking.scores(
            review.data.costs[review.front], run.definition, weights, typed if view.method == "targets" else None
        )
    except InputError as error:
        return notes([str(error)], "bad")
    inside = np.isin(review.front, review.selected)
    order = review.front[inside][np.argsort(scores[inside], kind="stable")]
    costs = review.data.costs[order]
    best = order[ranking.unlike(costs, np.ptp(costs, axis=0), 6)].tolist() if len(order) else []
    goals = [*(item.name for item in rival_choices(run.definition)), *goals]
    if not best:
        return html.P("No design is selected. Clear the brushes or ease a limit.", className="hint")
    rows = [
        [
            design_link(design, "rank"),
            *(format_value(run.designs.at[design, name]) for name in goals),
            run.designs.at[design, "flags"],
            pin_button(design, design in review.pins),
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
        notes(_shortfalls(review, typed if view.method == "targets" else {})),
        html.P(f"{hint} Near copies are left out.", className="hint"),
        table(header, rows, range(1, len(goals) + 1)),
    ]


def _shortfalls(review: Review, targets: dict[str, str]) -> list[str]:
    costs, definition = review.data.costs, review.run.definition
    if of_the_front := ranking.shortfalls(costs[review.front], definition, targets):
        return of_the_front
    of_the_selection = ranking.shortfalls(costs[review.selected], definition, targets, "selected design")
    return [*of_the_selection, "The whole front does: widen the selection."] if of_the_selection else []


def pinned(review: Review, _: RunCache) -> Any:
    if not (pins := review.pins):
        return card(
            "Pinned designs", hint="None yet. Pin designs to compare them here, add notes, and put them in the report."
        )
    rows = [
        html.Div(
            [
                design_link(design, "pin"),
                Note(run=review.view.run, design=design, value=note, placeholder="A note, saved with the run"),
                pin_button(design, design in review.pins),
            ],
            className="line pin",
            key=str(design),
        )
        for design, note in pins.items()
    ]
    names = sheets.compared_names(review.run)
    hint = f"Changes are from the {'first design' if review.run.baseline is None else 'baseline'}."
    return card("Pinned designs", *rows, sheets.side_by_side(review, list(pins), names), hint=hint)
