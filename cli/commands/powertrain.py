"""`drawbar transmissions`: compare the three kinds of transmission on one duty."""

import functools
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.cli import inputs
from drawbar.cli.commands.run import RUNS, run_in_terminal
from drawbar.cli.terminal import NOTHING_FEASIBLE, say, say_json, say_understood, wide_table
from drawbar.dashboard.comparison_report import write_comparison
from drawbar.optimizer import Problem, solve
from drawbar.optimizer.decisions import side_by_side
from drawbar.optimizer.decisions.gain_wording import gains_as_data
from drawbar.optimizer.definition.baseline import NO_YARDSTICK
from drawbar.optimizer.definition.flags import joined_flags
from drawbar.optimizer.storage.export import export_table, json_ready, json_records
from drawbar.optimizer.storage.run_folder import new_folder
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.units import format_value, titled
from drawbar.problems.powertrain import comparison
from drawbar.problems.powertrain.comparison import PRESENT, Entry


def compare(present: Problem, out: Path | None, options: Mapping[str, Any], as_json: bool) -> int:
    """Solve the problem with each transmission, print and export the comparison, and return the exit status."""
    problems = comparison.with_each_transmission(present)
    folder = user_path(out) if out else new_folder(RUNS, "transmissions")
    inputs.require_empty(folder)
    runs = {}
    once = _NoRepeats()
    logging.getLogger("drawbar").addFilter(once)
    try:
        for kind, problem in problems.items():
            search = functools.partial(solve, problem, out=folder / kind, progress=True, **options)
            runs[kind] = problem, run_in_terminal(folder / kind, search)
    finally:
        logging.getLogger("drawbar").removeFilter(once)

    compared = comparison.entries(present, runs)
    caveat = comparison.caveat(problems)
    for kind, entry in compared.items():
        if entry.id is not None:
            runs[kind][1].pin(entry.id, f"Compared with the other transmissions. {comparison.RULE} {caveat}")
    jobs = comparison.job_by_job(compared)
    export_table(folder / "comparison.xlsx", jobs.assign(remarks=[""] * (len(jobs) - 1) + [caveat]))
    chosen = [
        side_by_side.Entry(kind, runs[kind][1], entry.id, runs[kind][0])
        for kind, entry in compared.items()
        if entry.id is not None
    ]
    verdicts = side_by_side.verdicts(chosen) if chosen else []
    if chosen:
        more = {"Job by job": _by_job(compared)}
        if present.definition.yardstick:
            more["With finer bands"] = [["", *list(compared)[1:]], [comparison.CHECKED, *_checked_savings(compared)]]
        write_comparison(chosen, verdicts, folder / "comparison.html", [comparison.RULE, caveat], more)
    failures = {kind: run.diagnosis for kind, (_, run) in runs.items() if kind not in compared}
    if as_json:
        designs = {
            name: json_ready({"design": entry.id, **entry.design, "fuel_at_41_points": entry.checked_fuel})
            for name, entry in compared.items()
        }
        rows = json_records(jobs)
        gains = {entry.title: gains_as_data(entry.run.definition, entry.gains[0]) for entry in chosen}
        weighed = {"gains": gains, "verdicts": verdicts}
        say_json(
            {"runs": str(folder), "designs": designs, "jobs": rows, "caveat": caveat, "diagnosis": failures} | weighed
        )
    else:
        say_understood(runs[present.values["transmission"]][1].understood)
        _say_designs(compared, problems)
        if chosen and present.definition.yardstick:
            wide_table("Gains", side_by_side.gain_rows(chosen))
            say("\n".join(["", *verdicts]))
        wide_table("Job by job", _by_job(compared))
        for kind, diagnosis in failures.items():
            say(f"\n{kind}: {' '.join(diagnosis)}")
        say(f"\n{caveat}\n\nThe three runs, comparison.xlsx and the report comparison.html are in {folder}")
    return NOTHING_FEASIBLE if len(failures) == len(runs) else 0


class _NoRepeats(logging.Filter):
    """A logging filter that drops repeated messages, as the three runs share most of their notices."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        """Tell whether the message is new."""
        is_new = record.getMessage() not in self._said
        self._said.add(record.getMessage())
        return is_new


def _say_designs(compared: Mapping[str, Entry], problems: Mapping[str, Problem]) -> None:
    definitions = [problem.definition for problem in problems.values()]
    units = {name: unit for definition in definitions for name, unit in definition.units.items()}
    variables = [name for definition in definitions for name in definition.variable_names]
    designs = [entry.design for entry in compared.values()]
    present = compared[PRESENT].design
    rows = [["", *compared], ["design", *("" if entry.id is None else str(entry.id) for entry in compared.values())]]
    for name in dict.fromkeys([*variables, "slip", "fuel", "hours"]):
        rows.append([titled(name, units[name]), *(format_value(design.get(name)) for design in designs)])
    has_yardstick = all(definition.yardstick for definition in definitions)
    for name in ("fuel", "hours") if has_yardstick else ():
        savings = [format_value(np.round(present[name] - design[name], 1)) for design in designs[1:]]
        rows.append([titled(f"{name} saved", units[name]), "", *savings])
    if has_yardstick:
        rows.append([comparison.CHECKED, "", *_checked_savings(compared)])
    rows.append(["", *(joined_flags(["" if item["feasible"] else "not feasible", item["flags"]]) for item in designs)])
    wide_table(f"The designs. {comparison.RULE}", rows)
    if not has_yardstick:
        say(f'The column "{PRESENT}" is illustrative. {NO_YARDSTICK}')


def _checked_savings(compared: Mapping[str, Entry]) -> list[str]:
    present, *others = (entry.checked_fuel for entry in compared.values())
    return [format_value(np.round(present - fuel, 1)) for fuel in others]


def _by_job(compared: Mapping[str, Entry]) -> list[list[str]]:
    jobs = comparison.job_by_job(compared)
    header = [["job", *compared, *compared], ["", *["L"] * len(compared), *["h"] * len(compared)]]
    decimals = [0] * len(compared) + [1] * len(compared)
    body = []
    for job, *values in jobs.itertuples(index=False):
        cells = zip(values, decimals, strict=True)
        body.append([job, *("not done" if np.isnan(value) else f"{value:,.{places}f}" for value, places in cells)])
    return header + body
