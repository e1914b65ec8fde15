"""Find which limits reject designs or bind the front, what easing them would gain, and why nothing is feasible."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.analysis.investigation import crowding
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import PASS_RATE, Definition
from drawbar.optimizer.definition.limits import Bound
from drawbar.optimizer.definition.parameters import value_text
from drawbar.optimizer.definition.variables import Choice, range_text
from drawbar.optimizer.errors import Findings, Weight, as_notice, join_names
from drawbar.optimizer.units import format_value

_HANDFUL = 10  # designs that a concession should admit
BINDING = 0.01  # of its value: a limit binds the designs this near to it
_SAMPLE = 10_000  # designs that show a usual margin
_SPARES = 50  # for each nearest design wanted, as many differ only in a variable with no effect
_NEAR_ZERO = 0.01  # of a limit: easing it to less than this is lifting it
_FAR = 100  # times the largest value; a limit beyond that is probably in another unit

_SMALL_BUDGET = 0.1  # of the problem's own
_NEAREST = 10  # designs that show whether the search presses against a bound
_CANDIDATES = 2000  # of the nearest designs, among which one is sought that a possible easing admits
_MOST_REASONS = 4


def all_margins(designs: pd.DataFrame, definition: Definition) -> Array:
    """Return the margins as bounds × designs. A negative margin breaks its bound."""
    margins = [definition.margin(bound, designs) for bound in definition.bounds]
    return np.array(margins).reshape(len(margins), len(designs))


def possible_range(name: str, definition: Definition) -> tuple[float | None, float | None]:
    """Return the least and greatest value that an output can physically have, with None for an open end."""
    return next((item.possible for item in definition.outputs if item.name == name), (None, None))


def most_easing(bound: Bound, definition: Definition) -> float:
    """Return how far a limit can be eased: not past what is possible, nor through zero, where its sense changes."""
    low, high = possible_range(bound.name, definition)
    end = high if bound.side == "max" else low
    if end is not None:
        return max(-float(bound.margin(end)), 0)
    eases_toward_zero = bound.margin(0) < 0 and bound.value != 0
    return (1 - _NEAR_ZERO) * abs(bound.value) if eases_toward_zero else math.inf


def eased(bound: Bound, shortfall: float, most: float) -> Bound:
    """Return the bound eased by `shortfall`, rounded outward to a short number, but by no more than `most`."""
    direction = 1 if bound.side == "max" else -1
    needed = bound.value + direction * shortfall
    size = min(abs(needed) or shortfall, 100 * shortfall)
    step = 10.0 ** (math.floor(math.log10(size)) - 3)
    outward = min(math.ceil(direction * needed / step - 1e-9) * step, direction * bound.value + most)
    return replace(bound, value=float(f"{direction * outward:.12g}") + 0.0)


def _small_concession(bound: Bound, shortfalls: Array, some_pass: bool) -> float:
    """Return an easing that admits a handful of the rejected designs.

    If some designs pass already, it must be worth having: a tenth of the rejected ones, and 1 % of the limit.
    """
    wanted = max(_HANDFUL, shortfalls.size // 10) if some_pass else _HANDFUL
    last = min(wanted, shortfalls.size) - 1
    needed = float(np.partition(shortfalls, last)[last])
    return max(needed, BINDING * abs(bound.value)) if some_pass else needed


def failures(data: RunData) -> pd.DataFrame:
    """Return a row for each bound: the defined designs that it rejects, those that it alone rejects, and an easing.

    At the value `concession`, `gained` more designs would pass.
    """
    designs = data.designs
    margins = all_margins(designs, data.definition)
    broken = ~(margins >= 0) & data.defined
    only = broken & (broken.sum(axis=0) == 1)
    some_pass = bool((data.defined & ~broken.any(axis=0)).any())
    table = []
    for bound, margin, rejected, alone in zip(data.definition.bounds, margins, broken, only, strict=True):
        most = most_easing(bound, data.definition)
        short = -margin[alone & np.isfinite(margin) & (-margin <= most)]
        concession, gained = math.nan, 0
        if short.size:
            wider = eased(bound, _small_concession(bound, short, some_pass), most)
            concession = wider.value
            gained = int((wider.margin(designs[bound.name])[alone] >= 0).sum())
        table.append((str(bound), int(rejected.sum()), int(alone.sum()), concession, bound.unit, gained))
    return pd.DataFrame(table, columns=["limit", "rejects", "rejects_alone", "concession", "unit", "gained"])


def size_of(bound: Bound, designs: pd.DataFrame) -> float:
    """Return the scale of a bound's margins: the size of its value, or for a limit at 0 the median margin."""
    return abs(bound.value) or float(pd.Series(np.abs(bound.margin(designs[bound.name][:_SAMPLE]))).median())


def binds(bound: Bound, values: Any, size: float, definition: Definition) -> Array:
    """Tell which values lie within 1 % of `size` from the limit. A pass rate binds at half of its allowance.

    A limit that leaves only the end of what is possible, such as no missed points, has no margin to speak of.
    """
    low, high = possible_range(bound.name, definition)
    if bound.value == (low if bound.side == "max" else high):
        return np.zeros(np.shape(values), dtype=bool)
    near = (1 - bound.value) / 2 if definition.is_robust and bound.name == PASS_RATE else BINDING * size
    return np.asarray(bound.margin(values) <= near)


def binding(data: RunData, front: Array) -> Array:
    """Tell whether each bound binds each of the designs whose ids are in `front`, as bounds × designs."""
    found = []
    for bound in data.definition.bounds:
        values = data.designs[bound.name].to_numpy()[front]
        found.append(binds(bound, values, size_of(bound, data.designs), data.definition))
    return np.array(found, dtype=bool).reshape(len(found), len(front))


def limit_table(data: RunData, front: Array) -> pd.DataFrame:
    """Return the table of `failures`, with how many of these front designs each limit binds."""
    return failures(data).assign(binds=binding(data, front).sum(axis=1))


def nearest(data: RunData, count: int) -> pd.DataFrame:
    """Return the `count` designs of a run that come nearest to meeting every limit."""
    if not data.defined.any() and "violation" in data.columns:
        return data.designs.iloc[np.argsort(data.columns["violation"], kind="stable")[:count]]
    return nearest_of(data.designs[data.defined], data.definition, count)


def nearest_of(candidates: pd.DataFrame, definition: Definition, count: int) -> pd.DataFrame:
    """Return the `count` distinct candidates with the least violation, scaling each limit by its median margin."""
    margins = all_margins(candidates, definition)
    usual = pd.DataFrame(np.abs(margins).T).median().to_numpy()[:, None]
    distance = (np.maximum(-margins, 0) / np.where(usual > 0, usual, 1)).sum(axis=0)
    ranked = candidates.iloc[np.argsort(distance, kind="stable")[: _SPARES * count]]
    return ranked.drop_duplicates(definition.judged).head(count)


def out_of_scale(designs: pd.DataFrame, definition: Definition) -> list[str]:
    """Return a warning for each upper limit so far above every design that its unit is probably wrong."""
    warnings = []
    for bound in (bound for bound in definition.bounds if bound.side == "max"):
        top = designs[bound.name].max()
        far = f'The limit "{bound}" is far above every design (at most {format_value(top, bound.unit)}).'
        if bound.unit and 0 < _FAR * top < bound.value:
            warnings.append(f"{far} Is its unit right?")
        elif not bound.unit and top <= 1 < bound.value and bound not in definition.own_bounds:
            warnings.append(f'{far} For per cent, write "{bound.value:g} %".')
    return warnings


def broken_text(design: pd.DataFrame, definition: Definition) -> str:
    """Return the limits that a one-row table breaks, with its values, as a phrase."""
    faults = []
    for bound in definition.bounds:
        if not definition.margin(bound, design)[0] >= 0:
            side = "at most" if bound.side == "max" else "at least"
            value = format_value(design[bound.name].iloc[0], bound.unit)
            faults.append(f"{bound.name} {value} ({side} {format_value(bound.value, bound.unit)})")
    return join_names(faults)


def why_infeasible(data: RunData, usual_budget: int, findings: Findings | None) -> list[str]:
    """Return sentences that say why no design is feasible, and what would let some pass."""
    total = len(data.designs)
    lines = [f"No feasible design in {total:,}."]
    if contradictions := [text for text in data.definition.warnings if as_notice(text).weight is Weight.FORBIDS]:
        return lines + contradictions
    lines += _beyond_any_machine(data.definition)
    if data.baseline is not None and data.baseline["feasible"] and data.definition.is_baseline_a_design:
        lines.append(_baseline_passes(data, usual_budget))
        if not data.is_judged_anew:
            return lines
    elif total < _SMALL_BUDGET * usual_budget and findings is not None:
        lines.append(f"That is few: the usual budget is {usual_budget:,}. Search longer before you ease a limit.")

    if findings is not None and not data.is_judged_anew:
        lines += findings.widenings
    for reason, number in data.designs["reason"][~data.defined].value_counts().head(_MOST_REASONS).items():
        lines.append(f"Undefined ({_percent(number, total)} of the designs): {reason}.")
    if data.defined.any():
        lines += _concessions(data)
    if findings is None and data.defined.any():
        lines += crowding(data.definition.variables, nearest(data, _NEAREST), "the nearest handful")
    if findings is None and total < _SMALL_BUDGET * usual_budget:
        lines.append(f"The budget was small, against a usual {usual_budget:,}. A longer search may find a design.")
    return lines


def _beyond_any_machine(definition: Definition) -> list[str]:
    about = {output.name: output.about for output in definition.outputs}
    lines = []
    for bound in definition.bounds:
        low, high = possible_range(bound.name, definition)
        best = high if bound.side == "min" else low
        if best is not None and bound.margin(best) < 0:
            meaning = f" ({about[bound.name]})" if about[bound.name] else ""
            lines.append(f'"{bound}" cannot be met: {bound.name}{meaning} ends at {format_value(best, bound.unit)}.')
    return lines


def _baseline_passes(data: RunData, usual_budget: int) -> str:
    start = "The baseline is feasible, so the limits can be met"
    if outside := _ranges_without_baseline(data.definition):
        return f"{start}. It lies outside the range of {join_names(outside)}. Widen that before you ease a limit."
    if data.is_judged_anew:
        return f"{start}. The search was under other limits, so run it again under these."
    usual = f" The usual budget is {usual_budget:,}." if usual_budget > len(data.designs) else ""
    return f"{start}, and the budget was too small to find such a design. Give more evaluations.{usual}"


def _ranges_without_baseline(definition: Definition) -> list[str]:
    outside = []
    for item in definition.variables:
        value = definition.baseline[item.name]
        is_inside = value in item.values if isinstance(item, Choice) else item.low <= float(value) <= item.high
        if not is_inside:
            outside.append(f"{item.name} ({range_text(item, 5)}, where it has {format_value(value)})")
    return outside


def _concessions(data: RunData) -> list[str]:
    table = failures(data).sort_values(["rejects_alone", "rejects"], ascending=False)
    defined = int(data.defined.sum())
    lines = [
        f'"{row.limit}" rejects {_percent(row.rejects, defined)} of the defined designs. '
        f"At {format_value(row.concession, row.unit, 8)}, {row.gained:,} would pass."
        for row in table[table["gained"] > 0].itertuples()
    ]
    return lines or [_joint_concession(data)]


def _joint_concession(data: RunData) -> str:
    definition = data.definition
    shortfalls = -all_margins(nearest(data, _CANDIDATES), definition).T
    most_easings = np.array([most_easing(bound, definition) for bound in definition.bounds])
    within_reach = (shortfalls <= most_easings) & (shortfalls < np.inf)
    if not within_reach.all(axis=1).any():
        hopeless = [f'"{bound}"' for bound, near in zip(definition.bounds, within_reach[0], strict=True) if not near]
        return (
            f"No concession helps: even the nearest design misses {' and '.join(hopeless)} by more than a working "
            f"machine can. {_what_to_look_at(definition)}"
        )
    changes = [
        f'"{bound}" to {format_value(eased(bound, gap, most).value, bound.unit, 8)}'
        for bound, gap, most in zip(
            definition.bounds, shortfalls[within_reach.all(axis=1)][0], most_easings, strict=True
        )
        if gap > 0
    ]
    return f"No one limit is to blame. The nearest design would pass after easing {' and '.join(changes)}."


def _what_to_look_at(definition: Definition) -> str:
    changed = [item for item in definition.parameters if item.name not in definition.defaults]
    if not changed or not definition.defaults:
        return "Look again at the inputs."
    return f"Look again at {join_names(f'{item.name} = {value_text(item)}' for item in changed)}."


def _percent(part: int, whole: int) -> str:
    return "all" if part == whole else f"{min(max(100 * part / whole, 0.1), 99.9):.3g} %"
