"""The driver: the highest speed that any mode holds, and then the mode that takes the least fuel. Compiled."""

from typing import Any, NamedTuple

import numpy as np

from drawbar.models.compiling import called_by_kernel, compiled
from drawbar.models.lookups import false_position, fuel_rate, full_load
from drawbar.models.powertrain.cvts import ENGINE_SPEEDS
from drawbar.models.powertrain.footing import (
    TractionState,
    air_drag,
    footing_at,
    hitch_pull,
    trailer_rolling,
    worse_slip,
)
from drawbar.models.powertrain.modes import across_window, idling, operate, span
from drawbar.models.powertrain.tractor import NODES, LimitingFactor, Tractor
from drawbar.models.quantities import GRAVITY, Array

_SLOWEST = 0.25  # of a job's fair speed: below this it is not done
_FAIR_SHARE = 2 / 3  # of the engine's spare power, which any design should bring to the ground
_OVERRUN_EFFICIENCY = 0.85  # from the wheels back to the engine
_SLACK = 1e-9  # relative, on the engine's bounds, a CVT's ratio and ties
_EVEN_STEPS = 6  # across a mode's span, beside the speeds of the engine table's rows
_SAME_TRY = 1e-6  # of a step
_MISS = 1e-8  # in slip and load, and relative in speed
_LIFT_MISS = 2e-7  # of the top speed, where the front lifts before the slip is at its limit
_AT_LIMIT = 1 - 1e-5
_OVERLAP = 0.99  # of the slowest speed, so that the nodes never coincide
_RIM_SPEED, _FORCE, _SPEED = range(3)  # the rows of the nodes


class _Task(NamedTuple):
    """One job, given to one design."""

    tractor: Tractor
    transmission: Any
    modes: int
    design: int
    build: Any
    job: Any
    nodes: Array
    """The wheels do not depend on the mode, so they are solved at a few speeds and interpolated."""


class _Running(NamedTuple):
    """All are NaN if no mode holds."""

    mode: float
    engine_speed: float
    torque: float
    fuel_rate: float


@called_by_kernel
def _other_torque(tractor: Tractor, job: Any, engine_speed: float) -> Any:
    return (
        job.shaft_power / (tractor.pto_efficiency * engine_speed) + tractor.auxiliary_power / tractor.engine.rated_speed
    )


@called_by_kernel
def _asked(task: _Task, mode: int, speed: float, force: float) -> tuple[float, float]:
    """Return the engine's speed and its whole torque, at a rim speed and force."""
    engine_speed, torque = operate(task.transmission, task.design, task.job, mode, speed, max(force, 0.0))
    overrun = _OVERRUN_EFFICIENCY * min(force, 0.0) * speed / engine_speed
    return engine_speed, torque + overrun + _other_torque(task.tractor, task.job, engine_speed)


@called_by_kernel
def _overspeed(job: Any, engine_speed: float) -> Any:
    return engine_speed / job.highest_engine_speed - (1 + _SLACK)


@called_by_kernel
def _is_fast_enough(job: Any, engine_speed: float) -> Any:
    return engine_speed >= job.lowest_engine_speed * (1 - _SLACK)


@called_by_kernel
def _overload(tractor: Tractor, job: Any, engine_speed: float, torque: float) -> Any:
    """Return how far the torque or the speed is too high, as a share. The engine can give them if this is at most 0."""
    usable = job.load_limit * (1 + _SLACK) * full_load(tractor.engine, engine_speed)
    overload = (torque - usable) / tractor.engine.rated_torque
    overspeed = _overspeed(job, engine_speed)
    return overspeed if overspeed > 0 and overspeed > overload else overload


@called_by_kernel
def _thriftier(best: _Running, tractor: Tractor, job: Any, mode: int, engine_speed: float, torque: float) -> _Running:
    """Return this mode if it holds and takes less fuel than the best so far, which stays on a tie."""
    if _is_fast_enough(job, engine_speed) and _overload(tractor, job, engine_speed, torque) <= 0:
        rate = fuel_rate(tractor.engine, engine_speed, torque)
        if not rate * (1 + _SLACK) >= best.fuel_rate:
            return _Running(float(mode), engine_speed, torque, rate)
    return best


@called_by_kernel
def _thriftiest(task: _Task, speed: float, force: float) -> _Running:
    """Return the mode that takes the least fuel at a rim speed and force. At rest, the modes are engine speeds."""
    best = _Running(np.nan, np.nan, np.nan, np.nan)
    for mode in range(task.modes if speed else ENGINE_SPEEDS):
        if speed:
            low, high = span(task.transmission, task.design, task.job, mode)
            if not low * (1 - _SLACK) <= speed <= high * (1 + _SLACK):
                continue
            engine_speed, torque = _asked(task, mode, speed, force)
        else:
            engine_speed = across_window(task.job, mode)
            torque = idling(task.transmission, task.design, engine_speed)
            torque += _other_torque(task.tractor, task.job, engine_speed)
        best = _thriftier(best, task.tractor, task.job, mode, engine_speed, torque)
    return best


@called_by_kernel
def _fair_speed(task: _Task) -> Any:
    """Return the speed that any design should reach. On a climb, or with a trailer, the engine's power may set it."""
    tractor, job = task.tractor, task.job
    if job.sine <= 0 and not job.trailer_mass:
        return job.top_speed
    power = job.load_limit * tractor.highest_power - job.shaft_power / tractor.pto_efficiency
    force = hitch_pull(job, task.build.draft_scale, job.top_speed) + air_drag(job, job.top_speed)
    force += tractor.gear.chassis.mass * GRAVITY * (job.sine + trailer_rolling(job))
    return min(job.top_speed, _FAIR_SHARE * power / force) if power > 0 and force > 0 else job.top_speed


@called_by_kernel
def _excess_slip(speed: float, task: _Task) -> float:
    return worse_slip(footing_at(task.tractor.gear, task.build, task.job, speed)) - task.tractor.slip_limit


@called_by_kernel
def _within_grip(task: _Task, slowest: float, at_top: TractionState) -> tuple[float, int]:
    """Return the highest speed that the wheels allow, as the draft grows with it, and what sets that."""
    top, limit = task.job.top_speed, task.tractor.slip_limit
    at_slowest = footing_at(task.tractor.gear, task.build, task.job, slowest)
    if not worse_slip(at_slowest) <= limit:
        return np.nan, LimitingFactor.FRONT_LIFTS.value if at_slowest.front_load <= 0 else LimitingFactor.SLIP.value
    excesses = worse_slip(at_slowest) - limit, worse_slip(at_top) - limit
    speed = false_position(_excess_slip, task, (slowest, top), excesses, _MISS, _LIFT_MISS * top)
    return speed, LimitingFactor.FRONT_LIFTS.value if at_top.front_load <= 0 else LimitingFactor.SLIP.value


@called_by_kernel
def _fill_nodes(task: _Task, slowest: float, fastest: float) -> None:
    """Solve the wheels at the nodes, and keep the force and the ground speed as Newton's divided differences."""
    nodes = task.nodes
    for place in range(len(NODES)):
        speed = _OVERLAP * slowest + NODES[place] * (fastest - _OVERLAP * slowest)
        footing = footing_at(task.tractor.gear, task.build, task.job, speed)
        nodes[_RIM_SPEED, place] = speed / (1 - footing.rear_slip)
        nodes[_FORCE, place] = footing.rim_force
        nodes[_SPEED, place] = speed
    for order in range(1, len(NODES)):
        for place in range(len(NODES) - 1, order - 1, -1):
            gap = nodes[_RIM_SPEED, place] - nodes[_RIM_SPEED, place - order]
            nodes[_FORCE, place] = (nodes[_FORCE, place] - nodes[_FORCE, place - 1]) / gap
            nodes[_SPEED, place] = (nodes[_SPEED, place] - nodes[_SPEED, place - 1]) / gap


@called_by_kernel
def _through_nodes(nodes: Array, row: int, rim_speed: float) -> Any:
    value = 0.0
    for place in range(len(NODES) - 1, -1, -1):
        value = nodes[row, place] + (rim_speed - nodes[_RIM_SPEED, place]) * value
    return value


@called_by_kernel
def _tried(task: _Task, mode: int, rim_speed: float) -> tuple[float, float]:
    """Return the engine's speed and its overload."""
    engine_speed, torque = _asked(task, mode, rim_speed, _through_nodes(task.nodes, _FORCE, rim_speed))
    return engine_speed, _overload(task.tractor, task.job, engine_speed, torque)


@called_by_kernel
def _excess_load(rim_speed: float, state: tuple[_Task, int]) -> float:
    return _tried(state[0], state[1], rim_speed)[1]


@called_by_kernel
def _next_try(task: _Task, last: float, floor: float, ceiling: float, unbounded: float) -> float:
    """Return the next lower of some even steps, or of the engine table's rows, where a gear's reserve peaks."""
    step = (ceiling - floor) / _EVEN_STEPS
    following = floor + step * (np.ceil((last - floor) / step - _SAME_TRY) - 1)
    gearing = unbounded / task.job.highest_engine_speed
    for row in range(len(task.tractor.engine.speeds)):
        at_row = gearing * task.tractor.engine.speeds[row]
        if following < at_row < last * (1 - _SLACK):
            following = at_row
    return float(following) if following < last else floor


@called_by_kernel
def _highest_rim_speed(task: _Task, slowest: float, fastest: float) -> tuple[float, bool]:
    """Return the highest rim speed that a mode holds, or 0; and whether any had the engine within its window.

    The speeds that are held are not one interval. So each mode is tried from its top down to the best speed so far,
    and the gap above its first success is then closed.
    """
    best, has_fitting_mode = 0.0, False
    for mode in range(task.modes):
        low, high = span(task.transmission, task.design, task.job, mode)
        floor, ceiling = max(low, slowest), min(high, fastest)
        lowest = max(floor, best)
        if np.isnan(high) or lowest > ceiling:
            continue
        speed, failed, at_failed = ceiling, np.nan, np.nan
        while True:
            engine_speed, excess = _tried(task, mode, speed)
            has_fitting_mode |= _is_fast_enough(task.job, engine_speed) and _overspeed(task.job, engine_speed) <= 0
            if excess <= 0 or speed <= lowest:
                break
            failed, at_failed = speed, excess
            speed = max(_next_try(task, speed, floor, ceiling, high), lowest)
        if excess <= 0 and failed > speed:
            speed = false_position(
                _excess_load, (task, mode), (speed, failed), (excess, at_failed), _MISS, _MISS * failed
            )
            engine_speed, excess = _tried(task, mode, speed)
        if excess <= 0 and _is_fast_enough(task.job, engine_speed):
            best = speed
    return best, has_fitting_mode


@called_by_kernel
def _within_power(task: _Task, slowest: float, fastest: float) -> tuple[float, _Running, int]:
    """Return the highest ground speed that the engine allows, how it runs there, and what sets that."""
    _fill_nodes(task, slowest, fastest)
    slowest_rim = slowest / (1 - footing_at(task.tractor.gear, task.build, task.job, slowest).rear_slip)
    rim_speed, has_fitting_mode = _highest_rim_speed(task, slowest_rim, task.nodes[_RIM_SPEED, -1])
    if not rim_speed:
        nothing = _Running(np.nan, np.nan, np.nan, np.nan)
        return np.nan, nothing, LimitingFactor.POWER.value if has_fitting_mode else LimitingFactor.GEARING.value
    running = _thriftiest(task, rim_speed, _through_nodes(task.nodes, _FORCE, rim_speed))
    usable = task.job.load_limit * full_load(task.tractor.engine, running.engine_speed)
    hindrance = LimitingFactor.POWER.value if running.torque >= _AT_LIMIT * usable else LimitingFactor.GEARING.value
    return _through_nodes(task.nodes, _SPEED, rim_speed), running, hindrance


@called_by_kernel
def _driven(task: _Task, fair_speed: float) -> tuple[float, TractionState, _Running, int]:
    """Return a moving job's ground speed, which is NaN if it is not done, with its state and its hindrance."""
    gear, slowest = task.tractor.gear, _SLOWEST * fair_speed
    speed, hindrance = task.job.top_speed, LimitingFactor.NONE.value
    footing = footing_at(gear, task.build, task.job, speed)
    if not worse_slip(footing) <= task.tractor.slip_limit:
        speed, hindrance = _within_grip(task, slowest, footing)
        footing = footing_at(gear, task.build, task.job, speed)
    running = _thriftiest(task, speed / (1 - footing.rear_slip), footing.rim_force)
    if np.isnan(running.torque) and not np.isnan(speed):
        speed, running, hindrance = _within_power(task, slowest, speed)
        footing = footing_at(gear, task.build, task.job, speed)
    return speed, footing, running, hindrance


@compiled
def drive(
    tractor: Tractor, transmission: Any, modes: int, jobs: Array, nodes: Array, designs: Array, builds: Array,
    results: Array,
) -> None:  # fmt: skip
    """Fill `results`, which are designs × jobs × the fields of `Work`."""
    for row in range(len(designs)):
        for place in range(len(jobs)):
            task = _Task(tractor, transmission, modes, designs[row], builds[row], jobs[place], nodes)
            fair_speed = _fair_speed(task)
            if task.job.top_speed:
                speed, footing, running, hindrance = _driven(task, fair_speed)
                time = task.job.amount / speed
            else:
                footing, running = TractionState(np.nan, np.nan, np.nan, np.nan, np.nan), _thriftiest(task, 0.0, 0.0)
                speed = 0 * running.torque  # NaN if it is not done
                time = task.job.amount + speed
                hindrance = LimitingFactor.POWER.value if np.isnan(speed) else LimitingFactor.NONE.value
            found = (speed, fair_speed, time, float(hindrance), *footing[:], *running[:])
            for field in range(len(found)):
                results[row, place, field] = found[field]


@compiled
def engine_points(tractor: Tractor, transmission: Any, jobs: Array, modes: Array, states: Array) -> None:
    """Turn each mode's row of `states` from rim speed and force to engine speed and torque, for the first design."""
    for place in range(len(modes)):
        engine_speed, torque = operate(
            transmission, 0 * place, jobs[0], modes[place], states[place, 0], states[place, 1]
        )
        states[place, 0] = engine_speed
        states[place, 1] = torque + _other_torque(tractor, jobs[0], engine_speed)
