"""Small pieces that the pages and the report share."""

from collections.abc import Iterable, Sequence
from typing import Any

from dash import ClientsideFunction, Dash, dcc, html

from drawbar.dashboard.components.advice import for_browser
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
    """Return the component that shows a Plotly figure, given as an object or a dict."""
    drawn = drawn if isinstance(drawn, dict) else drawn.to_dict()
    return dcc.Graph(figure=drawn, config=GRAPH_CONFIG, style={"height": drawn["layout"].get("height", 380)}, **options)


def card(title: Any, *children: Any, hint: str = "", kind: str = "", **options: Any) -> Any:
    """Return a boxed section with an optional title and hint. `kind` is a further CSS class."""
    heading: list[Any] = [html.H3(title)] if title else []
    if hint:
        heading.append(html.P(hint, className="hint"))
    return html.Section([*heading, *children], className=f"card {kind}", **options)


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]], numbers: Iterable[int] = ()) -> Any:
    """Return a table. The columns whose indices are in `numbers` are aligned to the right."""
    right = set(numbers)

    def row(cells: Sequence[Any], kind: Any) -> Any:
        """Return a row of cells of the given tag."""
        return html.Tr([kind(cell, className="number" if at in right else None) for at, cell in enumerate(cells)])

    head = [html.Thead(row(header, html.Th))] if header else []
    return html.Div(html.Table([*head, html.Tbody([row(cells, html.Td) for cells in rows])]), className="scroll")


def notes(messages: Iterable[str], kind: str = "warning") -> Any:
    """Return a list of messages with the CSS class `kind`, or None if there are none."""
    items = [
        html.Li(for_browser(str(message)), className=_WEIGHTS.get(as_notice(message).weight)) for message in messages
    ]
    return html.Ul(items, className=f"notes {kind}") if items else None


def badge(words: str, kind: str = "") -> Any:
    """Return a short label with the CSS class `kind`."""
    return html.Span(words, className=f"badge {kind}")


def goals_text(definition: Definition) -> str:
    """Return the objectives as one line of text, each with its direction."""
    return ", ".join(f"{goal.kind} {goal.name}" for goal in definition.objectives)


def design_link(design: int | str, place: str, title: str = "") -> Any:
    """Return a link that opens a design. `place` tells apart the links that one design has on a page."""
    return html.Button(f"design {title or design}", id={"act": "choose", "on": f"{design} {place}"}, className="link")


def pin_button(design: int | str, is_pinned: bool) -> Any:
    """Return the button that pins or unpins a design."""
    marks: dict[str, Any] = {"data-pin": str(design), "data-pinned": "yes" if is_pinned else "no"}
    return html.Button("Unpin" if is_pinned else "Pin", **marks)


def labelled(label: str, control: Any, **options: Any) -> Any:
    """Return a control with its label."""
    holder = html.Div if isinstance(control, dcc.Dropdown) else html.Label
    return holder([html.Span(label), control], className="field", **options)


def dropdown(key: Any, options: Sequence[Any], value: Any, **more: Any) -> Any:
    """Return a drop-down list, which can be searched if it is long."""
    settings: dict[str, Any] = {"clearable": False, "searchable": len(options) > 12} | more
    return dcc.Dropdown(list(options), value, id=key, **settings)


def in_browser(app: Dash, function: str, *dependencies: Any, script: str = "drawbar", **options: Any) -> None:
    """Register a function of a script in assets/ as a callback."""
    app.clientside_callback(ClientsideFunction(script, function), *dependencies, **options)  # type: ignore[no-untyped-call]
