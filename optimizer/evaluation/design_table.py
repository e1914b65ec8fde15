"""The tables that users see: designs with their declared names, true signs and feasibility, and a design's margins."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import PASS_RATE, RESERVED, Definition
from drawbar.optimizer.definition.flags import ILLUSTRATIVE, joined_flags
from drawbar.optimizer.definition.limits import passing
from drawbar.optimizer.definition.scatter import without_pass_rate
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.model import defined

_TEXT = pd.StringDtype(na_value=np.nan)
_NO_TEXT = pa.scalar("", pa.large_string())


def judged_values(definition: Definition, columns: Mapping[str, Any], size: int) -> dict[str, Array]:
    """Return the values that objectives and limits use, with NaN where the model skipped one.

    A design that lacks what is limited gets the limit's own value, and so passes.
    """
    values = {}
    for name in definition.judged:
        values[name] = np.asarray(columns[name]) if name in columns else np.full(size, np.nan)
        if values[name].dtype.kind in "OU":
            raise InputError(f'The output "{name}" is text, so it cannot be an objective or have a limit.')
    for bound in definition.bounds if size else ():
        if bound.name in definition.idle and bound.name not in definition.objective_names:
            values[bound.name] = np.where(definition.lacking(bound.name, columns), bound.value, values[bound.name])
    return values


def feasible(definition: Definition, values: Mapping[str, Any], is_defined: Array) -> Array:
    """Return a mask of the designs that are defined, have finite objectives and meet every limit."""
    finite = np.logical_and.reduce([np.isfinite(values[name]) for name in definition.objective_names])
    return passing(values, definition.bounds, is_defined & finite)


def design_table(definition: Definition, columns: Mapping[str, Any]) -> pd.DataFrame:
    """Return the variables, outputs, `feasible`, `reason` and `flags`, from the columns of a model or a run."""
    size = len(columns[definition.variables[0].name])
    names = dict.fromkeys([*definition.units, *definition.judged, *(name for name in columns if name not in RESERVED)])
    table = {name: columns[name] if name in columns else np.full(size, np.nan) for name in names}
    values = judged_values(definition, columns, size)
    unexplained = defined(columns, size)
    table["feasible"] = feasible(definition, values, unexplained)

    reason = _text(columns, "reason", size)
    for name, numbers in values.items():
        missing = ~np.isfinite(numbers) if name in definition.objective_names else np.isnan(numbers)
        missing = missing & unexplained
        if missing.any():
            reason = pc.if_else(missing, f"{name} is not a finite number", reason)
            unexplained = unexplained & ~missing
    flags = _text(columns, "flags", size)
    if definition.illustrative:
        distinct = flags.unique()
        marked = pa.array([joined_flags([own, ILLUSTRATIVE]) for own in distinct.to_pylist()], flags.type)
        flags = marked.take(pc.index_in(flags, distinct))
    table |= {"reason": pd.array(reason, dtype=_TEXT), "flags": pd.array(flags, dtype=_TEXT)}
    if "lptau" in columns:
        table["lptau"] = columns["lptau"]
    return pd.DataFrame(table, index=pd.RangeIndex(size, name="design"), copy=False)


def blanked(definition: Definition, designs: pd.DataFrame) -> pd.DataFrame:
    """Return the designs with blanks in place of the conditional variables that do not apply to them."""
    if designs.empty:
        return designs
    masked = {name: designs[name].mask(definition.is_idle(name, designs)) for name in definition.conditional}
    return designs.assign(**masked)


def _text(columns: Mapping[str, Any], name: str, size: int) -> Any:
    """Return a text column as an Arrow array, which is what pandas keeps, and is much quicker to work on."""
    if name in columns:
        return pa.array(pd.array(columns[name], dtype=_TEXT)).fill_null(_NO_TEXT)
    return pa.repeat(_NO_TEXT, size)


def margins(definition: Definition, design: Mapping[str, Any]) -> pd.DataFrame:
    """Return one row for each side of each limit that applies to the design. A negative margin breaks the limit."""
    if definition.is_robust and pd.isna(design.get(PASS_RATE)):
        definition = without_pass_rate(definition)
    bounds = [bound for bound in definition.bounds if not definition.lacking(bound.name, design)]
    rows = []
    for bound in bounds:
        value = design[bound.name]
        rows.append((str(bound), bound.about, float(value), float(bound.margin(value)), bound.unit))
    table = pd.DataFrame(rows, columns=["limit", "about", "value", "margin", "unit"])
    sizes = np.array([abs(bound.value) or np.nan for bound in bounds])
    return table.assign(percent=100 * table["margin"] / sizes, met=table["margin"] >= 0)
