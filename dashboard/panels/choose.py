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
from drawbar.optimizer.decisions.decision import preference_scores
from drawbar.optimizer.units import format_value


def wishes(review: Review, _: RunCache) -> Any:
    """Draw a box for each objective's weight or target."""
    view, fields = review.view, []
    for at, name in enumerate(review.run.definition.objective_names):
        values = review.numbers(name, review.front)
        reach = ""
        if len(values):
            reach = f"{format_value(values.min(), digits=3)} to {format_value(values.max(), digits=3)}"
        key = f"{view.method}:{name}"
        placeholder = "1" if view.method == "weights" else reach
        box = Box(value=view.wishes.get(key, ""), id={"wish": at}, name=key, placeholder=placeholder, steers=True)
        fields.append(labelled(review.title(name, "↓", "↑") if view.method == "targets" else name, box))
    return html.Div(fields, className="pickers")


def ranked(review: Review, _: RunCache) -> Any:
    """Draw the best selected designs by the typed weights or targets, leaving out near copies."""
    run, view = review.run, review.view
    goals = run.definition.objective_names
    entries = {name: view.wishes.get(f"{view.method}:{name}", "") for name in goals}
    typed = {name: text for name, text in entries.items() if text.strip()}
    targets = typed if view.method == "targets" else None
    try:
        scores = preference_scores(run, review.front, view.method, view.wishes)
    except InputError as error:
        return notes([str(error)], "bad")
    if scores is None:
        scores = ranking.scores(review.data.costs[review.front], run.definition, None, None)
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
    balanced = "Nothing is typed yet, so these are the most balanced: nearest to the best of everything."
    hint = hints[view.method] if typed else balanced
    header = ["", *(review.title(name, "↓", "↑") for name in goals), "", ""]
    return [
        notes(_shortfalls(review, targets or {})),
        html.P(f"{hint} Near copies are left out.", className="hint"),
        table(header, rows, range(1, len(goals) + 1)),
    ]


def _shortfalls(review: Review, targets: dict[str, str]) -> list[str]:
    """Return messages on the targets that the front misses, or else on those that the selection misses."""
    costs, definition = review.data.costs, review.run.definition
    if of_the_front := ranking.shortfalls(costs[review.front], definition, targets):
        return of_the_front
    of_the_selection = ranking.shortfalls(costs[review.selected], definition, targets, "selected design")
    return [*of_the_selection, "The whole front does: widen the selection."] if of_the_selection else []


def pinned(review: Review, _: RunCache) -> Any:
    """Draw the pinned designs side by side, with their notes."""
    pins = review.pins
    if not pins:
        hint = "None yet. Pin designs to compare them here, add notes, and put them in the report."
        return card("Pinned designs", hint=hint)
    rows = []
    for design, note in pins.items():
        box = Note(run=review.view.run, design=design, value=note, placeholder="A note, saved with the run")
        parts = [design_link(design, "pin"), box, pin_button(design, is_pinned=True)]
        rows.append(html.Div(parts, className="line pin", key=str(design)))
    names = sheets.compared_names(review.run)
    hint = f"Changes are from the {'first design' if review.run.baseline is None else 'baseline'}."
    return card("Pinned designs", *rows, sheets.side_by_side(review, list(pins), names), hint=hint)
