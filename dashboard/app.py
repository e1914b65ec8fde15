"""The Dash app: its frame, the registration of its callbacks, and which page an address leads to."""

from pathlib import Path
from typing import Any

import flask
from dash import Dash, Input, Output, State, dcc, html, no_update

from drawbar import problems
from drawbar.dashboard.components.parts import card, in_browser, notes
from drawbar.dashboard.jobs import Jobs
from drawbar.dashboard.listing import Listing
from drawbar.dashboard.machines import Machines
from drawbar.dashboard.pages import (
    compare_page,
    deciding,
    forms,
    import_page,
    machines_page,
    new_page,
    run_callbacks,
    run_page,
    runs_page,
)
from drawbar.dashboard.review import with_decision
from drawbar.dashboard.routes import Routes
from drawbar.dashboard.run_cache import RunCache
from drawbar.dashboard.view import View, link
from drawbar.optimizer import InputError
from drawbar.optimizer.storage.run_folder import read_manifest


def create_app(run_cache: RunCache) -> Dash:
    """Return the Dash app that shows the runs of one folder."""
    assets = str(Path(__file__).with_name("assets"))
    app = Dash(__name__, title="Drawbar", update_title="", assets_folder=assets, suppress_callback_exceptions=True)
    jobs = Jobs(run_cache)
    listing = Listing(run_cache)
    pages = {
        "Runs": "/",
        "Machines": link(page="machines"),
        "Compare": link(page="compare"),
        "New run": link(page="new"),
    }
    links = [html.A(name, href=address) for name, address in pages.items()]
    header = html.Header([html.A("Drawbar", href="/", className="brand"), *links])
    app.layout = html.Div([dcc.Location("url"), dcc.Store("ready"), header, html.Main(id="page")])

    in_browser(app, "preload", Input("ready", "data"))

    def read_ahead() -> None:
        """Start reading the requested run while the browser loads its scripts."""
        name = flask.request.args.get("run", "")
        if flask.request.path == "/" and run_cache.has(name):
            run_cache.open_soon(name)

    def name_the_problem() -> Any:
        """Give the form of the first problem one address, as the browser keeps a form's entries by that."""
        asked = flask.request.args
        if flask.request.path == "/" and asked.get("page") == "new" and not (asked.get("problem") or asked.get("run")):
            return flask.redirect(link(**asked.to_dict() | {"problem": problems.names()[0]}))
        return None

    app.server.before_request(read_ahead)
    app.server.before_request(name_the_problem)

    @app.callback(Output("page", "children"), Input("ready", "data"), State("url", "search"))
    def route(_: Any, search: str | None) -> Any:
        """Draw the page that the address names."""
        try:
            return _page(run_cache, jobs, listing, View.from_query(search or ""))
        except InputError as error:
            return card("This page cannot be shown", notes([str(error)], "bad"), html.A("Back to the runs", href="/"))

    @app.callback(
        Output("ready", "data"), Input("wait", "n_intervals"), State("url", "search"), prevent_initial_call=True
    )
    def wait(ticks: int, search: str) -> Any:
        """Redraw the page once the run has started."""
        return no_update if _is_starting(run_cache, jobs, View.from_query(search).run) else ticks

    Routes(run_cache, jobs, listing).register(app.server)
    for page in (run_callbacks, compare_page):
        page.register(app, run_cache)
    for form in (new_page, import_page, machines_page, deciding):
        form.register(app, run_cache, jobs)
    forms.register(app)
    return app


def _is_starting(run_cache: RunCache, jobs: Jobs, name: str) -> bool:
    """Tell whether a run has yet to store its first designs.

    Its page needs them, because a model may have outputs that it did not declare.
    """
    if not run_cache.has(name):
        return jobs.is_starting(name)
    try:
        return read_manifest(run_cache.path(name)).status == "running" and run_cache.open(name).designs.empty
    except InputError:
        return False


def _page(run_cache: RunCache, jobs: Jobs, listing: Listing, view: View) -> Any:
    if view.page == "compare":
        return compare_page.layout(run_cache, view)
    if view.page == "new":
        return new_page.layout(run_cache, view)
    if view.page == "machines":
        return machines_page.listing(Machines(run_cache))
    if view.page == "machine":
        return machines_page.layout(Machines(run_cache), view)
    if view.page == "import":
        return import_page.layout()
    if not view.run:
        return runs_page.layout(listing)
    if _is_starting(run_cache, jobs, view.run):
        hint = "It runs as its own process, so you may close this page."
        return card(f"Starting {view.run}", html.Progress(), dcc.Interval("wait", 700), hint=hint)
    if not run_cache.has(view.run) and (failure := jobs.failure(view.run)):
        raise InputError(failure)
    run = run_cache.open(view.run)
    return run_page.layout(run, with_decision(run, view))
