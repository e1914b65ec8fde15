"""The table of motors, and the paper's procedure over it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from drawbar.models import reducer
from drawbar.models.quantities import RPM, Array
from drawbar.optimizer import Column, Problem, Table, TableParameter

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
            synonyms=["torque", "Mn", "момент", "номинальный момент"],
        ),
        Column(
            "rated_power",
            unit="kW",
            group="rating",
            min=1e-6,
            needs_unit=True,
            synonyms=["power", "P", "Pn", "мощность"],
        ),
        Column("rated_speed", unit="rpm", min=1, synonyms=["speed", "n", "rpm [rpm]", "частота вращения", "обороты"]),
        Column(
            "overload",
            min=1,
            max=20,
            synonyms=["overload factor", "Mmax/Mn", "Mmax/Mн", "перегрузка", "кратность момента"],
        ),
        Column(
            "inertia", unit="kg*m^2", group="inertia", min=1e-9, synonyms=["J", "moment of inertia", "момент инерции"]
        ),
        Column(
            "gd2", unit="kgf*m^2", same_units=["kg*m^2"], group="inertia", min=1e-9, synonyms=["GD²", "маховой момент"]
        ),
        Column("mass", unit="kg", required=False, min=0, synonyms=["weight", "масса"]),
    ],
    illustrative=True,
    about="rated torque or power, rated speed, overload factor, and inertia as J or GD²",
)


def read_motors(table: Table) -> Table:
    """The table with torque, power and inertia filled in, whichever the user gave."""
    speed, columns = table["rated_speed"] * RPM, dict(table.columns)
    for name, other, factor in (("rated_torque", "rated_power", 1e3 / speed), ("inertia", "gd2", 1 / 4)):
        if name in table and other in table:
            agrees = np.abs(table[other] * factor / table[name] - 1) <= 0.05
            table.require(
                agrees, other, f"does not agree with {name}. Check both and their units, or remove one column."
            )
        columns[name] = table[name] if name in table else table[other] * factor
    columns.setdefault("rated_power", columns["rated_torque"] * speed / 1e3)
    columns.setdefault("mass", np.full(len(table), np.nan))
    return Table(table.source, columns, table.lines)


@dataclass(frozen=True)
class Task:
    """The move to be made, and the motors that may make it."""

    motors: Table
    load_torque: float
    machine_inertia: float
    travel: float
    reducer_efficiency: float
    reducer_inertia: float
    dwell: float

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
    """Each motor's best ratio and time in a `gear-ratio` problem, fastest first.

    This is the paper's procedure: full overload torque, a lossless reducer, and no limit on heat or speed.
    The problem's `reducer_inertia` is added to each motor's; set it to 0 if the table already includes it.
    """
    task: Task = problem.values["task"]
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
