"""The machine's motion through one phase, with its energy balance. Compiled, for one design.

The steps are of distance, by the implicit midpoint rule, as the governor's line makes the equation stiff. A step is cut
at the top speed, at each lock-up speed, at the end of the lift and where braking begins.
"""

import math
from typing import Any, NamedTuple

from drawbar.models.compiling import part_of_kernel
from drawbar.models.lookups import false_position
from drawbar.models.quantities import Array
from drawbar.models.work_cycle import modes
from drawbar.models.work_cycle.machine import ACTIVITIES, TERMS, Machine
from drawbar.models.work_cycle.modes import NEUTRAL, Gears, State, Transmission

TOTALS = (*TERMS, "engine", "time", "fuel", "steps")
_HYDRAULICS, _AUXILIARIES, _CONVERTER, _GEARS, _SLIP, _ROLLING, _BRAKES, USEFUL, _ENGINE, _TIME, _FUEL, _STEPS = range(
    len(TOTALS)
)
TRACE = (
    "phase", "activity", "gear", "is_locked", "seconds", "fuel", "start_speed", "end_speed", "engine_speed", "force",
    "resistance",
)  # fmt: skip
_DRIVING, _HOLDING, _BRAKING, _LIFTING, _WAITING = range(len(ACTIVITIES))

STEPS = 32
MOST_STEPS = 32 * STEPS
"""In one phase, with the cuts."""
_SLACK = 1e-9
_ENERGY_MISS, _MOST_HALVINGS = 2e-3, 3  # the former of a step's work
_FORCE_MISS = 1e-5  # of the grip


class Recorder(NamedTuple):
    """Where one design's steps are summed up, and traced if the trace has room."""

    totals: Array
    trace: Array
    phase: int


class _Step(NamedTuple):
    activity: int
    state: State
    distance: float
    seconds: float
    end_speed: float
    resistance: float
    slip: float


class _Balance(NamedTuple):
    """The forces in one step."""

    gears: Gears
    grip: float
    resistance: float
    start_speed: float
    inertia_per_distance: float


@part_of_kernel
def _net_force(balance: _Balance, speed: float) -> Any:
    return min(modes.greatest_force(balance.gears, speed)[0], balance.grip) - balance.resistance


@part_of_kernel
def _shortfall(speed: float, balance: _Balance) -> Any:
    """Return the force that this mean speed needs, less the force that there is."""
    return 2 * balance.inertia_per_distance * speed * (speed - balance.start_speed) - _net_force(balance, speed)


@part_of_kernel
def _root(balance: _Balance, low: float, high: float, at_low: float, at_high: float) -> float:
    tolerance = _FORCE_MISS * balance.grip
    return false_position(_shortfall, balance, (low, high), (at_low, at_high), tolerance, _SLACK)


@part_of_kernel
def _speeds(balance: _Balance, net: float) -> tuple[float, float]:
    """Return a step's mean speed and its last, from the net force at its start."""
    start, inertia = balance.start_speed, balance.inertia_per_distance
    if abs(net) <= _FORCE_MISS * balance.grip and start > 0:
        return start, start
    guess = (start + math.sqrt(max(start * start + 2 * net / inertia, 0.0))) / 2
    at_guess = _shortfall(guess, balance)
    if abs(at_guess) <= _FORCE_MISS * balance.grip:
        mean = guess
    elif at_guess * net > 0:
        mean = _root(balance, start, guess, -net, at_guess) if net > 0 else _root(balance, guess, start, at_guess, -net)
    elif net > 0:
        most = (start + math.sqrt(start * start + 2 * (balance.grip - balance.resistance) / inertia)) / 2 * (1 + _SLACK)
        mean = _root(balance, guess, most, at_guess, _shortfall(most, balance))
    else:
        mean = _root(balance, 0.0, guess, _shortfall(0.0, balance), at_guess)

    end = max(2 * mean - start, 0.0)
    at_end = _net_force(balance, end)
    if at_end * net < 0:  # it never passes the speed at which the forces are equal
        steady = _Balance(balance.gears, balance.grip, balance.resistance, start, 0.0)
        end = _root(steady, start, end, -net, -at_end) if net > 0 else _root(steady, end, start, -at_end, -net)
    return mean, end


@part_of_kernel
def resistance_at(phase: Any, distance: float) -> Any:
    rise = (phase.end_useful_force - phase.useful_force) * distance / phase.distance
    return phase.rolling_force + phase.useful_force + rise


@part_of_kernel
def _slip(machine: Machine, phase: Any, resistance: float) -> Any:
    return machine.full_slip * (max(resistance, 0.0) / phase.grip) ** 2


@part_of_kernel
def _with_locks_below(gears: Gears, speed: float) -> Gears:
    locks_below = speed if gears.locks_below > 0 else -1.0
    return Gears(
        gears.machine,
        gears.transmission,
        gears.lines,
        gears.pump_torque,
        gears.first,
        gears.last,
        gears.speed_factor,
        locks_below,
    )


@part_of_kernel
def _next_event(gears: Gears, top_speed: float, is_rising: bool) -> float:
    """Return the next speed at which the modes change, or at which the driver eases off."""
    event = top_speed if is_rising else 0.0
    for gear in range(gears.first, gears.last + 1 if gears.locks_below >= 0 else 0):
        locking = gears.machine.lockup_speed / modes.ratio_of(gears, gear)
        if is_rising and locking > gears.locks_below:
            event = min(event, locking)
        elif not is_rising and locking <= gears.locks_below:
            event = max(event, locking)
    return event


@part_of_kernel
def _step(all_gears: Gears, phase: Any, covered: float, speed: float, distance: float) -> _Step:
    """Go on for a distance, or less if a speed or a resistance is reached at which the driver's choice changes."""
    machine = all_gears.machine
    gears = _with_locks_below(all_gears, speed * (1 + _SLACK))
    force = modes.greatest_force(gears, speed)[0]
    rise = (phase.end_useful_force - phase.useful_force) / phase.distance
    reserve = force - resistance_at(phase, covered)
    if speed >= phase.top_speed * (1 - _SLACK) and reserve > rise * distance * 1e-3 and reserve >= 0:
        distance = min(distance, reserve / rise) if rise > 0 else distance
        resistance = resistance_at(phase, covered + distance / 2)
        slip = _slip(machine, phase, resistance)
        state = modes.holding(gears, speed, resistance)
        return _Step(_HOLDING, state, distance, distance / (1 - slip) / speed, speed, resistance, slip)

    for halvings in range(_MOST_HALVINGS + 1):
        distance /= 2 if halvings else 1
        resistance = resistance_at(phase, covered + distance / 2)
        slip, is_rising = _slip(machine, phase, resistance), min(force, phase.grip) >= resistance
        own, pull = gears, force
        if not is_rising and gears.locks_below > 0:
            own = _with_locks_below(all_gears, speed * (1 - _SLACK))
            pull = modes.greatest_force(own, speed)[0]
        balance = _Balance(own, phase.grip, resistance, speed, phase.inertia * (1 - slip) / distance)
        mean, end = _speeds(balance, min(pull, phase.grip) - resistance)
        lost = balance.inertia_per_distance * abs((2 * mean - speed) ** 2 - end**2) / 2  # where the end was held back
        if lost <= _ENERGY_MISS * max(pull, abs(resistance)):
            break
    gears = own
    event = _next_event(gears, phase.top_speed, is_rising)
    if is_rising and speed >= event:  # the resistance has only just fallen below the pull
        mean = end = speed
    elif end > event if is_rising else end < event:
        mean, share = (speed + event) / 2, (event**2 - speed**2) / (end**2 - speed**2)
        resistance = resistance_at(phase, covered + share * distance / 2)
        slip, end = _slip(machine, phase, resistance), event
        net = _net_force(_Balance(gears, phase.grip, resistance, speed, 0.0), mean)
        needed = phase.inertia * (1 - slip) * (end**2 - speed**2) / 2 / net
        distance = needed if 0 < needed < distance else share * distance
    return _Step(_DRIVING, modes.driving(gears, mean), distance, distance / (1 - slip) / mean, end, resistance, slip)


@part_of_kernel
def _add_step(recorder: Recorder, machine: Machine, step: _Step, start_speed: float, pump_torque: float) -> None:
    """Add the engine's work to the totals, up to the output of the converter."""
    totals, state, seconds = recorder.totals, step.state, step.seconds
    turned = state.engine_speed * seconds
    passed = state.output_torque * state.output_speed * seconds
    fuel = modes.fuel_of(machine, state, pump_torque) * seconds
    totals[_ENGINE] += modes.engine_torque(machine, state.engine_speed, state.input_torque, pump_torque) * turned
    totals[_HYDRAULICS] += pump_torque * turned
    totals[_AUXILIARIES] += (machine.auxiliary_torque + machine.drag * state.engine_speed) * turned
    totals[_CONVERTER] += machine.matching_efficiency * (state.input_torque * turned - passed)
    totals[_GEARS] += (1 - machine.matching_efficiency) * state.input_torque * turned
    totals[_GEARS] += (1 - machine.gearbox_efficiency) * machine.matching_efficiency * passed
    totals[_TIME] += seconds
    totals[_FUEL] += fuel
    if seconds > 0 and totals[_STEPS] < len(recorder.trace):
        row = recorder.trace[int(totals[_STEPS])]
        row[0], row[1], row[2], row[3] = recorder.phase, step.activity, state.gear, state.is_locked
        row[4], row[5], row[6], row[7] = seconds, fuel, start_speed, step.end_speed
        row[8], row[9], row[10] = state.engine_speed, state.force, step.resistance
        totals[_STEPS] += 1


@part_of_kernel
def _add_travel(totals: Array, phase: Any, step: _Step) -> None:
    """Add what becomes of the work at the rims."""
    at_rims = step.distance / (1 - step.slip)
    totals[_SLIP] += step.resistance * (at_rims - step.distance)
    totals[_ROLLING] += phase.rolling_force * step.distance
    totals[USEFUL] += (step.resistance - phase.rolling_force) * step.distance
    if step.activity == _HOLDING:
        totals[_BRAKES] += (step.state.force - step.resistance) * at_rims
    else:
        totals[_SLIP] += max(step.state.force - phase.grip, 0.0) * at_rims


@part_of_kernel
def _beyond_braking(machine: Machine, phase: Any, covered: float, speed: float) -> Any:
    """Return by how much the square of the speed exceeds that from which the brakes just suffice."""
    slowing = machine.braking + max(resistance_at(phase, phase.distance), 0.0) / phase.inertia
    return speed**2 - phase.end_speed**2 - 2 * slowing * (phase.distance - covered)


@part_of_kernel
def _drive(recorder: Recorder, lifting: Gears, free: Gears, phase: Any, speed: float) -> tuple[float, float, float]:
    """Drive until braking begins. Return the distance covered, the speed, and what is left of the lift."""
    machine, covered, lift, mark = lifting.machine, 0.0, phase.lift_time, 1
    is_steady = False  # then one step will do for the rest
    for _ in range(MOST_STEPS):
        before = _beyond_braking(machine, phase, covered, speed)
        while mark <= STEPS and phase.distance * (mark / STEPS) ** 2 <= covered * (1 + _SLACK):
            mark += 1
        if mark > STEPS or before >= 0:
            break
        gears = lifting if lift > 0 else free
        distance = phase.distance * (1.0 if is_steady else (mark / STEPS) ** 2) - covered
        brakes = ends_lift = False
        for is_cut in (False, True):
            step = _step(gears, phase, covered, speed, distance)
            lifted = step.seconds * step.state.engine_speed / machine.engine.rated_speed
            if is_cut:
                break
            after = _beyond_braking(machine, phase, covered + step.distance, step.end_speed)
            to_braking = before / (before - after) if after > 0 else 1.0
            to_lift = 1.0
            if 0 < lift < lifted:
                share, gained = lift / lifted, step.end_speed - speed
                to_lift = share * (speed + share * gained / 2) / (speed + gained / 2)
            brakes, ends_lift = to_braking < min(to_lift, 1.0), to_lift < min(to_braking, 1.0)
            if not (brakes or ends_lift):
                break
            distance = step.distance * min(to_braking, to_lift)
        _add_step(recorder, machine, step, speed, gears.pump_torque)
        _add_travel(recorder.totals, phase, step)
        is_steady = step.end_speed == speed and phase.end_useful_force == phase.useful_force
        is_steady = is_steady and not ends_lift and not 0 < lift <= lifted
        covered, speed = covered + step.distance, step.end_speed
        lift = 0.0 if ends_lift else lift - lifted
        if brakes:
            break
    return covered, speed, lift


@part_of_kernel
def _coast(
    recorder: Recorder,
    machine: Machine,
    activity: int,
    engine_speed: float,
    pump_torque: float,
    motion: tuple[float, float, float, float],
) -> None:
    """Add a time in neutral. `motion` is its seconds, its first and last speed, and the resistance."""
    seconds, start, end, resistance = motion
    state = State(NEUTRAL, False, engine_speed, 0.0, 0.0, 0.0, 0.0)
    _add_step(recorder, machine, _Step(activity, state, 0.0, seconds, end, resistance, 0.0), start, pump_torque)


@part_of_kernel
def through_phase(
    recorder: Recorder,
    machine: Machine,
    transmission: Transmission,
    lifting: Gears,
    free: Gears,
    phase: Any,
    speed: float,
) -> float:
    """Do one phase from a speed, and return the speed at its end. The gears are those with and without the pump."""
    lift, braking, resistance, end = phase.lift_time, 0.0, 0.0, 0.0
    if phase.distance > 0:
        covered, speed, lift = _drive(recorder, lifting, free, phase, speed)
        left, end = max(phase.distance - covered, 0.0), min(speed, phase.end_speed)
        resistance, braking = resistance_at(phase, covered + left / 2), 2 * left / (speed + end)
        recorder.totals[_ROLLING] += phase.rolling_force * left
        recorder.totals[USEFUL] += (resistance - phase.rolling_force) * left
        recorder.totals[_BRAKES] += phase.inertia * (speed**2 - end**2) / 2 - resistance * left

    lift_speed = modes.balanced_speed(machine, transmission.throttle, 0.0, phase.pump_torque)
    lifting_time = lift * machine.engine.rated_speed / lift_speed if 0 < lift < math.inf else 0.0
    both = min(lifting_time, braking)
    between = speed + (end - speed) * both / braking if braking > 0 else end
    _coast(recorder, machine, _BRAKING, lift_speed, phase.pump_torque, (both, speed, between, resistance))
    _coast(recorder, machine, _BRAKING, machine.idle_speed, 0.0, (braking - both, between, end, resistance))
    _coast(recorder, machine, _LIFTING, lift_speed, phase.pump_torque, (lifting_time - both, end, end, 0.0))
    _coast(recorder, machine, _WAITING, machine.idle_speed, 0.0, (phase.wait, end, end, 0.0))
    return end
