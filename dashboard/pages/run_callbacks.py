"""The callbacks of a run's page. The browser gathers the controls into one view; the server draws panels from it."""

import time
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, no_update, set_props

from drawbar.dashboard.components.parts import in_browser, notes
from drawbar.dashboard.components.words import Words
from drawbar.dashboard.panels import PANELS, Panel
from drawbar.dashboard.panels.overview import version
from drawbar.dashboard.review import Review, typed_limits
from drawbar.dashboard.run_cache import RunCache
from drawbar.dashboard.view import View
from drawbar.optimizer import InputError
from drawbar.optimizer.storage.annotations import as_id
from drawbar.optimizer.storage.run_folder import ask_to_stop


def register(app: Dash, run_cache: RunCache) -> None:
    """Register the callbacks of every panel, button and control."""
    for name, panel in PANELS.items():
        _register_panel(app, run_cache, name, panel)
    _register_in_browser(app)

    @app.callback(
        Input({"act": ALL, "on": ALL}, "n_clicks"),
        State("view", "data"),
        State("plan", "data"),
        prevent_initial_call=True,
    )
    def act(_: Any, data: dict[str, Any], plan: dict[str, Any]) -> None:
        """Carry out the action of the button that was pressed."""
        if len(ctx.triggered) != 1 or not ctx.triggered[0]["value"]:  # a button has appeared, and was not pressed
            return
        try:
            _act(run_cache, View.of(data), ctx.triggered_id["act"], str(ctx.triggered_id["on"]), plan["names"])
        except (InputError, OSError) as error:
            set_props("warnings", {"children": notes([str(error)], "bad")})


def _set_state(key: str, value: Any) -> None:
    set_props({"state": key}, {"data": value})


def _act(run_cache: RunCache, view: View, action: str, subject: str, names: list[str]) -> None:
    if action == "stop":
        ask_to_stop(run_cache.path(view.run))
        set_props(ctx.triggered_id, {"children": "Stopping", "disabled": True})
    elif action == "allow":
        side, value, name = bytes.fromhex(subject).decode().split(" ", 2)
        set_props({"limit": names.index(name), "side": side}, {"value": value})
    elif action == "sweep":
        _set_state("sweeping", bytes.fromhex(subject).decode())
    else:
        _set_state("design", as_id(subject.split()[0]))


def _review(run_cache: RunCache, view: View, panel: Panel) -> Review:
    """Return the review. A panel that the criteria never redraw is drawn even if they are invalid."""
    try:
        return run_cache.review(view)
    except InputError:
        if "objectives" in panel.keys:
            raise
        return run_cache.review(view.model_copy(update={"limits": None, "objectives": None}))


def _register_panel(app: Dash, run_cache: RunCache, name: str, panel: Panel) -> None:
    outputs = [Output(*output) for output in panel.outputs]

    @app.callback(outputs, Input({"panel": name}, "data"), prevent_initial_call=True)
    def draw(data: dict[str, Any] | None) -> Any:
        """Draw the panel. If the view is invalid, leave it as it is, and show the error in place of the counts."""
        if not data:
            return [no_update] * len(outputs)
        set_props({"landed": name}, {"data": time.time()})
        try:
            review = _review(run_cache, View.of(data), panel)
            drawn = panel.draw(review, run_cache)
            drawn = drawn if name == "grid" else Words.of(review.run).within(drawn)
        except InputError as error:
            message = notes([f"{error} The views below show the last valid setting."], "bad")
            return [message if name == "counts" else no_update] * len(outputs)
        if name == "counts" and review.provisional:  # so that the next poll notices when the exact front is ready
            _set_state("version", version(review))
        if name == "counts":  # so that a slider finds a limit that was typed with its unit
            set_props("bounds", {"data": typed_limits(review.run)})
        if name == "design" and review.design != data["shown"]:
            _set_state("shown", review.design)
        return drawn if len(outputs) > 1 else [drawn]


def _register_in_browser(app: Dash) -> None:
    low, high = ({"limit": ALL, "side": side} for side in ("min", "max"))
    in_browser(
        app,
        "gather",
        Output("view", "data"),
        Output({"panel": ALL}, "data"),
        Output({"link": ALL}, "href"),
        Input({"control": ALL}, "value"),
        Input({"state": ALL}, "data"),
        Input({"sense": ALL}, "value"),
        Input(low, "value"),
        Input(high, "value"),
        State({"panel": ALL}, "data"),
        State("plan", "data"),
    )
    later: dict[str, Any] = {"prevent_initial_call": True}
    in_browser(app, "landed", Input({"landed": ALL}, "data"), **later)
    in_browser(app, "brush", Input("lines", "restyleData"), **later)
    in_browser(app, "box", Input("scatter", "selectedData"), **later)
    in_browser(app, "clear", Input("clear", "n_clicks"), **later)
    in_browser(app, "point", Input("scatter", "clickData"), **later)
    in_browser(app, "row", Input("grid", "cellClicked"), **later)
    in_browser(app, "sort", Input("grid", "columnState"), **later)
    in_browser(app, "wish", Input({"wish": ALL}, "value"), State({"wish": ALL}, "name"), State("view", "data"), **later)
    in_browser(app, "reset", Input("reset", "n_clicks"), State("plan", "data"), **later)
    ends = [State({"slider": ALL}, part) for part in ("min", "max", "value")]
    in_browser(
        app, "slide", Input({"slider": ALL}, "value"), *ends[:2], State("view", "data"), State("plan", "data"), **later
    )
    in_browser(app, "follow", Input("view", "data"), Input("bounds", "data"), *ends, State("plan", "data"))
