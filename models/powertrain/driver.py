"""The driver: the highest speed that any mode holds, and then the mode that takes the least fuel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drawbar.models.engine import Engine
from drawbar.models.fuel import FuelModel
from drawbar.models.powertrain.transmission import ENGINE_SPEEDS, SLACK, Tasks, Transmission
from drawbar.models.quantities import Array
from drawbar.models.roots import last_within

_EVEN_STEPS = 6  # across a mode's span, beside the speeds of the engine table's rows
_WORKS, _FAILS = 0, 1
_SAME_TRY = 1e-6  # of a step
_LOAD_MISS, _SPEED_MISS = 1e-8, 1e-8  # relative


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
            len(tasks.design), task, mode, engine_speed, torque, self._overload(each, engine_speed, torque) <= 0
        )

    def moving(self, transmission: Transmission, tasks: Tasks, speed: Array, force: Array) -> Running:
        """At this rim speed and force."""
        low, high = transmission.spans(tasks)
        task, mode = np.nonzero((low * (1 - SLACK) <= speed[:, None]) & (speed[:, None] <= high * (1 + SLACK)))
        each = tasks[task]
        engine_speed, torque = self._asked(transmission, each, mode, speed[task], force[task])
        holds = (self._overload(each, engine_speed, torque) <= 0) & _is_fast_enough(each, engine_speed)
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
        tried from its top down, and the gap above its first success is then closed. A mode that cannot win drops out.
        """
        low, high = transmission.spans(tasks)
        floor, ceiling = np.maximum(low, slowest[:, None]), np.minimum(high, fastest[:, None])
        task, mode = np.nonzero(floor <= ceiling)
        floor, ceiling, unbounded = floor[task, mode], ceiling[task, mode], high[task, mode]
        best, has_fitting_mode = np.zeros(len(slowest)), np.zeros(len(slowest), dtype=bool)

        def overload(pairs: Array, speed: Array) -> Array:
            """Of these pairs of a task and a mode. It also notes the best speeds that have worked."""
            own = task[pairs]
            each = tasks[own]
            engine_speed, torque = self._asked(transmission, each, mode[pairs], speed, force_at(own, speed))
            excess, is_fast_enough = self._overload(each, engine_speed, torque), _is_fast_enough(each, engine_speed)
            np.maximum.at(best, own, np.where((excess <= 0) & is_fast_enough, speed, 0))
            has_fitting_mode[own[is_fast_enough & (_overspeed(each, engine_speed) <= 0)]] = True
            return excess

        # For each pair, the first speed that works and the last that failed.
        ends, overloads = np.full((2, len(task)), np.nan), np.empty((2, len(task)))
        pairs, speed = np.arange(len(task)), ceiling
        while pairs.size:
            excess = overload(pairs, speed)
            side = np.where(excess <= 0, _WORKS, _FAILS)
            ends[side, pairs], overloads[side, pairs] = speed, excess
            lowest = np.maximum(floor[pairs], best[task[pairs]])
            goes_on = (side == _FAILS) & (speed > lowest)
            pairs = pairs[goes_on]
            next_try = self._next_try(
                tasks[task[pairs]], speed[goes_on], floor[pairs], ceiling[pairs], unbounded[pairs]
            )
            speed = np.maximum(next_try, lowest[goes_on])

        # Closing in raises `best` on the way. The speeds that it ends at may lie below the engine's window.
        pairs = np.flatnonzero(~np.isnan(ends[_WORKS]) & (ends[_FAILS] > best[task]))
        ends, overloads, least_gap = ends[:, pairs], overloads[:, pairs], _SPEED_MISS * ends[_FAILS, pairs]
        last_within(lambda places, speed: overload(pairs[places], speed), ends, overloads, _LOAD_MISS, least_gap)
        return np.where(best > 0, best, np.nan), has_fitting_mode

    def _next_try(self, tasks: Tasks, last: Array, floor: Array, ceiling: Array, unbounded: Array) -> Array:
        """The next lower of some even steps, or of the engine table's rows, where a gear's reserve of torque peaks."""
        step, gearing = (ceiling - floor) / _EVEN_STEPS, unbounded / tasks.highest_engine_speed
        even = floor + step * (np.ceil((last - floor) / step - _SAME_TRY) - 1)
        row = self.engine.speed.searchsorted(last / gearing * (1 - SLACK)) - 1
        at_row = np.where(row >= 0, gearing * self.engine.speed[row], floor)
        following = np.maximum(even, at_row)
        return np.where(following < last, following, floor)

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

    def _overload(self, tasks: Tasks, engine_speed: Array, torque: Array) -> Array:
        """How far the torque or the speed is too high, as a share. The engine can give them if this is at most 0."""
        usable = self.load_limit * (1 + SLACK) * np.interp(engine_speed, self.engine.speed, self.engine.torque)
        overload = (torque - usable) / self.engine.rated_torque
        overspeed = _overspeed(tasks, engine_speed)
        return np.where(overspeed > 0, np.maximum(overload, overspeed), overload)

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


def _overspeed(tasks: Tasks, engine_speed: Array) -> Array:
    return np.asarray(engine_speed / tasks.highest_engine_speed - (1 + SLACK))
