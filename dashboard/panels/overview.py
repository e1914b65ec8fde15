"""The panels on a run as a whole: its status, warnings, failures, counts, inputs and families of designs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dash import html

from drawbar.dashboard.components import repeat, sheets
from drawbar.dashboard.components.advice import for_browser
from drawbar.dashboard.components.families import HINT, legend
from drawbar.dashboard.components.parts import badge, card, design_link, graph, notes, table
from drawbar.dashboard.components.react_components import RunActions
from drawbar.dashboard.figures import parallel, small_figures
from drawbar.dashboard.figures.canvas import marked
from drawbar.dashboard.listing import actions_of, status_of
from drawbar.dashboard.review import Review
from drawbar.dashboard.run_cache import RunCache
from drawbar.optimizer import Run
from drawbar.optimizer import families as families_of
from drawbar.optimizer.analysis import assumptions
from drawbar.optimizer.analysis.diagnostics import out_of_scale
from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.errors import Weight, as_notice, counted
from drawbar.optimizer.run import as_searched, title_of
from drawbar.optimizer.storage.manifest import IMPORTED, Manifest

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
    return notices(review.run, messages)


def notices(run: Run, messages: Sequence[str]) -> Any:
    """Fold the notices and the assumptions into one line, which has the most serious notice."""
    rows = sheets.understood(run.understood)
    weighty = [text for text in messages if as_notice(text).weight >= Weight.CHANGES]
    if not messages and rows is None:
        return None
    title = counted(len(messages), "notice") if messages else assumptions.TITLE
    if len(weighty) == len(messages) > 0:
        title += f", which {'changes' if len(weighty) == 1 else 'change'} the answer"
    elif weighty:
        title += f", {len(weighty)} of which {'changes' if len(weighty) == 1 else 'change'} the answer"
    inferred = "; ".join(f"{item.name} {item.value}" for item in run.definition.inferred)
    line = html.Summary([html.B(title), for_browser(weighty[0]) if weighty else inferred])
    heading = html.H3(assumptions.TITLE) if messages and rows else None
    return html.Details([line, notes(messages), heading, rows], className=f"understood {'weighty' if weighty else ''}")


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
        progress = card("Convergence", graph(drawn), hint="How near the search had come to its final front.")
    return [
        *sheets.rankings(review, run_cache.loader),
        progress,
        card("Inputs", *sheets.inputs(run)),
        card("To repeat this run", *repeat.instructions(run)),
    ]


def families(review: Review, _: RunCache) -> Any:
    """Draw the families, as the legend of the scatter."""
    if not review.families:
        return None
    return legend(review, lambda design: design_link(design, "family", title_of(review.run, design)))


def family_details(review: Review, _: RunCache) -> Any:
    """Draw each family's description folded away, how far the front can be trusted, and the cost of the pass rate."""
    if not review.families:
        return None
    rows = [[row.name, row.description] for row in families_of(review.run).itertuples()]
    details = html.Details([html.Summary("What marks each family"), html.P(HINT, className="hint"), table([], rows)])
    return [html.P(review.run.trust, className="hint"), details, sheets.pass_rate_price(review.run)]


def actions(review: Review, run_cache: RunCache) -> Any:
    """Draw what can be done to the run, which depends on its status."""
    return RunActions(**actions_of(review.view.run, run_cache.path(review.view.run), review.run.manifest))
