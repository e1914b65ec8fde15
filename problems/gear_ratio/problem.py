"""The `gear-ratio` problem: a motor and a reducer for a quick move from rest to rest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drawbar.models import reducer
from drawbar.models.quantities import Array
from drawbar.optimizer import Catalogue, Choice, Limit, Minimize, Output, Parameter, Problem, Real, Table
from drawbar.optimizer.definition.flags import EXTRAPOLATED, first_fault, flags_where
from drawbar.optimizer.errors import Inferred, Notice, Weight, join_names
from drawbar.problems.gear_ratio.figures import figures
from drawbar.problems.gear_ratio.motors import MOTORS, Task, misfits, read_motors

_MOST_SPEED, _MOST_ACCELERATION = 20.0, 30.0  # rad/s and rad/s², the default limits
_LARGEST_REDUCER = 1000  # the automatic range is stretched no further to meet them
_SHORTEST_RAMP = 0.005  # s; a motor's current takes about that to build up, which the model leaves out
_SELF_LOCKING = 0.5  # a reducer less efficient than this cannot be driven backwards, as braking assumes

PARAMETERS: list[Any] = [
    MOTORS,
    Parameter(
        "load_torque", 800.0, unit="N*m", min=0, illustrative=True, about="at the machine's shaft, opposing the motion"
    ),
    Parameter("load_scale", 1.0, min=0.01, max=10, about="times load_torque and machine_inertia, for another payload"),
    Parameter("machine_inertia", 120.0, unit="kg*m^2", min=1e-9, about="at its own shaft"),
    Parameter("travel", 60.0, unit="rad", min=1e-6, about='of the machine\'s shaft; or give "10 turn"'),
    Parameter("reducer_efficiency", 0.94, min=0.1, max=1),
    Parameter("reducer_inertia", 0.0, unit="kg*m^2", min=0, about="with the coupling, at the motor's shaft"),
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
    ratios: Sequence[float],
) -> dict[str, Any]:
    task = Task(read_motors(motors), load_torque, machine_inertia, travel, reducer_efficiency, reducer_inertia, dwell)
    notices: list[Notice | Inferred] = [*misfits(task.motors)]
    if outweighed := task.motors["motor"][task.motors["inertia"] < reducer_inertia].tolist():
        doubt = (
            f"reducer_inertia, {reducer_inertia:g} kg·m², is added to each motor's and exceeds that of "
            f"{join_names(outweighed)}. Check that it suits your reducer."
        )
        notices.append(Notice(doubt, Weight.CHANGES, {"motor": outweighed}))
    if not reducer_inertia:
        notices.append(Inferred("reducer inertia", "none", "only the motors' own counts", "set reducer_inertia"))
    if not ratios:
        low, high = _ratio_range(task)
        basis = "around each motor's fastest ratio, and up to where the default limits are met"
        notices.append(Inferred("ratio", f"{low:g}..{high:g}", basis, "set ratio=LOW..HIGH", variable="ratio"))
    return {"task": task, "notices": notices}


def _ratio_range(task: Task) -> tuple[float, float]:
    """Well to each side of every motor's own optimum, and far enough to tame a light machine."""
    drive = task.drive()
    best = reducer.best_ratio(drive)
    slow_enough = np.max(drive.speed) / _MOST_SPEED
    # Beyond this ratio the motor's own inertia alone keeps the machine's acceleration within the limit.
    gentle_enough = np.max(np.asarray(drive.torque) / drive.motor_inertia) / _MOST_ACCELERATION
    briskest = np.max(drive.torque / (2 * np.sqrt(drive.motor_inertia * drive.machine_inertia)))
    needed = max(slow_enough, gentle_enough if briskest > _MOST_ACCELERATION else 0)
    high = max(4 * best.max(), min(4 * needed, _LARGEST_REDUCER))
    return float(f"{best.min() / 2:.2g}"), float(f"{high:.2g}")


def variables(task: Task, ratios: Sequence[float]) -> list[Choice | Real]:
    about = "motor speed / machine speed"
    return [
        Catalogue("motor", task.motors),
        Choice("ratio", sorted(set(ratios)), ordered=True, about=about)
        if ratios
        else Real("ratio", *_ratio_range(task), log=True, possible=(0, None), about=about),
        Real("torque_share", 0.3, 1, possible=(0, 1), about="of the overload torque, in starting and braking"),
    ]


def model(
    task: Task,
    load_scale: Array | float,
    motor: Array,
    motor_rated_power: Array,
    motor_rated_torque: Array,
    motor_mass: Array,
    ratio: Array,
    torque_share: Array,
) -> dict[str, Any]:
    task = task.loaded(load_scale)
    drive = task.drive(
        task.motors.rows("motor", motor), np.where((torque_share > 0) & (torque_share <= 1), torque_share, np.nan)
    )
    move, best = reducer.move(drive, ratio, task.reducer_efficiency), reducer.best_ratio(drive)
    load_share = move.running_torque / drive.torque
    is_abrupt = move.time < 2 * _SHORTEST_RAMP
    faults = {
        "the ratio must be positive, and torque_share from 0 to 1": np.isnan(load_share),
        "the drive does not start: the load takes all the motor's torque": np.isnan(move.time),
    }
    return {
        "cycle_time": move.time + task.dwell,
        "motor_power": motor_rated_power,
        "heating": move.rms_torque(task.dwell) / motor_rated_torque,
        "move_time": move.time,
        "load_share": load_share,
        "machine_speed": move.peak_speed / ratio,
        "acceleration": move.peak_speed / ratio / np.minimum(move.starting, move.braking),
        "motor_mass": motor_mass,
        "ideal_ratio": best,
        "ideal_time": reducer.move(drive, best).time,
        "profile": np.select([move.running > 0, move.running == 0], ["trapezoid", "triangle"], ""),
        "reason": first_fault(faults),
        "violation": load_share,
        "flags": flags_where({EXTRAPOLATED: is_abrupt | (task.reducer_efficiency < _SELF_LOCKING)}),
    }


problem = Problem(
    "gear-ratio",
    model=model,
    variables=variables,
    parameters=PARAMETERS,
    outputs=[
        Output("cycle_time", unit="s", about="one move and the dwell"),
        Output("motor_power", unit="kW", about="rated"),
        Output("heating", about="RMS torque over the cycle / rated torque", possible=(0, 1)),
        Output("move_time", unit="s"),
        Output("load_share", about="of the starting torque that the load takes", possible=(0, 0.99)),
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
        Limit("machine_speed", max=_MOST_SPEED, about="illustrative: set your machine's"),
        Limit("acceleration", max=_MOST_ACCELERATION, about="illustrative: set your machine's"),
    ],
    prepare=prepare,
    figures=figures,
    # A drive can fall short of its set torque, but not exceed the motor's.
    tolerances={"torque_share": "uniform -5..0 %", "load_scale": "10 %"},
    uncertainties={"machine_inertia": "20 %", "load_scale": "20 %", "reducer_efficiency": 0.04},
    evaluations=15_000,
    about="Choose the motor and reducer ratio for the quickest move",
)
