"""The list of runs."""

from typing import Any

from dash import Dash, Input, Output, dcc, html

from drawbar.dashboard.components.parts import badge, card, status_badge, table
from drawbar.dashboard.library import Library
from drawbar.dashboard.view import link
from drawbar.optimizer import InputError
from drawbar.optimizer.definition.flags import ILLUSTRATIVE, joined_flags
from drawbar.optimizer.storage.folder import read_manifest
from drawbar.optimizer.storage.parts import stored_count
from drawbar.optimizer.units import shown


def layout(library: Library) -> Any:
    title = html.Div(
        [html.H1("Runs"), html.A("New run", href=link(page="new"), className="button primary")], className="title"
    )
    return html.Div([title, html.Div(_listing(library), id="listing"), dcc.Interval("list-tick", 2000)])


def register(app: Dash, library: Library) -> None:
    @app.callback(Output("listing", "children"), Input("list-tick", "n_intervals"), prevent_initial_call=True)
    def refresh(_: int) -> Any:
        return _listing(library)


def _listing(library: Library) -> Any:
    if not (names := library.names()):
        hint = f'The folder "{library.folder.name}" has none. Press New run, or in a terminal type:'
        return card("No runs yet", html.Pre("drawbar run converter", className="command"), hint=hint)
    header = ["run", "problem", "status", "designs", "feasible", "front", "best values"]
    return card("", table(header, [_row(library, name) for name in names], [3, 4, 5]))


def _row(library: Library, name: str) -> list[Any]:
    try:
        manifest = read_manifest(library.folder / name)
        if stored_count(library.folder / name) < manifest.evaluations and manifest.status != "running":
            library.open(name)  # raises, unless some of its designs are sound
            manifest.status = "interrupted"
    except InputError as error:
        return [
            name,
            "",
            badge("damaged", "bad"),
            "",
            "",
            "",
            str(error).replace(str(library.folder), library.folder.name),
        ]
    definition = manifest.problem
    status = (
        f"running, {manifest.evaluations / manifest.budget:.0%}" if manifest.status == "running" else manifest.status
    )
    marks = manifest.marks or ([ILLUSTRATIVE] if definition.illustrative else [])
    remark = "nothing feasible" if manifest.evaluations else ""
    if manifest.status == "failed":
        remark = manifest.ending_text
    best = [
        html.Span([f"{goal} ", html.B(shown(value, definition.units.get(goal, "")))], className="best")
        for goal, value in manifest.best.items()
    ]
    return [
        [html.A(name, href=link(run=name)), html.Small(manifest.started[:16].replace("T", " "))],
        [definition.name, html.Small(joined_flags(marks))],
        status_badge(manifest.status, status),
        f"{manifest.evaluations:,}",
        f"{manifest.feasible:,}",
        "" if manifest.front is None else f"{manifest.front:,}",
        best or remark,
    ]
