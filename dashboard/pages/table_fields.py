"""A table in the form for a new run: its preview, its cells, and the naming of its columns."""

from typing import Any

from dash import html

from drawbar.dashboard.components.parts import graph, labelled, table
from drawbar.dashboard.components.react_components import Field
from drawbar.dashboard.components.words import Words
from drawbar.dashboard.figures import small_figures
from drawbar.dashboard.pages.forms import Form
from drawbar.optimizer import InputError, TableParameter
from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.definition.parameters import AnyParameter, present_columns, value_text, wanted_table
from drawbar.optimizer.errors import counted
from drawbar.optimizer.tables.headers import ABSENT
from drawbar.optimizer.tables.reader import best_reading, grids_of, headers_in
from drawbar.optimizer.units import format_value, pretty, titled

_LONGEST_LABEL = 40
_PREVIEWED_ROWS = 8


def preview(item: AnyParameter, most_rows: int = _PREVIEWED_ROWS) -> Any:
    """Show a table's curves or first rows, or describe a file."""
    if not isinstance(item, TableParameter) or item.value is None:
        return html.P("None is set." if item.value is None else value_text(item))
    caption = html.P(f"{value_text(item)}, {counted(len(item.value), 'row')}")
    if curves := small_figures.table_preview(item):
        return [caption, graph(Words(None, item.value).within(curves))]
    columns = present_columns(item)
    rows = range(min(len(item.value), most_rows))
    cells = [[format_value(item.value[column.name][row].item()) for column in columns] for row in rows]
    return [caption, table([label(titled(column.name, column.unit)) for column in columns], cells)]


def cells_of(item: TableParameter) -> str:
    """Return the table as it was read, as text with tabs between its cells."""
    columns = [column for column in item.columns if column.required] if item.value is None else present_columns(item)
    rows = [[titled(column.name, column.unit) for column in columns]]
    if item.value is not None:
        rows += zip(*(map(_cell, item.value[column.name].tolist()) for column in columns), strict=True)  # type: ignore[arg-type]
    return "\n".join("\t".join(row) for row in rows)


def cells_in(file: str) -> str:
    """Return a file's cells as they stand, as text with tabs between them. It is empty if there are none to be read."""
    try:
        rows = best_reading(grids_of(file, "table", ()))[1] if file else []
    except InputError:
        return ""
    return "\n".join("#" * row.commented + "\t".join(map(_cell, row.cells)) for row in rows)


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    return "" if value != value else f"{value:.12g}"


def naming(item: TableParameter, file: str, is_open: bool) -> Any:
    """Return the drop-downs with which the user names a file's columns, or None if it cannot be read."""
    try:
        headers = headers_in(file, wanted_table(item))
    except InputError:
        return None  # the upload's own message says what is wrong
    places = [[str(place), f"{place}: {text[:_LONGEST_LABEL]}"] for place, text in enumerate(headers, 1)]
    options = [["", "by its header"], *places, [ABSENT, "not in this file"]]
    fields = []
    for column in item.columns:
        name = f"{item.name}.{column.name}"
        hint = f"unit, such as {pretty(column.unit)}" if column.unit else "unit, if any"
        boxes = [Field(field=f"column:{name}", options=options), Field(field=f"unit:{name}", placeholder=hint)]
        fields.append(labelled(label(column.name), html.Div(boxes), **{"data-name": name}))
    body = [html.Summary("Name the columns yourself"), html.Div(fields, className="fields")]
    return html.Details(body, open=is_open, className="naming")


def named_columns(item: TableParameter, form: Form) -> dict[str, str]:
    """Return the settings that the drop-downs stand for, such as {"engine.torque": "2 [kgf*m]"}."""
    settings = {}
    for name in (f"{item.name}.{column.name}" for column in item.columns):
        place = form[f"column:{name}"]
        unit = form[f"unit:{name}"].strip("[]")
        if unit and not place:
            form.refuse(f"column:{name}", "This has a unit, but no column. Choose its column too.")
        if place:
            settings[name] = f"{place} [{unit}]" if unit and place != ABSENT else place
    return settings
