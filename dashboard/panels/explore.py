"""The table of selected designs, and the card of the chosen one."""

from typing import Any

import dash_ag_grid as dag
import pandas as pd
from dash import html

from drawbar.dashboard.components import decision, sheets
from drawbar.dashboard.components.parts import badge, notes, pin_button
from drawbar.dashboard.components.words import Words
from drawbar.dashboard.review import Review, columns, is_text
from drawbar.dashboard.run_cache import RunCache
from drawbar.optimizer.decisions.decision import known_gains
from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.definition.baseline import NO_YARDSTICK
from drawbar.optimizer.run import title_of
from drawbar.optimizer.storage.export import json_ready

_GRID_ROWS = 200


def chosen(review: Review, _: RunCache) -> Any:
    """Draw the card of the open design, beside the scatter plot."""
    if (design := review.design) is None:
        return html.P("No design to show yet.", className="hint")
    why, hints = review.subject[1], [] if review.run.baseline is None else ["Changes are from the baseline."]
    if review.brushes_in_words and design not in review.selected.tolist():
        why = "It lies outside your selection." if len(review.selected) else "Nothing is selected."
    if (family := review.family_of_design) and len(review.families) > 1:
        why = f"Family: {family.name}. {why}"
    hint = " ".join([*hints, "Click a point or a row for another."])
    jump: dict[str, Any] = {"data-jump": "design"}
    title = html.H3(f"Design {title_of(review.run, design)}")
    recommended = [badge("recommended", "live")] if design == review.balanced else []
    used = review.run.definition.displayed(review.data.design(design))
    names = [name for name in sheets.headline_names(review.run) if used[name] is not None]
    return [
        html.Div([title, pin_button(design, design in review.pins)], className="line"),
        html.Div([*recommended, *sheets.verdict(review, design)], className="status"),
        html.P(why, className="hint"),
        sheets.side_by_side(review, [design], names, full=False),
        html.P([hint, " ", html.Button("Margins and figures ↓", className="link", **jump)], className="hint"),
    ]


def gain(review: Review, run_cache: RunCache) -> Any:
    """Draw the open design's gain over the baseline, with its interval."""
    run, design = review.run, review.design
    if design is None or run.status == "running":
        return None
    if run.baseline is None:
        return notes([NO_YARDSTICK], "quiet") if run.definition.baseline else None
    return decision.headline(run, *known_gains(run, design, lambda: run_cache.loader.of_run(run)))


def grid(review: Review, _: RunCache) -> Any:
    """Return the first rows of the selection in the view's order, and the note above them."""
    run, sort = review.run, review.view.sort
    ids = review.selected
    if sort and (sort[0] in run.designs or sort[0] == "design"):
        values = pd.Series(ids) if sort[0] == "design" else run.designs[sort[0]].iloc[ids].reset_index(drop=True)
        ids = ids[values.sort_values(ascending=sort[1] == "asc").index[:_GRID_ROWS]]
    rows = run.designs.iloc[ids[:_GRID_ROWS]][[*columns(run), "flags"]].reset_index().to_dict("records")
    total = len(review.selected)
    note = "The selected designs."
    if total > _GRID_ROWS:
        note = f"The first {_GRID_ROWS} of {total:,} selected designs. Sorting uses them all."
    return [json_ready(run.definition.displayed(row)) for row in rows], note


def grid_frame(review: Review, _: RunCache) -> Any:
    """Draw the empty table. It is a panel of its own, as its scripts take long to load."""
    return dag.AgGrid(
        id="grid",
        columnDefs=_grid_columns(review),
        defaultColDef={
            "sortable": True,
            "resizable": True,
            "minWidth": 84,
            "wrapHeaderText": True,
            "autoHeaderHeight": True,
        },
        dashGridOptions={
            "suppressFieldDotNotation": True,
            "suppressMultiSort": True,
            "animateRows": False,
            "rowHeight": 28,
            "rowSelection": {"mode": "singleRow", "checkboxes": False, "enableClickSelection": True},
            "localeText": {"noRowsToShow": "No design is selected."},
        },
        getRowId="rowId(params.data)",
        style={"height": 330},
    )


def _grid_columns(review: Review) -> list[dict[str, Any]]:
    run, sort = review.run, review.view.sort
    words = Words.of(run)
    definitions = []
    for name in ["design", *columns(run), "flags"]:
        column: dict[str, Any] = {
            "field": name,
            "headerName": label(review.title(name)),
            "width": max(96, 34 + 8 * len(name)),
            "headerTooltip": words.meaning(name),
        }
        if name not in ("design", "flags") and not is_text(run, name):
            column |= {"type": "rightAligned", "valueFormatter": {"function": "shown(params.value)"}}
        if sort and sort[0] == name:
            column["sort"] = sort[1]
        definitions.append(column | {"pinned": name == "design" or None})
    return definitions
