"""The parts of a decision, for the design's view and for the report's record."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html

from drawbar.dashboard.components.advice import for_browser
from drawbar.dashboard.components.parts import card, graph, notes, table
from drawbar.dashboard.figures import study_figures
from drawbar.dashboard.figures.canvas import marked
from drawbar.optimizer import Run, ToleranceStudy
from drawbar.optimizer.decisions import gain_wording, wording
from drawbar.optimizer.decisions.decision import falls_short
from drawbar.optimizer.definition.parameters import value_text
from drawbar.optimizer.definition.variables import Choice, labelled
from drawbar.optimizer.robust.monte_carlo import rate_text
from drawbar.optimizer.run import decisions_of
from drawbar.optimizer.storage.annotations import Gain, Price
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
            value = used[item.name]
            text = labelled(item, value) if isinstance(item, Choice) else format_value(value, digits=6)
            rows.append([item.name, html.B(f"{text} {pretty(item.unit)}".strip())])
    for name in definition.as_built:
        if name in design:
            title = [name, html.Span(" follows", className="hint")]
            rows.append([title, format_value(design[name], definition.units[name])])
    return table([], rows, [1])


def headline(run: Run, gains: Mapping[str, Gain], gap: str) -> Any:
    """Say in a sentence what the design gains, and how sure that is. `gap` says why that is not known, if so."""
    if not gains:
        return notes([gap], "quiet") if gap else None
    first, rest = gain_wording.headline(run.definition, gains, decisions_of(run).uncertainties)
    remarks = " ".join(filter(None, [f"Against {run.definition.yardstick}.", rest, gap]))
    remarks = for_browser(remarks)
    claim, bracket, interval = first.partition("(90 %:")
    sentence: list[Any] = [claim, html.Span(bracket, className="whole"), interval]
    return html.Div([html.P(sentence, className="headline"), html.P(remarks, className="hint")], className="verdict")


def against_baseline(run: Run, design: Mapping[str, Any], gains: Mapping[str, Gain]) -> Any:
    """Tabulate a design's objectives, with their gains over the baseline if there is one."""
    definition, rows = run.definition, []
    for goal in definition.objectives:
        unit = definition.units.get(goal.name, "")
        cells = [goal.name, html.B(format_value(design[goal.name], unit), className="whole")]
        if gain := gains.get(goal.name):
            verdict, before = gain_wording.verdict(goal, gain), design[goal.name] - gain.change
            share = f" ({100 * abs(gain.change / before):.1f} %)" if before and gain.change else ""
            words: list[Any] = [gain_wording.change_text(gain, unit), html.Span(share, className="whole")]
            interval = gain_wording.interval_text(gain)
            doubt = "" if verdict in (gain_wording.BETTER, gain_wording.WORSE, gain_wording.SAME) else verdict
            kind = "close" if doubt else verdict.removeprefix("the ")
            small = "; ".join(filter(None, [doubt, interval and f"90 %: {interval}"]))
            cells.append([html.Span(words, className=f"gain {kind}"), html.Small(small) if small else None])
        elif run.baseline is not None:
            cells.append("no figure to compare")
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
        html.P(f"{study.samples:,} builds; 95 % interval {wording.pass_rate_interval_text(study)}.", className="hint"),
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
    advice = (
        "Every build passes, so none needs tightening." if study.pass_rate == 1 else "Tighten the longest bar first."
    )
    hint = f"{advice} Tolerances that act together can add up to over 100."
    return [
        card("Each limited output's spread against its limit", graph(marked(spreads, run))) if spreads else None,
        card("Which tolerance matters", graph(marked(shares, run)), hint=hint) if shares else None,
    ]
