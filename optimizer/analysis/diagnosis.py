"""Which limits reject designs, which shape the front, and what a concession would gain."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.limits import Bound
from drawbar.optimizer.units import shown

_HANDFUL = 10  # designs that a concession should admit
BINDING = 0.01  # of its value: a limit binds the designs this near to it
_SAMPLE = 10_000  # designs that show a usual margin
_SPARES = 50  # for each nearest design wanted, as many differ only in a variable with no effect
_FAR = 100  # times the largest value; a limit beyond that is probably in another unit


def _margins(designs: pd.DataFrame, bounds: Sequence[Bound]) -> Array:
    return np.array([bound.margin(designs[bound.name]) for bound in bounds]).reshape(len(bounds), len(designs))


def _eased(bound: Bound, shortfall: float) -> Bound:
    """The bound moved by at least the shortfall, to a value that is short to write and near enough."""
    direction = 1 if bound.side == "max" else -1
    needed = bound.value + direction * shortfall
    size = min(abs(needed) or shortfall, 100 * shortfall)
    step = 10.0 ** (math.floor(math.log10(size)) - 3)
    return replace(bound, value=float(f"{direction * math.ceil(direction * needed / step - 1e-9) * step:.12g}"))


def _small_concession(bound: Bound, shortfalls: Array, some_pass: bool) -> float:
    """Enough to admit a handful. Where designs pass already it must be worth having: a tenth of them, and 1 %."""
    wanted = max(_HANDFUL, shortfalls.size // 10) if some_pass else _HANDFUL
    last = min(wanted, shortfalls.size) - 1
    needed = float(np.partition(shortfalls, last)[last])
    return max(needed, BINDING * abs(bound.value)) if some_pass else needed


def failures(designs: pd.DataFrame, defined: Array, bounds: Sequence[Bound]) -> pd.DataFrame:
    """For each bound: the defined designs that it rejects, those that fail nothing else, and a small concession.

    At the value `concession`, `gained` more designs would pass.
    """
    margins = _margins(designs, bounds)
    broken = ~(margins >= 0) & defined
    only = broken & (broken.sum(axis=0) == 1)
    some_pass = bool((defined & ~broken.any(axis=0)).any())
    table = []
    for bound, margin, rejected, alone in zip(bounds, margins, broken, only, strict=True):
        short = -margin[alone & np.isfinite(margin)]
        concession, gained = math.nan, 0
        if short.size:
            eased = _eased(bound, _small_concession(bound, short, some_pass))
            concession, gained = eased.value, int((eased.margin(designs[bound.name])[alone] >= 0).sum())
        table.append((str(bound), int(rejected.sum()), int(alone.sum()), concession, bound.unit, gained))
    return pd.DataFrame(table, columns=["limit", "rejects", "rejects_alone", "concession", "unit", "gained"])


def binding(designs: pd.DataFrame, front: Array, bounds: Sequence[Bound]) -> Array:
    """For each bound, how many front designs lie within 1 % of it (of the usual margin, for a bound at 0)."""
    counts = []
    for bound in bounds:
        size = abs(bound.value) or pd.Series(np.abs(bound.margin(designs[bound.name][:_SAMPLE]))).median()
        counts.append(int((bound.margin(designs[bound.name].to_numpy()[front]) <= BINDING * size).sum()))
    return np.array(counts, dtype=int)


def limit_table(data: RunData, front: Array) -> pd.DataFrame:
    """`failures`, with how many of these front designs each limit binds."""
    table = failures(data.designs, data.defined, data.definition.bounds)
    return table.assign(binds=binding(data.designs, front, data.definition.bounds))


def nearest(data: RunData, count: int) -> pd.DataFrame:
    """The designs that come nearest to meeting every limit, each limit weighed by its usual margin."""
    if not data.defined.any() and "violation" in data.columns:
        return data.designs.iloc[np.argsort(data.columns["violation"], kind="stable")[:count]]
    candidates, definition = data.designs[data.defined], data.definition
    margins = _margins(candidates, definition.bounds)
    usual = pd.DataFrame(np.abs(margins).T).median().to_numpy()[:, None]
    distance = (np.maximum(-margins, 0) / np.where(usual > 0, usual, 1)).sum(axis=0)
    ranked = candidates.iloc[np.argsort(distance, kind="stable")[: _SPARES * count]]
    return ranked.drop_duplicates(definition.judged).head(count)


def _percent(part: int, whole: int) -> str:
    return "all" if part == whole else f"{min(max(100 * part / whole, 0.1), 99.9):.3g} %"


def why_infeasible(data: RunData) -> list[str]:
    """Sentences that say what keeps every design out, and what would let some in."""
    designs, defined, bounds = data.designs, data.defined, data.definition.bounds
    total = len(designs)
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
        closest = nearest(data, 1)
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
        if bound.unit and 0 < _FAR * top < bound.value:
            warnings.append(f"{far} Is its unit right?")
        elif not bound.unit and top <= 1 < bound.value and bound not in definition.own_bounds:
            warnings.append(f'{far} For per cent, write "{bound.value:g} %".')
    return warnings
