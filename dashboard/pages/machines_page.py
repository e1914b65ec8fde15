"""The list of machines, and one machine's page: how well it is known, and the form that changes it."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, set_props

from drawbar.dashboard.components.parts import badge, card, notes, table
from drawbar.dashboard.components.react_components import Field, Upload
from drawbar.dashboard.components.words import Words
from drawbar.dashboard.jobs import Jobs
from drawbar.dashboard.machines import Machines
from drawbar.dashboard.pages import forms, machine_form, table_fields
from drawbar.dashboard.pages.forms import GENERAL, Form, field
from drawbar.dashboard.pages.machine_form import EVIDENCE, FIELDS, OPTIONS, TABLES
from drawbar.dashboard.run_cache import RunCache
from drawbar.dashboard.view import View, link
from drawbar.optimizer import InputError
from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.definition.documents import read_document
from drawbar.optimizer.errors import join_names
from drawbar.problems.components.machine_file import TRANSMISSIONS
from drawbar.problems.loading.machines import Readiness, readiness

_EXAMPLES = {
    "tractor_mass": "such as 7.5 t, without ballast",
    "rear_mass": "such as 4.5 t",
    "wheelbase": "such as 2.9 m",
    "front_tyre_width": "such as 0.54 m",
    "front_tyre_diameter": "such as 1.46 m",
    "rear_tyre_width": "such as 0.65 m",
    "rear_tyre_diameter": "such as 1.91 m",
    "rated_speed": "from the curve",
    "high_idle": "from the curve",
    "road_speed": "such as 40 km/h, for a CVT",
    "gear_speeds": "such as 2.4, 3.3, 4.4, … in km/h",
    "front_ballast": "such as 600 kg",
    "rear_ballast": "such as 500 kg",
}


def listing(machines: Machines) -> Any:
    """Return the page that lists the machines."""
    new = html.A("New machine", href=link(page="machine"), className="button primary")
    rows = [
        [html.A(name, href=link(page="machine", machine=name)), *_held(machines, name)] for name in machines.names()
    ]
    header = ["machine", "tables", "calibration"] if rows else []
    hint = "Enter your machine once. Every vehicle problem can then start from it, and counts its gains against it."
    return html.Div([html.Div([html.H1("Machines"), new], className="title"), card("", table(header, rows), hint=hint)])


def _held(machines: Machines, name: str) -> list[str]:
    """Return the tables that a machine has and whether it is calibrated, or else what is wrong with its file."""
    try:
        content = machines.content(name)
    except InputError as error:
        return [str(error), ""]
    tables = [label(name) for name in TABLES if name in content.get("parameters", {})]
    return [join_names(tables) or "none", "fitted to its tests" if content.get("calibration") else "none"]


def _stored(machines: Machines, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    return (machines.content(name), machine_form.evidence(machines.file(name).parent)) if name else ({}, {})


def layout(machines: Machines, view: View) -> Any:
    """Return a machine's page, or the empty form."""
    content, record = _stored(machines, view.machine)
    defaults = machine_form.defaults_of(content, record)
    held = content.get("parameters", {}) | record | ({"ride": "bodies and links"} if "body" in content else {})
    uploads = [_upload(name, about, held.get(name)) for name, about in (TABLES | EVIDENCE).items()]
    options = [
        field(title, key := f"option:{name}", defaults[key], placeholder=hint)
        for name, (title, hint) in OPTIONS.items()
    ]
    button = html.Button("Save", id="save", className="primary")
    form = [
        html.Div(
            [_section("The machine", "parameters", defaults), _section("As it is built today", "present", defaults)],
            className="pair",
        ),
        card("Its tables", html.Div(uploads[: len(TABLES)], className="pair")),
        card(
            "Its log and its tests",
            html.Div(uploads[len(TABLES) :], className="pair"),
            html.Div(options, className="fields"),
        ),
        card(
            "",
            html.Div(
                [field("name", "name", defaults["name"], name="name"), html.Progress(id="saving", hidden=True), button],
                className="pickers",
            ),
            html.Div(id="save-notes"),
        ),
    ]
    shown = _known(machines, view.machine, record) if view.machine else []
    if view.machine:
        jump: dict[str, Any] = {"data-jump": "change"}
        title = [html.H1(defaults["name"] or view.machine), html.Button("Change it", **jump)]
        shown = [html.Div(title, className="title"), *shown]
    heading = html.H2("Change it", id="change") if view.machine else html.H1("New machine")
    shown.append(html.Div([heading, forms.clear_button()], className="title"))
    stores = [dcc.Store("machine", data=view.machine), dcc.Store("machine-drawn", data={}), *forms.stores()]
    return html.Div([*stores, *shown, *form], className="form")


def _section(title: str, section: str, defaults: dict[str, str]) -> Any:
    fields = []
    for name in FIELDS[section]:
        key, choices = f"{section}:{name}", [["", "not described"], *forms.choices(TRANSMISSIONS)]
        options = {"options": choices} if name == "transmission" else {"placeholder": _EXAMPLES[name]}
        fields.append(field(label(name), key, defaults[key], **options))
    others = Field(
        field=section, value=defaults[section], lines=3, placeholder="Anything else: NAME = VALUE, one to a line"
    )
    return card(title, html.Div(fields, className="fields"), others)


def _upload(name: str, about: str, held: Any) -> Any:
    title = held.rpartition("/")[2] if isinstance(held, str) else "a table"
    choices = [["", f"Keep {title}"], ["yes", f"Remove {title}"]]
    kept = Field(field=f"drop:{name}", options=choices, title=label(name)) if held and name != "ride" else None
    parts = [
        html.B(label(name)),
        html.Small(about),
        Upload(table=name, editable=False),
        html.Div(id={"taken": name}),
        kept,
    ]
    return html.Div(parts, className="taken", **{"data-name": name})  # type: ignore[arg-type]


def _known(machines: Machines, name: str, record: dict[str, Any]) -> list[Any]:
    """Return what the machine is enough for, its engine and its duty, and how well the model fits its tests."""
    ready = list(readiness(read_document(machines.file(name))))
    rows = [[item.name, _state(item), _start(item, name)] for item in ready]
    problem = ready[0].problem
    assert problem
    own = {item.name: item for item in problem.definition.parameters}
    words = Words(problem.definition)
    cards = [card("Problems", table([], rows, [2])), card("Engine", html.Div(table_fields.preview(own["engine"])))]
    fit = record.get("calibration") or notes(["The model is not fitted to this machine. Add its tests below."], "quiet")
    return [
        words.within(html.Div(cards, className="pair")),
        words.within(card("Duty", html.Div(table_fields.preview(own["duty"], most_rows=30)))),
        record.get("replay"),
        html.H2("How well the model fits"),
        html.Div(fit),
    ]


def _state(item: Readiness) -> Any:
    if item.missing:
        missing = "its ride" if "[[body]]" in item.missing else join_names(map(label, item.missing), 4)
        return [badge("lacks", "warning"), f" {missing}"]
    is_compared = item.problem and item.problem.definition.yardstick
    return [badge("ready", "good"), "" if is_compared else " with nothing to count gains against"]


def _start(item: Readiness, machine: str) -> Any:
    address = link(page="new", problem=item.name, machine=machine)
    return html.A(f"New {item.name} run", href=address) if item.problem else ""


def register(app: Dash, run_cache: RunCache, jobs: Jobs) -> None:
    """Register the page's callbacks."""
    machines = Machines(run_cache)

    @app.callback(Output("machine-drawn", "data"), Input("entries", "data"), State("machine-drawn", "data"))
    def show_uploads(entries: dict[str, str], drawn: dict[str, str]) -> Any:
        """Name each upload, with a box for its sheet, and mark those that were refused."""
        form = Form(entries, jobs)
        for name in (*TABLES, *EVIDENCE):
            with form.checking(f"file:{name}"):
                form.file(name)
            if (token := form[f"file:{name}"]) != drawn.get(name, ""):
                drawn[name] = token
                set_props({"taken": name}, {"children": [token.rpartition("/")[2], form.sheet_field(name)]})
        set_props("faults", {"data": form.faults})
        return drawn

    @app.callback(
        Output("save-notes", "children"),
        Input("save", "n_clicks"),
        State("machine", "data"),
        State("entries", "data"),
        running=[(Output("save", "disabled"), True, False), (Output("saving", "hidden"), False, True)],
        prevent_initial_call=True,
    )
    def save(_: int, name: str, entries: dict[str, str]) -> Any:
        """Store the machine and open its page, or say why not."""
        try:
            content, record = _stored(machines, name)
        except InputError as error:
            return notes([str(error)], "bad")
        form = Form(entries, jobs, machine_form.defaults_of(content, record))
        try:
            saved = machines.save(form["name"], name, lambda folder: machine_form.fill(folder, form, content))
        except InputError as error:
            key, message = machine_form.at_field(str(error))
            form.refuse(key, message)
            form.refuse(GENERAL, message)
            return form.refusal("Not saved")
        set_props("done", {"data": link(page="machine", machine=saved)})
        return None
