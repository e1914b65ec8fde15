"""The drop-downs with which a user names the columns of an uploaded table."""

from collections.abc import Sequence
from typing import Any

from dash import ALL, dcc, html

from drawbar.dashboard.components.parts import dropdown, labelled
from drawbar.optimizer import InputError, TableParameter
from drawbar.optimizer.definition.parameters import wanted_table
from drawbar.optimizer.definition.settings import with_setting
from drawbar.optimizer.tables.naming import ABSENT
from drawbar.optimizer.tables.reader import headers_in
from drawbar.optimizer.units import pretty

_GUESS = "guess"
_LONGEST_LABEL = 40
IDS = ({"table": ALL, "place": ALL}, "id")
PLACES = ({"table": ALL, "place": ALL}, "value")
UNITS = ({"table": ALL, "unit": ALL}, "value")


def controls(at: int, table: TableParameter, file: str) -> Any:
    """Folded away if the guess has worked. `at` is the table's place among the problem's files."""
    try:
        headers = headers_in(file, wanted_table(table))
    except InputError:
        return None  # the preview says what is wrong
    options = [
        {"label": "by its header", "value": _GUESS},
        *({"label": f"{place}: {text[:_LONGEST_LABEL]}", "value": str(place)} for place, text in enumerate(headers, 1)),
        {"label": "not in this file", "value": ABSENT},
    ]
    fields = []
    for place, column in enumerate(table.columns):
        unit_hint = f"unit, such as {pretty(column.unit)}" if column.unit else "unit, if any"
        choice = dropdown({"table": at, "place": place}, options, _GUESS)
        unit = dcc.Input("", id={"table": at, "unit": place}, placeholder=unit_hint, debounce=0.6)
        fields.append(labelled(column.name, html.Div([choice, unit]), **{"data-name": f"{table.name}.{column.name}"}))
    body = [html.Summary("Name the columns yourself"), html.Div(fields, className="fields")]
    return html.Details(body, open=not _is_read(table, file), className="naming")


def _is_read(table: TableParameter, file: str) -> bool:
    try:
        with_setting(table, file)
    except InputError:
        return False
    return True


def named_columns(
    files: Sequence[Any], ids: Sequence[dict[str, int]], places: Sequence[str], units: Sequence[str]
) -> dict[str, str]:
    """The settings that the controls come to, such as {"engine.torque": "2 [kgf*m]"}."""
    settings = {}
    for key, place, unit in zip(ids, places, units, strict=False):
        table, unit = files[key["table"]], (unit or "").strip().strip("[]")
        name = f"{table.name}.{table.columns[key['place']].name}"
        if place == _GUESS and unit:
            raise InputError(f'{name} has the unit "{unit}", but no column. Choose its column too.')
        if place != _GUESS:
            settings[name] = f"{place} [{unit}]" if unit and place != ABSENT else place
    return settings
