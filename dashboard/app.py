"""The Dash app: which page an address leads to, and the files that can be taken away."""

import io
from pathlib import Path
from typing import Any

import flask
from dash import Dash, Input, Output, State, dcc, html, no_update

from drawbar.dashboard.components import repeat
from drawbar.dashboard.components.parts import card, notes
from drawbar.dashboard.jobs import Jobs
from drawbar.dashboard.library import Library
from drawbar.dashboard.pages import compare_page, deciding, new_page, run_callbacks, run_page, runs_page
from drawbar.dashboard.report import report
from drawbar.dashboard.view import View, link
from drawbar.optimizer import InputError
from drawbar.optimizer.storage.export import to_csv
from drawbar.optimizer.storage.files import safe_name
from drawbar.optimizer.storage.folder import read_manifest


def create_app(library: Library) -> Dash:
    assets = str(Path(__file__).with_name("assets"))
    app = Dash(__name__, title="Drawbar", update_title="", assets_folder=assets, suppress_callback_exceptions=True)
    jobs = Jobs(library)
    pages = {"Runs": "/", "Compare": link(page="compare"), "New run": link(page="new")}
    header = html.Header(
        [html.A("Drawbar", href="/", className="brand"), *(html.A(name, href=to) for name, to in pages.items())]
    )
    app.layout = html.Div([dcc.Location("url"), dcc.Store("ready"), header, html.Main(id="page")])

    @app.callback(Output("page", "children"), Input("ready", "data"), State("url", "search"))
    def route(_: Any, search: str | None) -> Any:
        try:
            return _page(library, jobs, View.from_query(search or ""))
        except InputError as error:
            return card("This page cannot be shown", notes([str(error)], "bad"), html.A("Back to the runs", href="/"))

    @app.callback(
        Output("ready", "data"), Input("wait", "n_intervals"), State("url", "search"), prevent_initial_call=True
    )
    def wait(ticks: int, search: str) -> Any:
        return no_update if _is_starting(library, jobs, View.from_query(search).run) else ticks

    app.server.add_url_rule("/download/<kind>", "download", lambda kind: _download(library, kind))
    for module in (runs_page, run_callbacks, compare_page):
        module.register(app, library)
    new_page.register(app, library, jobs)
    deciding.register(app, library, jobs)
    return app


def _is_starting(library: Library, jobs: Jobs, name: str) -> bool:
    """A run's page needs its first designs, because a model may have outputs that it did not declare."""
    if name not in library.names():
        return jobs.is_starting(name)
    try:
        return read_manifest(library.path(name)).status == "running" and library.open(name).designs.empty
    except InputError:
        return False


def _page(library: Library, jobs: Jobs, view: View) -> Any:
    if view.page == "compare":
        return compare_page.layout(library, view)
    if view.page == "new":
        return new_page.layout(library, view)
    if not view.run:
        return runs_page.layout(library)
    if _is_starting(library, jobs, view.run):
        hint = "It runs as its own process, so you may close this page."
        return card(f"Starting {view.run}", html.Progress(), dcc.Interval("wait", 700), hint=hint)
    if view.run not in library.names() and (failure := jobs.failure(view.run)):
        raise InputError(failure)
    return run_page.layout(library.open(view.run), view)


def _download(library: Library, kind: str) -> flask.Response:
    view = View.from_query(flask.request.query_string.decode(errors="replace"))
    endings = {"selection": "csv", "study": "toml", "report": "html"}
    try:
        if kind not in endings:
            raise InputError(f"There is no such download. Choose from: {', '.join(endings)}.")
        review = library.review(view, exact=True)
        if kind == "selection":
            content = to_csv(review.run.designs.iloc[review.selected].reset_index())
        else:
            content = (repeat.study_of(review.run) if kind == "study" else report(review, library.code)).encode()
    except InputError as error:
        return flask.Response(str(error), 400, mimetype="text/plain")
    name = f"{safe_name(view.run)}-{kind}.{endings[kind]}"
    return flask.send_file(io.BytesIO(content), as_attachment=True, download_name=name)
