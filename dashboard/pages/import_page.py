"""The page that makes a run from a table of results."""

import contextlib
from pathlib import Path
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, set_props

from drawbar.dashboard.components.parts import card, notes, table
from drawbar.dashboard.components.react_components import Cells, Field, Upload
from drawbar.dashboard.jobs import Jobs
from drawbar.dashboard.pages import forms
from drawbar.dashboard.pages.forms import GENERAL, Form
from drawbar.dashboard.pages.table_fields import cells_in
from drawbar.dashboard.run_cache import RunCache
from drawbar.dashboard.view import link
from drawbar.optimizer import Column, InputError, Maximize, Minimize, Table
from drawbar.optimizer.definition.limits import as_limit
from drawbar.optimizer.definition.objectives import Objective
from drawbar.optimizer.running.importing import import_run, label_columns, rejected_by, usual_variables
from drawbar.optimizer.tables.reader import read_whole
from drawbar.optimizer.units import format_value, titled

_TABLE = "results"
_ROLES = [["variable", "a variable"], ["output", "a result"], ["min", "less is better"], ["max", "more is better"]]
_ROLES += [["skip", "left out"]]
_USUAL = "usual"
_PREVIEWED = 4  # rows


def layout() -> Any:
    """Return the empty form."""
    hint = "A test series, a design of experiments or another optimiser's log, with a row for each design."
    source = [
        Upload(table=_TABLE, editable=True),
        html.Div(id="import-sheet"),
        Cells(id="import-cells", table=_TABLE, value=""),
    ]
    button = html.Button("Import", id="import", className="primary")
    return html.Div(
        [
            *forms.stores(),
            dcc.Store("import-drawn"),
            html.Div([html.H1("Import results"), forms.clear_button()], className="title"),
            card("The table", *source, html.Div(id="import-columns"), hint=hint),
            card(
                "Limits",
                Field(field="limits", lines=3, placeholder="NAME <= VALUE, one to a line"),
                html.Div([forms.field("name", "option:name", placeholder="automatic"), button], className="pickers"),
                html.Div(id="import-notes"),
            ),
        ],
        className="form",
    )


def _read(form: Form) -> tuple[str, Table | None, list[Column]]:
    """Check the form, and return the file, its table and its columns."""
    for line in form.lines("limits"):
        with form.checking("limits"):
            as_limit(line)
    with form.checking(f"file:{_TABLE}"):
        if file := form.file(_TABLE):
            return file, *read_whole(file, _TABLE)
    return "", None, []


def _usual_roles(found: Table, columns: list[Column]) -> dict[str, list[str]]:
    """Return each column's role unless the user gives another, with its words."""
    verdicts = []
    for item in columns:
        with contextlib.suppress(InputError):  # the import says what is wrong with it
            verdicts += [] if rejected_by(found, item.name) is None else [item.name]
    variables = usual_variables(found, [item for item in columns if item.name not in verdicts])
    labels = label_columns(found, [item.name for item in columns if not item.unit])
    roles = {item.name: _ROLES[0] if item.name in variables else _ROLES[1] for item in columns}
    roles |= {name: [_USUAL, "the design's name"] for name in labels if name not in variables}
    return roles | {name: [_USUAL, "whether it is sound"] for name in verdicts}


def _columns(found: Table, columns: list[Column]) -> Any:
    rows, usual = [], _usual_roles(found, columns)
    for name, unit in ((item.name, item.unit) for item in columns):
        options = _ROLES if usual[name] in _ROLES else [usual[name], *_ROLES]
        role = Field(field=f"role:{_TABLE}.{name}", value=usual[name][0], options=options, name=name)
        first_values = ", ".join(map(format_value, found[name][:_PREVIEWED].tolist()))
        rows.append([titled(name, unit), role, first_values])
    caption = html.P(f"{found.name}, {len(found):,} rows")
    return [caption, notes(found.notices), table(["column", "is", "first values"], rows)]


def register(app: Dash, run_cache: RunCache, jobs: Jobs) -> None:
    """Register the page's callbacks."""

    @app.callback(Output("import-drawn", "data"), Input("entries", "data"), State("import-drawn", "data"))
    def check(entries: dict[str, str], drawn: list[str] | None) -> Any:
        """Mark the faults, and redraw the sheet's box and the columns if the file has changed."""
        form = Form(entries, jobs)
        file, found, columns = _read(form)
        state = [form[f"file:{_TABLE}"] + "#" + form[f"sheet:{_TABLE}"], file]
        if not drawn or drawn[0].partition("#")[0] != state[0].partition("#")[0]:
            set_props("import-sheet", {"children": form.sheet_field(_TABLE)})
        if not drawn or drawn[0] != state[0]:
            with contextlib.suppress(InputError):
                set_props("import-cells", {"value": cells_in(form.file(_TABLE))})
        if drawn != state:
            set_props("import-columns", {"children": _columns(found, columns) if found else None})
        set_props("faults", {"data": form.faults})
        return state

    @app.callback(
        Output("import-notes", "children"),
        Input("import", "n_clicks"),
        State("entries", "data"),
        prevent_initial_call=True,
    )
    def import_table(clicks: int, entries: dict[str, str]) -> Any:
        """Import the table and open its run, or say why not."""
        form = Form(entries, jobs)
        file, found, columns = _read(form)
        usual = _usual_roles(found, columns) if found else {}
        roles = {name: form[f"role:{_TABLE}.{name}"] or role for name, (role, _) in usual.items()}
        goals: list[Objective] = [
            (Minimize if role == "min" else Maximize)(name) for name, role in roles.items() if role in ("min", "max")
        ]
        with form.checking("option:name"):
            folder = jobs.unused_folder(form["option:name"], Path(file).stem)
        with form.checking(GENERAL):
            if not goals and not form.faults:
                raise InputError("Give a table, and say of at least one column that less or more is better.")
            if not form.faults:
                named = ([name for name in roles if roles[name] == role] for role in ("output", "variable", "skip"))
                import_run(file, folder, goals, form.lines("limits"), *named)
                set_props("url", {"href": link(run=folder.name)})
                return None
        return form.refusal()
