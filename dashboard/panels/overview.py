"""The panels on a run as a whole: its status, warnings, failures, counts, inputs and families of designs."""

from dataclasses import replace
from typing import Any

from dash import html

from drawbar.dashboard.components import repeat, sheets
from drawbar.dashboard.components.parts import badge, card, design_link, graph, notes, pin_button, table
from drawbar.dashboard.figures import parallel, small_figures
from drawbar.dashboard.figures.canvas import marked
from drawbar.dashboard.listing import status_of
from drawbar.dashboard.review import Review
from drawbar.dashboard.run_cache import RunCache
from drawbar.optimizer import Run
from drawbar.optimizer.analysis import assumptions
from drawbar.optimizer.analysis.diagnostics import out_of_scale
from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.errors import counted
from drawbar.optimizer.run import as_searched, is_baseline_the_users
from drawbar.optimizer.storage.manifest import IMPORTED, Manifest
from drawbar.optimizer.units import format_value

_MOST_FAILURES = 100


def version(review: Review) -> str:
    """Return a stamp that changes when there is something new to show."""
    return f"{review.run.status} {len(review.run.designs)} {review.provisional}"


def live_counts(manifest: Manifest) -> str:
    """Describe a run's progress from run.json, which is quick to read however large the run is."""
    return f"{manifest.evaluations:,} of {manifest.budget:,} designs so far, {manifest.feasible:,} feasible"


def status(review: Review, _: RunCache) -> Any:
    """Draw a run's status, with its progress and a stop button while it is running."""
    run = review.run
    manifest = run.manifest
    seed = "" if manifest.algorithm == IMPORTED else f", seed {run.seed}"
    parts = [
        badge(*status_of(manifest)),
        html.Span("; ".join(filter(None, [run.definition.name + seed, manifest.ending_text]))),
    ]
    if run.status != "running":
        return html.Div(parts, className="status")
    if run.definition.is_robust and len(run.designs) >= manifest.budget:
        parts += [html.Span("confirming pass rates"), html.Progress()]
    else:
        parts += [
            html.Progress(value=str(manifest.evaluations), max=manifest.budget),
            html.Span(live_counts(manifest), id="live"),
        ]
    return html.Div([*parts, html.Button("Stop", id={"act": "stop", "on": 0})], className="status")


def cause(review: Review, _: RunCache) -> Any:
    """Draw the run's diagnosis, if it has one."""
    return notes(review.run.diagnosis, "quiet" if review.run.status == "running" else "bad")


def failures(review: Review, _: RunCache) -> Any:
    """Draw the list of designs on which the model raised, crashed or hung."""
    if (failed := review.run.failures).empty:
        return None
    rows = [
        [design_link(design, "failure"), row["reason"], sheets.failure_links(review, design, row["folder"])]
        for design, row in failed.head(_MOST_FAILURES).iterrows()
    ]
    more = html.P(f"These are the first {_MOST_FAILURES}.", className="hint") if len(failed) > _MOST_FAILURES else None
    title = html.Summary([html.B(f"{counted(len(failed), 'design')} failed"), "The model raised, crashed or hung."])
    return html.Details([title, table([], rows), more], className="understood")


def warnings(review: Review, _: RunCache) -> Any:
    """Draw a run's warnings and assumptions."""
    stored = as_searched(review.run)
    settled = stored.status != "running" and stored.data.is_front_quick
    messages = stored.warnings if settled else [*stored.manifest.warnings, *stored.definition.warnings]
    return [notes(messages), _understood(review.run)]


def _understood(run: Run) -> Any:
    """Draw the assumptions folded away, with the inferred values in their heading."""
    if (rows := sheets.understood(run.understood)) is None:
        return None
    inferred = "; ".join(f"{item.name} {item.value}" for item in run.definition.inferred)
    return html.Details([html.Summary([html.B(assumptions.TITLE), f" {inferred}"]), rows], className="understood")


def counts(review: Review, _: RunCache) -> Any:
    """Draw the counts of designs, the brushes, and a warning for any typed limit that is out of scale."""
    run = review.run
    numbers = {
        "designs": len(run.designs),
        "feasible": int(review.data.feasible.sum()),
        "on the front": len(review.front),
    }
    if review.beating is not None:
        numbers[f"beat the {review.baseline_name}"] = int(review.beating.sum())
    numbers["selected"] = len(review.selected)
    parts = [html.Div([html.B(f"{number:,}"), f" {name}"]) for name, number in numbers.items()]
    if review.provisional:
        parts.append(badge("provisional front", "warning"))
    if len(review.front) > parallel.MOST_LINES:
        parts.append(badge("a sample is drawn"))
    typed = tuple(bound for bound in run.definition.bounds if bound not in review.data.searched.definition.bounds)
    scale_warnings = out_of_scale(run.designs, replace(run.definition, bounds=typed))
    return [html.Div(parts, className="counts"), _chips(review), notes(scale_warnings)]


def _chips(review: Review) -> Any:
    """Draw a button for each brush, which removes it."""
    chips = []
    for name, words in review.brushes_in_words.items():
        mark: dict[str, Any] = {"data-brush": name}
        chips.append(html.Button(f"{label(name)} {words} ✕", title="Remove this brush", **mark))
    return html.Div(chips, className="chips") if chips else None


def inputs(review: Review, run_cache: RunCache) -> Any:
    """Draw the rankings, the convergence, the inputs and how to repeat the run."""
    run = review.run
    progress = None
    if not review.provisional:
        drawn = marked(small_figures.convergence({"": run.convergence}), run)
        progress = card("Convergence", graph(drawn), hint="Estimated, as a share of the final front's.")
    return [
        *sheets.rankings(review, run_cache.loader),
        progress,
        card("Inputs", *sheets.inputs(run)),
        card("To repeat this run", *repeat.instructions(run)),
    ]


def families(review: Review, _: RunCache) -> Any:
    """Draw the families of front designs, the recommended design and the cost of the pass rate."""
    if review.provisional or review.run.status == "running" or not len(review.front):
        return None
    kinds = sheets.families(review, lambda design: design_link(design, "family"))
    return [
        card("The kinds of answer", kinds, _recommended(review), kind="families"),
        sheets.pass_rate_price(review.run),
    ]


def _recommended(review: Review) -> Any:
    if (design := review.balanced) is None:
        return None
    definition = review.run.definition
    row = definition.displayed(review.data.design(design))
    where = "of the selection" if len(review.selected) < len(review.front) else "of the front"
    if review.beating is not None and is_baseline_the_users(review.run) and design in review.front[review.beating]:
        where += " that beat the baseline"
    title = html.Span([html.B("Recommended: "), design_link(design, "balanced"), f", the most balanced {where}"])

    def values(names: list[str]) -> str:
        """List the design's values with their units, leaving out those not in use."""
        return ", ".join(
            f"{name} {format_value(row[name], definition.units.get(name, ''))}"
            for name in names
            if row[name] is not None
        )

    free = [name for name in definition.variable_names if name not in (*definition.fixed, *definition.objective_names)]
    lines = [html.P(values(definition.objective_names)), html.P(values(free), className="hint")]
    heading = html.Div([title, pin_button(design, design in review.pins)], className="line")
    return html.Div([heading, *lines], className="recommended")
