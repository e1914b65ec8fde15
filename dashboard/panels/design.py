"""The panels on the open design: its margins, outputs, figures, sweep, pass rate and limit prices."""

import json
from typing import Any

from dash import html

from drawbar.dashboard.components import decision, sheets
from drawbar.dashboard.components.parts import card, graph, notes
from drawbar.dashboard.figures import small_figures
from drawbar.dashboard.review import Review
from drawbar.dashboard.run_cache import RunCache
from drawbar.dashboard.view import link
from drawbar.optimizer import InputError, Problem, Run
from drawbar.optimizer.decisions.decision import stored_decision, stored_design
from drawbar.optimizer.decisions.wording import PRICES_HINT
from drawbar.optimizer.definition.scatter import unit_of_varied
from drawbar.optimizer.robust.perturbed_model import sweepable
from drawbar.optimizer.run import decisions_of
from drawbar.optimizer.units import titled

_SLOW, _FEWEST = 0.05, 100  # seconds for a design, judged on at least so many


def sheet(review: Review, _: RunCache) -> Any:
    """Draw the open design's heading, margins, outputs and alternatives."""
    if (chosen := review.design) is None:
        return None
    run = review.run
    row = review.data.design(chosen)
    reason, links = row["reason"], []
    if reason and isinstance(chosen, int):
        links = sheets.failure_links(review, chosen, run.failures["folder"].get(chosen, ""))
    cards = [card("Margins", sheets.margins(run, row)), card("Outputs", sheets.outputs(run, row), kind="tall")]
    return [
        sheets.heading(review, chosen),
        notes([f"Undefined: {reason}."], "bad") if reason else None,
        html.P(["What its program left: ", *links]) if links else None,
        html.Div(cards, className="pair"),
        *sheets.why_not(review, row),
    ]


def figures(review: Review, run_cache: RunCache) -> Any:
    """Draw the problem's own figures and tables of the open design."""
    if review.design is None:
        return None
    row = review.data.design(review.design)
    cards = sheets.own_figures(run_cache.loader, review.run, row)
    tables = sheets.own_tables(run_cache.loader, review.run, row)
    address = f"/download/tables{link(run=review.view.run, design=json.dumps(review.design))[1:]}"
    export = (
        html.P(html.A("These tables for Excel", href=address, className="button takeaway")) if any(tables) else None
    )
    return [html.Div([*cards, *tables.values()], className="pair"), export]


def kinds(review: Review, run_cache: RunCache) -> Any:
    """Draw the best design of each kind beside the open one, if the problem has kinds."""
    if review.design is None or review.run.status == "running":
        return None
    return sheets.kinds(review.run, run_cache.loader, review.design)


def swept(review: Review, run_cache: RunCache) -> Any:
    """Draw a sweep of one variable or parameter around the open design. A slow model waits for a button."""
    run, name = review.run, review.view.sweep
    if review.design is None or name not in [*run.definition.variable_names, *sweepable(run.definition)]:
        return html.P("No design to sweep yet.", className="hint")
    try:
        problem = run_cache.loader.of_run(run)
        request = f"{review.design} {name}"
        if _is_slow(run, problem) and review.view.sweeping != request:
            button = html.Button("Sweep", id={"act": "sweep", "on": request.encode().hex()})
            warning = html.P("This runs your model about 20 times.", className="hint")
            return html.Div([warning, button], className="line")
        design = stored_design(run, problem, review.design)
        designs = problem.sweep(name, **design)
    except InputError as error:
        return notes([str(error)], "quiet")
    if name in design:
        centre, words = design[name], f"{review.title(name)}, with the other variables held"
    elif isinstance(value := problem.values.get(name), int | float):
        centre, words = value, f"{titled(name, unit_of_varied(run.definition, name))}, with the hardware as built"
    else:
        centre, words = 1, f"a factor on {name}, with the hardware as built"
    hint = html.P(f"Each output against {words}.", className="hint")
    return [hint, graph(small_figures.sweep(review, designs, name, centre))]


def _is_slow(run: Run, problem: Problem) -> bool:
    manifest = run.manifest
    return problem.model.info.is_outside or manifest.seconds > _SLOW * max(manifest.evaluations, _FEWEST)


def decided(review: Review, _: RunCache) -> Any:
    """Draw the tolerance study and the limit prices that are stored for the open design."""
    if review.design is None:
        return None
    run = review.run
    found = stored_decision(run, review.design)
    rate = card(f"Pass rate of design {found.design}", *decision.pass_rate(run, found.study)) if found.study else None
    prices = None
    if found.prices is not None:
        prices = card("What binds, and what that costs", decision.price_list(found.prices), hint=PRICES_HINT)
    study = decision.study_cards(run, found.study) if found.study else []
    gains = decisions_of(run).gains(found.design)
    weighed = (
        card(f"Against {run.definition.yardstick}", decision.against_baseline(run, found.row, gains)) if gains else None
    )
    return [html.Div([weighed, rate, prices], className="pair"), *study]
