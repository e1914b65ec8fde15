"""`drawbar compare`: the chosen designs of several runs, beside the present machine."""

from collections.abc import Sequence
from pathlib import Path

from drawbar.cli import inputs
from drawbar.cli.commands.deciding import one_id
from drawbar.cli.terminal import notify, say, say_json, wide_table
from drawbar.optimizer import InputError
from drawbar.optimizer.decisions import side_by_side, wording
from drawbar.optimizer.decisions.side_by_side import Entry
from drawbar.optimizer.storage.export import json_ready
from drawbar.optimizer.tables.files import user_path


def compare(names: Sequence[str], out: Path | None, as_json: bool) -> None:
    """Print the comparison of designs that are named as RUN or RUN#ID, and write its report to `out`."""
    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out} is not a report's name. End it in .html.")
    entries = _entries(names)
    notify(*side_by_side.remarks(entries))
    if out:
        from drawbar.dashboard.comparison_report import write_comparison

        write_comparison(entries, out)
    if as_json:
        present = {title: json_ready(row) for title, row in side_by_side.present_machines(entries).items()}
        say_json({"present": present, "designs": {entry.title: _as_data(entry) for entry in entries}})
        return
    for title, rows in side_by_side.tables(entries).items():
        wide_table(title, rows)
    if out:
        say(f"\nWrote the report to {out}")


def _entries(names: Sequence[str]) -> list[Entry]:
    found = []
    for name in names:
        folder, mark, design = name.rpartition("#")
        if not mark or user_path(name).is_dir():
            folder, design = name, ""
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
    definition, row, present = entry.run.definition, entry.row, entry.present
    changes = (
        {
            name: row[name] - present[name]
            for name in definition.objective_names
            if row[name] is not None and present[name] is not None
        }
        if present
        else {}
    )
    gains = wording.gains(definition, row, present) if present else {}
    return json_ready({"design": entry.design, **row}) | {
        "against": definition.yardstick,
        "changes": json_ready(changes),
        "better": [name for name, (_, is_better) in gains.items() if is_better],
    }
