"""`drawbar duty`: turn a log into a duty, and print the replay beside the log."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from drawbar.cli import inputs
from drawbar.cli.terminal import notify, say, say_json, table, wide_table
from drawbar.optimizer import InputError
from drawbar.optimizer.decisions.wording import percent_change_text
from drawbar.optimizer.errors import ranked
from drawbar.optimizer.storage.export import export_table, json_records
from drawbar.optimizer.storage.files import keep_copy
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.tables.reader import split_sheet
from drawbar.problems.loading.sources import configured
from drawbar.problems.powertrain.log.conversion import STAND_IN_DUTY, LoggedDuty, duty_from_log
from drawbar.problems.powertrain.log.signals import LOG
from drawbar.problems.powertrain.machine import UNMEASURED_SLIP

_FORMS = {"hours": ("h", ",.3f"), "litres": ("L", ",.2f"), "km/h": ("km/h", ".2f"), "rpm": ("rpm", ".0f")}


def convert(
    log: str,
    out: Path,
    study: str,
    settings: Sequence[str] | None,
    calibration: Path | None,
    where: Sequence[str] | None,
    options: Mapping[str, Any],
    as_json: bool,
) -> None:
    """Write the log's duty to `out`, and print how it was made."""
    out = user_path(out)
    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{out.name} is no name for a duty. End it in .csv or .xlsx.")
    if out.resolve() == split_sheet(log)[0].resolve():
        raise InputError(f"{out} is the log itself. Give the duty another name.")
    values = inputs.values(settings)
    columns = {name.partition(".")[2]: values.pop(name) for name in list(values) if name.startswith(f"{LOG}.")}
    problem = configured(study, {"duty": STAND_IN_DUTY} | values)
    problem = inputs.with_calibration(problem, calibration, settings)
    found = duty_from_log(log, problem, columns=columns, where=inputs.values(where, "--where"), **options)
    if kept := keep_copy(out):
        notify(f"The earlier {out.name} is kept as {kept.name}.")
    export_table(out, found.duty, title="duty")
    of_machine = [text for text in problem.present_machine.definition.warnings if text != UNMEASURED_SLIP]
    notify(*ranked([*of_machine, *found.notices]))
    if as_json:
        cleaning = {"removed": found.cleaning.removed, "load_from": found.cleaning.source}
        litres = {"litres_by": found.cleaning.litres, "litres_saved_at_lower_engine_speed": found.habit_litres}
        say_json({"duty": str(out), **cleaning, **litres, "jobs": json_records(found.jobs)})
    else:
        _say(found, problem.values["lowest_engine_speed"])
        scaled = f", scaled to {options['hours']:g} h" if options["hours"] else ""
        say(f'\nWrote {len(found.duty)} jobs{scaled} to {out}. Use it with --set duty="{out}", or in the machine file.')


def _say(found: LoggedDuty, lowest_engine_speed: float) -> None:
    cleaning, jobs = found.cleaning, found.jobs
    table("Signals", [(name, f'from "{header}"') for name, header in found.headers.items()])
    table("Left out or blanked", list(cleaning.removed.items()))
    sources = [
        (name, f"{litres:,.2f} L", "is the load" if name == cleaning.source else "")
        for name, litres in cleaning.litres.items()
    ]
    table("Litres by each signal", sources, numbers=[1])

    sides = ("logged", "replayed")
    rows = [["job", *sides * len(_FORMS)], ["", *(unit for unit, _ in _FORMS.values() for _ in sides)]]
    for job in jobs.to_dict("records"):
        rows.append(
            [job["job"], *(f"{job[f'{side} {name}']:{form}}" for name, (_, form) in _FORMS.items() for side in sides)]
        )
    wide_table("Logged against replayed", rows)
    totals = []
    for name, unit in {"hours": "h", "litres": "L", "distance": "km"}.items():
        logged, replayed = (_total(jobs, side, name) for side in sides)
        totals.append(
            (name, f"{logged:,.3f} {unit}", f"{replayed:,.3f} {unit}", percent_change_text(replayed / logged - 1))
        )
    table("In all", [("", *sides, ""), *totals], numbers=[1, 2, 3])
    share = 100 * found.habit_litres / jobs["replayed litres"].sum()
    say(
        f"\nThe driver's habits are in this duty. With the engine let down to {lowest_engine_speed:.0f} rpm in every "
        f"moving job, the present machine would save {found.habit_litres:,.2f} L ({share:.1f} %)."
    )


def _total(jobs: Any, side: str, name: str) -> float:
    if name == "distance":
        return float(jobs[f"{side} hours"] @ jobs[f"{side} km/h"])
    return float(jobs[f"{side} {name}"].sum())
