"""The three transmissions on one duty, beside the present machine."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from drawbar.models.powertrain.jobs import LATTICE_STEPS, Bands
from drawbar.optimizer import InputError, Problem, Run
from drawbar.optimizer.errors import join_names
from drawbar.problems.components.machine_file import TRANSMISSIONS
from drawbar.problems.powertrain import transmissions
from drawbar.problems.powertrain.job_sheet import job_sheet

PRESENT = "present"
RULE = "Each is its front's least fuel, with no more gears than the present machine and at most 1 % more hours."
CHECKED = f"fuel saved at {max(LATTICE_STEPS)} points [L]"
_MORE_HOURS = 1.01


def with_each_transmission(problem: Problem) -> dict[str, Problem]:
    """The problem for each kind, without the settings for variables that the kind lacks."""
    if problem.name != "powertrain" or not problem.origin.built_in:
        raise InputError(f"This compares transmissions in the problem powertrain, not in {problem.name}.")
    present = problem.present_machine
    # Every run is measured against the same machine, even where that is the illustrative one.
    baseline = {**(problem.spec.baseline or {}), "transmission": present.values["transmission"]}
    if not problem.spec.given_baseline:
        baseline |= present.definition.baseline
    spec = replace(problem.spec, baseline=baseline, yardstick=problem.definition.yardstick)
    found = {}
    for kind in TRANSMISSIONS:
        plain = replace(spec.with_values({"transmission": kind}), narrowings={}, limits=(), objectives=None)
        own = plain.definition.units
        changes = replace(
            plain,
            narrowings={name: value for name, value in spec.narrowings.items() if name in own},
            limits=tuple(limit for limit in spec.limits if limit.name in own),
            objectives=tuple(goal for goal in spec.objectives or () if goal.name in own) or None,
        )
        found[kind] = problem.replaced(changes)
    return found


@dataclass(frozen=True)
class Entry:
    design: Mapping[str, Any]
    id: int | None
    jobs: pd.DataFrame
    checked_fuel: float
    """In L, with the most points in each band."""

    @classmethod
    def of(cls, problem: Problem, design: Mapping[str, Any], number: int | None) -> "Entry":
        vehicle = problem.values["vehicle"]
        finest = Bands.of(vehicle.year.jobs, max(LATTICE_STEPS))
        litres = vehicle.at_work(vehicle.one(design), problem.values["draft_scale"], finest).litres.sum()
        return cls(problem.definition.displayed(design), number, job_sheet(problem, design), float(litres))


def entries(present: Problem, runs: Mapping[str, tuple[Problem, Run]]) -> dict[str, Entry]:
    """The present machine, and then each kind that has a feasible design."""
    present = present.present_machine
    baseline = present.design_table(present.definition.baseline).iloc[0].to_dict()
    found = {PRESENT: Entry.of(present, baseline, None)}
    for kind, (problem, run) in runs.items():
        if len(run.front):
            chosen = _chosen(run.front, baseline)
            found[kind] = Entry.of(problem, run.data.design(chosen), chosen)
    return found


def _chosen(front: pd.DataFrame, present: Mapping[str, Any]) -> int:
    """By the RULE. Where no design keeps to it, by those that come nearest."""
    if "gears" in front and "gears" in present:
        front = front[front["gears"] <= max(present["gears"], front["gears"].min())]
    hours = pd.Series([_MORE_HOURS * present["hours"], _MORE_HOURS * front["hours"].min()]).max()
    return int(front.loc[front["hours"] <= hours, "fuel"].idxmin())


def job_by_job(compared: Mapping[str, Entry]) -> pd.DataFrame:
    """Litres and hours, with a last row of totals."""
    table = pd.DataFrame({"job": [*compared[PRESENT].jobs["job"], "total"]})
    for quantity, unit in (("fuel", "L"), ("hours", "h")):
        for name, entry in compared.items():
            table[f"{name} {quantity} [{unit}]"] = [*entry.jobs[quantity], entry.jobs[quantity].sum(skipna=False)]
    return table


def caveat(problems: Mapping[str, Problem]) -> str:
    losses = [item.name for item in transmissions.PARAMETERS]
    used = [name for problem in problems.values() for name in problem.definition.illustrative if name in losses]
    left_out = "Starting, shifting and swings of load, where a converter helps most, are not modelled."
    if not used:
        return left_out
    return (
        f"This ranking rests on illustrative losses: {join_names(dict.fromkeys(used))}. A few points of efficiency can "
        f"reverse it, so set your own before you quote it. {left_out}"
    )
