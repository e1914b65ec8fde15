"""Many designs through a whole cycle."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from drawbar.models.compiling import compiled, on_all_cores, part_of_kernel
from drawbar.models.quantities import Array
from drawbar.models.work_cycle import modes, motion
from drawbar.models.work_cycle.machine import POINTS, Machine
from drawbar.models.work_cycle.modes import Gears, Transmission
from drawbar.models.work_cycle.motion import TOTALS, TRACE, Recorder

CHECKS = ("stall_pull", "road_speed", "lug_speed", "eased_lug_speed", "pull_margin", "weakest_phase")
_STALL_PULL, _ROAD_SPEED, _LUG_SPEED, _EASED_LUG_SPEED, _PULL_MARGIN, _WEAKEST = range(6)
_MOST_MARGIN = 100.0
_AFTER_DRIVING = 4  # entries of the trace


@dataclass(frozen=True)
class Cycle:
    """A machine and its phases, which are records of `PHASE`."""

    machine: Machine
    phases: Array

    def results(self, curves: Array, designs: Array, gear_speeds: Array) -> dict[str, Array]:
        """Return the `TOTALS` and the `CHECKS` by name, in SI units and with the fuel in g.

        A design whose engine stalls, or which sticks, has NaN in its totals.

        Args:
            curves: The transmissions' `characteristics`.
            designs: Records of `DESIGN`.
            gear_speeds: Designs × gears: the rim speed at rated engine speed with the converter locked, in m/s.
        """
        totals, checks = self._simulate(curves, designs, gear_speeds, np.empty((0, len(TRACE))))
        return dict(zip((*TOTALS, *CHECKS), (*totals.T, *checks.T), strict=True))

    def trace(self, curves: Array, design: Array, gear_speeds: Array) -> dict[str, Array]:
        """Return each step of one design, under the names of `TRACE`. The arguments are those of `results`."""
        trace = np.empty((len(self.phases) * (motion.MOST_STEPS + _AFTER_DRIVING), len(TRACE)))
        steps = self._simulate(curves, design, gear_speeds, trace)[0][0, TOTALS.index("steps")]
        return dict(zip(TRACE, trace[: int(np.nan_to_num(steps))].T, strict=True))

    def _simulate(self, curves: Array, designs: Array, gear_speeds: Array, trace: Array) -> tuple[Array, Array]:
        totals, checks = np.zeros((len(designs), len(TOTALS))), np.full((len(designs), len(CHECKS)), np.nan)
        pump_torques, level = np.unique(np.r_[0.0, self.phases["pump_torque"]], return_inverse=True)

        def work(*by_design: Array) -> None:
            lines = np.empty((len(pump_torques), 4, POINTS))
            _work(self.machine, self.phases, pump_torques, level[1:], curves, lines, trace, *by_design)

        on_all_cores(work, [designs, np.ascontiguousarray(gear_speeds), totals, checks])
        return totals, checks


def pull_curves(
    machine: Machine, curves: Array, design: Array, gear_speeds: Array
) -> Iterator[tuple[int, bool, Array, Array]]:
    """Yield one design's modes, forward and without the pump: the gear, whether it is locked, speeds and forces."""
    engine, own, lines = machine.engine, design[0], np.empty((4, POINTS))
    load = own["load_factor"] * engine.rated_torque / engine.rated_speed**2
    modes.tabulate(
        machine, Transmission(curves[own["curve"]], load, own["throttle"], gear_speeds[0]), own["throttle"], 0.0, lines
    )
    torques = {False: (lines[modes.OUTPUT_SPEED], lines[modes.OUTPUT_TORQUE])}
    if own["has_lockup"]:
        speeds = np.linspace(machine.lockup_speed, lines[modes.ENGINE_SPEED, -1], POINTS)
        left = [modes.governed(machine, own["throttle"], at) - modes.engine_torque(machine, at, 0, 0) for at in speeds]
        torques[True] = speeds, np.array(left)
    efficiency = machine.gearbox_efficiency * machine.matching_efficiency
    for gear, ratio in enumerate(engine.rated_speed / gear_speeds[0]):
        for is_locked, (speeds, torque) in torques.items():
            yield gear, is_locked, speeds / ratio, efficiency * ratio * torque


@part_of_kernel
def _check(
    machine: Machine, phases: Array, transmission: Transmission, design: Any, most_pump: float, checks: Array
) -> None:
    """Fill in all that needs no motion, but for the road speed."""
    heaviest = transmission.load * design.transparency
    checks[_LUG_SPEED] = modes.balanced_speed(machine, 1.0, heaviest, most_pump)
    checks[_EASED_LUG_SPEED] = modes.balanced_speed(machine, design.throttle, heaviest, most_pump)
    checks[_STALL_PULL] = modes.force_at_rest(machine, transmission, 1.0, 0.0, transmission.gear_speeds[0])
    checks[_PULL_MARGIN], checks[_WEAKEST] = _MOST_MARGIN, 0
    for place in range(len(phases)):
        phase = phases[place]
        highest = phase.rolling_force + max(phase.useful_force, phase.end_useful_force)
        if phase.distance > 0 and highest > 0:
            slowest = transmission.gear_speeds[phase.first_gear] * phase.speed_factor
            margin = modes.force_at_rest(machine, transmission, design.throttle, phase.pump_torque, slowest) / highest
            if not margin >= checks[_PULL_MARGIN]:
                checks[_PULL_MARGIN], checks[_WEAKEST] = margin, place


@compiled
def _work(
    machine: Machine,
    phases: Array,
    pump_torques: Array,
    level: Array,
    curves: Array,
    lines: Array,
    trace: Array,
    designs: Array,
    gear_speeds: Array,
    totals: Array,
    checks: Array,
) -> None:
    """`level` is each phase's place among the distinct `pump_torques`, of which the first is zero."""
    per_load_factor = machine.engine.rated_torque / machine.engine.rated_speed**2
    for row in range(len(designs)):
        design, speeds = designs[row], gear_speeds[row]
        transmission = Transmission(curves[design.curve], design.load_factor * per_load_factor, design.throttle, speeds)
        _check(machine, phases, transmission, design, pump_torques[-1], checks[row])
        locks_below = math.inf if design.has_lockup else -1.0
        modes.tabulate(machine, transmission, 1.0, 0.0, lines[0])
        on_road = Gears(machine, transmission, lines[0], 0.0, 0, len(speeds) - 1, 1.0, locks_below)
        checks[row, _ROAD_SPEED] = modes.road_speed(on_road)
        if not (checks[row, _LUG_SPEED] + checks[row, _EASED_LUG_SPEED] > 0 and checks[row, _PULL_MARGIN] > 1):
            for term in range(totals.shape[1]):
                totals[row, term] = np.nan
            continue

        for place in range(len(pump_torques)):
            modes.tabulate(machine, transmission, design.throttle, pump_torques[place], lines[place])
        speed = 0.0
        for place in range(len(phases)):
            phase = phases[place]
            totals[row, motion.USEFUL] -= (phase.inertia - phases[place - 1].inertia) * speed**2 / 2
            choice = phase.first_gear, phase.last_gear, phase.speed_factor, locks_below if phase.may_lock else -1.0
            lifting = Gears(machine, transmission, lines[level[place]], phase.pump_torque, *choice)
            free = Gears(machine, transmission, lines[0], 0.0, *choice)
            recorder = Recorder(totals[row], trace, place)
            speed = motion.through_phase(recorder, machine, transmission, lifting, free, phase, speed)
