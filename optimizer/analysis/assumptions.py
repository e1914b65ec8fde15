"""List the assumptions behind a result: everything that it rests on and that the user did not state."""

from collections.abc import Iterator

import pandas as pd

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.parameters import Parameter, present_columns, value_text
from drawbar.optimizer.errors import Findings
from drawbar.optimizer.units import pretty

TITLE = "What Drawbar understood"
_Row = tuple[str, str, str, str, str]


def understood(definition: Definition, findings: Findings | None) -> pd.DataFrame:
    """Return a row for each inferred value, each table column read, and each default that affects the result.

    Without `findings` the defaults' effects are unknown, so every default in use is listed.
    """
    inferred = [("inferred", item.name, item.value, item.basis, item.overrule) for item in definition.inferred]
    rows = [*inferred, *_columns(definition), *_defaults(definition, findings)]
    return pd.DataFrame(rows, columns=["kind", "name", "value", "basis", "overrule"])


def _columns(definition: Definition) -> Iterator[_Row]:
    for table in definition.tables:
        if table.name in definition.defaults:
            continue
        for column in present_columns(table):
            header = table.value.headers.get(column.name, column.name)
            name = f"{table.name}.{column.name}"
            how = "as you named it" if column.name in table.named else "by its header"
            unit = f"; worked in {pretty(column.unit)}" if column.unit else ""
            yield "column", name, f'"{header}"', f"of {table.value.name}, {how}{unit}", f"set {name}"


def _defaults(definition: Definition, findings: Findings | None) -> Iterator[_Row]:
    parameters = {
        item.name: item
        for item in definition.parameters
        if item.name in definition.defaults and item.name not in definition.unused and item.value not in (None, ())
    }
    for name, item in parameters.items():
        if not isinstance(item, Parameter):
            yield "default", name, value_text(item), "as the problem gives it", f"set {name} to your file"
    plain = [name for name, item in parameters.items() if isinstance(item, Parameter)]
    effects = findings.effects if findings else dict.fromkeys(plain, "its effect was not measured")
    for name, effect in effects.items():
        if name in parameters:
            yield "default", name, value_text(parameters[name]), effect, f"set {name}"
