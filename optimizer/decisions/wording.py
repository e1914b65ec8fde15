"""Text about a design that the terminal, the dashboard and the report share."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.parameters import value_text
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.definition.variables import is_blank
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.robust.monte_carlo import ToleranceStudy, rate_text
from drawbar.optimizer.tables.reader import name_and_unit
from drawbar.optimizer.units import format_value, pretty, titled

PASS_RATE_PRICE_HINT = "Each is the best that a search has found. A longer run may show that the cost is lower."
PRICES_HINT = "What each objective alone would gain, with no other getting worse, if the design were optimised again."
SUMMARY = "Summary"
"""The title of the table, among a problem's own, that goes on the report's first page."""
_TABLE_DIGITS = 4
_WORTH_NAMING = 0.1  # of an output's variance


def tolerances_text(tolerances: Sequence[Tolerance]) -> str:
    """Return the tolerances as a phrase, marking those that are illustrative."""
    texts = (f"{item.name} {item.text}{' (illustrative)' if item.illustrative else ''}" for item in tolerances)
    return join_names(texts, 50)


def pass_rate_interval_text(study: ToleranceStudy) -> str:
    """Return the pass rate's confidence interval as text, in per cent."""
    low, high = map(rate_text, study.interval)
    return f"{low.removesuffix(' %')} to {high}"


def weak_points(study: ToleranceStudy) -> list[str]:
    """Return a line for each way in which builds fail, with the worst limit first and the tolerances to tighten."""
    lines = [
        f"{rate_text(share)} have no result: {reason.removesuffix('.')}" for reason, share in study.undefined.items()
    ]
    defined = 1 - sum(study.undefined.values())
    for name, rate in study.limits.sort_values(kind="stable").items():
        broken = defined - rate
        if broken * study.samples >= 1 / 2:
            shares = study.shares.loc[name].sort_values(ascending=False) if name in study.shares.index else {}
            largest = [f"{cause} {100 * share:.0f} %" for cause, share in shares.items() if share >= _WORTH_NAMING]
            causes = join_names(largest)
            scatter = f"; its scatter comes from {causes}" if causes else ""
            lines.append(f"{rate_text(broken)} break the limit on {name}{scatter}")
    return lines


def price_rows(price: pd.DataFrame, definition: Definition) -> list[list[str]]:
    """Return `Run.pass_rate_price` as rows of text under a header, or no rows if it is empty."""
    rows = []
    for name, nominal, holding, change in price.itertuples():
        title = titled(name, definition.units.get(name, ""))
        rows.append([title, format_value(nominal), format_value(holding), percent_change_text(change)])
    return [["", "nominal", "holding", "change"], *rows] if rows else []


def percent_change_text(share: float) -> str:
    """Return a relative change as a signed percentage, or a dash for NaN."""
    return "–" if pd.isna(share) else f"{round(100 * share, 1) + 0.0:+.1f} %".replace("-", "−")


def label(name: str) -> str:
    """Return a declared name with spaces in place of underscores."""
    return name.replace("_", " ")


def rests_on_illustrative(study: ToleranceStudy) -> bool:
    """Tell whether none of a study's tolerances is the user's own."""
    return all(item.illustrative for item in study.tolerances)


def baseline_values(definition: Definition) -> str:
    """Return how the baseline is built, as a phrase. It is empty for one that is known only by its outputs."""
    return "; ".join(f"{name} {text}" for name, text in baseline_parts(definition).items())


def baseline_parts(definition: Definition) -> dict[str, str]:
    """Return the baseline's variables, and the parameters in which it differs from the designs, as text by name."""
    if definition.baseline_reference:
        return {}
    own = {item.name: item.value for item in definition.parameters}
    units = definition.units | definition.present_units
    parts = {item.name: value_text(item) for item in definition.present_parameters if item.value != own[item.name]}
    return parts | {name: format_value(value, units[name]) for name, value in definition.present_design.items()}


def table_rows(table: pd.DataFrame) -> tuple[list[list[str]], list[int]]:
    """Return a problem's own table as text under a row of names and one of units, and its columns of numbers.

    The numbers of a column get the same decimals, for four digits in the largest.
    """
    columns, numbers = [], []
    for place, (header, values) in enumerate(table.items()):
        name, unit = name_and_unit(str(header))
        if values.dtype.kind in "iuf":
            largest = values[np.isfinite(values)].abs().max()
            is_whole = bool((values.dropna() % 1 == 0).all())
            decimals = (
                max(_TABLE_DIGITS - 1 - math.floor(math.log10(largest)), 0) if largest > 0 and not is_whole else 0
            )
            cells = ["" if pd.isna(value) else f"{round(value, decimals) + 0:,.{decimals}f}" for value in values]
            numbers.append(place)
        else:
            cells = ["" if is_blank(value) else format_value(value) for value in values.tolist()]
        columns.append([name, pretty(unit), *cells])
    return [list(row) for row in zip(*columns, strict=True)], numbers
