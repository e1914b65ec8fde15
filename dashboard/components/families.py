"""The families of a front as a small table, which is also the legend of its scatter plot."""

from collections.abc import Callable
from typing import Any

from dash import html

from drawbar.dashboard.figures.front_figures import SHADES
from drawbar.dashboard.review import FAMILY, Review
from drawbar.optimizer.analysis.families import Family
from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.definition.objectives import sign
from drawbar.optimizer.units import format_value, pretty

HINT = "Each family's best value of each objective. A longer bar is better."
_SHORTEST_BAR = 0.08


def legend(review: Review, link: Callable[[int], Any] = str) -> Any:
    """Tabulate the families, with the open design's marked. `link` makes the cell for a typical design's id."""
    definition = review.run.definition
    header = [html.Th("family")]
    for goal in definition.objectives:
        title = f"{label(goal.name)} {'↑' if sign(goal) < 0 else '↓'}"
        header.append(html.Th([title, html.Small(pretty(definition.units.get(goal.name, "")))]))
    own, rows = review.family_of_design, []
    for place, (family, shade) in enumerate(zip(review.families, SHADES, strict=False)):
        swatch = html.I(className="swatch", style={"background": shade}) if review.axes[3] == FAMILY else None
        name = html.Td([swatch, family.name, html.Span(f" {len(family.ids):,}", className="hint")])
        cells = [name, *_bests(review, family), html.Td(link(family.representative), className="number")]
        marks: dict[str, Any] = {"data-family": str(place)}
        rows.append(html.Tr(cells, className="own" if family is own else None, **marks))
    head = html.Thead(html.Tr([*header, html.Th("such as", className="number")]))
    return html.Div(html.Table([head, html.Tbody(rows)]), className="scroll legend", title=HINT)


def _bests(review: Review, family: Family) -> list[Any]:
    cells = []
    for goal, best, gap in zip(review.run.definition.objectives, family.best, family.gaps, strict=True):
        width = f"{100 * max(1 - gap, _SHORTEST_BAR):.0f}%"
        bar = html.Div(html.I(style={"width": width}), className="bar")
        cells.append(
            html.Td(
                html.Div([bar, format_value(best)], className="best" + (" top" if goal.name in family.leads else ""))
            )
        )
    return cells
