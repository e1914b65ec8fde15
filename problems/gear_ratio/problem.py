"""The `gear-ratio` problem: a motor and a reducer for a quick move from rest to rest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drawbar.models import reducer
from drawbar.models.quantities import Array
from drawbar.optimizer import Choice, Limit, Minimize, Output, Parameter, Problem, Real, Table
from drawbar.optimizer.errors import listed
from drawbar.problems.gear_ratio.figures import figures
from drawbar.problems.gear_ratio.motors import MOTORS, Task, read_motors

PARAMETERS: list[Any] = [
    MOTORS,
    Parameter(
        "load_torque", 800.0, unit="N*m", min=0, illustrative=True, about="at the machine's shaft, opposing the motion"
    ),
    Parameter("machine_inertia", 120.0, unit="kg*m^2", min=1e-9, about="at its own shaft"),
    Parameter("travel", 60.0, unit="rad", min=1e-6, about='of the machine\'s shaft; or give "10 turn"'),
    Parameter("reducer_efficiency", 0.94, min=0.1, max=1),
    Parameter("reducer_inertia", 0.02, unit="kg*m^2", min=0, about="with the coupling, at the motor's shaft"),
    Parameter("dwell", 10.0, unit="s", min=0, about="at rest between moves"),
    Parameter("ratios", (), min=1e-3, about="catalogue ratios; the ratio is then a choice"),
]


def prepare(
    motors: Table,
    load_torque: float,
    machine_inertia: float,
    travel: float,
    reducer_efficiency: float,
    reducer_inertia: float,
    dwell: float,
) -> dict[str, Any]:
    task = Task(read_motors(motors), load_torque, machine_inertia, travel, reducer_efficiency, reducer_inertia, dwell)
    notices = []
    if outweighed := task.motors["motor"][task.motors["inertia"] < reducer_inertia].tolist():
        notices.append(
            f"reducer_inertia, {reducer_inertia:g} kg·m², is added to each motor's and exceeds that of "
            f"{listed(outweighed)}. Check that it suits your reducer."
        )
    return {"task": task, "notices": notices}


def variables(task: Task, ratios: Sequence[float]) -> list[Choice | Real]:
    best, about = reducer.best_ratio(task.drive()), "motor speed / machine speed"
    return [
        Choice("motor", task.motors["motor"].tolist()),
        Choice("ratio", sorted(set(ratios)), ordered=True, about=about)
        if ratios
        # The bounds follow the machine: well to each side of every motor's own optimum.
        else Real("ratio", float(f"{best.min() / 2:.2g}"), float(f"{best.max() * 4:.2g}"), log=True, about=about),
        Real("torque_share", 0.3, 1, about="of the overload torque, in starting and braking"),
    ]


def model(task: Task, motor: Array, ratio: Array, torque_share: Array) -> dict[str, Any]:
    motors = task.motors
    rows = motors.rows("motor", motor)
    drive = task.drive(rows, np.where((torque_share > 0) & (torque_share <= 1), torque_share, np.nan))
    move, best = reducer.move(drive, ratio, task.reducer_efficiency), reducer.best_ratio(drive)
    load_share = move.running_torque / drive.torque
    faults = {
        "the ratio must be positive, and torque_share from 0 to 1": np.isnan(load_share),
        "the drive does not start: the load takes all the motor's torque": np.isnan(move.time),
    }
    return {
        "cycle_time": move.time + task.dwell,
        "motor_power": motors["rated_power"][rows],
        "heating": move.rms_torque(task.dwell) / motors["rated_torque"][rows],
        "move_time": move.time,
        "load_share": load_share,
        "machine_speed": move.peak_speed / ratio,
        "acceleration": move.peak_speed / ratio / np.minimum(move.starting, move.braking),
        "motor_mass": motors["mass"][rows],
        "ideal_ratio": best,
        "ideal_time": reducer.move(drive, best).time,
        "profile": np.select([move.running > 0, move.running == 0], ["trapezoid", "triangle"], ""),
        "reason": np.select(list(faults.values()), list(faults), ""),
        "violation": load_share,
    }


problem = Problem(
    "gear-ratio",
    model=model,
    variables=variables,
    parameters=PARAMETERS,
    outputs=[
        Output("cycle_time", unit="s", about="one move and the dwell"),
        Output("motor_power", unit="kW", about="rated"),
        Output("heating", about="RMS torque over the cycle / rated torque"),
        Output("move_time", unit="s"),
        Output("load_share", about="of the starting torque that the load takes"),
        Output("machine_speed", unit="rad/s", about="highest"),
        Output("acceleration", unit="rad/s^2", about="the machine's highest, in starting or braking"),
        Output("motor_mass", unit="kg"),
        Output("ideal_ratio", about="the fastest for this motor and torque, with a lossless reducer"),
        Output("ideal_time", unit="s", about="of the move at that ratio"),
        Output("profile", about="a triangle never reaches rated speed"),
    ],
    objectives=[Minimize("cycle_time"), Minimize("motor_power"), Minimize("heating")],
    constraints=[
        Limit("load_share", max=0.8, about="the drive starts, with a margin"),
        Limit("heating", max=1, about="the motor does not overheat"),
        Limit("machine_speed", max=20, about="illustrative: set your machine's"),
        Limit("acceleration", max=30, about="illustrative: set your machine's"),
    ],
    prepare=prepare,
    figures=figures,
    evaluations=15_000,
    about="Choose the motor and reducer ratio for the quickest move",
)
