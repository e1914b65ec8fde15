"""The chosen designs of several runs, beside the present machine, as tables of text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from drawbar.optimizer.analysis.run_data import DesignId
from drawbar.optimizer.decisions import decision, gain_wording, wording
from drawbar.optimizer.decisions.comparison import differences
from drawbar.optimizer.decisions.rivals import leaders_among
from drawbar.optimizer.definition.baseline import NO_YARDSTICK
from drawbar.optimizer.definition.definition import PASS_RATE
from drawbar.optimizer.definition.objectives import Objective
from drawbar.optimizer.errors import InputError, Notice, Weight, as_notice, join_names
from drawbar.optimizer.evaluation.design_table import margins
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.robust.monte_carlo import rate_text
from drawbar.optimizer.run import Run
from drawbar.optimizer.storage.annotations import Gain
from drawbar.optimizer.units import format_value, titled

Rows = list[list[str]]


@dataclass(frozen=True)
class Entry:
    """One design of a run that is under its decision's limits. `title` heads its column."""

    title: str
    run: Run
    design: DesignId
    problem: Problem | None = None
    """The run's problem, if its model is at hand."""

    @cached_property
    def gains(self) -> tuple[dict[str, Gain], str]:
        """The design's gains by objective, and why they have no interval if that is so."""

        def problem() -> Problem:
            if self.problem is None:
                raise InputError(f"Give the script of {self.title} with --script, or first run: drawbar gain")
            return self.problem

        return decision.known_gains(self.run, self.design, problem)

    @property
    def row(self) -> dict[str, Any]:
        """The design's variables and outputs, with None for what it lacks."""
        return self.run.definition.displayed(self.run.data.design(self.design))

    @property
    def present(self) -> dict[str, Any] | None:
        """The results of the machine that its gains are counted against, if there is one."""
        baseline = self.run.baseline
        if baseline is None or not self.run.definition.yardstick:
            return None
        return self.run.definition.displayed(baseline.to_dict())


def present_machines(entries: Sequence[Entry]) -> dict[str, dict[str, Any]]:
    """Return the present machine by the title of its column. Runs whose own differ each keep theirs."""
    known = {entry.title: entry.present for entry in entries if entry.present is not None}
    if not known:
        return {}
    apart = {f"present in {title}": row for title, row in known.items()}
    if _are_of_several_problems(entries):
        return apart
    merged: dict[str, Any] = {}
    judged = {name for entry in entries for name in entry.run.definition.objective_names}
    for row in known.values():
        given = {name: value for name, value in row.items() if not pd.isna(value)}
        shared = judged & merged.keys() & given.keys()
        if any(format_value(merged[name], digits=6) != format_value(given[name], digits=6) for name in shared):
            return apart
        merged = given | merged
    return {"present": merged}


def _are_of_several_problems(entries: Sequence[Entry]) -> bool:
    return len({entry.run.definition.name for entry in entries}) > 1


def tables(entries: Sequence[Entry]) -> dict[str, Rows]:
    """Return the comparison's tables by title. The first row of each is its header."""
    present = present_machines(entries)
    rows = present | {entry.title: entry.row for entry in entries}
    definitions = [entry.run.definition for entry in entries]
    units = {name: unit for own in definitions for name, unit in (own.present_units | own.units).items()}
    for entry in entries if _are_of_several_problems(entries) else ():  # a name may mean another thing in each
        own = entry.run.definition
        for title in rows.keys() & {entry.title, f"present in {entry.title}"}:
            kept = [*own.objective_names, *own.variable_names, *own.present_variables]
            rows[title] = {name: rows[title].get(name) for name in kept}
    objectives = list(dict.fromkeys(name for definition in definitions for name in definition.objective_names))
    variables = [name for own in definitions for name in (*own.present_variables, *own.variable_names)]

    def values(names: Sequence[str], digits: int) -> Rows:
        lines = [["", *rows]]
        for name in dict.fromkeys(names):
            cells = [format_value(row.get(name), digits=digits) for row in rows.values()]
            lines.append([titled(name, units.get(name, "")), *cells])
        return lines

    differing = differences({entry.title: entry.run for entry in entries}).drop(index="model code", errors="ignore")
    found = {
        "Gains": gain_rows(entries),
        "Objectives": values(objectives, 5),
        "Variables": values(variables, 6),
        "Margins to the limits": _margins(entries, present),
        "Inputs that differ": [["", *differing.columns], *map(list, differing.itertuples())],
    }
    return {title: lines for title, lines in found.items() if len(lines) > 1}


def gain_rows(entries: Sequence[Entry]) -> Rows:
    """Return each design's gains with their intervals, and its caveats, under a header."""
    objectives = list(dict.fromkeys(name for entry in entries for name in entry.run.definition.objective_names))
    columns = []
    for entry in entries:
        run, definition = entry.run, entry.run.definition
        found = decision.stored_decision(run, entry.design)
        column = {"design": str(entry.design), "against": definition.yardstick or "nothing"}
        for goal in definition.objectives:
            if gain := entry.gains[0].get(goal.name):
                change = gain_wording.change_text(gain, definition.units.get(goal.name, ""))
                words = [
                    gain_wording.with_interval(f"{change} {gain.basis}".strip(), gain),
                    gain_wording.verdict(goal, gain),
                ]
                column[goal.name] = ", ".join(dict.fromkeys(words))
        column["matters most"] = next((gain.matters_most for gain in entry.gains[0].values() if gain.matters_most), "")
        if found.study:
            mark = ", on illustrative tolerances" if wording.rests_on_illustrative(found.study) else ""
            column["pass rate"] = rate_text(found.study.pass_rate) + mark
        admitted = "; ".join(text.removeprefix("is ") for text in decision.shortcomings(run, found))
        columns.append(column | {"caveats": admitted, "marked": found.row["flags"]})
    names = ["design", "against", *objectives, "matters most", "pass rate", "caveats", "marked"]
    lines = [
        [name, *(column.get(name) or "–" for column in columns)]
        for name in names
        if any(column.get(name) for column in columns)
    ]
    return [["", *(entry.title for entry in entries)], *lines]


def verdicts(entries: Sequence[Entry]) -> list[str]:
    """Say for each objective that all the designs share which is the best, or that it is too close to call."""
    definitions = [entry.run.definition for entry in entries]
    goals = [goal for goal in definitions[0].objectives if all(goal in own.objectives for own in definitions)]
    goals = [goal for goal in goals if goal.name != PASS_RATE]
    if len(entries) < 2 or not goals or _are_of_several_problems(entries):
        return []
    if len(present_machines(entries)) > 1:  # an easier duty or other data would pass for a better design
        return ["The designs are not ranked, as the runs do not share one present machine."]
    if any(entry.problem is None or not entry.problem.model.vectorized for entry in entries):
        return []
    left_out = [
        f"{entry.title} is not feasible, so it is not ranked." for entry in entries if not entry.row["feasible"]
    ]
    entries = [entry for entry in entries if entry.row["feasible"]]
    if (equal := definitions[0].at_equal) and len({entry.row[equal.name] for entry in entries}) > 1:
        others = join_names(wording.label(goal.name) for goal in goals if goal.name != equal.name)
        left_out += [f"For {others}, compare the gains, which are at equal {equal.name}."] if others else []
        goals = [goal for goal in goals if goal.name == equal.name]
    return [*(_ranking_sentences(entries, goals) if len(entries) > 1 else []), *left_out]


def _ranking_sentences(entries: Sequence[Entry], goals: Sequence[Objective]) -> list[str]:
    """Say which designs lead in each objective, on the same draws. Without uncertainties it says nothing."""
    rivals = {}
    try:
        for entry in entries:
            assert entry.problem
            problem = decision.with_decided_uncertainties(entry.run, entry.problem)
            rivals[entry.title] = problem, decision.stored_design(entry.run, problem, entry.design)
    except InputError:  # the gains say why
        return []
    if not any(problem.definition.uncertainties for problem, _ in rivals.values()):
        return []
    said: dict[str, list[str]] = {}
    for name, titles in leaders_among(rivals, goals).items():
        are_equal = len({entry.row[name] for entry in entries if entry.title in titles}) == 1
        close = f"{join_names(titles[:-1])} and {titles[-1]} are {'equal' if are_equal else gain_wording.TOO_CLOSE}"
        said.setdefault(close if len(titles) > 1 else f"{titles[0]} is the best of these", []).append(name)
    return [f"In {' and '.join(map(wording.label, names))}, {verdict}." for verdict, names in said.items()]


def _margins(entries: Sequence[Entry], present: Mapping[str, Mapping[str, Any]]) -> Rows:
    columns = {}
    bounds = {str(bound): bound for entry in entries for bound in entry.run.definition.bounds}
    for title, row in present.items():
        known = {limit: bound for limit, bound in bounds.items() if not pd.isna(row.get(bound.name))}
        columns[title] = {limit: float(bound.margin(row[bound.name])) for limit, bound in known.items()}
    for entry in entries:
        own = margins(entry.run.definition, entry.run.data.design(entry.design))
        columns[entry.title] = dict(zip(own["limit"], own["margin"], strict=True))
    lines = [["", *columns]]
    for limit, bound in bounds.items():
        cells = [
            format_value(column.get(limit), bound.unit) + (", not met" if column.get(limit, 0) < 0 else "")
            for column in columns.values()
        ]
        lines.append([limit, *cells])
    return lines


def remarks(entries: Sequence[Entry]) -> list[str]:
    """Return what to know before relying on the comparison."""
    found = []
    titles: dict[str, list[str]] = {}
    if len(present_machines(entries)) > 1 and not _are_of_several_problems(entries):
        found.append("The present machine's results differ between these runs. Each gain is against its own run's.")
    for entry in entries:
        definition = entry.run.definition
        if entry.present is None and definition.baseline:
            found.append(NO_YARDSTICK)
        gains, gap = entry.gains
        found += filter(None, [gap])
        found += [f"{entry.title}: {gain.remark}" for gain in gains.values() if gain.remark]
        warnings = definition.warnings_for(entry.run.data.design(entry.design))
        for text in warnings:
            if as_notice(text).weight >= Weight.CHANGES:
                titles.setdefault(text, []).append(entry.title)
    for text, own in titles.items():
        found.append(text if len(own) == len(entries) else Notice(f"{join_names(own)}: {text}", as_notice(text).weight))
    return list(dict.fromkeys(found))
