"""Why nothing is feasible. A limit is blamed last: after inputs that contradict, a narrow range and a small budget."""

import numpy as np

from drawbar.optimizer.analysis import diagnosis
from drawbar.optimizer.analysis.investigation import crowding
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.parameters import value_text
from drawbar.optimizer.definition.variables import Choice, range_text
from drawbar.optimizer.errors import listed
from drawbar.optimizer.notices import Findings, Weight, as_notice
from drawbar.optimizer.units import shown

_SMALL_BUDGET = 0.1  # of the problem's own
_NEAREST = 10  # designs that show whether the search presses against a bound
_CANDIDATES = 2000  # of the nearest designs, among which one is sought that a possible easing admits
_MOST_REASONS = 4


def why_infeasible(data: RunData, usual_budget: int, findings: Findings | None) -> list[str]:
    """Sentences that say what keeps every design out, and what would let some in."""
    total = len(data.designs)
    lines = [f"No feasible design in {total:,}."]
    if contradictions := [text for text in data.definition.warnings if as_notice(text).weight is Weight.FORBIDS]:
        return lines + contradictions
    lines += _beyond_any_machine(data.definition)
    if data.baseline is not None and data.baseline["feasible"]:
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
        lines += crowding(data.definition.variables, diagnosis.nearest(data, _NEAREST), "the nearest handful")
    if findings is None and total < _SMALL_BUDGET * usual_budget:
        lines.append(f"The budget was small, against a usual {usual_budget:,}. A longer search may find a design.")
    return lines


def _beyond_any_machine(definition: Definition) -> list[str]:
    outputs = {output.name: output for output in definition.outputs}
    lines = []
    for bound in (bound for bound in definition.bounds if bound.name in outputs):
        low, high = outputs[bound.name].possible
        best = high if bound.side == "min" else low
        if best is not None and bound.margin(best) < 0:
            meaning = f" ({about})" if (about := outputs[bound.name].about) else ""
            lines.append(f'"{bound}" cannot be met: {bound.name}{meaning} ends at {shown(best, bound.unit)}.')
    return lines


def _baseline_passes(data: RunData, usual_budget: int) -> str:
    start = "The baseline is feasible, so the limits can be met"
    if outside := _ranges_without_baseline(data.definition):
        return f"{start}. It lies outside the range of {listed(outside)}. Widen that before you ease a limit."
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
            outside.append(f"{item.name} ({range_text(item, 5)}, where it has {shown(value)})")
    return outside


def _concessions(data: RunData) -> list[str]:
    table = diagnosis.failures(data).sort_values(["rejects_alone", "rejects"], ascending=False)
    defined = int(data.defined.sum())
    lines = [
        f'"{row.limit}" rejects {_percent(row.rejects, defined)} of the defined designs. '
        f"At {shown(row.concession, row.unit, 8)}, {row.gained:,} would pass."
        for row in table[table["gained"] > 0].itertuples()
    ]
    return lines or [_joint_concession(data)]


def _joint_concession(data: RunData) -> str:
    definition = data.definition
    shortfalls = -diagnosis.all_margins(diagnosis.nearest(data, _CANDIDATES), definition).T
    mosts = np.array([diagnosis.most_easing(bound, definition) for bound in definition.bounds])
    within_reach = (shortfalls <= mosts) & (shortfalls < np.inf)
    if not within_reach.all(axis=1).any():
        hopeless = [f'"{bound}"' for bound, near in zip(definition.bounds, within_reach[0], strict=True) if not near]
        return (
            f"No concession helps: even the nearest design misses {' and '.join(hopeless)} by more than a working "
            f"machine can. {_what_to_look_at(definition)}"
        )
    changes = [
        f'"{bound}" to {shown(diagnosis.eased(bound, gap, most).value, bound.unit, 8)}'
        for bound, gap, most in zip(definition.bounds, shortfalls[within_reach.all(axis=1)][0], mosts, strict=True)
        if gap > 0
    ]
    return f"No one limit is to blame. The nearest design would pass after easing {' and '.join(changes)}."


def _what_to_look_at(definition: Definition) -> str:
    changed = [item for item in definition.parameters if item.name not in definition.defaults]
    if not changed or not definition.defaults:
        return "Look again at the inputs."
    return f"Look again at {listed(f'{item.name} = {value_text(item)}' for item in changed)}."


def _percent(part: int, whole: int) -> str:
    return "all" if part == whole else f"{min(max(100 * part / whole, 0.1), 99.9):.3g} %"
