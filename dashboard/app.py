"""The page: a run's front, and one design in depth."""

from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

import plotly.graph_objects as go
from dash import Dash, Input, Output, State, dcc, html

from drawbar.dashboard.library import Library
from drawbar.optimizer import InputError
from drawbar.optimizer.definition import RESERVED
from drawbar.optimizer.units import shown, titled
from drawbar.problems.plotting import chart

_CONFIG: Any = {"showSendToCloud": False, "displaylogo": False}


def create_app(library: Library) -> Dash:
    app = Dash(__name__, title="Drawbar", update_title="", assets_folder=str(Path(__file__).with_name("assets")))
    pickers = [html.Label([name, dcc.Dropdown(id=name, clearable=False)]) for name in ("run", "x", "y")]
    app.layout = html.Main(
        [
            dcc.Location(id="url"),
            html.H1("Drawbar"),
            *pickers,
            html.P(id="notes"),
            dcc.Graph(id="front", config=_CONFIG),
            html.Div(id="design"),
        ]
    )

    @app.callback(Output("run", "options"), Output("run", "value"), Input("url", "search"))
    def list_runs(search: str) -> Any:
        names = library.names()
        return names, next(iter(parse_qs(search.lstrip("?")).get("run", names)), None)

    @app.callback(
        [*(Output(axis, part) for axis in "xy" for part in ("options", "value")), Output("notes", "children")],
        Input("run", "value"),
    )
    def list_outputs(name: str) -> Any:
        try:
            run = library.open(name)
        except InputError as error:
            return [], None, [], None, str(error)
        names = [column for column in run.designs if column not in RESERVED]
        x, y, *_ = [*run.definition.objective_names, *names]
        return names, x, names, y, " ".join([*run.warnings, *run.diagnosis])

    @app.callback(Output("front", "figure"), Input("x", "value"), Input("y", "value"), State("run", "value"))
    def draw_front(x: str, y: str, name: str) -> Any:
        if not x:
            return chart("", "")
        run = library.open(name)
        front, units = run.shortlist(1000), run.definition.units
        points = go.Scatter(x=front[x], y=front[y], customdata=front.index.tolist(), mode="markers")
        return chart(titled(x, units.get(x, "")), titled(y, units.get(y, ""))).add_trace(points)

    @app.callback(
        Output("design", "children"), Input("front", "clickData"), State("run", "value"), prevent_initial_call=True
    )
    def show_design(click: Any, name: str) -> Any:
        run, design = library.open(name), click["points"][0]["customdata"]
        values = [
            (key, shown(value, run.definition.units.get(key, ""))) for key, value in run.designs.loc[design].items()
        ]
        values += [(row.limit, shown(row.margin, row.unit)) for row in run.margins(design).itertuples()]
        table = html.Table([html.Tr([html.Td(cell) for cell in row]) for row in values])
        try:
            figures = library.problem(run).figures(**run._variables(design))
        except InputError as error:
            return [table, html.P(str(error))]
        return [
            table,
            *(html.Div([html.H3(title), dcc.Graph(figure=item, config=_CONFIG)]) for title, item in figures.items()),
        ]

    return app
