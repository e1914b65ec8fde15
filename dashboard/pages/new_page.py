"""The page that starts a run, with a form made from the problem's definition."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, set_props

from drawbar.dashboard.components.advice import for_browser
from drawbar.dashboard.components.parts import card, goals_text, notes, table
from drawbar.dashboard.components.react_components import Cells, Field, Upload
from drawbar.dashboard.components.words import Words
from drawbar.dashboard.jobs import Jobs
from drawbar.dashboard.machines import Machines
from drawbar.dashboard.pages import forms, table_fields
from drawbar.dashboard.pages.forms import GENERAL, Form, field
from drawbar.dashboard.pages.new_form import (
    Request,
    Start,
    file_parameters,
    is_of_a_run,
    plain_parameters,
    read_form,
    starting_point,
    takes_a_machine,
    typed,
)
from drawbar.dashboard.run_cache import RunCache
from drawbar.dashboard.view import View, link
from drawbar.optimizer import InputError, Parameter, TableParameter
from drawbar.optimizer.algorithms.selection import ALGORITHMS
from drawbar.optimizer.decisions.gain_wording import uncertainties_text
from drawbar.optimizer.decisions.wording import baseline_values, tolerances_text
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.flags import ILLUSTRATIVE
from drawbar.optimizer.definition.variables import range_text
from drawbar.optimizer.units import format_value, titled
from drawbar.problems.loading.sources import command_notice

_OPTIONS = {"name": "automatic", "evaluations": "", "seed": "", "time limit": "none, or 10 min"}
_FOR_SLOW_MODELS = {"workers": "1", "batch": "2, for the surrogate", "timeout": "none, or 10 min", "retries": "0"}
_SEARCH_HINT = (
    'In place of a number of evaluations, type "settled" to go on until the front has settled. '
    "For a slow model, choose the algorithm surrogate and about 100 evaluations."
)
_TABLE_PARTS = ("sheet", "naming", "preview")


def layout(run_cache: RunCache, view: View) -> Any:
    """Return the form for the view's problem or run."""
    start = starting_point(run_cache, view)
    problem, defaults = start.problem, start.defaults
    others = [
        html.A(
            key.removeprefix("script:"),
            href=link(page="new", problem=key, **({"machine": view.machine} if view.machine else {})),
            className="button primary" if start.key == key or start.key.startswith(f"{key}:") else "button",
        )
        for key in run_cache.loader.keys
    ]
    origin = f'It starts from "{view.run}", with your limits, objectives and brushed ranges' if view.run else ""
    about = ". ".join(filter(None, [problem.definition.about or problem.name, origin, command_notice(problem)]))
    plain = html.Div([_parameter(item) for item in plain_parameters(problem)], className="fields")
    limits = Field(
        field="limits", value=defaults.get("limits", ""), lines=3, placeholder="NAME <= VALUE, one to a line"
    )
    rate = defaults.get("option:pass rate", "")
    built = [
        html.Div(id="form-tolerances"),
        Field(field="tolerances", lines=2, placeholder="NAME = 1 %, one to a line"),
        field("share of builds that must pass", "option:pass rate", rate, placeholder="none, or 99 %"),
    ]
    hint = "A range is low..high, a list, or one value. The baseline is your present machine."
    variables = card("Variables", html.Div(id="form-variables"), hint=hint)
    built += [
        html.Div(id="form-uncertainties"),
        Field(field="uncertainties", lines=2, placeholder="NAME = 10 %, one to a line"),
    ]
    criteria = [card("Objectives and limits", html.Div(id="form-limits"), limits), card("When built", *built)]
    page = [
        dcc.Store("form", data=view.model_dump()),
        dcc.Store("form-drawn", data={}),
        *forms.stores(),
        html.Div([html.H1("New run"), html.Div(others, className="actions")], className="title"),
        html.Div([html.P(f"{about}.", className="hint"), forms.clear_button()], className="line"),
        notes(run_cache.loader.faults, "bad"),
        *([] if view.run else _starts(run_cache, start, view)),
        html.Div([_table(item) for item in file_parameters(problem) if item.name not in start.files], className="pair"),
        html.Div(id="form-notes"),
        card("Parameters", plain, hint="A value may carry its own unit, such as 9 t.") if plain.children else None,
        html.Div([variables, html.Div(criteria)], className="pair"),
        _search(defaults),
    ]
    return Words(problem.definition).within(html.Div(page, className="form"))


def _starts(run_cache: RunCache, start: Start, view: View) -> list[Any]:
    """Return the links that pick a machine or a preset, each of which changes the form's defaults."""

    def line(title: str, key: str, options: dict[str, str], chosen: str, *more: Any) -> Any:
        own = {"problem": start.key, "machine": view.machine, "preset": view.preset}
        addresses = {value: {name: text for name, text in (own | {key: value}).items() if text} for value in options}
        links = [
            html.A(
                words, href=link(page="new", **addresses[value]), className=f"button {'primary' * (value == chosen)}"
            )
            for value, words in options.items()
        ]
        return html.Div([html.Span(title), *links, *more], className="actions starts")

    lines = []
    if takes_a_machine(start.problem):
        options = {"": "illustrative"} | {name: name for name in Machines(run_cache).names()}
        lines.append(line("Machine", "machine", options, view.machine, html.A("Add one", href=link(page="machine"))))
    for item in start.problem.definition.parameters:
        if isinstance(item, Parameter) and item.presets:
            lines.append(line(item.name.capitalize(), "preset", {word: word for word in item.choices}, str(item.value)))
    return lines


def _parameter(item: Parameter) -> Any:
    words = ["true", "false"] if isinstance(item.value, bool) else item.choices
    about = "; ".join(filter(None, [ILLUSTRATIVE if item.illustrative else "", item.about]))
    options = forms.choices(words) if words else None
    return field(titled(item.name, item.unit), f"value:{item.name}", typed(item), about, options=options)


def _table(item: Any) -> Any:
    is_table = isinstance(item, TableParameter)
    slots = [html.Div(id={"table": item.name, "part": part}) for part in _TABLE_PARTS]
    cells = Cells(id={"cells": item.name}, table=item.name, value=table_fields.cells_of(item)) if is_table else None
    upload = Upload(table=item.name, editable=is_table)
    if is_of_a_run(item):
        upload = Field(field=f"file:{item.name}", name=item.name, placeholder="RUN#ID, or RUN if it has one pin")
    return card(item.name, upload, slots[0], cells, *slots[1:], hint=item.about, **{"data-name": item.name})


def _search(defaults: dict[str, str]) -> Any:
    def options(hints: dict[str, str]) -> list[Any]:
        """Return a field for each option, with its hint as the placeholder."""
        return [
            field(name, f"option:{name}", defaults.get(f"option:{name}", ""), placeholder=hint)
            for name, hint in hints.items()
        ]

    algorithm = field("algorithm", "option:algorithm", defaults["option:algorithm"], options=forms.choices(ALGORITHMS))
    return card(
        "Search",
        html.Div([*options(_OPTIONS), algorithm], className="pickers top"),
        html.P(_SEARCH_HINT, className="hint"),
        html.Div(options(_FOR_SLOW_MODELS), className="pickers top"),
        html.Div([html.Div(id="start-notes"), html.Button("Start", id="start", className="primary")], className="line"),
    )


def _variables(definition: Definition, defaults: dict[str, str]) -> Any:
    rows, built = [], definition.present_design
    for item in definition.variables:
        key = f"range:{item.name}"
        narrowing = Field(field=key, value=defaults.get(key, ""), name=item.name, placeholder=range_text(item, 4))
        placeholder = format_value(built[item.name], digits=6) if item.name in built else ""
        placeholder += f", {ILLUSTRATIVE}" if item.name in definition.stand_ins else ""
        baseline = Field(field=f"baseline:{item.name}", placeholder=placeholder)
        rows.append([titled(item.name, item.unit), narrowing, baseline])
    values = baseline_values(definition) if definition.present_variables else ""
    hint = html.P(f"The baseline is built with: {values}.", className="hint") if values else None
    return [table(["", "range", "baseline"], rows), hint]


def _redraw_tables(start: Start, form: Form, request: Request, drawn: dict[str, Any]) -> None:
    """Redraw only the parts of tables that differ from `drawn`, as redrawing a box takes the cursor out of it."""
    for item in (item for item in file_parameters(start.problem) if item.name not in start.files):
        name = item.name
        read = request.parameters[name]
        file = "" if is_of_a_run(item) else request.files.get(name, "")
        is_faulty = f"file:{name}" in form.faults
        parts = {"sheet": form[f"file:{name}"] + str(f"cells:{name}" in form.entries), "naming": file}
        parts["preview"] = repr([request.files.get(name), is_faulty, getattr(read, "named", None)])
        for part, state in parts.items():
            if drawn.get(f"{part}:{name}") == state:
                continue
            content = None
            if part == "sheet":
                content = form.sheet_field(name)
            elif part == "naming" and file and isinstance(item, TableParameter):
                is_named = any(key.startswith(f"column:{name}.") for key in form.entries)
                content = table_fields.naming(item, file, is_faulty or is_named)
            elif part == "preview" and not (is_faulty and read is item):
                content = table_fields.preview(read)
                if isinstance(read, TableParameter):
                    set_props({"cells": name}, {"value": table_fields.cells_of(read)})
            elif part == "preview" and isinstance(item, TableParameter):  # its cells are the upload's, and no others
                set_props({"cells": name}, {"value": table_fields.cells_in(file)})
            set_props({"table": name, "part": part}, {"children": content})
            drawn[f"{part}:{name}"] = state


def register(app: Dash, run_cache: RunCache, jobs: Jobs) -> None:
    """Register the page's callbacks."""

    def read(view: dict[str, Any], entries: dict[str, str]) -> tuple[Start, Form, Request]:
        """Return the form's starting point, its entries and the run that they ask for."""
        start = starting_point(run_cache, View.of(view))
        form = Form(entries, jobs, start.defaults)
        return start, form, read_form(start, form)

    @app.callback(
        Output("form-notes", "children"),
        Input("entries", "data"),
        State("form", "data"),
        State("form-drawn", "data"),
    )
    def check(entries: dict[str, str], view: dict[str, Any], drawn: dict[str, Any]) -> Any:
        """Mark the faults, and redraw the parts of the form that depend on the entries."""
        try:
            start, form, request = read(view, entries)
        except InputError as error:
            return notes([str(error)], "bad")
        definition = request.problem.definition
        words = Words(definition)
        _redraw_tables(start, form, request, drawn)
        whole = request.whole_ranges
        state = repr([whole.variables, whole.baseline, baseline_values(whole)])
        if drawn.get("variables") != state:
            drawn["variables"] = state
            set_props("form-variables", {"children": words.within(_variables(whole, start.defaults))})
        limits = table([], [[str(bound), bound.about] for bound in definition.bounds])
        scatter = f"Tolerances, as ±3σ: {tolerances_text(definition.tolerances) or 'none'}. Add or replace:"
        set_props("form-limits", {"children": words.within([html.P(goals_text(definition)), limits])})
        set_props("form-tolerances", {"children": html.P(words.text(scatter), className="hint")})
        unknown = f"{uncertainties_text(definition.uncertainties)} Add or replace:"
        set_props("form-uncertainties", {"children": html.P(words.text(for_browser(unknown)), className="hint")})
        set_props("form-drawn", {"data": drawn})
        set_props("faults", {"data": {key: words.text(message) for key, message in form.faults.items()}})
        if GENERAL in form.faults:
            return notes([form.faults[GENERAL]], "bad")
        inferred = [f"{item.name} {item.value}: {item.basis}" for item in definition.inferred]
        return words.within([notes(definition.warnings), notes(inferred, "quiet")])

    @app.callback(
        Output("start-notes", "children"),
        Input("start", "n_clicks"),
        State("form", "data"),
        State("entries", "data"),
        running=[(Output("start", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    def start_run(_: int, view: dict[str, Any], entries: dict[str, str]) -> Any:
        """Start the run and open its page, or say why not."""
        try:
            start, form, request = read(view, entries)
        except InputError as error:
            return notes([str(error)], "bad")
        with form.checking("option:name"):
            jobs.unused_folder(form["option:name"], "")
        with form.checking(GENERAL):
            if not form.faults:
                problem, options = request.problem, request.options
                name = jobs.start(problem, start.source, form["option:name"], options, request.files, request.workers)
                set_props("url", {"href": link(run=name)})
                return None
        return form.refusal()
