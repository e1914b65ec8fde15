"""Gains and their intervals in words, for the terminal, the dashboard and the reports."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.objectives import Minimize, Objective, sign
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.storage.annotations import Gain
from drawbar.optimizer.storage.export import json_ready
from drawbar.optimizer.units import format_value, pretty

TOO_CLOSE, UNRESOLVED, NOT_JUDGED = "too close to call", "unresolved", "not judged"
BETTER, WORSE, SAME = "better", "worse", "the same"


def verdict(goal: Objective, gain: Gain) -> str:
    """Return one of BETTER, WORSE, SAME, TOO_CLOSE, UNRESOLVED, and NOT_JUDGED if the draws are yet to be made."""
    if gain.is_unresolved:
        return UNRESOLVED
    if math.isnan(gain.low) and math.isnan(gain.chance):
        return NOT_JUDGED
    if gain.is_too_close or gain.change * gain.low < 0:
        return TOO_CLOSE
    if not gain.change:
        return SAME
    return BETTER if sign(goal) * gain.change < 0 else WORSE


def _size(value: float, gain: Gain) -> str:
    """Format a difference with no more digits than its interval supports."""
    width = gain.high - gain.low
    if not width > 0:
        return format_value(abs(value), digits=3)
    decimals = 1 - math.floor(math.log10(width / 2))
    return (
        f"{abs(round(value, decimals)):,.{max(decimals, 0)}f}" if decimals < 7 else format_value(abs(value), digits=2)
    )


def _way(value: float) -> str:
    return "more" if value > 0 else "less"


def amount(gain: Gain, unit: str) -> str:
    """Return the size of the change, such as "210 L"."""
    return f"{_size(gain.change, gain)} {pretty(unit)}".strip()


def change_text(gain: Gain, unit: str) -> str:
    """Return the change, such as "210 L less"."""
    return f"{amount(gain, unit)} {_way(gain.change)}" if gain.change else SAME


def interval_text(gain: Gain) -> str:
    """Return the interval as "120 to 290", in the sense of the change, or as "120 less to 50 more"."""
    if not gain.high > gain.low:
        return "not known" if math.isnan(gain.low) else ""
    if gain.low * gain.change > 0 and gain.high * gain.change > 0:
        return " to ".join(_size(end, gain) for end in sorted([gain.low, gain.high], key=abs))
    return " to ".join(f"{_size(end, gain)} {_way(end)}" for end in (gain.low, gain.high))


def with_interval(words: str, gain: Gain) -> str:
    """Put the interval in brackets after some words, if there is one."""
    return f"{words} (90 %: {interval})" if (interval := interval_text(gain)) else words


def chance_text(gain: Gain) -> str:
    """Return the chance of a gain. A sample cannot show that it is certain."""
    if gain.low == gain.high or math.isnan(gain.chance):
        return "–"
    per_cent = round(100 * gain.chance)
    return {0: "under 1 %", 100: "over 99 %"}.get(per_cent, f"{per_cent} %")


def headline(definition: Definition, gains: Mapping[str, Gain], uncertainties: Sequence[Tolerance]) -> tuple[str, str]:
    """Return a sentence on the first objective that differs from the baseline's, and what to say after it."""
    goals = [goal for goal in definition.objectives if goal.name in gains]
    goal = next((goal for goal in goals if gains[goal.name].change), None)
    if goal is None:
        return f"No different from {definition.yardstick}.", ""
    gain, unit, name = gains[goal.name], definition.units.get(goal.name, ""), label(goal.name)
    found = verdict(goal, gain)
    name = f"{name} {gain.basis}".strip()
    if found in (TOO_CLOSE, UNRESOLVED):
        first = f"{found.capitalize()}: {with_interval(f'{change_text(gain, unit)} {name}', gain)}."
    else:
        verbs = ("Saves", "Adds") if isinstance(goal, Minimize) else ("Gains", "Loses")
        first = with_interval(f"{verbs[sign(goal) * gain.change > 0]} {amount(gain, unit)} of {name}", gain) + "."

    remarks = [gain.remark] if gain.remark else []
    if found == UNRESOLVED:
        remarks.append(f"The model cannot tell a difference under {100 * definition.resolution(goal.name):g} %.")
    if found == TOO_CLOSE and not math.isnan(gain.low):
        remarks.append(f"The chance that it is a gain is {chance_text(gain)}.")
    if gain.change < gain.low or gain.change > gain.high:
        remarks.append("The nominal change lies outside its interval, so quote the interval.")
    if gain.matters_most:
        is_assumed = any(item.illustrative for item in uncertainties if item.name == gain.matters_most)
        which = ", whose uncertainty is illustrative" if is_assumed else ""
        remarks.append(f"What matters most is {gain.matters_most}{which}. Measure that next.")
    if not uncertainties:
        remarks.append("No uncertainty is given, so this has no interval.")
    return first, " ".join(remarks)


def gain_rows(definition: Definition, gains: Mapping[str, Gain]) -> list[list[str]]:
    """Return a row for each objective, under a header."""
    rows = [["", "change", "90 % interval", "chance of a gain", "", "matters most"]]
    for goal in definition.objectives:
        if gain := gains.get(goal.name):
            change = change_text(gain, definition.units.get(goal.name, ""))
            rows.append(
                [
                    goal.name,
                    change,
                    interval_text(gain) or "–",
                    chance_text(gain),
                    verdict(goal, gain),
                    gain.matters_most,
                ]
            )
    return rows


def uncertainties_text(uncertainties: Sequence[Tolerance]) -> str:
    """Return a sentence that lists the uncertainties."""
    if not uncertainties:
        return 'There are no uncertainties. Calibrate the problem, or give some, as in --uncertainty "NAME=10 %".'
    own = join_names(f"{item.name} {item.brief}" for item in uncertainties if not item.illustrative)
    assumed = join_names(f"{item.name} {item.brief}" for item in uncertainties if item.illustrative)
    return " ".join(
        filter(
            None, [own and f"Uncertain, as ±3σ: {own}.", assumed and f"Illustrative uncertainties, as ±3σ: {assumed}."]
        )
    )


def gains_as_data(definition: Definition, gains: Mapping[str, Gain]) -> dict[str, dict[str, Any]]:
    """Return each objective's gain with its verdict, in a form that JSON can hold."""
    found = {}
    for goal in definition.objectives:
        if gain := gains.get(goal.name):
            judged = {"verdict": verdict(goal, gain), "too_close_to_call": gain.is_too_close}
            found[goal.name] = json_ready(vars(gain)) | judged
    return found
