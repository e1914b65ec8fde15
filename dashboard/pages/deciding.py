"""The controls that round, edit, verify and price the open design, or start a search for a robust front."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from dash import ALL, Dash, Input, State, ctx, dcc, html, set_props

from drawbar.dashboard.components import repeat
from drawbar.dashboard.components.parts import card, labelled, notes
from drawbar.dashboard.components.react_components import Box
from drawbar.dashboard.components.words import declared
from drawbar.dashboard.jobs import Jobs
from drawbar.dashboard.pages.forms import typed_pairs
from drawbar.dashboard.review import keep_decision
from drawbar.dashboard.run_cache import RunCache
from drawbar.dashboard.tasks import Task, Tasks
from drawbar.dashboard.view import View, link
from drawbar.optimizer import InputError, Problem, Run
from drawbar.optimizer.analysis.run_data import DesignId
from drawbar.optimizer.decisions import decision
from drawbar.optimizer.decisions.limit_prices import RELAX
from drawbar.optimizer.decisions.verification import SAMPLES
from drawbar.optimizer.definition.scatter import varying_names
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.definition.variables import Real, fixed_value
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.problem import with_pass_rate
from drawbar.optimizer.run import decisions_of

_POLL = 400  # ms
_FIELDS = ("tolerances", "uncertainties", "rate", "steps", "edits")


def _present_tolerances(run: Run) -> tuple[Tolerance, ...]:
    return decisions_of(run).tolerances or run.definition.tolerances


def controls(run: Run) -> Any:
    """Return the card of controls. It is not part of any panel, so that no redrawing loses what is typed."""
    definition = run.definition
    tolerances = _present_tolerances(run)
    reals = [item for item in definition.variables if isinstance(item, Real) and fixed_value(item) is None]
    example = (reals or definition.variables)[0].name
    text = "\n".join(f"{item.name} = {item.text}" for item in tolerances)
    can_vary = ", ".join(varying_names(definition))
    box = Box(
        value=text,
        id={"typed": "tolerances"},
        placeholder=f"{example} = 1 %",
        lines=max(len(tolerances), 3),
        title=f"Can vary: {can_vary}",
    )
    label = "Tolerances, one to a line, as ±3σ"
    if assumed := [item.name for item in tolerances if item.illustrative]:
        label += f"; illustrative: {'all' if len(assumed) == len(tolerances) else join_names(assumed, 4)}"

    def line(label: str, key: str, value: str, placeholder: str, button: str, action: str) -> Any:
        """Return a labelled box with its button."""
        field = labelled(label, Box(value=value, id={"typed": key}, placeholder=placeholder))
        return html.Div([field, html.Button(button, id={"decide": action})], className="pickers")

    rate = f"{100 * (definition.least_pass_rate or 0.99):g} %"
    verify = html.Button("Check the tolerances", id={"decide": "verify"})
    price = html.Button("Price the limits", id={"decide": "price"})
    left = [labelled(label, box), html.Div([verify, price], className="actions")]
    steps = "; ".join(f"{name} = {step}" for name, step in decisions_of(run).choice.steps.items())
    steps_label = "Steps for the drawing; three digits if left out"
    right = [
        line(steps_label, "steps", steps, f"{example} = 0.5; …", "Round and pin", "round"),
        line("Your own values", "edits", "", f"{example} = …; …", "Edit and pin", "edit"),
        line(
            "Uncertainties to add or replace, as ±3σ",
            "uncertainties",
            "",
            "NAME = 10 %; …",
            "Work out the gain",
            "gain",
        ),
        line("Share of builds that must pass", "rate", rate, "99 %", "Search for that front", "search"),
    ]
    stop = html.Button("Stop", id={"decide": "stop"})
    progress = [html.Span(id="task-doing"), html.Progress(id="task-share", max=1), stop]
    busy = html.Div(progress, id="task", className="status", hidden=True)
    poll = dcc.Interval("task-tick", _POLL)  # its first tick finds any task from before a reload
    body = html.Div([html.Div(left), html.Div(right)], className="pair")
    return card(
        "From this design to one that can be built", body, busy, html.Div(id="task-message"), poll, kind="deciding"
    )


def _toleranced(problem: Problem, run: Run, text: str) -> Problem:
    """Return the problem with exactly the typed tolerances.

    A line that was left alone stands for its tolerance as it is, which may be illustrative or tabulated.
    """
    shown = {(item.name, item.text): item for item in _present_tolerances(run)}
    pairs = typed_pairs(text, "tolerances")
    typed: dict[str, Any] = {name: shown.get((name, value), value) for name, value in pairs.items()}
    lifted: dict[str, Any] = {item.name: "none" for item in problem.definition.tolerances if item.name not in typed}
    return problem.with_tolerances(**lifted | typed)


def _work(
    action: str, run: Run, problem: Problem, design: DesignId, typed: Mapping[str, str]
) -> Callable[[ExecutionOptions], DesignId]:
    """Return the background work for a button. Raise at once if something is typed wrongly."""
    if action == "round":
        steps = typed_pairs(typed["steps"], "steps")
        return lambda execution: decision.round_and_pin(run, problem, design, steps, execution)
    if action == "edit":
        if not (edits := typed_pairs(typed["edits"], "values")):
            raise InputError("Type the values to change first, as NAME = VALUE.")
        return lambda _: decision.edit_and_pin(run, problem, design, edits)
    toleranced = _toleranced(problem, run, typed["tolerances"]) if action == "verify" else problem
    if action == "gain":
        given: dict[str, Any] = typed_pairs(typed["uncertainties"], "uncertainties")
        problem = decision.with_decided_uncertainties(run, problem).with_uncertainty(**given)

    def study_or_price(execution: ExecutionOptions) -> DesignId:
        """Run the tolerance study, work out the gain, or price the limits."""
        if action == "verify":
            decision.verify(run, toleranced, design, SAMPLES, 1, execution)
        elif action == "gain":
            decision.compute_gains(run, problem, design, execution)
        else:
            decision.price(run, problem, design, RELAX, execution)
        return design

    return study_or_price


def register(app: Dash, run_cache: RunCache, jobs: Jobs) -> None:
    """Register the callbacks of the controls."""
    tasks = Tasks()

    @app.callback(
        Input({"decide": ALL}, "n_clicks"),
        State("view", "data"),
        *(State({"typed": key}, "value") for key in _FIELDS),
        prevent_initial_call=True,
    )
    def decide(_: Any, data: dict[str, Any], *texts: str) -> None:
        """Start or stop the work of the button that was pressed."""
        if len(ctx.triggered) != 1 or not ctx.triggered[0]["value"]:
            return
        action = ctx.triggered_id["decide"]
        view = View.of(data)
        if action == "stop":
            (tasks.of(view.run) or Task()).is_asked_to_stop = True
            return
        try:
            review = run_cache.review(view, exact=True)
            problem = run_cache.loader.of_run(review.run)
            names = [*varying_names(problem.definition), *problem.definition.variable_names]
            typed = {}
            for key, text in zip(_FIELDS, texts, strict=True):
                lines = (text or "").replace(";", "\n").splitlines()
                typed[key] = "\n".join(declared(line, names) for line in lines)
            if action == "search":
                toleranced = _toleranced(problem, review.run, typed["tolerances"])
                _show_message(_start_search(run_cache, jobs, review.run, with_pass_rate(toleranced, typed["rate"])))
            elif review.design is not None:
                work = _work(action, review.run, problem, review.design, typed)
                keep_decision(review.run, view)
                tasks.start(view.run, work)
                _show_message(None)
                _show_progress(Task())
        except InputError as error:
            _show_message(notes([str(error)], "bad"))

    @app.callback(Input("task-tick", "n_intervals"), State("view", "data"), prevent_initial_call=True)
    def follow(_: int, data: dict[str, Any]) -> None:
        """Show the task's progress, and its design or its message once it is done."""
        task = tasks.of(View.of(data or {}).run)
        if task is None or task.is_shown:
            _show_progress(Task(is_done=True))
            return
        _show_progress(now := replace(task))
        task.is_shown = now.is_done
        if task.is_shown and task.design is None:
            _show_message(notes([task.message], "quiet" if task.is_asked_to_stop else "bad"))
        elif task.is_shown:
            set_props({"state": "design"}, {"data": task.design})
            set_props({"state": "pins"}, {"data": time.time()})


def _start_search(run_cache: RunCache, jobs: Jobs, run: Run, problem: Problem) -> Any:
    """Start a new run of `problem` with the options of `run`, and return a link to it."""
    source = run_cache.loader.get(run_cache.loader.key(run.manifest))[0]
    options = repeat.options_of(run) | {"evaluations": run.manifest.budget}
    name = jobs.start(problem, source, "", options, {})
    return html.P(["The search has started, as a run of its own: ", html.A(name, href=link(run=name))])


def _show_message(message: Any) -> None:
    set_props("task-message", {"children": message})


def _show_progress(task: Task) -> None:
    set_props("task", {"hidden": task.is_done})
    set_props("task-tick", {"disabled": task.is_done})
    set_props("task-doing", {"children": task.doing.capitalize()})
    set_props("task-share", {"value": f"{task.share:.3f}"})
