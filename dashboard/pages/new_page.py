"""Starting a run: a form made from the problem's description."""

from typing import Any

from dash import ALL, MATCH, Dash, Input, Output, State, ctx, dcc, html, no_update, set_props

from drawbar.dashboard.components.parts import (
    breakable,
    card,
    dropdown,
    goals_text,
    graph,
    in_browser,
    labelled,
    notes,
    table,
)
from drawbar.dashboard.figures import small_figures
from drawbar.dashboard.jobs import Jobs
from drawbar.dashboard.library import Library
from drawbar.dashboard.pages import column_names
from drawbar.dashboard.pages.new_form import (
    Entries,
    brushed_limits,
    brushed_ranges,
    file_parameters,
    plain_parameters,
    starting_point,
    typed,
    uploaded,
)
from drawbar.dashboard.view import View, link
from drawbar.optimizer import InputError, Parameter, Problem, TableParameter
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.flags import ILLUSTRATIVE
from drawbar.optimizer.definition.parameters import present_columns, value_text
from drawbar.optimizer.definition.settings import with_settings
from drawbar.optimizer.definition.variables import range_text
from drawbar.optimizer.evaluation.care import whole
from drawbar.optimizer.run import manifest_of
from drawbar.optimizer.search.algorithms import ALGORITHMS
from drawbar.optimizer.tables.files import MAX_BYTES, too_large
from drawbar.optimizer.units import number, shown, titled


def layout(library: Library, view: View) -> Any:
    _, problem = starting_point(library, view)
    review = library.review(view) if view.run else None
    current = library.code.key(review.run) if review else view.problem or library.code.keys[0]
    choices = [
        html.A(
            key.removeprefix("script:"),
            href=link(page="new", problem=key),
            className="button primary" if key == current or current.startswith(f"{key}:") else "button",
        )
        for key in library.code.keys
    ]
    plain = [_field(at, item) for at, item in enumerate(plain_parameters(problem))]
    files = [_upload(at, item) for at, item in enumerate(file_parameters(problem))]
    budget = manifest_of(review.run).budget if review else problem.evaluations
    options = {"name": "", "evaluations": str(budget), "seed": str(review.run.seed if review else 1), "time limit": ""}
    hints = {"name": "automatic", "time limit": "none, or 10 min"}
    boxes = [
        labelled(key, dcc.Input(value, id={"option": key}, placeholder=hints.get(key, "")))
        for key, value in options.items()
    ]
    boxes.append(labelled("algorithm", dropdown({"option": "algorithm"}, ALGORITHMS, "auto")))
    origin = f' It starts from "{view.run}", with your limits, objectives and brushed ranges.' if review else ""
    brushed = "\n".join(brushed_limits(review)) if review else ""
    more = dcc.Textarea(
        value=brushed, id="more-limits", placeholder="One on each line, to add or replace: NAME <= VALUE", rows=3
    )
    return html.Div(
        [
            dcc.Store("form", data=view.model_dump()),
            dcc.Store("ranges", data=brushed_ranges(review) if review else {}),
            html.Div([html.H1("New run"), html.Div(choices, className="actions")], className="title"),
            html.P(f"{problem.definition.about or problem.name}.{origin}", className="hint"),
            html.Div(files, className="pair"),
            html.Div(id="form-notes"),
            card("Parameters", html.Div(plain, className="fields"), hint="A value may carry its own unit, such as 9 t.")
            if plain
            else None,
            html.Div(
                [
                    card(
                        "Variables",
                        html.Div(id="form-variables", className="fields"),
                        hint="Leave empty, or give low..high, a list, or one value.",
                    ),
                    card("Objectives and limits", html.Div(id="form-limits"), more),
                ],
                className="pair",
            ),
            card(
                "Search",
                html.Div([*boxes, html.Button("Start", id="start", className="primary")], className="pickers"),
                html.Div(id="start-notes"),
            ),
        ]
    )


def _field(at: int, item: Parameter) -> Any:
    options = ["true", "false"] if isinstance(item.value, bool) else item.choices
    box = (
        dropdown({"value": at}, options, typed(item))
        if options
        else dcc.Input(typed(item), id={"value": at}, debounce=0.6)
    )
    about = "; ".join(filter(None, [ILLUSTRATIVE if item.illustrative else "", item.about]))
    return labelled(titled(item.name, item.unit), html.Div([box, html.Small(about)]), **{"data-name": item.name})


def _of_file(at: Any, part: str) -> dict[str, Any]:
    return {"file": at, "part": part}


def _upload(at: int, item: Any) -> Any:
    target = dcc.Upload(
        html.Div("Drop a file here, or click to choose one. Up to 20 MB."),
        id=_of_file(at, "upload"),
        className="drop",
    )
    sheet = dcc.Input("", id=_of_file(at, "sheet"), placeholder="sheet, if several", debounce=0.6)
    parts = [
        html.Div([target, sheet], className="line upload"),
        dcc.Store(_of_file(at, "sent"), data={"most": MAX_BYTES}),
        dcc.Store(_of_file(at, "token")),
        html.Div(id=_of_file(at, "preview")),
        html.Div(id=_of_file(at, "columns")),
    ]
    return card(item.name, *parts, hint=item.about, **{"data-name": item.name})


def _preview(item: Any) -> Any:
    caption = html.P(
        value_text(item) + (f", {len(item.value):,} rows" if isinstance(item, TableParameter) and item.value else "")
    )
    if not isinstance(item, TableParameter) or item.value is None:
        return caption
    if curves := small_figures.table_preview(item):
        return [caption, graph(curves)]
    columns = present_columns(item)
    rows = [
        [shown(item.value[column.name][row].item()) for column in columns] for row in range(min(len(item.value), 8))
    ]
    return [caption, table([breakable(titled(column.name, column.unit)) for column in columns], rows)]


def _inferred(definition: Definition) -> Any:
    return notes([f"{item.name} {item.value}: {item.basis}" for item in definition.inferred], "quiet")


def register(app: Dash, library: Library, jobs: Jobs) -> None:
    entries = [({"value": ALL}, "value"), (_of_file(ALL, "token"), "data"), (_of_file(ALL, "sheet"), "value")]
    entries += [column_names.IDS, column_names.PLACES, column_names.UNITS]
    ranges = [State({"range": ALL}, "name"), State({"range": ALL}, "value")]

    upload, sent = _of_file(MATCH, "upload"), _of_file(MATCH, "sent")
    sending = Output(sent, "data"), Input(upload, "contents"), State(upload, "filename"), State(sent, "data")
    in_browser(app, "send", *sending, prevent_initial_call=True)

    @app.callback(Output(_of_file(MATCH, "token"), "data"), Input(sent, "data"), prevent_initial_call=True)
    def receive(file: dict[str, Any]) -> Any:
        try:
            if file.get("too_large"):  # the browser kept it back
                raise too_large(file["name"], "over 20 MB")
            return {"token": jobs.keep(file["name"], file["contents"])} if "contents" in file else no_update
        except InputError as error:
            set_props(_of_file(ctx.triggered_id["file"], "preview"), {"children": notes([str(error)], "bad")})
            return {"refusal": str(error)}  # or the run would start on the earlier table

    @app.callback(
        Output(_of_file(MATCH, "columns"), "children"),
        Input(_of_file(MATCH, "token"), "data"),
        Input(_of_file(MATCH, "sheet"), "value"),
        State("form", "data"),
        prevent_initial_call=True,
    )
    def offer_columns(upload: dict[str, str] | None, sheet: str, form: Any) -> Any:
        at = ctx.triggered_id["file"]
        try:
            item = file_parameters(starting_point(library, View.of(form))[1])[at]
            file = uploaded(upload, sheet, jobs)
        except InputError:
            return None  # the preview says what is wrong
        return column_names.controls(at, item, file) if file and isinstance(item, TableParameter) else None

    @app.callback(
        Output(_of_file(ALL, "preview"), "children"),
        Output("form-notes", "children"),
        Output("form-variables", "children"),
        Output("form-limits", "children"),
        Input("form", "data"),
        *(Input(*entry) for entry in entries),
        State("ranges", "data"),
        *ranges,
    )
    def check(form: Any, *state: Any) -> Any:
        *entered, brushed, names, settings = state
        given, previews = Entries(*entered), []
        try:
            problem = starting_point(library, View.of(form))[1]
            files = given.files(problem, jobs) | given.named(problem)
            for item in file_parameters(problem):
                try:
                    previews.append(_preview(with_settings([item], files)[0][0]))
                except InputError as error:
                    previews.append(notes([str(error)], "bad"))
            definition = given.applied(problem, jobs).definition
        except InputError as error:
            return previews or [no_update] * len(given.uploads), notes([str(error)], "bad"), no_update, no_update
        kept = dict(zip(names, settings, strict=True)) or brushed
        fields = [
            labelled(
                titled(item.name, item.unit),
                dcc.Input(kept.get(item.name, ""), id={"range": at}, name=item.name, placeholder=range_text(item, 4)),
            )
            for at, item in enumerate(definition.variables)
        ]
        goals = html.P(goals_text(definition))
        same = list(names) == definition.variable_names  # redrawing a box would take the cursor out of it
        for at, variable in enumerate(definition.variables if same else ()):
            set_props({"range": at}, {"placeholder": range_text(variable, 4)})
        return (
            previews,
            [notes(definition.warnings), _inferred(definition)],
            no_update if same else fields,
            [goals, table([], [[str(bound), bound.about] for bound in definition.bounds])],
        )

    @app.callback(
        Output("start-notes", "children"),
        Input("start", "n_clicks"),
        State("form", "data"),
        *(State(*entry) for entry in entries),
        *ranges,
        State("more-limits", "value"),
        State({"option": ALL}, "value"),
        running=[(Output("start", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    def start(_: int, form: Any, *fields: Any) -> Any:
        *entered, names, settings, limits, options = fields
        try:
            source, problem = starting_point(library, View.of(form))
            given = Entries(*entered)
            problem = _narrowed(given.applied(problem, jobs), dict(zip(names, settings, strict=True)), limits or "")
            name = jobs.start(problem, source, options[0] or "", _options(*options[1:]), given.files(problem, jobs))
        except InputError as error:
            return notes([str(error)], "bad")
        set_props("url", {"href": link(run=name)})
        return None


def _narrowed(problem: Problem, ranges: dict[str, str], limits: str) -> Problem:
    settings = {name: text for name in problem.definition.variable_names if (text := (ranges.get(name) or "").strip())}
    return problem.with_values(**settings).with_limits(*filter(str.strip, limits.splitlines()))


def _options(evaluations: str, seed: str, time_limit: str, algorithm: str) -> dict[str, Any]:
    options: dict[str, Any] = {
        "evaluations": whole(number(evaluations, "", "evaluations"), "evaluations", 1),
        "seed": whole(number(seed, "", "seed"), "seed", 0),
        "algorithm": str(algorithm),
    }
    return options | ({"time_limit": number(time_limit, "s", "time limit")} if (time_limit or "").strip() else {})
