"""Tables, badges and cards of designs, limits, rankings and inputs, for the pages and the report."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from dash import html

from drawbar.dashboard.components.parts import badge, card, graph, notes, table
from drawbar.dashboard.figures.canvas import marked, template
from drawbar.dashboard.problem_loader import ProblemLoader
from drawbar.dashboard.review import Review, columns
from drawbar.optimizer import InputError, Problem, Run
from drawbar.optimizer import families as families_of
from drawbar.optimizer.analysis import alternatives, ranking
from drawbar.optimizer.analysis.diagnostics import binds, limit_table, size_of
from drawbar.optimizer.analysis.ranking import rival_choices
from drawbar.optimizer.analysis.run_data import DesignId
from drawbar.optimizer.best_of_kinds import best_of_kinds
from drawbar.optimizer.decisions.decision import require_unchanged, with_decided_uncertainties
from drawbar.optimizer.decisions.gain_wording import uncertainties_text
from drawbar.optimizer.decisions.rivals import MOST_RIVALS, choice_verdicts
from drawbar.optimizer.decisions.wording import PASS_RATE_PRICE_HINT, price_rows, table_rows, tolerances_text
from drawbar.optimizer.definition.flags import split_flags
from drawbar.optimizer.definition.parameters import value_text
from drawbar.optimizer.definition.variables import labelled, range_text
from drawbar.optimizer.evaluation.design_table import margins as margins_of
from drawbar.optimizer.evaluation.external.base import LOG
from drawbar.optimizer.run import as_searched, decisions_of, title_of
from drawbar.optimizer.storage.run_folder import FAILURES
from drawbar.optimizer.units import format_value, pretty

_MOST_FILES = 4
_MOST_ROWS = 30
_NARROW = 5  # the most columns of a table that shares the page's width
FAILURES_HINT = "Alone: it is the only limit that a design breaks. Binds: front designs within 1 % of it."


def verdict(review: Review, design: DesignId) -> list[Any]:
    """Return the badges of a design: how it stands to the front, and its flags."""
    row = review.data.design(design)
    if not row["feasible"]:
        state = badge("not feasible", "bad")
    elif isinstance(design, str):
        origin, source = decisions_of(review.run).origin(design)
        state = badge(origin if source is None else f"{origin} from {source}", "good")
    elif design in review.front:
        state = badge("on the front", "good")
    elif not review.data.contenders[design]:
        state = badge("pass rate only estimated")
    elif (twin := review.equal_on_front(design)) is not None:
        state = badge(f"equals design {twin} on the front", "good")
    else:
        state = badge("dominated")
    return [state, *(badge(flag, "warning") for flag in split_flags(row["flags"]))]


def failure_links(review: Review, design: int, folder: str) -> list[Any]:
    """Return links to the log of an external program that failed, and to the other files that it left."""
    run_path = review.run.path
    if not folder or not run_path or Path(folder).parent != run_path / FAILURES or not Path(folder).is_dir():
        return []
    others = sorted(path.name for path in Path(folder).iterdir() if path.is_file() and path.name != LOG)
    links = []
    for name in (LOG, *others[:_MOST_FILES]):
        address = f"/log?{urlencode({'run': review.view.run, 'design': design, 'file': name})}"
        links += [html.A("log" if name == LOG else name, href=address, target="_blank"), " · "]
    return links[:-1]


def heading(review: Review, design: DesignId) -> Any:
    """Return a design's heading, with its badges and its labelled choices."""
    row = review.data.design(design)
    choices = [
        html.Span(f"{item.name} {labelled(item, row[item.name])}")
        for item in review.run.definition.variables
        if getattr(item, "labels", ()) and not review.run.definition.is_idle(item.name, row)
    ]
    return html.Div(
        [html.H2(f"Design {title_of(review.run, design)}"), *verdict(review, design), *choices], className="status"
    )


def side_by_side(review: Review, designs: Sequence[DesignId], names: Sequence[str], full: bool = True) -> Any:
    """Tabulate designs in columns, with each number's change from the baseline, or else from the first design.

    Args:
        review: The review that holds the designs.
        designs: The ids of the designs.
        names: The variables and outputs, one to a row.
        full: Whether to include the header, the baseline's column and the rows of feasibility and flags.
    """
    run, rows = review.run, []
    values = review.data.beside_baseline(designs)
    changes = ranking.changes(values)
    shown = list(values.index) if full else list(designs)
    for name in names:
        is_choice = name in run.definition.variable_names and run.definition.variable(name).kind == "choice"
        cells = []
        for design in shown:
            has_change = name in changes and not is_choice and design != values.index[0]
            change = changes.at[design, name] if has_change else np.nan
            value = values.at[design, name]
            if has_change and values[name].iloc[0] == 0 and pd.notna(value) and value != 0:
                change = np.copysign(np.inf, value)
            cells.append([format_value(value), _change(change, review.sense(name))])
        rows.append([review.title(name, "↓", "↑"), *cells])
    if not full:
        return table([], rows, range(1, len(shown) + 1))
    for name in ("feasible", "flags"):
        texts = [{True: "yes", False: "no"}.get(value, value or "–") for value in values[name].tolist()]
        rows.append([name, *([text, _change(np.nan, "")] for text in texts)])
    titles = [design if design == "baseline" else f"design {title_of(run, design)}" for design in shown]
    header = ["", *([title, _change(np.nan, "")] for title in titles)]
    return table(header, rows, range(1, len(header)))


def _change(percent: float, sense: str) -> Any:
    """Show a change in per cent, coloured as better or worse for an objective. NaN or none gives a spacer."""
    if np.isnan(percent) or round(percent, 1) == 0:
        return html.Span(className="change")
    better = percent < 0 if sense == "min" else percent > 0
    kind = "better" if better else "worse"
    decimals = 1 if round(abs(percent), 1) < 100 else 0
    words = "from 0" if np.isinf(percent) else f"{percent:+,.{decimals}f} %".replace("-", "−")
    return html.Span(words, className=f"change {kind if sense else ''}")


def headline_names(run: Run) -> list[str]:
    """Return the names of the objectives and the variables."""
    return list(dict.fromkeys([*run.definition.objective_names, *run.definition.variable_names]))


def compared_names(run: Run) -> list[str]:
    """Return the names of the objectives, the variables and the limited outputs."""
    return list(dict.fromkeys([*headline_names(run), *run.definition.judged]))


def margins(run: Run, design: Mapping[str, Any]) -> Any:
    """Tabulate a design's margin to each limit, and mark those that bind or are broken."""
    bounds = {str(bound): bound for bound in run.definition.bounds}
    rows = []
    for row in margins_of(run.definition, design).itertuples():
        bound = bounds[row.limit]
        if not row.met:
            spare = badge("broken", "bad")
        elif binds(bound, row.value, size_of(bound, run.designs), run.definition):
            spare = badge("binds", "warning")
        else:
            spare = f"{row.percent:,.0f} %" if np.isfinite(row.percent) else ""
        limit = html.Span(row.limit, title=row.about)
        rows.append([limit, format_value(row.value), format_value(row.margin, digits=3), spare])
    if not rows:
        return html.P("There are no limits.", className="hint")
    return table(["limit", "value", "margin", ""], rows, [1, 2, 3])


def outputs(run: Run, design: Mapping[str, Any]) -> Any:
    """Tabulate a design's outputs with their units."""
    definition = run.definition
    names = [name for name in columns(run) if name not in definition.variable_names]
    rows = [[name, format_value(design[name], digits=5), pretty(definition.units.get(name, ""))] for name in names]
    return table(["output", "value", ""], rows, [1])


def _own_design(
    loader: ProblemLoader, run: Run, row: Mapping[str, Any], is_baseline: bool, work: Callable[..., dict[str, Any]]
) -> dict[str, Any]:
    """Return `Problem.figures` or `Problem.tables` of a stored design, unless the model has changed."""
    problem = loader.of_run(as_searched(run))
    if is_baseline and work is Problem.figures and problem.draws_baseline:
        return {}
    problem = problem.present_machine if is_baseline else problem
    design = {name: row[name] for name in problem.definition.variable_names}
    found = work(problem, **design)
    if found and (run.definition.is_baseline_a_design or not is_baseline):
        require_unchanged(run, row, problem.evaluate(**design).iloc[0])
    return found


def own_figures(loader: ProblemLoader, run: Run, variables: Mapping[str, Any], is_baseline: bool = False) -> list[Any]:
    """Return cards of the problem's own figures of one design, or the reason why there are none."""
    try:
        drawn = _own_design(loader, run, variables, is_baseline, Problem.figures)
    except InputError as error:
        return [notes([str(error)], "quiet")]
    cards = []
    for title, item in drawn.items():
        plain = item.to_dict()
        plain["layout"]["template"] = template()  # a script's figures get the same look
        is_table = any(trace.get("type") == "table" for trace in plain["data"])  # a narrow one cuts off digits
        shown = f"Baseline: {title}" if is_baseline else title
        cards.append(
            card(
                shown,
                graph(marked(plain, run)),
                kind="wide" if is_table or plain["layout"].get("meta") == "wide" else "",
            )
        )
    return cards


def own_tables(
    loader: ProblemLoader, run: Run, variables: Mapping[str, Any], is_baseline: bool = False
) -> dict[str, Any]:
    """Return cards of the problem's own tables of one design, by title. `own_figures` says why a problem is missing."""
    try:
        loader.of_run(as_searched(run))
    except InputError:
        return {}
    try:
        found = _own_design(loader, run, variables, is_baseline, Problem.tables)
    except InputError as error:
        return {"": notes([str(error)], "quiet")}
    cards = {}
    for title, own in found.items():
        (names, units, *rows), numbers = table_rows(own)
        header = [[name, html.Small(unit)] for name, unit in zip(names, units, strict=True)]
        hints = [f"Marked: {variables['flags']}."] if variables.get("flags") else []
        if len(rows) > _MOST_ROWS:
            hints.append(f"The first {_MOST_ROWS} of {len(rows):,} rows. The export of the tables has them all.")
        kind = "wide" if len(header) > _NARROW else ""
        shown = f"Baseline: {title}" if is_baseline else title
        cells = [[_unbroken(cell) for cell in row] for row in rows[:_MOST_ROWS]]
        cards[title] = card(shown, table(header, cells, numbers), hint=" ".join(hints), kind=kind)
    return cards


def _unbroken(cell: str) -> Any:
    """Keep a number and its unit on one line."""
    return html.Span(cell, className="whole") if cell[:1].isdigit() and cell.count(" ") == 1 else cell


def failures(review: Review, action: Callable[[Any, Any], Any] | None = None) -> Any:
    """Tabulate how many designs each limit rejects, and the commonest reasons for undefined designs.

    `action` makes the last cell from a bound and its row of `limit_table`, where a concession would gain designs.
    """
    run, rows = review.run, []
    for bound, row in zip(run.definition.bounds, limit_table(review.data, review.front).itertuples(), strict=True):
        gain = f"at {format_value(row.concession, row.unit, 8)}, {row.gained:,} more pass" if row.gained else ""
        counts = [f"{count:,}" for count in (row.rejects, row.rejects_alone, row.binds)]
        button = action(bound, row) if action and gain else ""
        rows.append([[row.limit, html.Small(bound.about)], *counts, gain, button])
    reasons = run.designs["reason"][~review.data.defined].value_counts().head(6)
    rows += [[[reason, html.Small("undefined")], f"{count:,}", "", "", "", ""] for reason, count in reasons.items()]
    header = ["limit", "rejects", "alone", "binds", "a small concession", ""]
    return table(header, rows, [1, 2, 3]) if rows else html.P("There are no limits, and every design is defined.")


def rankings(review: Review, loader: ProblemLoader) -> list[Any]:
    """Return a card for each choice variable, with each value's best in each objective and where it leads."""
    if review.provisional or not len(review.front):
        return []
    run, cards = review.run, []
    goals = run.definition.objective_names
    try:
        problem: Problem | None = with_decided_uncertainties(run, loader.of_run(run))
    except InputError:
        problem = None
    for variable in rival_choices(run.definition):
        ranked = run.ranking(variable.name)
        verdicts = choice_verdicts(run, problem, variable.name)
        rows = []
        for value, row in ranked.head(MOST_RIVALS).to_dict("index").items():
            best = [format_value(row[f"best {name}"]) for name in goals]
            rows.append([labelled(variable, value), f"{row['on_front']:,}", *best, verdicts[value], row["flags"]])
        header = [variable.name, "on front", *(review.title(name, "↓", "↑") for name in goals), "", ""]
        hint = "Each one's best value of each objective, which may come from different designs."
        if len(ranked) > MOST_RIVALS:
            hint += f" These are the first {MOST_RIVALS} of {len(ranked)}."
        cards.append(card(f"Ranking by {variable.name}", table(header, rows, range(1, len(header) - 2)), hint=hint))
    return cards


def kinds(run: Run, loader: ProblemLoader, design: DesignId) -> Any:
    """Return a card of the best design of each kind beside this one, or None if the problem has no kinds."""
    if run.definition.at_equal is None:
        return None
    try:
        found = run.data.kept(f"kinds {design}", lambda: best_of_kinds(run, loader.of_run(run), design))
    except InputError as error:
        return notes([str(error)], "quiet")
    if found is None:
        return None
    header, *rows = found.rows or [[]]
    verdicts = [html.P(html.B(line)) for line in found.verdicts]
    return card(found.title, *verdicts, table(header, rows, range(1, len(header))), kind="kinds")


def why_not(review: Review, chosen: Mapping[str, Any]) -> list[Any]:
    """Return a card for each choice variable that compares its other values with the chosen design."""
    definition, cards = review.run.definition, []
    goals = definition.objective_names
    if not chosen["feasible"] or review.provisional:
        return []
    for choice in rival_choices(definition):
        others = alternatives.alternatives(review.data, choice, chosen)
        numbers = [format_value(chosen[name]) for name in goals]
        rows = [[labelled(choice, chosen[choice.name]), "", *numbers, badge("chosen", "good")]]
        for other in others[: alternatives.MOST_SHOWN]:
            values = {} if other.design is None else review.data.design(other.design)
            numbers = [format_value(values.get(name)) for name in goals]
            design = "–" if other.design is None else str(other.design)
            rows.append([labelled(choice, other.value), design, *numbers, other.verdict])
        header = [choice.name, "design", *(review.title(name, "↓", "↑") for name in goals), ""]
        hint = alternatives.HINT
        if len(others) > alternatives.MOST_SHOWN:
            hint += f" These are the closest {alternatives.MOST_SHOWN} of {len(others)}."
        cards.append(card(f"Why not another {choice.name}", table(header, rows, range(1, len(header) - 1)), hint=hint))
    return cards


def families(review: Review) -> Any:
    """Tabulate the families of front designs with their descriptions, or return None."""
    rows = [
        [row.name, row.description, f"{row.designs:,}", str(row.representative)]
        for row in families_of(review.run).itertuples()
    ]
    return table(["", "", "designs", "such\N{NO-BREAK SPACE}as"], rows, [2, 3]) if rows else None


def pass_rate_price(run: Run) -> Any:
    """Return a card of what the pass rate costs in each objective, or None if the run has no such figures."""
    if not (rows := price_rows(run.pass_rate_price, run.definition)):
        return None
    calls = f"The model was called {run.model_calls:,} times."
    hint = f"The best of each objective, without tolerances and with them. {PASS_RATE_PRICE_HINT} {calls}"
    return card("What the pass rate costs", table(rows[0], rows[1:], [1, 2, 3]), hint=hint)


def understood(rows: pd.DataFrame) -> Any:
    """Tabulate the rows of `Run.understood`, or return None if there are none."""
    body = [[row.kind, row.name, row.value, row.basis, row.overrule] for row in rows.itertuples()]
    return table(["", "name", "value", "basis", "to overrule"], body) if body else None


def inputs(run: Run) -> list[Any]:
    """Tabulate a run's variables and parameters, and give its tolerances."""
    definition = run.definition
    parameters = [
        [item.name, value_text(item), item.about]
        for item in definition.parameters
        if item.name not in definition.unused
    ]
    variables = [[item.name, f"{range_text(item, 6)} {pretty(item.unit)}", item.about] for item in definition.variables]
    return [
        table(["variable", "range", ""], variables),
        table(["parameter", "value", ""], parameters) if parameters else None,
        html.P(f"Tolerances: {tolerances_text(definition.tolerances)}.") if definition.is_robust else None,
        html.P(uncertainties_text(uncertainties)) if (uncertainties := decisions_of(run).uncertainties) else None,
    ]
