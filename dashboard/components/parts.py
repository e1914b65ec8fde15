"""Small pieces that the pages and the report share."""

from collections.abc import Iterable, Sequence
from typing import Any

from dash import ClientsideFunction, Dash, dcc, html

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.errors import Weight, as_notice

GRAPH_CONFIG: Any = {
    "showSendToCloud": False,
    "displaylogo": False,
    "responsive": True,
    "toImageButtonOptions": {"format": "png", "scale": 3, "filename": "drawbar"},
    "modeBarButtonsToRemove": ["lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"],
}
_WEIGHTS = {Weight.REMARK: "remark", Weight.CHANGES: "weighty", Weight.FORBIDS: "weighty"}


def graph(drawn: Any, **options: Any) -> Any:
    drawn = drawn if isinstance(drawn, dict) else drawn.to_dict()
    return dcc.Graph(figure=drawn, config=GRAPH_CONFIG, style={"height": drawn["layout"].get("height", 380)}, **options)


def card(title: Any, *children: Any, hint: str = "", kind: str = "", **options: Any) -> Any:
    heading = [html.H3(title)] if title else []
    return html.Section(
        [*heading, *([html.P(hint, className="hint")] if hint else []), *children], className=f"card {kind}", **options
    )


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]], numbers: Iterable[int] = ()) -> Any:
    """The columns in `numbers` are set to the right."""
    right = set(numbers)

    def row(cells: Sequence[Any], kind: Any) -> Any:
        return html.Tr([kind(cell, className="number" if at in right else None) for at, cell in enumerate(cells)])

    head = [html.Thead(row(header, html.Th))] if header else []
    return html.Div(html.Table([*head, html.Tbody([row(cells, html.Td) for cells in rows])]), className="scroll")


def notes(messages: Iterable[str], kind: str = "warning") -> Any:
    items = [html.Li(str(message), className=_WEIGHTS.get(as_notice(message).weight)) for message in messages]
    return html.Ul(items, className=f"notes {kind}") if items else None


def badge(words: str, kind: str = "") -> Any:
    return html.Span(words, className=f"badge {kind}")


def goals_text(definition: Definition) -> str:
    return ", ".join(f"{goal.kind} {goal.name}" for goal in definition.objectives)


def design_link(design: int | str, place: str) -> Any:
    """`place` tells apart the links that one design has on a page."""
    return html.Button(f"design {design}", id={"act": "choose", "on": f"{design} {place}"}, className="link")


def pin_button(design: int | str, is_pinned: bool) -> Any:
    marks: dict[str, Any] = {"data-pin": str(design), "data-pinned": "yes" if is_pinned else "no"}
    return html.Button("Unpin" if is_pinned else "Pin", **marks)


def labelled(label: str, control: Any, **options: Any) -> Any:
    holder = html.Div if isinstance(control, dcc.Dropdown) else html.Label
    return holder([html.Span(label), control], className="field", **options)


def dropdown(key: Any, options: Sequence[Any], value: Any, **more: Any) -> Any:
    settings: dict[str, Any] = {"clearable": False, "searchable": len(options) > 12} | more
    return dcc.Dropdown(list(options), value, id=key, **settings)


def in_browser(app: Dash, function: str, *dependencies: Any, script: str = "drawbar", **options: Any) -> None:
    """Register a function of a script in assets/ as a callback."""
    app.clientside_callback(ClientsideFunction(script, function), *dependencies, **options)  # type: ignore[no-untyped-call]
