"""A batch of tractors at their jobs."""

import enum
from typing import Any, NamedTuple

import numpy as np

from drawbar.models.fuel import FuelledEngine
from drawbar.models.powertrain.cvts import DesignedCvt, TabulatedCvt
from drawbar.models.powertrain.gearboxes import Powershift, WithConverter
from drawbar.models.powertrain.jobs import Jobs
from drawbar.models.powertrain.running_gear import RunningGear
from drawbar.models.quantities import Array

Transmission = Powershift | WithConverter | TabulatedCvt | DesignedCvt
NODES = (1 - np.cos(np.linspace(0, np.pi, 6))) / 2
"""Chebyshev's points, between a job's slowest and fastest speed."""
_FEWEST_EACH = 200  # jobs for a core


class LimitingFactor(enum.IntEnum):
    """What keeps a job below its top speed, or from being done at all."""

    NONE = 0
    FRONT_LIFTS = 1
    SLIP = 2
    POWER = 3
    GEARING = 4


class Work(NamedTuple):
    """Designs × jobs, in SI units and g/s. The speed is NaN where a job is not done. A standing job has no slip."""

    speed: Array
    fair_speed: Array
    time: Array
    hindrance: Array
    rear_slip: Array
    front_slip: Array
    front_load: Array
    rear_load: Array
    rim_force: Array
    mode: Array
    engine_speed: Array
    torque: Array
    fuel_rate: Array

    @property
    def fuel(self) -> Array:
        """In g."""
        return np.asarray(self.fuel_rate * self.time)

    @property
    def slip(self) -> Array:
        """Of the worse axle."""
        return np.asarray(np.maximum(self.front_slip, self.rear_slip))

    @property
    def rim_speed(self) -> Array:
        return np.asarray(self.speed / (1 - self.rear_slip))

    def at(self, jobs: Array) -> "Work":
        """Return the work at some of the jobs."""
        return Work(*(values[:, jobs] for values in self))


class Tractor(NamedTuple):
    """A tractor and its driver, without the transmission and what else a design chooses."""

    gear: RunningGear
    engine: FuelledEngine
    highest_power: float
    auxiliary_power: float
    """At rated speed."""
    pto_efficiency: float
    slip_limit: float

    @classmethod
    def of(
        cls, gear: RunningGear, engine: FuelledEngine, auxiliary_power: float, pto_efficiency: float, slip_limit: float
    ) -> "Tractor":
        power = (engine.speeds * engine.torques).max()
        return cls(gear.in_floats(), engine, *map(float, (power, auxiliary_power, pto_efficiency, slip_limit)))

    def work(self, transmission: Transmission, jobs: Jobs, builds: Any) -> Work:
        """Return how each design does each job. `builds` are as `builds_of` gives them."""
        from drawbar.models.compiling import on_all_cores
        from drawbar.models.powertrain.driver import drive

        def stretch(*by_design: Array) -> None:
            drive(self, transmission, transmission.modes, np.asarray(jobs), np.empty((3, len(NODES))), *by_design)

        results = np.empty((len(builds), len(jobs), len(Work._fields)))
        on_all_cores(stretch, [np.arange(len(builds)), np.asarray(builds), results], 1 + _FEWEST_EACH // len(jobs))
        return Work(*np.moveaxis(results, 2, 0))

    def footing(self, jobs: Jobs, builds: Any, speed: Any) -> Any:
        """Return the wheels' `Footing` in each job at a ground speed, for one build or for one in each job."""
        from drawbar.models.powertrain.footing import TractionState, footings

        results = np.empty((len(jobs), len(TractionState._fields)))
        builds = np.asarray(builds).repeat(len(jobs) // len(builds))
        footings(self.gear, builds, np.asarray(jobs), np.full(len(jobs), speed, dtype=float), results)
        return TractionState(*results.T)

    def load(self, engine_speed: Array, torque: Array) -> Array:
        """Return the share of the full-load torque."""
        with np.errstate(divide="ignore"):
            return np.asarray(torque / np.interp(engine_speed, self.engine.speeds, self.engine.torques))

    def load_in(self, transmission: Transmission, job: Jobs, modes: Array, speed: Array, force: Array) -> Array:
        """Return the first design's load in each mode, at a rim speed and force."""
        from drawbar.models.powertrain.driver import engine_points

        states = np.column_stack([speed, force])
        engine_points(self, transmission, np.asarray(job), modes, states)
        return self.load(*states.T)
