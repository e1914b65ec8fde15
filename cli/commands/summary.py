"""Summarise a run as text or JSON, for `drawbar show` and at the end of a search."""

import contextlib
from collections.abc import Sequence
from typing import Any

import pandas as pd

from drawbar.cli.terminal import printing_aside, say, say_json, say_understood, table, wide_table
from drawbar.optimizer import InputError, Problem, Run, families
from drawbar.optimizer.analysis.alternatives import alternatives
from drawbar.optimizer.analysis.families import grouped
from drawbar.optimizer.analysis.ranking import rival_choices
from drawbar.optimizer.best_of_kinds import best_of_kinds
from drawbar.optimizer.decisions import gain_wording
from drawbar.optimizer.decisions.decision import (
    broken_by_baseline,
    chosen_design,
    faults,
    known_gains,
    stored_decision,
    with_decided_uncertainties,
)
from drawbar.optimizer.decisions.rivals import choice_verdicts
from drawbar.optimizer.decisions.wording import PASS_RATE_PRICE_HINT, baseline_values, price_rows, tolerances_text
from drawbar.optimizer.definition.baseline import BASELINE, NO_YARDSTICK
from drawbar.optimizer.definition.definition import PASS_RATE
from drawbar.optimizer.definition.flags import joined_flags, marks_of
from drawbar.optimizer.definition.objectives import Minimize
from drawbar.optimizer.definition.variables import labelled
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.run import decisions_of, title_of
from drawbar.optimizer.storage.export import json_records
from drawbar.optimizer.storage.manifest import IMPORTED, Ending
from drawbar.optimizer.units import format_value, pretty
from drawbar.problems.loading.sources import restored, with_inputs_of_run

_MOST_FAILURES, _SHORTLIST = 5, 10


def show(run: Run, count: int | None, as_json: bool, details: bool = False) -> None:
    """Print a run's chosen design, its gain and its families, or else why nothing is feasible.

    With `details`, or a `count` of designs for the shortlist, print all that there is to say.
    """
    details, count = details or count is not None, _SHORTLIST if count is None else count
    if as_json:
        say_json(as_data(run, count))
        return
    manifest = run.manifest
    definition = run.definition
    ending = f" ({manifest.ending_text})" if manifest.ending_text else ""
    seed = "" if manifest.algorithm == IMPORTED else f", seed {run.seed}"
    say(f"{definition.name}: {run.status}{ending}{seed}, stored in {run.path}")
    say(f"{len(run.designs):,} designs, {run.designs['feasible'].sum():,} feasible, {len(run.front):,} on the front")
    if len(run.front):
        if run.trust:
            say(run.trust)
        problem = _problem_of(run)
        _say_families(run)
        _say_chosen(run, problem)
        _say_pass_rate_price(run)
        if details:
            _say_details(run, problem, count)
    elif run.diagnosis:
        say("\n" + "\n".join(run.diagnosis))
        if len(nearest := run.nearest()):
            broken = [bound.name for bound in definition.bounds if (definition.margin(bound, nearest) < 0).any()]
            _say_designs(run, "Nearest designs", nearest, [*broken, *definition.objective_names])
    _say_failures(run)
    if details or not len(run.front):
        say_understood(run.understood)
    else:
        inferred = "; ".join(f"{item.name} {item.value}" for item in definition.inferred)
        say(f"\nInferred: {inferred}." if inferred else "")
        say(f'For the shortlist, the limits and what was assumed: drawbar show "{run.path}" --details')


def _say_families(run: Run) -> None:
    goals, units = run.definition.objectives, run.definition.units
    senses = [f"{goal.kind[:3]} {pretty(units.get(goal.name, ''))}".strip() for goal in goals]
    rows = [["", "designs", *(goal.name for goal in goals), "such as"], ["", "", *senses, ""]]
    for family in grouped(run.data):
        bests = map(format_value, family.best)
        rows.append([family.name, f"{len(family.ids):,}", *bests, title_of(run, family.representative)])
    table("Families, with the best value of each objective", rows, range(1, len(rows[0])))


def _say_chosen(run: Run, problem: Problem | None) -> None:
    design, why = chosen_design(run)
    if design is None:
        return
    definition = run.definition
    row = definition.displayed(run.data.design(design))

    def values(names: Sequence[str]) -> str:
        used = [name for name in names if row[name] is not None]
        return ", ".join(f"{name} {format_value(row[name], definition.units.get(name, ''))}" for name in used)

    def get_problem() -> Problem:
        if problem is None:
            raise InputError(f'To work it out, run: drawbar gain "{run.path}"')
        return problem

    marks = f", marked {row['flags']}" if row["flags"] else ""
    say(f"\nDesign {title_of(run, design)}{marks}. {why}")
    say(f"  {values(definition.variable_names)}")
    if admitted := faults(run, stored_decision(run, design)):
        say(f"It {' and '.join(admitted)}.")
    with printing_aside():
        gains, gap = known_gains(run, design, get_problem)
        kinds = best_of_kinds(run, problem, design) if problem else None
    if gains:
        first, rest = gain_wording.headline(definition, gains, decisions_of(run).uncertainties)
        say(" ".join(filter(None, [first, rest, gap])))
        header, *rows = gain_wording.gain_rows(definition, gains)
        own = ["", *(format_value(row[name], definition.units.get(name, "")) for name, *_ in rows)]
        lines = [[name, value, *cells[:-1]] for value, (name, *cells) in zip(own, [header, *rows], strict=True)]
        table(f"Against {definition.yardstick}", lines, numbers=[1, 4])
        if broken := broken_by_baseline(run):
            say(f"That machine itself breaks {join_names(broken)}.")
    else:
        say("\n".join(filter(None, [f"  {values(definition.objective_names)}", gap])))
    if run.baseline is not None and not definition.yardstick:
        say(NO_YARDSTICK)
    if kinds:
        say("\n" + "\n".join(kinds.verdicts))
        for column, title in enumerate(kinds.rows[0][1:] if kinds.rows else (), start=1):
            cells = (f"{line[0]} {line[column]}" for line in kinds.rows[1:] if line[column] != "–")
            say(f"  {title}: {', '.join(cells)}")


def _say_details(run: Run, problem: Problem | None, count: int) -> None:
    definition = run.definition
    table("What marks each family", [(row.name, row.description) for row in families(run).itertuples()])
    outputs = [*definition.objective_names, *([PASS_RATE] if definition.is_robust else [])]
    _say_designs(run, "Shortlist", run.shortlist(count), outputs)
    if run.baseline is not None and definition.yardstick not in ("", BASELINE):
        say(": ".join(filter(None, [f"Gains count against {definition.yardstick}", baseline_values(definition)])) + ".")
    _say_choices(run, problem)
    limits = [(row.limit, f"{row.rejects:,}", f"{row.binds:,}", _gain(row)) for row in run.limits.itertuples()]
    header = [("", "rejects", "binds", "")] if limits else []
    table("Limits (one binds the front designs that are within 1 % of it)", header + limits, numbers=[1, 2])


def as_data(run: Run, count: int = _SHORTLIST) -> dict[str, Any]:
    """Return the summary that --json prints, with a shortlist of `count` designs."""
    return {
        "run": str(run.path),
        "problem": run.definition.name,
        "status": run.status,
        "seed": run.seed,
        "evaluations": len(run.designs),
        "feasible": int(run.designs["feasible"].sum()),
        "front": len(run.front),
        "best": best(run),
        "flags": marks_of(run.front["flags"]),
        "units": run.definition.units,
        "shortlist": json_records(run.shortlist(count).reset_index()),
        "limits": json_records(run.limits),
        "nearest": json_records(run.nearest().reset_index()) if run.diagnosis else [],
        "diagnosis": run.diagnosis,
        "warnings": run.warnings,
        "trust": run.trust,
        "settled": run.manifest.ending is Ending.FRONT_SETTLED,
        "understood": json_records(run.understood),
        "families": json_records(families(run)),
        "yardstick": run.definition.yardstick,
        "failures": len(run.failures),
        "model_calls": run.model_calls,
        "pass_rate_price": json_records(run.pass_rate_price.rename_axis("objective").reset_index()),
    }


def best(run: Run) -> dict[str, float]:
    """Return the best value of each objective on the front, or nothing if the front is empty."""
    if not len(run.front):
        return {}
    ends = {goal.name: "min" if isinstance(goal, Minimize) else "max" for goal in run.definition.objectives}
    return {name: float(run.front[name].agg(end)) for name, end in ends.items()}


def _say_pass_rate_price(run: Run) -> None:
    if not run.definition.is_robust:
        return
    searched = tolerances_text(run.definition.tolerances)
    say(f"\nTolerances of the search: {searched}. The model was called {run.model_calls:,} times.")
    rows = price_rows(run.pass_rate_price, run.definition)
    table("What the pass rate costs, in the best of each objective", rows, numbers=[1, 2, 3])
    if rows:
        say(PASS_RATE_PRICE_HINT)


def _say_failures(run: Run) -> None:
    failures = run.failures
    rows = [(str(design), row["folder"], row["reason"]) for design, row in failures.head(_MOST_FAILURES).iterrows()]
    more = f", the first {_MOST_FAILURES} of {len(failures):,}" if len(failures) > _MOST_FAILURES else ""
    table(f"Failed designs{more}", rows, numbers=[0])


def _gain(row: Any) -> str:
    return f"at {format_value(row.concession, row.unit, 8)}, {row.gained:,} more would pass" if row.gained else ""


def _say_designs(run: Run, title: str, designs: pd.DataFrame, outputs: list[str]) -> None:
    definition = run.definition
    names = list(dict.fromkeys([*definition.variable_names, *outputs]))
    senses = {goal.name: goal.kind[:3] for goal in definition.objectives}
    rows = list(designs.to_dict("index").items())
    if run.baseline is not None and definition.yardstick:
        rows.append(("baseline", run.baseline.to_dict() | {"flags": _baseline_flags(run.baseline)}))
    rows = [*((name, definition.displayed(row)) for name, row in rows), *definition.other_references.items()]
    if any(row.get("flags") for _, row in rows):
        names.append("flags")
    units = [f"{senses.get(name, '')} {pretty(definition.units.get(name, ''))}".strip() for name in names]
    body = [
        [definition.title_of(design, row), *(format_value(row.get(name, "")) for name in names)] for design, row in rows
    ]
    wide_table(title, [["design", *names], ["", *units], *body])


def _baseline_flags(baseline: pd.Series) -> str:
    return joined_flags(["" if baseline["feasible"] else "not feasible", baseline["flags"]])


def _problem_of(run: Run) -> Problem | None:
    """Return the run's problem, if that takes no script to be run."""
    with contextlib.suppress(InputError):  # an old run's inputs may no longer suit the problem
        problem = run.problem or restored(run.manifest)
        return with_decided_uncertainties(run, with_inputs_of_run(problem, run.definition, problem.failure_policy))
    return None


def _say_choices(run: Run, problem: Problem | None) -> None:
    objectives = run.definition.objective_names
    for variable in rival_choices(run.definition):
        ranked = run.ranking(variable.name)
        verdicts = choice_verdicts(run, problem, variable.name)
        rows = []
        for value, row in ranked.head(10).to_dict("index").items():
            best_values = [format_value(row[f"best {name}"]) for name in objectives]
            remarks = "; ".join(filter(None, [verdicts[value], row["flags"]]))
            rows.append([format_value(value), f"{row['on_front']:,}", *best_values, remarks])
        more = f", the first 10 of {len(ranked)}" if len(ranked) > 10 else ""
        title = f"Ranking by {variable.name}{more}, with the best value of each objective"
        table(title, [[variable.name, "on front", *objectives, ""], *rows], range(len(objectives) + 2))
        for value in ranked.index[:10] if variable.labels else ():
            say(f"  {variable.name} {labelled(variable, value)}")
        others = alternatives(run.data, variable, run.front.iloc[0])
        for other in [other for other in others if other.design is None][:10]:
            say(f"  {variable.name} {labelled(variable, other.value)}: {other.verdict}")
