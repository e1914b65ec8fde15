"""Which limits reject designs, which shape the front, and what a concession would gain."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.goals import Bound
from drawbar.optimizer.units import shown

_HANDFUL = 10  # designs that a concession should admit
_BINDING = 0.01


def _margins(designs: pd.DataFrame, bounds: Sequence[Bound]) -> Array:
    return np.array([bound.margin(designs[bound.name]) for bound in bounds]).reshape(len(bounds), len(designs))


def _eased(bound: Bound, shortfall: float) -> Bound:
    """The bound moved by at least the shortfall, to a value that is short to write and near enough."""
    direction = 1 if bound.side == "max" else -1
    needed = bound.value + direction * shortfall
    size = min(abs(needed) or shortfall, 100 * shortfall)
    step = 10.0 ** (math.floor(math.log10(size)) - 3)
    return replace(bound, value=float(f"{direction * math.ceil(direction * needed / step - 1e-9) * step:.12g}"))


def failures(designs: pd.DataFrame, defined: Array, bounds: Sequence[Bound]) -> pd.DataFrame:
    """For each bound: the defined designs that it rejects, those that fail nothing else, and a small concession.

    At the value `concession`, `gained` more designs would pass.
    """
    margins = _margins(designs, bounds)
    broken = ~(margins >= 0) & defined
    only = broken & (broken.sum(axis=0) == 1)
    some_pass = bool((defined & ~broken.any(axis=0)).any())  # if none does, the least concession is what matters
    table = []
    for bound, margin, rejected, alone in zip(bounds, margins, broken, only, strict=True):
        short = -margin[alone & np.isfinite(margin)]
        concession, gained = math.nan, 0
        if short.size:
            admitted = min(max(_HANDFUL, some_pass * short.size // 10), short.size) - 1
            least = some_pass * _BINDING * abs(bound.value)  # a search crowds a limit, so a tenth may be within a hair
            eased = _eased(bound, max(float(np.partition(short, admitted)[admitted]), least))
            concession, gained = eased.value, int((eased.margin(designs[bound.name])[alone] >= 0).sum())
        table.append((str(bound), int(rejected.sum()), int(alone.sum()), concession, bound.unit, gained))
    return pd.DataFrame(table, columns=["limit", "rejects", "rejects_alone", "concession", "unit", "gained"])


def binding(designs: pd.DataFrame, front: Array, bounds: Sequence[Bound]) -> Array:
    """For each bound, how many front designs lie within 1 % of it (of the usual margin, for a bound at 0)."""
    counts = []
    for bound in bounds:
        size = abs(bound.value) or pd.Series(np.abs(bound.margin(designs[bound.name][:10_000]))).median()
        counts.append(int((bound.margin(designs[bound.name].to_numpy()[front]) <= _BINDING * size).sum()))
    return np.array(counts, dtype=int)


def nearest(designs: pd.DataFrame, defined: Array, definition: Definition, count: int) -> pd.DataFrame:
    """The designs that come nearest to meeting every limit, each limit weighed by its usual margin."""
    candidates = designs[defined]
    margins = _margins(candidates, definition.bounds)
    usual = pd.DataFrame(np.abs(margins).T).median().to_numpy()[:, None]
    distance = (np.maximum(-margins, 0) / np.where(usual > 0, usual, 1)).sum(axis=0)
    ranked = candidates.iloc[np.argsort(distance, kind="stable")[: 50 * count]]
    return ranked.drop_duplicates(definition.judged).head(count)


def _percent(part: int, whole: int) -> str:
    return "all" if part == whole else f"{min(max(100 * part / whole, 0.1), 99.9):.3g} %"


def why_infeasible(designs: pd.DataFrame, defined: Array, definition: Definition) -> list[str]:
    """Sentences that say what keeps every design out, and what would let some in."""
    total, bounds = len(designs), definition.bounds
    lines = [f"No feasible design in {total:,}."]
    for reason, number in designs["reason"][~defined].value_counts().head(4).items():
        lines.append(f"Undefined ({_percent(number, total)} of the designs): {reason}.")
    if not defined.any():
        return lines
    table = failures(designs, defined, bounds).sort_values(["rejects_alone", "rejects"], ascending=False)
    for row in table[table["gained"] > 0].itertuples():
        lines.append(
            f'"{row.limit}" rejects {_percent(row.rejects, int(defined.sum()))} of the defined designs. '
            f"At {shown(row.concession, row.unit, 8)}, {row.gained:,} would pass."
        )
    if not table["gained"].any():
        closest = nearest(designs, defined, definition, 1)
        short = -_margins(closest, bounds)[:, 0]
        changes = [
            f'"{bound}" to {shown(_eased(bound, float(gap)).value, bound.unit, 8) if np.isfinite(gap) else "none"}'
            for bound, gap in zip(bounds, short, strict=True)
            if gap > 0
        ]
        lines.append(f"No one limit is to blame. The nearest design would pass after easing {' and '.join(changes)}.")
    return lines


def out_of_scale(designs: pd.DataFrame, definition: Definition) -> list[str]:
    """A warning for each upper limit that is so far beyond every design that its unit is probably wrong."""
    warnings = []
    for bound in (bound for bound in definition.bounds if bound.side == "max"):
        top = designs[bound.name].max()
        far = f'The limit "{bound}" is far above every design (at most {shown(top, bound.unit)}).'
        if bound.unit and 0 < 100 * top < bound.value:
            warnings.append(f"{far} Is its unit right?")
        elif not bound.unit and top <= 1 < bound.value and bound not in definition.own_bounds:
            warnings.append(f'{far} For per cent, write "{bound.value:g} %".')
    return warnings
