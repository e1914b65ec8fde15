"""`drawbar compare`: the chosen designs of several runs, beside the present machine."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from drawbar.cli import inputs
from drawbar.cli.commands.deciding import one_id
from drawbar.cli.terminal import notify, printing_aside, say, say_json, wide_table
from drawbar.dashboard.problem_loader import ProblemLoader
from drawbar.optimizer import InputError
from drawbar.optimizer.decisions import gain_wording, side_by_side
from drawbar.optimizer.decisions.side_by_side import Entry
from drawbar.optimizer.storage.export import json_ready
from drawbar.optimizer.storage.run_folder import split_design
from drawbar.optimizer.tables.files import user_path


def compare(names: Sequence[str], out: Path | None, scripts: Sequence[str], as_json: bool) -> None:
    """Print the comparison of designs that are named as RUN or RUN#ID, and write its report to `out`."""
    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out} is not a report's name. End it in .html.")
    with printing_aside():
        loader = ProblemLoader(scripts)
        entries = [_with_problem(entry, loader) for entry in _entries(names)]
        notify(*side_by_side.remarks(entries))
        verdicts = side_by_side.verdicts(entries)
    if out:
        from drawbar.dashboard.comparison_report import write_comparison

        write_comparison(entries, verdicts, out)
    if as_json:
        present = {title: json_ready(row) for title, row in side_by_side.present_machines(entries).items()}
        say_json(
            {"present": present, "designs": {entry.title: _as_data(entry) for entry in entries}, "verdicts": verdicts}
        )
        return
    for verdict in verdicts:
        say(verdict)
    for title, rows in side_by_side.tables(entries).items():
        wide_table(title, rows)
    if out:
        say(f"\nWrote the report to {out}")


def _with_problem(entry: Entry, loader: ProblemLoader) -> Entry:
    try:
        return replace(entry, problem=loader.of_run(entry.run))
    except InputError:  # its gains then have no interval, and say so
        return entry


def _entries(names: Sequence[str]) -> list[Entry]:
    found = []
    for name in names:
        folder, design = split_design(name)
        run = inputs.decided_run(folder)
        chosen = one_id(run, design or None)
        run.data.design(chosen)
        found.append((user_path(folder).resolve(), run, chosen))
    for depth in (1, 2):  # the folders above are named only where that tells two runs apart
        titles = [f"{'/'.join(path.parts[-depth:])}#{chosen}" for path, _, chosen in found]
        if len(set(titles)) == len(titles):
            return [Entry(title, run, chosen) for title, (_, run, chosen) in zip(titles, found, strict=True)]
    twice = next(title for title in titles if titles.count(title) > 1)
    raise InputError(f"{twice} is given twice. Name another design, as in RUN#ID, or rename one of the runs.")


def _as_data(entry: Entry) -> dict[str, object]:
    definition, gains = entry.run.definition, entry.gains[0]
    found = gain_wording.gains_as_data(definition, gains)
    return json_ready({"design": entry.design, **entry.row}) | {
        "against": definition.yardstick,
        "changes": {name: gain.change for name, gain in gains.items()},
        "gains": found,
        "better": [name for name, gain in found.items() if gain["verdict"] == gain_wording.BETTER],
    }
