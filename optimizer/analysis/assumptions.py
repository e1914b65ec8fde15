"""What Drawbar understood: all that a result rests on and that its user did not say in so many words."""

from collections.abc import Iterator

import pandas as pd

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.parameters import Parameter, present_columns, value_text
from drawbar.optimizer.errors import Findings
from drawbar.optimizer.units import pretty

TITLE = "What Drawbar understood"
_Row = tuple[str, str, str, str, str]


def understood(definition: Definition, findings: Findings | None) -> pd.DataFrame:
    """A row for each inferred value, each column read, and each default that weighs. Without findings, any may."""
    inferred = [("inferred", item.name, item.value, item.basis, item.overrule) for item in definition.inferred]
    rows = [*inferred, *_columns(definition), *_defaults(definition, findings)]
    return pd.DataFrame(rows, columns=["kind", "name", "value", "basis", "overrule"])


def _columns(definition: Definition) -> Iterator[_Row]:
    for table in definition.tables:
        if table.name in definition.defaults:
            continue
        for column in present_columns(table):
            header, name = table.value.headers.get(column.name, column.name), f"{table.name}.{column.name}"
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
