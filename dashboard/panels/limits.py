"""The tab of limits and variables, after the Parameter Space Investigation method."""

from typing import Any

from dash import html

from drawbar.dashboard.components import sheets
from drawbar.dashboard.components.parts import card, graph, notes
from drawbar.dashboard.figures import small_figures
from drawbar.dashboard.review import Review
from drawbar.dashboard.run_cache import RunCache
from drawbar.optimizer.analysis import investigation


def investigate(review: Review, _: RunCache) -> Any:
    """Draw what each limit costs, what is reachable, where the good designs lie and which variables matter."""
    run = review.run

    def allow(bound: Any, row: Any) -> Any:
        """Return the button that eases a limit, unless changing that limit needs a new run."""
        if bound.set_by:
            return ""
        setting = f"{bound.side} {row.concession!r} {bound.name}".encode().hex()  # an id cannot hold every character
        return html.Button("Allow", id={"act": "allow", "on": setting}, className="quiet")

    free = [item.name for item in investigation.free(run.definition.variables)]
    crowded = investigation.crowding(run.definition.variables, run.designs[free].iloc[review.front])
    names = [name for name in run.definition.judged if name not in run.definition.variable_names]
    influence = review.data.searched.kept(("influence on", *names), lambda: run.influence(names))
    sample = int(run.designs["lptau"].sum()) if "lptau" in run.designs else 0
    return [
        card("What each limit costs", sheets.failures(review, allow), hint=sheets.FAILURES_HINT),
        card(
            "What is reachable",
            graph(small_figures.test_tables(review)),
            hint="Each output over all defined designs, from best to worst. "
            "The search crowds near the front, so these are not odds.",
        ),
        card(
            "Where the good designs lie",
            notes(crowded),
            graph(small_figures.histograms(review)),
            hint="Over all designs tried.",
        ),
        card(
            "Which variables drive which outputs",
            graph(small_figures.influence(influence)),
            hint=f"Per cent of each output's variation that a variable explains alone; "
            f"negative if the output falls as it rises, and ? if too few designs tell. "
            f"From the LPτ sample only ({sample:,} designs), as later ones are not evenly spread.",
        ),
    ]
