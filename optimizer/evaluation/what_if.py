"""One design, as it was built, under other parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.parameters import AnyParameter, Parameter
from drawbar.optimizer.definition.parsing import read_ends
from drawbar.optimizer.definition.settings import with_setting
from drawbar.optimizer.definition.tolerances import SIGMAS, Tolerance
from drawbar.optimizer.definition.variation import unit_of_varied, varying_names
from drawbar.optimizer.errors import InputError, unknown
from drawbar.optimizer.evaluation.builds import Builder, varied
from drawbar.optimizer.evaluation.designs import design_table
from drawbar.optimizer.units import number

_POINTS = 21
_SPAN = 0.3  # of a parameter's value, to each side


def as_built_under(builder: Builder, parameters: Sequence[AnyParameter], hardware: Columns) -> pd.DataFrame:
    model, definition = builder.under(parameters)
    return design_table(definition, model(hardware) | hardware)


def sweepable(definition: Definition) -> list[str]:
    """The parameters and columns."""
    return [name for name in varying_names(definition) if name not in (*definition.units, *definition.as_built)]


def swept(builder: Builder, name: str, values: Any, nominal: pd.DataFrame) -> pd.DataFrame:
    """A row for each value of the parameter, or for each factor on a table's column."""
    parameters = {item.name: item for item in builder.definition.parameters}
    owner, _, column = (name, "", "") if name in parameters else name.partition(".")
    if owner not in parameters:
        raise unknown(
            "variable or parameter", name, [*builder.definition.variable_names, *sweepable(builder.definition)]
        )
    if len(nominal) != 1:
        raise InputError(f"A sweep of {name} is of one design. Give each variable one value.")
    parameter, hardware = parameters[owner], builder.hardware(nominal)
    is_factor = not isinstance(parameter, Parameter) or isinstance(parameter.value, tuple)
    if isinstance(parameter, Parameter) and parameter.choices:
        values = parameter.choices if values is None else values
    else:
        unit = unit_of_varied(builder.definition, name)
        values = _values(
            name, values, Parameter(name, 1.0, min=0) if is_factor else parameter, "" if is_factor else unit
        )

    rows = []
    for value in values:
        if is_factor:
            changed = varied(
                parameter, column, Tolerance(name, "normal", -1, 1, is_relative=True), SIGMAS * (value - 1)
            )
        else:
            changed = with_setting(parameter, value)
        try:
            row = as_built_under(builder, list((parameters | {owner: changed}).values()), hardware)
        except InputError as error:
            row = design_table(builder.definition, hardware | {"reason": np.array([str(error)], dtype=object)})
        rows.append(row.assign(**{name: value}))
    table = pd.concat(rows, ignore_index=True).rename_axis("design")
    return table[[name, *table.columns.drop(name)]]


def _values(name: str, given: Any, parameter: Any, unit: str) -> list[float]:
    if isinstance(given, str) and ".." in given:
        low, high = read_ends(given, unit, name)
        return list(np.linspace(low, high, _POINTS).tolist())
    if given is not None:
        return [number(item, unit, name) for item in np.atleast_1d(np.array(given, dtype=object)).tolist()]
    if not parameter.value:
        raise InputError(f'{name} is 0, which gives no range to sweep. Give one, as in {name}="0..10".')
    around = parameter.value * (1 + _SPAN * np.linspace(-1, 1, _POINTS).round(12))
    low, high = -np.inf if parameter.min is None else parameter.min, np.inf if parameter.max is None else parameter.max
    return list(np.unique(np.clip(around, low, high)).tolist())
