"""The page that compares several runs: their fronts, their convergence and their inputs."""

from itertools import cycle
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, set_props

from drawbar.dashboard.comparison_report import table_card
from drawbar.dashboard.components.parts import card, dropdown, graph, in_browser, labelled, notes, table
from drawbar.dashboard.components.words import Words
from drawbar.dashboard.figures import small_figures
from drawbar.dashboard.figures.canvas import figure, marked
from drawbar.dashboard.figures.front_figures import axis
from drawbar.dashboard.review import Review, columns, is_text
from drawbar.dashboard.run_cache import RunCache
from drawbar.dashboard.view import View, link
from drawbar.optimizer import InputError, Run, differences, joint_convergence
from drawbar.optimizer.analysis.run_data import drawable
from drawbar.optimizer.decisions import side_by_side
from drawbar.optimizer.decisions.decision import chosen_design
from drawbar.optimizer.decisions.side_by_side import Entry
from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.definition.flags import EXTRAPOLATED, ILLUSTRATIVE, carrying
from drawbar.optimizer.storage.manifest import Ending
from drawbar.problems.components.theme import PALETTE, text

_MOST_DRAWN = 800
_POLL = 3000  # ms, while a run is still running


def layout(run_cache: RunCache, view: View) -> Any:
    """Return the page, with its pickers set from the view."""
    names = run_cache.names()
    chosen = [name for name in view.runs if name in names]
    runs = dropdown("runs", names, chosen, multi=True, placeholder="Choose two or more")
    axes = [
        labelled(key, dropdown(f"compare-{key}", [value] if value else [], value))
        for key, value in (("x", view.x), ("y", view.y))
    ]
    pickers = html.Div([labelled("runs", runs, style={"flex": 4}), *axes], className="pickers")
    poll = dcc.Interval("compare-tick", _POLL, disabled=True)
    title = html.Div(html.H1("Compare runs"), className="title")
    return html.Div([title, card("", pickers), html.Div(id="compared-gains"), html.Div(id="comparison"), poll])


def register(app: Dash, run_cache: RunCache) -> None:
    """Register the page's callbacks."""
    inputs = [Input(key, "value") for key in ("runs", "compare-x", "compare-y")]
    in_browser(app, "remember", *inputs)

    @app.callback(
        [Output(f"compare-{key}", part) for key in "xy" for part in ("options", "value")],
        inputs[0],
        [State(f"compare-{key}", "value") for key in "xy"],
    )
    def offer_axes(names: list[str], x: str, y: str) -> Any:
        """Offer the columns that the runs share, and keep the chosen axes if they are among them."""
        runs, _ = _opened(run_cache, names)
        shared = _shared(list(runs.values()))
        options = [{"label": label(name), "value": name} for name in shared]
        first, second = [*shared, *shared, None, None][:2]
        return options, x if x in shared else first, options, y if y in shared else second

    @app.callback(Output("compared-gains", "children"), inputs[0], Input("compare-tick", "disabled"))
    def draw_gains(names: list[str], _: bool) -> Any:
        """Draw the gains of the runs' chosen designs."""
        found = entries(run_cache, names)
        if not any(entry.gains[0] for entry in found):
            return None
        verdict = html.P(" ".join(side_by_side.verdicts(found)), className="headline")
        report = html.A("Report", href=f"/download/comparison{link(runs=names)[1:]}", className="button takeaway")
        gains = table_card("Each run's chosen design", side_by_side.gain_rows(found))
        parts = [gains, notes(side_by_side.remarks(found))]
        for entry in found:
            parts = Words.of(entry.run).within(parts)
        return [html.Div([verdict, report], className="title"), *parts]

    @app.callback(Output("comparison", "children"), [*inputs, Input("compare-tick", "n_intervals")])
    def compare(names: list[str], x: str, y: str, _: int) -> Any:
        """Draw the comparison of the chosen runs."""
        runs, remarks = _opened(run_cache, names)
        set_props("compare-tick", {"disabled": all(run.status != "running" for run in runs.values())})
        if not runs:
            hint = "Choose runs above, to see their fronts together and what differed."
            return notes(remarks, "bad") or card("Nothing to compare yet", hint=hint)
        figures = html.Div([_fronts(runs, x, y), _convergence(runs)], className="pair")
        parts = [figures, _differences(runs)]
        for run in runs.values():
            parts = Words.of(run).within(parts)
        return [notes(remarks), *parts]


def entries(run_cache: RunCache, names: list[str]) -> list[Entry]:
    """Return the chosen design of each run that has ended and has one."""
    found = []
    for name, run in _opened(run_cache, names)[0].items():
        if run.status != "running" and (design := chosen_design(run)[0]) is not None:
            try:
                found.append(Entry(name, run, design, run_cache.loader.of_run(run)))
            except InputError:  # its gains then have no interval, and say so
                found.append(Entry(name, run, design))
    return found


def _opened(run_cache: RunCache, names: list[str]) -> tuple[dict[str, Run], list[str]]:
    """Return the runs under their decided limits, and remarks on any that are unreadable or without a front."""
    runs, remarks = {}, []
    for name in names:
        try:
            runs[name] = run = run_cache.open(name).as_decided()
        except InputError as error:
            remarks.append(f'"{name}" is left out. {error}')
            continue
        if run.manifest.ending is Ending.DAMAGED:
            remarks.append(run.manifest.error)
        if run.status == "running":
            remarks.append(f'"{name}" is still running. This is its front after {len(run.designs):,} designs.')
        if run.front.empty:
            remarks.append(f'"{name}" has no feasible design, so it has no front to draw.')
    return runs, remarks


def _shared(runs: list[Run]) -> list[str]:
    """Return the names of the numeric columns that all the runs have, in the same unit."""
    return [
        name
        for name in (columns(runs[0]) if runs else ())
        if all(name in run.designs and not is_text(run, name) for run in runs)
        and len({run.definition.units.get(name, "") for run in runs}) == 1
    ]


def _fronts(runs: dict[str, Run], x: str, y: str) -> Any:
    if not {x, y} <= set(_shared(list(runs.values()))):
        return card("Fronts", hint="These runs have no output in common.")
    traces: list[dict[str, Any]] = []
    for (name, run), colour, symbol in zip(runs.items(), cycle(PALETTE), cycle(["circle", "diamond", "square"])):
        designs = run.designs.iloc[drawable(run.designs, run.data.front_ids, [x, y], _MOST_DRAWN)]
        hollow = carrying(designs["flags"], EXTRAPOLATED)
        symbols = [f"{symbol}-open" if flagged else symbol for flagged in hollow]
        marker = {"color": colour, "size": max(9 - 3 * len(traces), 4), "opacity": 0.6, "symbol": symbols}
        title = text(name)
        if hollow.any():
            title += f" (hollow: {EXTRAPOLATED})"
        if run.definition.illustrative:
            title += f" ({ILLUSTRATIVE})"
        traces.append(
            {"mode": "markers", "x": designs[x].to_numpy(), "y": designs[y].to_numpy(), "name": title, "marker": marker}
        )
    first = Review(next(iter(runs.values())), View())
    drawn = figure(traces, 440, xaxis=axis(first, x, first.front), yaxis=axis(first, y, first.front), showlegend=True)
    sampled = any(len(run.data.front_ids) > _MOST_DRAWN for run in runs.values())
    return card("Fronts", graph(drawn), hint="A sample of each is drawn, with its extremes." if sampled else "")


def _convergence(runs: dict[str, Run]) -> Any:
    try:
        drawn = small_figures.convergence(joint_convergence(runs))
    except InputError as error:
        return card("Convergence", hint=str(error))
    drawn["layout"]["height"] = 440
    illustrative = next((run for run in runs.values() if run.definition.illustrative), None)
    if illustrative:
        drawn = marked(drawn, illustrative)
    return card("Convergence", graph(drawn), hint="Estimated, as a share of all these fronts together.")


def _differences(runs: dict[str, Run]) -> Any:
    different = differences(runs)
    if different.empty:
        hint = "Choose another run." if len(runs) == 1 else "Nothing: the inputs are the same."
        return card("What differed", hint=hint)
    return card("What differed", table(["input", *runs], different.itertuples()))
