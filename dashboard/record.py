"""The first page of the report: what to build, why, and what that rests on."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from dash import html

from drawbar.dashboard.components import decision as parts
from drawbar.dashboard.components.families import legend
from drawbar.dashboard.components.parts import badge, card, graph, notes, table
from drawbar.dashboard.figures import front_figures
from drawbar.dashboard.review import Review
from drawbar.optimizer import Run
from drawbar.optimizer.decisions.decision import Decision, broken_by_baseline, shortcomings
from drawbar.optimizer.decisions.wording import baseline_values
from drawbar.optimizer.definition.baseline import NO_YARDSTICK
from drawbar.optimizer.definition.flags import split_flags
from drawbar.optimizer.errors import Weight, as_notice, join_names
from drawbar.optimizer.run import title_of
from drawbar.optimizer.units import format_value

_FRONT_HEIGHT = 290
_MOST_ALTERNATIVES = 4
_MOST_PRICES = 4
_MOST_WARNINGS = 2
_ASSUMPTIONS = (("inferred", "Inferred", 5), ("default", "Defaults that weigh", 4))  # kind, title and most shown


def record(review: Review, found: Decision, why: str, summary: list[Any], figure: Any) -> list[Any]:
    """Return the decision record for a design.

    Args:
        review: The run under the decision's limits.
        found: The design, and what is known of it.
        why: The reason for that design.
        summary: The problem's own cards for this page.
        figure: The card of the design's first figure, if it has any.
    """
    run, row = review.run, found.row
    admitted = shortcomings(run, found)
    title = " ".join([f"Design {title_of(review.run, found.design)}", *filter(None, [" and ".join(admitted)])])
    marks = [] if row["feasible"] else [badge("not feasible", "bad")]
    marks += [badge(flag, "warning") for flag in split_flags(row["flags"])]
    study = parts.pass_rate(run, found.study) if found.study else [notes([found.gaps["study"]], "quiet")]
    if found.prices is None:
        prices = notes([found.gaps["prices"]], "quiet")
    else:
        prices = parts.price_list(found.prices[:_MOST_PRICES])
    unrounded = None
    if not found.is_rounded:
        unrounded = html.P("Round it for the drawing, on the run's page or with drawbar round.", className="hint")
    gain_title = "What it achieves" if run.baseline is None else f"Against {run.definition.yardstick}"
    drawn = front_figures.scatter(review, [found.design])
    drawn["layout"]["height"] = _FRONT_HEIGHT
    families = legend(review) if len(review.families) > 1 else None
    front = card("", graph(drawn), families, html.P(run.trust, className="hint"))
    note = review.pins.get(found.design)
    cards = [
        card("To build", parts.drawing_values(run, row), unrounded),
        card(gain_title, parts.against_baseline(run, row, found.gains), _baseline_hint(run)),
        *summary,
        card("When built", *study),
        card("What binds, and what easing it gains", prices),
        card("What was assumed", _assumptions(run, row)),
    ]
    return [
        parts.headline(run, found.gains, found.gaps["gains"]),
        html.Div([html.H2(title), *marks, None if note else html.Span(why)], className="status"),
        html.Blockquote(note) if note else None,
        html.Div([front, figure or cards.pop(0)], className="opening"),
        html.Div(cards, className="record"),
        card("", _alternatives(review, found), kind="alternatives"),
        html.Div([html.Span(role) for role in ("Prepared by", "Approved by", "Date")], className="signatures"),
    ]


def _baseline_hint(run: Run) -> Any:
    if run.baseline is None:
        return html.P(NO_YARDSTICK, className="hint") if run.definition.baseline else None
    values = baseline_values(run.definition)
    broken = broken_by_baseline(run)
    lines = [
        f"The baseline is built with: {values}." if values else "",
        f"It breaks {join_names(broken)}." if broken else "",
    ]
    return html.P(" ".join(filter(None, lines)), className="hint")


def _alternatives(review: Review, found: Decision) -> Any:
    """Tabulate the other pins, and then the best design in each objective."""
    data = review.data
    ends = [int(review.front[own.argmin()]) for own in data.costs[review.front].T] if len(review.front) else []
    others = [design for design in dict.fromkeys([*review.pins, *ends]) if design != found.design]
    goals = review.run.definition.objective_names
    rows = []
    for design in others[:_MOST_ALTERNATIVES]:
        other = data.design(design)
        title = f"design {title_of(review.run, design)}{'' if other['feasible'] else ', which is not feasible'}"
        rows.append([title, *(_beside(other[name], found.row[name], review.sense(name)) for name in goals)])
    if not rows:
        return html.P("The front has no other design.")
    header = [html.B("The alternatives"), *(review.title(name, "↓", "↑") for name in goals)]
    return table(header, rows, range(1, len(header)))


def _beside(value: float, chosen: float, sense: str) -> Any:
    """Show another design's value, and whether that is better or worse than the chosen one's."""
    shown = format_value(value)
    if shown == format_value(chosen) or not np.isfinite(value - chosen):
        return [shown, html.Span(className="change")]
    word = "better" if (value < chosen) == (sense == "min") else "worse"
    return [shown, html.Span(word, className=f"change {word}")]


def _assumptions(run: Run, design: Mapping[str, Any]) -> Any:
    """List the most serious warnings, the inferred values and the defaults that matter."""
    weighty = [text for text in run.definition.warnings_for(design) if as_notice(text).weight >= Weight.CHANGES]
    lines: list[Any] = [html.B(text) for text in weighty[:_MOST_WARNINGS]]
    understood = run.understood
    for kind, title, most in _ASSUMPTIONS:
        rows = understood[understood["kind"] == kind]
        if len(rows):
            rest = f"; and {len(rows) - most} more" if len(rows) > most else ""
            listed = "; ".join(f"{row.name} {row.value}" for row in rows.head(most).itertuples())
            lines.append(f"{title}: {listed}{rest}.")
    return html.Ul([html.Li(line) for line in lines], className="plain") if lines else html.P("Only what you gave.")
