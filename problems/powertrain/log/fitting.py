"""Find the job with which the present machine works as it did in a group of a log's rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from drawbar.models.engine import Engine
from drawbar.models.powertrain.jobs import Bands, Jobs
from drawbar.models.quantities import KMH, RPM, Array
from drawbar.models.roots import boundary
from drawbar.problems.powertrain.duty import Defaults, JobRow, stacked_jobs
from drawbar.problems.powertrain.log.grouping import ROAD, Group
from drawbar.problems.powertrain.vehicle import Vehicle

_LEAST_PULL, _MOST_PULL = -15e3, 1e6  # N
_MOST_SLIP, _LEAST_FRONT_SHARE = 0.14, 0.21  # just inside the problem's limits
_LEAST_SPEED_SHARE = 0.9
_TOP_SPEEDS, _TOP_RIM_SPEEDS = np.arange(100, 117, 2) / 100, np.arange(86, 117, 2) / 100  # of the logged speed
_LOWEST_ENGINE_SPEEDS = np.arange(100, 69, -2) / 100  # of the logged one
_GOOD_ENOUGH = 0.03
_TIE = 1e-3  # in the error, which bisection leaves about this uncertain
_HALVINGS = 15

Cells = dict[str, Any]
"""A row of a duty, in its columns' units."""


class Replay(NamedTuple):
    """Means over time, for each job, in SI units and g/s. They are NaN for a job that misses a point."""

    fuel_rate: Array
    speed: Array
    engine_speed: Array


@dataclass(frozen=True)
class LoggedMachine:
    """The present machine, with all that is needed to put it to a job."""

    vehicle: Vehicle
    design: Mapping[str, Array]
    engine: Engine
    defaults: Defaults
    draft_scale: float
    has_rim_speed: bool
    """Whether the log's speed is that of the wheels."""

    def replay(self, jobs: Jobs, points: int) -> Replay:
        at_work = self.vehicle.at_work(self.design, self.draft_scale, Bands.of(jobs, points))
        work, is_whole = at_work.points, at_work.missed[0] == 0
        speed = np.where(work.speed > 0, work.rim_speed, work.speed) if self.has_rim_speed else work.speed
        means = (at_work.mean(values)[0] for values in (work.fuel_rate, speed, work.engine_speed))
        return Replay(*(np.where(is_whole, values, np.nan) for values in means))

    def jobs(self, tries: list[Cells]) -> Jobs:
        return stacked_jobs([JobRow(cells | {"hours": 1}).job(self.engine, self.defaults) for cells in tries])

    def held_speed(self, engine_speed: float) -> float:
        """Return the engine's speed in rpm, cut to where its table has torque."""
        return float(
            np.clip(engine_speed / RPM, np.ceil(self.engine.speed[0] / RPM), 0.99 * self.engine.high_idle / RPM)
        )


def standing_job(machine: LoggedMachine, group: Group) -> Cells:
    """Return the standing job that takes the group's fuel, or as near to it as the machine comes."""
    cells = {"top_speed": 0, "lowest_engine_speed": round(machine.held_speed(group.engine_speed)), "load_limit": 1}
    jobs = machine.jobs([cells])

    def is_too_much(power: Array) -> Array:
        jobs.shaft_power = power
        return np.asarray(~(machine.replay(jobs, 1).fuel_rate <= group.fuel_rate))

    power = boundary(is_too_much, [0.0], machine.vehicle.tractor.highest_power, _HALVINGS + 5)[0]
    return cells | {"pto_power" if group.has_pto else "pump_power": _cut(power / 1e3)}


def moving_job(machine: LoggedMachine, group: Group, soil: str, points: int) -> Cells | None:
    """Return the best try of the first stage that is good enough, or else of all. It is None if no try holds."""
    engine_speed = machine.held_speed(group.engine_speed)
    shared: Cells = {"soil": "road" if group.kind == ROAD else soil}
    shared |= {"engine_speed": round(engine_speed)} if group.has_pto else {}
    shares = _TOP_RIM_SPEEDS if machine.has_rim_speed else _TOP_SPEEDS
    speeds = [shared | {"top_speed": min(round(share * group.speed / KMH, 3), 100)} for share in shares]
    lowest = np.unique([round(machine.held_speed(share * engine_speed * RPM)) for share in _LOWEST_ENGINE_SPEEDS])[::-1]
    habits = speeds
    if not group.has_pto:
        habits = [cells | {"lowest_engine_speed": int(rpm)} for rpm in lowest for cells in speeds]
    at_full_load = [cells | {"load_limit": 1} for cells in habits]
    stages = [speeds, habits, at_full_load, [cells | {"speed_band": 0} for cells in at_full_load]]

    most_pull = _most_pull(machine, machine.jobs(speeds[:1]))
    best: tuple[float, Cells | None] = np.inf, None
    for tries in stages:
        loads, errors = _fitted_loads(
            machine, group._replace(engine_speed=engine_speed * RPM), tries, most_pull, points
        )
        place = int(np.argmax(errors <= errors.min() + _TIE))
        if errors[place] < best[0]:
            best = errors[place], tries[place] | {name: _cut(values[place] / 1e3) for name, values in loads.items()}
        if best[0] < _GOOD_ENOUGH:
            break
    return best[1]


def _cut(load: float) -> float:
    """Round a load down, to the side on which it is known to hold."""
    return float(np.floor(1e3 * load) / 1e3)


def _most_pull(machine: LoggedMachine, job: Jobs) -> float:
    """Return the pull in N at which the machine slips too much, or its front gets too light."""
    builds = machine.vehicle.builds(machine.design)

    def is_too_much(pull: Array) -> Array:
        job.draft = pull
        state = machine.vehicle.tractor.footing(job, builds, job.top_speed)
        front_share = state.front_load / (state.front_load + state.rear_load)
        return np.asarray(
            ~(np.maximum(state.front_slip, state.rear_slip) <= _MOST_SLIP) | (front_share < _LEAST_FRONT_SHARE)
        )

    return float(boundary(is_too_much, [0.0], _MOST_PULL, 2 * _HALVINGS)[0])


def _fitted_loads(
    machine: LoggedMachine, group: Group, tries: list[Cells], most_pull: float, points: int
) -> tuple[dict[str, Array], Array]:
    """Bisect each try's load. Return the duty's columns for it, in N and W, and each try's error."""
    jobs, highest_power = machine.jobs(tries), machine.vehicle.tractor.highest_power

    def loads(power: Array) -> dict[str, Array]:
        if group.has_pto:
            pull = np.clip(np.nan_to_num(group.draft), _LEAST_PULL, most_pull)
            return {"pull": np.full(len(jobs), pull / machine.draft_scale), "pto_power": power}
        pull = np.minimum(power / group.speed, most_pull)
        return {"pull": pull / machine.draft_scale, "pump_power": np.maximum(power - most_pull * group.speed, 0)}

    def replayed(power: Array) -> Replay:
        found = loads(power)
        jobs.draft = found["pull"]
        jobs.shaft_power = found["pto_power" if group.has_pto else "pump_power"]
        return machine.replay(jobs, points)

    def is_too_much(power: Array) -> Array:
        replay = replayed(power)
        return np.asarray(~((replay.fuel_rate <= group.fuel_rate) & (replay.speed >= _LEAST_SPEED_SHARE * group.speed)))

    least = 0.0 if group.has_pto else _LEAST_PULL * group.speed
    power = boundary(is_too_much, np.full(len(jobs), least), highest_power, _HALVINGS)
    replay = replayed(power)
    in_fuel = (replay.fuel_rate - group.fuel_rate) / max(group.fuel_rate, 1e-3)
    squares = (
        in_fuel**2 + (replay.speed / group.speed - 1) ** 2 + ((replay.engine_speed / group.engine_speed - 1) / 2) ** 2
    )
    return loads(power), np.nan_to_num(np.sqrt(squares), nan=np.inf, posinf=np.inf)
