"""Turn a log into a duty, and replay that on the present machine."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drawbar.models.powertrain.gearboxes import Powershift
from drawbar.models.quantities import KMH, RPM
from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.errors import Notice, Weight, join_names
from drawbar.optimizer.units import format_value, number, titled
from drawbar.problems.powertrain.duty import HOUR, JobRow, points_in_band, prepare_duty
from drawbar.problems.powertrain.duty_columns import DUTY, FROM_A_LOG
from drawbar.problems.powertrain.log.cleaning import Cleaned, cleaned
from drawbar.problems.powertrain.log.fitting import Cells, LoggedMachine, moving_job, standing_job
from drawbar.problems.powertrain.log.grouping import STANDING, Group, grouped
from drawbar.problems.powertrain.log.signals import read_log
from drawbar.problems.powertrain.vehicle import AtWork

STAND_IN_DUTY = {"job": ["stand-in"], "top_speed [km/h]": [8], "hours [h]": [1]}
"""For the logged machine, whose own duty may be the file that is about to be written."""
_HOURS_IN_A_YEAR = 8784
_POOR_REPLAY = 0.03  # of the litres
_ROUGH = "A log shows neither hitch loads nor the speed that was wanted, so the ballast and the hours on it are rough."


@dataclass(frozen=True)
class LoggedDuty:
    """A duty that was made from a log. Get one from `duty_from_log`.

    Args:
        duty: The table for the parameter `duty`, with units in its headers.
        jobs: Each job's logged and replayed hours, litres, speed and engine speed, before any scaling to a year.
        cleaning: What was `removed` from the log, the `source` of its load, and its `litres` by each source.
        headers: The header that each signal was read from.
        habit_litres: What the machine would save of the log's litres, if no moving job kept its engine faster than the
            parameter `lowest_engine_speed`.
        notices: Remarks and warnings for the user.
    """

    duty: pd.DataFrame
    jobs: pd.DataFrame
    cleaning: Cleaned
    headers: Mapping[str, str]
    habit_litres: float
    notices: list[str]


def duty_from_log(
    log: str | Path,
    problem: Problem,
    *,
    hours: float | None = None,
    jobs: int = 20,
    soil: str = "firm",
    where: Mapping[str, str] | None = None,
    pto: Sequence[str] = (),
    load_from: str | None = None,
    reference_torque: float | str | None = None,
    columns: Mapping[str, str] | None = None,
) -> LoggedDuty:
    """Turn a decoded CAN or telematics log into a duty for `powertrain` and `cvt`.

    Args:
        log: The file, as CSV or Excel.
        problem: The problem `powertrain`, whose baseline is the machine that was logged.
        hours: The engine hours of a year, to which every amount is scaled. By default they stay as logged.
        jobs: The most jobs to make.
        soil: The soil of the field jobs, as in a duty.
        where: The values of some columns, by header, that pick one machine's rows.
        pto: The states in which the PTO works.
        load_from: "fuel", "torque" or "load". By default it is the first of these that the log allows.
        reference_torque: The torque that the log counts as 100 %, in N·m.
        columns: The header or the place of any signal that is not to be guessed, such as {"fuel": "Rate [l/h]"}.

    Returns:
        The duty, with its replay beside the log.
    """
    if problem.name != "powertrain" or not problem.origin.built_in:
        raise InputError(f"A log is replayed on the problem powertrain, not on {problem.name}. Give a study of that.")
    if hours is not None and not 0 < hours <= _HOURS_IN_A_YEAR:
        raise InputError(f"hours is {hours:g}. Give the engine hours of a year, above 0 and up to {_HOURS_IN_A_YEAR}.")
    torque = None if reference_torque is None else number(reference_torque, "N*m", "The reference torque")
    if torque is not None and not 1 <= torque <= 20_000:
        raise InputError(f"The reference torque is {torque:g} N·m. Give 1 to 20,000.")
    JobRow({"top_speed": 1, "soil": soil}).cone_index()
    present = problem.present_machine
    values = present.values
    read = read_log(str(log), columns or {}, where or {})
    engine, fuel, vehicle = values["engine_curve"], values["fuel_model"], values["vehicle"]
    clean = cleaned(read, engine, fuel, values["fuel_density"], load_from, torque)

    design = vehicle.one(present.definition.baseline)
    machine = LoggedMachine(
        vehicle, design, engine, values["job_defaults"], values["draft_scale"], clean.rows.is_rim_speed
    )
    groups = grouped(clean.rows, engine, fuel, _first_gear(machine), pto, jobs)
    fits = _fitted(machine, groups, soil, values["band_points"])
    names = _names(groups, vehicle.fuel_density)
    rows = [
        {"job": name, **(cells or standing_job(machine, group)), **_measured(machine, group)}
        for name, group, cells in zip(names, groups, fits, strict=True)
    ]
    if not any(fits):
        raise InputError(f"{read.name} has no travel that this machine can replay. Check the speed and the machine.")
    duty, beside, habit_litres = _replayed(machine, groups, rows, values["band_points"])
    for amount in duty.columns.intersection(["distance [km]", "hours [h]"]):
        scaled = duty[amount] * (hours / beside["logged hours"].sum() if hours else 1)
        duty[amount] = [float(f"{value:.6g}") for value in scaled]

    notices = [*read.notices, *clean.notices, *_remarks(machine, groups, fits, names, beside)]
    if clean.rows.pto_speed is None and not pto:
        notices.append(
            Notice("The log has no PTO signal, so all work is taken as traction. If some is not, use --pto.")
        )
    if not hours:
        length = format_value(beside["logged hours"].sum(), "h", 3)
        notices.append(Notice(f"Fuel and gains will be for the log's {length} only. Give a year's with --hours."))
    if not problem.definition.baseline_is_given:
        remedy = "Describe it under [present] in a machine file, or the duty will not be that of your machine."
        notices.append(Notice(f"The logged machine's gears and ballast are illustrative. {remedy}", Weight.CHANGES))
    return LoggedDuty(duty, beside, clean, read.headers, habit_litres, [*notices, Notice(_ROUGH, Weight.REMARK)])


def _first_gear(machine: LoggedMachine) -> float:
    transmission = machine.vehicle.kind.batch(machine.design).transmission
    return float(np.nanmin(transmission.radii)) if isinstance(transmission, Powershift) else 0.0


def _fitted(machine: LoggedMachine, groups: Sequence[Group], soil: str, band_points: str) -> list[Cells | None]:
    """Fit the moving groups with as many points as the duty will have, which depends on how many of them hold."""
    fits: list[Any] = [group.kind != STANDING for group in groups]
    while True:
        points = points_in_band(band_points, sum(map(bool, fits)))
        fits = [
            moving_job(machine, group, soil, points) if fit else None for group, fit in zip(groups, fits, strict=True)
        ]
        if points_in_band(band_points, sum(map(bool, fits))) == points:
            return fits


def _names(groups: Sequence[Group], density: float) -> list[str]:
    names, seen = [], Counter[str]()
    for group in groups:
        speed = "" if group.kind == STANDING else f"{group.speed / KMH:.1f} km/h,"
        litres = group.fuel_rate * HOUR / (1e3 * density)
        means = f"{round(group.engine_speed / RPM, -1):.0f} rpm, {litres:.{0 if litres >= 10 else 1}f} L/h"
        name = " ".join(filter(None, [group.kind, "PTO" if group.has_pto else "", group.state, speed, means]))
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def _measured(machine: LoggedMachine, group: Group) -> Cells:
    """Return what the log shows, so that the duty can stand as tests too."""
    litres = group.fuel_rate * HOUR / (1e3 * machine.vehicle.fuel_density)
    has_ground_speed = group.kind != STANDING and not machine.has_rim_speed
    speed = {"measured_speed": round(group.speed / KMH, 3)} if has_ground_speed else {}
    return {"measured_fuel_rate": round(litres, 3), **speed, "source": FROM_A_LOG}


def _table(rows: Sequence[Cells]) -> pd.DataFrame:
    """Return the rows under the duty's own headers, without the loads that are zero."""
    table = pd.DataFrame(rows)
    loads = table.columns.intersection(["pull", "pto_power", "pump_power"])
    table[loads] = table[loads].mask(table[loads] == 0)
    units = {column.name: column.unit for column in DUTY.columns}
    table = table[[name for name in units if name in table]].dropna(axis=1, how="all")
    return table.rename(columns=lambda name: titled(name, units[name]))


def _replayed(
    machine: LoggedMachine, groups: Sequence[Group], rows: Sequence[Cells], band_points: str
) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """Give each job the amount that takes the logged hours. Return the duty, its replay, and the habits' litres.

    The replay is of the table as any problem will read it.
    """

    def at_work(own: Sequence[Cells]) -> AtWork:
        table = replace(DUTY, value=_table(own)).value
        year = prepare_duty(table, machine.engine, machine.defaults, band_points)["year"]
        return machine.vehicle.at_work(machine.design, machine.draft_scale, year.bands)

    hours = np.array([group.time / HOUR for group in groups])
    amounts = ["distance" if row["top_speed"] else "hours" for row in rows]
    each_takes = at_work([row | {amount: 1} for row, amount in zip(rows, amounts, strict=True)]).hours[0]
    if np.isnan(each_takes).any():
        name = rows[int(np.isnan(each_takes).argmax())]["job"]
        raise InputError(f'This machine cannot run at all as in "{name}". Check that its engine is the logged one.')
    rows = [row | {amount: value} for row, amount, value in zip(rows, amounts, hours / each_takes, strict=True)]
    replay = at_work(rows)
    work = replay.points
    speed = np.where(work.speed > 0, work.rim_speed, 0) if machine.has_rim_speed else work.speed
    beside = {
        "job": [row["job"] for row in rows],
        "logged hours": hours,
        "replayed hours": replay.hours[0],
        "logged litres": [group.fuel_rate * group.time / (1e3 * machine.vehicle.fuel_density) for group in groups],
        "replayed litres": replay.litres[0],
        "logged km/h": [group.speed / KMH for group in groups],
        "replayed km/h": replay.mean(speed)[0] / KMH,
        "logged rpm": [group.engine_speed / RPM for group in groups],
        "replayed rpm": replay.mean(work.engine_speed)[0] / RPM,
    }
    usual = machine.defaults.lowest_engine_speed
    eased = [
        row | {"lowest_engine_speed": min(row.get("lowest_engine_speed", usual), usual)} if row["top_speed"] else row
        for row in rows
    ]
    return _table(rows), pd.DataFrame(beside), float(replay.litres.sum() - at_work(eased).litres.sum())


def _remarks(
    machine: LoggedMachine, groups: Sequence[Group], fits: Sequence[Cells | None], names: Sequence[str], beside: Any
) -> list[Notice]:
    each = list(zip(names, groups, fits, strict=True))
    texts = {
        "The logged engine speed lies off the engine's table, and is cut to it, in {}.": [
            name for name, group, _ in each if machine.held_speed(group.engine_speed) != group.engine_speed / RPM
        ],
        "The machine cannot travel as in {}, so that is a standing job.": [
            name for name, group, fit in each if group.kind != STANDING and not fit
        ],
        "The log has no draft, so the pull is assumed to be 0 in {}.": [
            name for name, group, fit in each if fit and group.has_pto and np.isnan(group.draft)
        ],
    }
    remarks = [Notice(text.format(join_names((f'"{name}"' for name in own), 3))) for text, own in texts.items() if own]
    miss = beside["replayed litres"].sum() / beside["logged litres"].sum() - 1
    if abs(miss) > _POOR_REPLAY:
        remedy = "Check that the engine, its fuel data and the gears are those of the logged machine."
        remarks.append(Notice(f"The replay misses the logged litres by {100 * miss:+.1f} %. {remedy}", Weight.CHANGES))
    return remarks
