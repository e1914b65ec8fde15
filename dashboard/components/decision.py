"""The parts of a decision, for the design's view and for the report's record."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html

from drawbar.dashboard.components.parts import card, graph, table
from drawbar.dashboard.figures import study_figures
from drawbar.dashboard.figures.canvas import marked
from drawbar.optimizer import Run, ToleranceStudy
from drawbar.optimizer.decisions import wording
from drawbar.optimizer.decisions.decision import falls_short
from drawbar.optimizer.definition.parameters import value_text
from drawbar.optimizer.definition.variables import Choice, labelled
from drawbar.optimizer.robust.monte_carlo import rate_text
from drawbar.optimizer.storage.annotations import Price
from drawbar.optimizer.units import format_value, pretty

USUAL_RATE = 0.99
_MOST_WEAK_POINTS = 3


def drawing_values(run: Run, design: Mapping[str, Any]) -> Any:
    """Tabulate what to build: the parameters that are new, the variables in use, and the outputs that follow."""
    definition, rows = run.definition, []
    used = definition.displayed(design)
    present = {item.name: item.value for item in definition.present_parameters}
    for parameter in definition.parameters:
        is_new = present.get(parameter.name, parameter.value) != parameter.value
        if is_new and parameter.value not in (None, ()) and parameter.name not in definition.unused:
            rows.append([parameter.name, html.B(value_text(parameter))])
    for item in definition.variables:
        if used[item.name] is not None:
            value = design[item.name]
            text = labelled(item, value) if isinstance(item, Choice) else format_value(value, digits=6)
            rows.append([item.name, html.B(f"{text} {pretty(item.unit)}".strip())])
    for name in definition.as_built:
        if name in design:
            title = [name, html.Span(" follows", className="hint")]
            rows.append([title, format_value(design[name], definition.units[name])])
    return table([], rows, [1])


def against_baseline(run: Run, design: Mapping[str, Any]) -> Any:
    """Tabulate a design's objectives, with the gain over the baseline if there is one."""
    definition, rows = run.definition, []
    gains = {} if run.baseline is None else wording.gains(definition, design, run.baseline)
    for name in definition.objective_names:
        cells = [name, html.B(format_value(design[name], definition.units.get(name, "")), className="whole")]
        if run.baseline is not None:
            words, is_better = gains.get(name, ("", False))
            same = "the same" if run.baseline[name] == run.baseline[name] else "no figure to compare"
            amount, bracket, share = words.partition("(")
            gain: list[Any] = [amount, html.Span(bracket + share, className="whole")]
            cells.append(html.Span(gain, className=f"gain {'better' if is_better else 'worse'}") if words else same)
        rows.append(cells)
    return table([], rows, [1, 2])


def pass_rate(run: Run, study: ToleranceStudy) -> list[Any]:
    """Show a tolerance study's pass rate, its confidence interval, the weak points and the tolerances."""
    wanted = run.definition.least_pass_rate
    is_short = falls_short(study, wanted or USUAL_RATE)
    lines = [html.Li(f"{line}.") for line in wording.weak_points(study)[:_MOST_WEAK_POINTS]]
    if is_short:
        advice = "A search for a 99 % front finds designs that hold."
        if wanted:
            advice = "This falls short of the rate that is wanted."
        lines.append(html.Li(html.B(advice)))
    rate = html.B(rate_text(study.pass_rate), className=f"figure {'worse' if is_short else 'better'}")
    headline = html.P([rate, " of builds meet every limit"])
    if wording.rests_on_illustrative(study):
        found = f"On illustrative tolerances, {rate_text(study.pass_rate)} of builds meet every limit."
        headline = html.P(f"{found} Give your own tolerances before you quote a rate.")
    return [
        headline,
        html.P(f"{study.samples:,} builds; 95 % interval {wording.interval_text(study)}.", className="hint"),
        html.Ul(lines, className="plain") if lines else None,
        html.P(f"Tolerances: {wording.tolerances_text(study.tolerances)}.", className="hint"),
    ]


def price_list(prices: Sequence[Price]) -> Any:
    """Tabulate each binding limit with what easing it would gain."""
    if not prices:
        return html.P("No limit binds. Only the objectives hold each other back.")
    return table([], [[[item.binding, html.Small(f"eased to {item.eased}")], item.text] for item in prices])


def study_cards(run: Run, study: ToleranceStudy) -> list[Any]:
    """Return the cards of a tolerance study's two figures, with None for one that has nothing to show."""
    spreads = study_figures.spreads(study, run.definition)
    shares = study_figures.shares(study, run.definition)
    hint = "Tighten the longest bar first. Tolerances that act together can add up to over 100."
    return [
        card("Each limited output's spread against its limit", graph(marked(spreads, run))) if spreads else None,
        card("Which tolerance matters", graph(marked(shares, run)), hint=hint) if shares else None,
    ]
