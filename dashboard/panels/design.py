"""One design in depth."""

from typing import Any

from dash import html

from drawbar.dashboard.components import sheets
from drawbar.dashboard.components.parts import card, graph, notes
from drawbar.dashboard.figures import small_figures
from drawbar.dashboard.library import Library
from drawbar.dashboard.review import Review
from drawbar.optimizer import InputError


def sheet(review: Review, _: Library) -> Any:
    if (chosen := review.design) is None:
        return None
    run = review.run
    reason = run.designs.at[chosen, "reason"]
    return [
        sheets.heading(review, chosen),
        notes([f"Undefined: {reason}."], "bad") if reason else None,
        html.Div(
            [
                card("Margins", sheets.margins(run, chosen)),
                card("Outputs", sheets.outputs(run, chosen), kind="tall"),
            ],
            className="pair",
        ),
        *sheets.why_not(review, review.data.design(chosen)),
    ]


def figures(review: Review, library: Library) -> Any:
    if review.design is None:
        return None
    return html.Div(sheets.own_figures(library.code, review.run, review.data.design(review.design)), className="pair")


def swept(review: Review, library: Library) -> Any:
    run, name = review.run, review.view.sweep
    if review.design is None or name not in run.definition.variable_names:
        return html.P("No design to sweep yet.", className="hint")
    row = review.data.design(review.design)
    try:
        designs = library.code.of_run(run).sweep(name, **{key: row[key] for key in run.definition.variable_names})
        sheets.require_unchanged(run, row, designs[designs[name] == row[name]].iloc[0])
    except InputError as error:
        return notes([str(error)], "quiet")
    hint = html.P(f"Each output against {review.title(name)}, with the other variables held.", className="hint")
    return [hint, graph(small_figures.sweep(review, designs, name, row[name]))]
