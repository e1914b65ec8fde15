"""Run a study's cases one after another, and summarise them."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import typer

from drawbar import problems
from drawbar.cli.commands import summary
from drawbar.cli.inputs import require_empty
from drawbar.cli.terminal import BAD_INPUT, NOTHING_FEASIBLE, notify, say, say_json, wide_table
from drawbar.optimizer import InputError, Run
from drawbar.optimizer.definition.introspection import fault
from drawbar.optimizer.storage.export import export_table
from drawbar.optimizer.storage.files import safe_name
from drawbar.optimizer.units import format_value, pretty
from drawbar.problems.loading.study import Case


def run_all(cases: Sequence[Case], folder: Path, run_one: Callable[[Case, Path], Run], as_json: bool) -> int:
    """Run each case in a subfolder, update summary.csv after each, and return the exit status."""
    require_empty(folder)
    if cases[0].study.problem not in problems.names():
        folder = folder.absolute()  # a script may change the working folder
    results: list[dict[str, Any]] = []
    for number, case in enumerate(cases, start=1):
        notify(f'Case {number} of {len(cases)}: "{case.name}"')
        try:
            run = run_one(case, folder / safe_name(case.name))
            results.append({"case": case.name} | summary.as_data(run))
        except typer.Exit:
            raise
        except Exception as error:  # whatever it is, the night's other cases must still run
            message = str(error) if isinstance(error, InputError) else fault(error)
            notify(f'"{case.name}" failed: {message}')
            results.append({"case": case.name, "status": "failed", "diagnosis": [message]})
        export_table(folder / "summary.csv", _table(results))
    if as_json:
        say_json({"summary": str(folder / "summary.csv"), "cases": results})
    else:
        _show(results, folder)
    if any(result["status"] != "finished" for result in results):
        return BAD_INPUT
    return 0 if all(result["front"] for result in results) else NOTHING_FEASIBLE


def _table(results: list[dict[str, Any]]) -> pd.DataFrame:
    facts = ("case", "status", "evaluations", "feasible", "front")
    rows = []
    for result in results:
        best = {f"best {name}": value for name, value in result.get("best", {}).items()}
        rows.append({name: result.get(name) for name in facts} | best)
    table = pd.DataFrame(rows).astype(dict.fromkeys(facts[2:], "Int64"))
    return table.assign(
        flags=[", ".join(result.get("flags", ())) for result in results],
        remarks=[" ".join([*result["diagnosis"], *result.get("warnings", ())]) for result in results],
    )


def _show(results: list[dict[str, Any]], folder: Path) -> None:
    table = _table(results).drop(columns="remarks")
    units = {name: unit for result in results for name, unit in result.get("units", {}).items()}
    body = [["" if pd.isna(value) else format_value(value) for value in row] for row in table.itertuples(index=False)]
    unit_row = [pretty(units.get(name.removeprefix("best "), "")) for name in table]
    wide_table("The best value of each objective", [list(table), unit_row, *body])
    for result in results:
        if result["diagnosis"]:
            say(f"\n{result['case']}: {' '.join(result['diagnosis'])}")
    say(f"\nThe runs and summary.csv are in {folder}")
