"""The state of a run, its counts, and its inputs."""

from dataclasses import replace
from typing import Any

from dash import html

from drawbar.dashboard.components import repeat, sheets
from drawbar.dashboard.components.parts import badge, card, graph, notes, status_badge
from drawbar.dashboard.figures import front_figures, small_figures
from drawbar.dashboard.figures.canvas import marked
from drawbar.dashboard.library import Library
from drawbar.dashboard.review import Review
from drawbar.optimizer import Run
from drawbar.optimizer.analysis import understanding
from drawbar.optimizer.analysis.diagnosis import out_of_scale
from drawbar.optimizer.run import as_searched, data_of, manifest_of


def version(review: Review) -> str:
    """Changes when there is something new to show."""
    return f"{review.run.status} {len(review.run.designs)} {review.provisional}"


def status(review: Review, library: Library) -> Any:
    run = review.run
    manifest = manifest_of(run)
    facts = "; ".join(filter(None, [f"{run.definition.name}, seed {run.seed}", manifest.ending_text]))
    parts = [status_badge(run.status), html.Span(facts)]
    if run.status == "running" and run.definition.is_robust and len(run.designs) >= manifest.budget:
        parts += [html.Span("confirming pass rates"), html.Progress(), html.Button("Stop", id={"act": "stop", "on": 0})]
    elif run.status == "running":
        parts += [
            html.Progress(value=str(len(run.designs)), max=manifest.budget),
            html.Button("Stop", id={"act": "stop", "on": 0}),
        ]
    elif run.status == "interrupted":
        parts.append(html.Code(f"drawbar resume {library.folder.name}/{review.view.run}"))
    return html.Div(parts, className="status")


def warnings(review: Review, _: Library) -> Any:
    stored = as_searched(review.run)
    settled = stored.status != "running" and data_of(stored).is_front_quick
    messages = stored.warnings if settled else [*manifest_of(stored).warnings, *stored.definition.warnings]
    return [notes(messages), _understood(review.run)]


def _understood(run: Run) -> Any:
    """Folded away, with the inferred values in its heading."""
    if (rows := sheets.understood(run.understood)) is None:
        return None
    inferred = "; ".join(f"{item.name} {item.value}" for item in run.definition.inferred)
    return html.Details([html.Summary([html.B(understanding.TITLE), f" {inferred}"]), rows], className="understood")


def counts(review: Review, _: Library) -> Any:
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
    if len(review.front) > front_figures.MOST_LINES:
        parts.append(badge("a sample is drawn"))
    typed = tuple(bound for bound in run.definition.bounds if bound not in review.data.searched.definition.bounds)
    doubts = out_of_scale(run.designs, replace(run.definition, bounds=typed))
    kind = "quiet" if run.status == "running" else "bad"
    return [html.Div(parts, className="counts"), notes(doubts), notes(run.diagnosis, kind)]


def inputs(review: Review, _: Library) -> Any:
    run = review.run
    progress = (
        None
        if review.provisional
        else card(
            "Convergence",
            graph(marked(small_figures.convergence({"": run.convergence}), run)),
            hint="Estimated, as a share of the final front's.",
        )
    )
    return [
        *sheets.rankings(review),
        progress,
        card("Inputs", *sheets.inputs(run)),
        card("To repeat this run", *repeat.instructions(run)),
    ]


def families(review: Review, _: Library) -> Any:
    if review.provisional or review.run.status == "running" or review.balanced is None:
        return None

    def link(design: int, place: str = "family") -> Any:
        return html.Button(f"design {design}", id={"act": "choose", "on": f"{design} {place}"}, className="link")

    title = html.Div(
        [html.H3("The kinds of answer"), html.Span(["Most balanced: ", link(review.balanced, "balanced")])],
        className="line",
    )
    return [card("", title, sheets.families(review, link), kind="families"), sheets.pass_rate_price(review.run)]
