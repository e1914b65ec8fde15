"""A batch of tractors at their jobs."""

import enum
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from drawbar.models.powertrain.driver import Driver, Running
from drawbar.models.powertrain.jobs import Jobs, Rows
from drawbar.models.powertrain.transmission import Tasks, Transmission
from drawbar.models.powertrain.wheels import Footing, Wheels
from drawbar.models.quantities import Array, Numbers
from drawbar.models.roots import last_within

SLOWEST = 0.25
"""Of a job's top speed: below this it is not done."""
# Chebyshev's points, between a job's slowest and fastest speed. The wheels do not depend on the mode, so they are
# solved at these and interpolated.
_NODES = (1 - np.cos(np.linspace(0, np.pi, 6))) / 2
_OVERLAP = 0.99  # of the slowest speed, so that the points never coincide
_SLIP_MISS = 1e-8
_SPEED_MISS = 2e-7  # of the top speed, where the front lifts before the slip is at its limit
_AT_LIMIT = 1 - 1e-5


class Hindrance(enum.IntEnum):
    """What keeps a job below its top speed, or from being done at all."""

    NONE = 0
    FRONT_LIFTS = 1
    SLIP = 2
    POWER = 3
    GEARING = 4


@dataclass(frozen=True)
class Work:
    """Designs × jobs. The speed is NaN where a job is not done. A standing job has no footing."""

    speed: Array
    rim_speed: Array
    footing: Footing
    running: Running
    hindrance: Array
    time: Array

    @property
    def fuel(self) -> Array:
        """In g."""
        return np.asarray(self.running.fuel_rate * self.time)


@dataclass(frozen=True)
class _Runs(Rows):
    """Moving jobs, each with one design's ballast."""

    jobs: Jobs
    tasks: Tasks
    front_ballast: Array
    rear_ballast: Array


@dataclass(frozen=True)
class Tractor:
    wheels: Wheels
    driver: Driver
    slip_limit: float

    def work(
        self,
        transmission: Transmission,
        jobs: Jobs,
        front_ballast: Array,
        rear_ballast: Array,
        draft_scale: Numbers = 1.0,
    ) -> Work:
        shape = (len(front_ballast), len(jobs))
        design, job = np.indices(shape).reshape(2, -1)
        each = jobs[job]
        each = replace(each, draft_terms=each.draft_terms * np.broadcast_to(draft_scale, shape[:1])[design, None])
        tasks = Tasks(design, each.lowest_engine_speed, each.highest_engine_speed, each.shaft_power, each.on_road)
        moves = each.top_speed > 0
        runs = _Runs(each, tasks, front_ballast[design], rear_ballast[design])[moves]
        speed, footing, running, hindrance = self._drive(transmission, runs)
        standing = self.driver.standing(transmission, tasks[~moves])
        stands = ~np.isnan(standing.torque)

        def joined(of_moving: Array, of_standing: Numbers = np.nan) -> Array:
            values = np.empty(len(job))
            values[moves], values[~moves] = of_moving, of_standing
            return values.reshape(shape)

        return Work(
            speed=joined(speed, np.where(stands, 0, np.nan)),
            rim_speed=joined(speed / (1 - footing.rear_slip)),
            footing=Footing(*map(joined, vars(footing).values())),
            running=Running(*map(joined, vars(running).values(), vars(standing).values())),
            hindrance=joined(hindrance, np.where(stands, Hindrance.NONE, Hindrance.POWER)).astype(int),
            time=joined(runs.jobs.amount / speed, np.where(stands, each.amount[~moves], np.nan)),
        )

    def _footing(self, runs: _Runs, speed: Array) -> Footing:
        return self.wheels.pulling(runs.jobs, runs.jobs.draft(speed), runs.front_ballast, runs.rear_ballast)

    def _drive(self, transmission: Transmission, runs: _Runs) -> tuple[Array, Footing, Running, Array]:
        speed, footing, hindrance = self._within_grip(runs)
        running = self.driver.moving(transmission, runs.tasks, speed / (1 - footing.rear_slip), footing.rim_force)
        slower = np.isnan(running.torque) & ~np.isnan(speed)
        if slower.any():
            speed[slower], found, hindrance[slower] = self._within_power(transmission, runs[slower], speed[slower])
            _fill(running, slower, found)
            _fill(footing, slower, self._footing(runs[slower], speed[slower]))
        return speed, footing, running, hindrance

    def _within_grip(self, runs: _Runs) -> tuple[Array, Footing, Array]:
        """The highest speed that the wheels allow, as the draft grows with it."""
        speed, hindrance = runs.jobs.top_speed.copy(), np.full(len(runs.jobs), Hindrance.NONE.value)
        footing = self._footing(runs, speed)
        slower = ~(footing.slip <= self.slip_limit)
        if slower.any():
            some, slowest = runs[slower], SLOWEST * speed[slower]
            at_slowest = self._footing(some, slowest)
            is_held = at_slowest.slip <= self.slip_limit
            lifts = np.where(is_held, footing.front_load[slower], at_slowest.front_load) <= 0
            hindrance[slower] = np.where(lifts, Hindrance.FRONT_LIFTS, Hindrance.SLIP)

            held = some[is_held]

            def excess(places: Array, at: Array) -> Array:
                return self._footing(held[places], at).slip - self.slip_limit

            ends, slips = np.array([[slowest, speed[slower]], [at_slowest.slip, footing.slip[slower]]])[..., is_held]
            found = np.full(len(slowest), np.nan)
            found[is_held] = last_within(excess, ends, slips - self.slip_limit, _SLIP_MISS, _SPEED_MISS * ends[1])
            speed[slower] = found
            _fill(footing, slower, self._footing(some, speed[slower]))
        return speed, footing, hindrance

    def _within_power(self, transmission: Transmission, runs: _Runs, fastest: Array) -> tuple[Array, Running, Array]:
        slowest, places = SLOWEST * runs.jobs.top_speed, np.arange(len(fastest))
        speeds = _OVERLAP * slowest + np.outer(_NODES, fastest - _OVERLAP * slowest)
        nodes = self._footing(runs[np.tile(places, len(_NODES))], speeds.ravel())
        rim_speeds = speeds / (1 - nodes.rear_slip.reshape(speeds.shape))
        force_at = _through(rim_speeds, nodes.rim_force.reshape(speeds.shape))
        slowest_rim = _through(speeds, rim_speeds)(places, slowest)
        rim_speed, has_fitting_mode = self.driver.highest_speed(
            transmission, runs.tasks, slowest_rim, rim_speeds[-1], force_at
        )
        running = self.driver.moving(transmission, runs.tasks, rim_speed, force_at(places, rim_speed))
        is_at_limit = self.driver.load(running.engine_speed, running.torque) >= _AT_LIMIT * self.driver.load_limit
        lacks_power = np.where(np.isnan(rim_speed), has_fitting_mode, is_at_limit)
        speed = _through(rim_speeds, speeds)(places, rim_speed)
        return speed, running, np.where(lacks_power, Hindrance.POWER, Hindrance.GEARING)


def _fill(whole: Footing | Running, where: Array, part: Footing | Running) -> None:
    for name, values in vars(whole).items():
        values[where] = getattr(part, name)


def _through(x: Array, y: Array) -> Callable[[Array, Array], Array]:
    """The polynomial through each column's points, in Newton's form. It takes columns, and an x for each."""
    differences = y.copy()
    for order in range(1, len(x)):
        differences[order:] = (differences[order:] - differences[order - 1 : -1]) / (x[order:] - x[:-order])

    def at(columns: Array, place: Array) -> Array:
        value = differences[-1, columns]
        for order in reversed(range(len(x) - 1)):
            value = differences[order, columns] + (place - x[order, columns]) * value
        return np.asarray(value)

    return at
