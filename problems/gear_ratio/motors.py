"""The table of motors, and the paper's procedure over it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from drawbar.models import reducer
from drawbar.models.quantities import RPM, Array, Numbers
from drawbar.optimizer import Column, Problem, Table, TableParameter
from drawbar.optimizer.errors import Notice, Weight, join_names

MOTORS = TableParameter(
    "motors",
    Path(__file__).with_name("motors.csv"),
    [
        Column("motor", text=True, key=True, synonyms=["name", "type", "model", "двигатель", "тип", "марка"]),
        Column(
            "rated_torque",
            unit="N*m",
            group="rating",
            min=1e-6,
            synonyms=[
                "torque", "nominal torque", "continuous torque", "Mn", "Nennmoment", "момент", "номинальный момент",
            ],
        ),
        Column(
            "rated_power",
            unit="kW",
            group="rating",
            min=1e-6,
            needs_unit=True,
            synonyms=["power", "nominal power", "rated output", "P", "Pn", "Nennleistung", "мощность"],
        ),
        Column(
            "rated_speed",
            unit="rpm",
            min=10,
            usual=(100, 100_000),
            synonyms=["speed", "nominal speed", "n", "rpm [rpm]", "Nenndrehzahl", "частота вращения", "обороты"],
        ),
        Column(
            "peak_torque",
            unit="N*m",
            group="overload",
            min=1e-6,
            synonyms=[
                "max torque", "maximum torque", "breakdown torque", "Mmax", "Spitzenmoment", "максимальный момент",
            ],
        ),
        Column(
            "overload",
            group="overload",
            min=1,
            max=20,
            synonyms=["overload factor", "Mmax/Mn", "Mk/Mn", "Mmax/Mн", "перегрузка", "кратность момента"],
        ),
        Column(
            "inertia",
            unit="kg*m^2",
            group="inertia",
            min=1e-9,
            usual=(1e-8, 100),
            synonyms=["J", "moment of inertia", "rotor inertia", "rotor moment of inertia", "WK2", "момент инерции"],
        ),
        Column(
            "gd2",
            unit="kgf*m^2",
            same_units=["kg*m^2"],
            group="inertia",
            min=1e-9,
            synonyms=["GD²", "inertia GD²", "inertia GD2", "маховой момент"],
        ),
        Column("mass", unit="kg", required=False, min=0, synonyms=["weight", "масса"]),
    ],
    illustrative=True,
    about="rated torque or power, rated speed, peak torque or overload factor, and inertia as J or GD²",
)  # fmt: skip

_AGREEMENT = 0.05  # between two columns that say the same, after a catalogue's rounding
# J / T^1.5 in SI units. Coreless servomotors have about 1e-5, and slow crane motors about 1e-3.
_INERTIA_FOR_TORQUE = (5e-7, 2e-2)


def read_motors(table: Table) -> Table:
    """The table with torque, power and inertia filled in, whichever the user gave."""
    speed, columns = table["rated_speed"] * RPM, dict(table.columns)
    for name, other, factor in (("rated_torque", "rated_power", 1e3 / speed), ("inertia", "gd2", 1 / 4)):
        if name in table and other in table:
            agrees = np.abs(table[other] * factor / table[name] - 1) <= _AGREEMENT
            table.require(
                agrees, other, f"does not agree with {name}. Check both and their units, or remove one column."
            )
        columns[name] = table[name] if name in table else table[other] * factor
    if "peak_torque" in table:
        overload = table["peak_torque"] / columns["rated_torque"]
        table.require(overload >= 1, "peak_torque", "N·m is below the rated torque. Check both and their units.")
        agrees = np.abs(columns.setdefault("overload", overload) / overload - 1) <= _AGREEMENT
        table.require(agrees, "peak_torque", "does not agree with overload. Check both, or remove one column.")
    columns.setdefault("rated_power", columns["rated_torque"] * speed / 1e3)
    columns.setdefault("mass", np.full(len(table), np.nan))
    return Table(table.source, columns, table.lines)


def misfits(motors: Table) -> list[Notice]:
    """A warning if torque and inertia fit no real motor together, as happens when a header leaves out mN·m or g·cm²."""
    figure = motors["inertia"] / motors["rated_torque"] ** 1.5
    odd = np.flatnonzero((figure < _INERTIA_FOR_TORQUE[0]) | (figure > _INERTIA_FOR_TORQUE[1]))
    if not odd.size:
        return []
    torque, inertia, power = (motors[name][odd[0]] for name in ("rated_torque", "inertia", "rated_power"))
    doubt = (
        f"{motors.name}: torque and inertia fit no real motor together in {join_names(motors['motor'][odd].tolist())}. "
        f"The first is read as {torque:g} N·m, {inertia:g} kg·m² and {power:.3g} kW. "
        'Put the units in the headers, or name them, as in --set motors.inertia="inertia [g*cm^2]".'
    )
    return [Notice(doubt, Weight.CHANGES, {"motor": motors["motor"][odd].tolist()})]


@dataclass(frozen=True)
class Task:
    """The move to be made, and the motors that may make it."""

    motors: Table
    load_torque: Numbers
    machine_inertia: Numbers
    travel: float
    reducer_efficiency: float
    reducer_inertia: float
    dwell: float

    def loaded(self, scale: Numbers) -> "Task":
        return replace(self, load_torque=scale * self.load_torque, machine_inertia=scale * self.machine_inertia)

    def drive(self, rows: Array | slice = slice(None), torque_share: Array | float = 1.0) -> reducer.Drive:
        """The machine, driven by the motors in these rows."""
        motors = self.motors
        return reducer.Drive(
            torque=(motors["rated_torque"] * motors["overload"])[rows] * torque_share,
            speed=motors["rated_speed"][rows] * RPM,
            motor_inertia=motors["inertia"][rows] + self.reducer_inertia,
            machine_inertia=self.machine_inertia,
            load=self.load_torque,
            travel=self.travel,
        )


def fastest_moves(problem: Problem) -> pd.DataFrame:
    """Find each motor's best ratio, and the time of its move.

    This is the paper's procedure: full overload torque, a lossless reducer, and no limit on heat or speed.
    The problem's `reducer_inertia` is added to each motor's; leave it at 0 if the table already includes it.

    Args:
        problem: The problem `gear-ratio`, with any settings.

    Returns:
        A row for each motor, the fastest first, with `move_time` in s.
    """
    task: Task = problem.values["task"].loaded(problem.values["load_scale"])
    motors, drive = task.motors, task.drive()
    ratio, guess = reducer.best_ratio(drive), reducer.first_guess(drive)
    move = reducer.move(drive, ratio)
    table = {
        "motor": motors["motor"],
        "motor_power": motors["rated_power"],
        "ratio": ratio,
        "move_time": move.time,
        "profile": np.where(move.running > 0, "trapezoid", "triangle"),
        "first_guess": guess,
        "correction": reducer.correction(drive.load / (drive.torque * guess)),
        "flags": "illustrative" if problem.definition.illustrative else "",
    }
    return pd.DataFrame(table).sort_values("move_time", ignore_index=True)
