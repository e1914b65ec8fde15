"""The driver: the highest speed that any mode holds, and then the mode that takes the least fuel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drawbar.models.engine import Engine
from drawbar.models.fuel import FuelModel
from drawbar.models.powertrain.transmission import ENGINE_SPEEDS, SLACK, Tasks, Transmission
from drawbar.models.quantities import Array

_EVEN_TRIES = 7  # across a mode's span, beside the speeds of the engine table's rows
_HALVINGS = 24  # of the gap between two tries


@dataclass(frozen=True)
class Running:
    """For each task. The numbers are NaN where no mode holds."""

    mode: Array
    engine_speed: Array
    torque: Array
    fuel_rate: Array


@dataclass(frozen=True)
class Driver:
    engine: Engine
    fuel: FuelModel
    load_limit: float
    """Of the full-load torque. The rest is kept for swings of the draft."""
    auxiliary_power: float
    """At rated speed."""
    pto_efficiency: float

    def standing(self, transmission: Transmission, tasks: Tasks) -> Running:
        task, mode = np.indices((len(tasks.design), ENGINE_SPEEDS)).reshape(2, -1)
        each = tasks[task]
        engine_speed = each.engine_speed(mode)
        torque = transmission.idling(each.design, engine_speed) + self._other_torque(each, engine_speed)
        return self._thriftiest(
            len(tasks.design), task, mode, engine_speed, torque, self._can_give(each, engine_speed, torque)
        )

    def moving(self, transmission: Transmission, tasks: Tasks, speed: Array, force: Array) -> Running:
        """At this rim speed and force."""
        low, high = transmission.spans(tasks)
        task, mode = np.nonzero((low * (1 - SLACK) <= speed[:, None]) & (speed[:, None] <= high * (1 + SLACK)))
        each = tasks[task]
        engine_speed, torque = self._asked(transmission, each, mode, speed[task], force[task])
        holds = self._can_give(each, engine_speed, torque) & _is_fast_enough(each, engine_speed)
        return self._thriftiest(len(speed), task, mode, engine_speed, torque, holds)

    def highest_speed(
        self,
        transmission: Transmission,
        tasks: Tasks,
        slowest: Array,
        fastest: Array,
        force_at: Callable[[Array, Array], Array],
    ) -> tuple[Array, Array]:
        """The highest rim speed that a mode holds, or NaN; and whether any mode had the engine within its window.

        `force_at` takes tasks' places and rim speeds. The speeds that are held are not one interval, so each mode is
        tried from its top down, and the gap above its first success is then halved. A mode that cannot win drops out.
        """
        low, high = transmission.spans(tasks)
        floor, ceiling = np.maximum(low, slowest[:, None]), np.minimum(high, fastest[:, None])
        task, mode = np.nonzero(floor <= ceiling)
        tries = self._tries(tasks[task], floor[task, mode], ceiling[task, mode], high[task, mode])
        best, has_fitting_mode = np.zeros(len(slowest)), np.zeros(len(slowest), dtype=bool)
        works_at, fails_at = np.full(len(task), np.nan), np.full(len(task), np.inf)

        def attempt(pairs: Array, speed: Array) -> None:
            own = task[pairs]
            each = tasks[own]
            engine_speed, torque = self._asked(transmission, each, mode[pairs], speed, force_at(own, speed))
            works, is_fast_enough = self._can_give(each, engine_speed, torque), _is_fast_enough(each, engine_speed)
            works_at[pairs[works]], fails_at[pairs[~works]] = speed[works], speed[~works]
            np.maximum.at(best, own, np.where(works & is_fast_enough, speed, 0))
            has_fitting_mode[own[is_fast_enough & _is_slow_enough(each, engine_speed)]] = True

        pairs = np.arange(len(task))
        for speeds in tries.T:
            pairs = pairs[
                np.isnan(works_at[pairs]) & (np.minimum(fails_at[pairs], tries[pairs, 0]) > best[task[pairs]])
            ]
            speed = np.maximum(speeds[pairs], best[task[pairs]])
            if (is_new := speed < fails_at[pairs]).any():
                attempt(pairs[is_new], speed[is_new])

        pairs = np.flatnonzero(np.isfinite(works_at + fails_at))
        for _ in range(_HALVINGS if pairs.size else 0):
            pairs = pairs[fails_at[pairs] > best[task[pairs]]]
            attempt(pairs, (works_at[pairs] + fails_at[pairs]) / 2)
        return np.where(best > 0, best, np.nan), has_fitting_mode

    def _tries(self, tasks: Tasks, floor: Array, ceiling: Array, unbounded: Array) -> Array:
        """Modes × falling rim speeds. A gear's reserve of torque is greatest at one of the engine table's rows."""
        at_rows = np.outer(unbounded / tasks.highest_engine_speed, self.engine.speed)
        tries = np.hstack([np.linspace(floor, ceiling, _EVEN_TRIES, axis=1), at_rows])
        return -np.sort(-np.clip(tries, floor[:, None], ceiling[:, None]), axis=1)

    def _asked(
        self, transmission: Transmission, tasks: Tasks, mode: Array, speed: Array, force: Array
    ) -> tuple[Array, Array]:
        engine_speed, torque = transmission.operate(tasks, mode, speed, force)
        return engine_speed, torque + self._other_torque(tasks, engine_speed)

    def _other_torque(self, tasks: Tasks, engine_speed: Array) -> Array:
        shafts = tasks.shaft_power / (self.pto_efficiency * engine_speed)
        return np.asarray(shafts + self.auxiliary_power / self.engine.rated_speed)

    def load(self, engine_speed: Array, torque: Array) -> Array:
        """The share of the full-load torque."""
        with np.errstate(divide="ignore"):
            return np.asarray(torque / np.interp(engine_speed, self.engine.speed, self.engine.torque))

    def _can_give(self, tasks: Tasks, engine_speed: Array, torque: Array) -> Array:
        has_torque = self.load(engine_speed, torque) <= self.load_limit * (1 + SLACK)
        return np.asarray(has_torque & _is_slow_enough(tasks, engine_speed))

    def _thriftiest(
        self, count: int, task: Array, mode: Array, engine_speed: Array, torque: Array, holds: Array
    ) -> Running:
        """For each of `count` tasks. The arrays list their modes in order, task by task."""
        task, mode, engine_speed, torque = task[holds], mode[holds], engine_speed[holds], torque[holds]
        rate, least = self.fuel.rate(engine_speed, torque), np.full(count, np.inf)
        np.minimum.at(least, task, rate)
        tied = np.flatnonzero(rate <= least[task] * (1 + SLACK))
        held, first = np.unique(task[tied], return_index=True)
        found = np.full((4, count), np.nan)
        found[:, held] = [values[tied[first]] for values in (mode, engine_speed, torque, rate)]
        return Running(*found)


def _is_fast_enough(tasks: Tasks, engine_speed: Array) -> Array:
    return np.asarray(engine_speed >= tasks.lowest_engine_speed * (1 - SLACK))


def _is_slow_enough(tasks: Tasks, engine_speed: Array) -> Array:
    return np.asarray(engine_speed <= tasks.highest_engine_speed * (1 + SLACK))
