"""A calibration as tables of text, for the terminal and for its report."""

import math
from dataclasses import replace

import pandas as pd

from drawbar.optimizer.calibration.calibrate import Calibration
from drawbar.optimizer.calibration.errors_of_fit import per_cent
from drawbar.optimizer.errors import Weight, as_notice
from drawbar.optimizer.units import format_value, titled

Rows = list[list[str]]


def input_warnings(found: Calibration) -> list[str]:
    """Return the problem's own warnings that bear on the fit."""
    definition = found.problem.present_machine.definition
    warnings = replace(definition, unused=(*definition.unused, *found.tests.replaces)).warnings
    return [text for text in warnings if as_notice(text).weight >= Weight.CHANGES and text not in found.warnings]


def tables(found: Calibration, most_rows: int) -> dict[str, tuple[Rows, list[int]]]:
    """Return each table's rows, of which the first is its header, and its columns of numbers, by title."""
    errors = [["output", "values", "before the fit", "after it", "on rows left out"]]
    for name, own in found.residuals.groupby("output", sort=False):
        each = found.error_before, found.error_after, found.held_out_error
        errors.append([str(name), f"{len(own):,}", *(per_cent(error[str(name)]) for error in each)])
    tables = {"Fitted values": (_values(found), [1, 2]), "Mean relative errors": (errors, [1, 2, 3, 4])}
    if len(found.values) > 1:
        rows = [[str(name), *(f"{value:.3f}" for value in own)] for name, own in found.correlation.iterrows()]
        tables["Correlations"] = [["", *found.values], *rows], list(range(1, 1 + len(rows)))
    shown = found.residuals
    title = "Residuals" if len(shown) <= most_rows else f"The {most_rows} largest residuals"
    shown = (
        shown.loc[(shown["after"] / shown["measured"] - 1).abs().nlargest(most_rows).index.sort_values()]
        if len(shown) > most_rows
        else shown
    )
    return tables | {title: (_residuals(found, shown), [0, 2, 3, 4, 5])}


def _values(found: Calibration) -> Rows:
    units = {item.name: getattr(item, "unit", "") for item in found.problem.definition.parameters}
    rows = [["parameter", "value", "standard error", "95 % interval"]]
    for name, value in found.values.items():
        low, high = (format_value(end) for end in found.intervals[name])
        interval = f"{low} to {high}" if math.isfinite(found.errors[name]) else "on its bound"
        error = format_value(found.errors[name], digits=3) if math.isfinite(found.errors[name]) else "–"
        rows.append(
            [
                titled(name, units[name]),
                format_value(value, digits=5),
                error,
                "undetermined" if name in found.undetermined else interval,
            ]
        )
    return rows


def _residuals(found: Calibration, shown: pd.DataFrame) -> Rows:
    rows = [["line", "output", "measured", "before", "after", "left out"]]
    for row in shown.itertuples():
        numbers = map(format_value, (row.measured, row.before, row.after, row.held_out))
        rows.append([str(row.line), titled(str(row.output), found.tests.units[str(row.output)]), *numbers])
    return rows
