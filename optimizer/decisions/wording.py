"""Sentences about a design that the terminal, the pages and the report share."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.objectives import sign
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.robust.monte_carlo import ToleranceStudy, rate_text
from drawbar.optimizer.units import format_value, titled

PASS_RATE_PRICE_HINT = "Each is the best that a search has found. A longer run may show that the cost is lower."
PRICES_HINT = "What each objective alone would gain, with no other getting worse, if the design were optimised again."
_WORTH_NAMING = 0.1  # of an output's variance


def tolerances_text(tolerances: Sequence[Tolerance]) -> str:
    return join_names(
        (f"{item.name} {item.text}{' (illustrative)' if item.illustrative else ''}" for item in tolerances), 50
    )


def interval_text(study: ToleranceStudy) -> str:
    low, high = map(rate_text, study.interval)
    return f"{low.removesuffix(' %')} to {high}"


def weak_points(study: ToleranceStudy) -> list[str]:
    """Each limit that some builds break, the worst first, with the tolerances to tighten."""
    lines = [f"{rate_text(share)} have no result: {reason}" for reason, share in study.undefined.items()]
    defined = 1 - sum(study.undefined.values())
    for name, rate in study.limits.sort_values(kind="stable").items():
        if (broken := defined - rate) * study.samples >= 1 / 2:
            shares = study.shares.loc[name].sort_values(ascending=False) if name in study.shares.index else {}
            causes = join_names(
                f"{cause} {100 * share:.0f} %" for cause, share in shares.items() if share >= _WORTH_NAMING
            )
            scatter = f"; its scatter comes from {causes}" if causes else ""
            lines.append(f"{rate_text(broken)} break the limit on {name}{scatter}")
    return lines


def gains(
    definition: Definition, design: Mapping[str, Any], baseline: Mapping[str, Any]
) -> dict[str, tuple[str, bool]]:
    """For each objective that differs from the baseline's: by how much, and whether that is better."""
    found = {}
    for goal in definition.objectives:
        before, after = baseline[goal.name], design[goal.name]
        if before == before and after == after and format_value(before, digits=6) != format_value(after, digits=6):
            amount = format_value(abs(after - before), definition.units.get(goal.name, ""), 3)
            share = f" ({100 * abs(after / before - 1):.1f} %)" if before else ""
            found[goal.name] = (
                f"{amount} {'more' if after > before else 'less'}{share}",
                sign(goal) * (after - before) < 0,
            )
    return found


def price_rows(price: pd.DataFrame, definition: Definition) -> list[list[str]]:
    """`Run.pass_rate_price` under its header, or nothing if it is empty."""
    rows = [
        [
            titled(name, definition.units.get(name, "")),
            format_value(nominal),
            format_value(holding),
            change_text(change),
        ]
        for name, nominal, holding, change in price.itertuples()
    ]
    return [["", "nominal", "holding", "change"], *rows] if rows else []


def change_text(share: float) -> str:
    return "–" if pd.isna(share) else f"{round(100 * share, 1) + 0.0:+.1f} %".replace("-", "−")


def label(name: str) -> str:
    """A declared name as words."""
    return name.replace("_", " ")
