"""All that a driver knows of a transmission: its modes, each of which gives an engine speed and torque."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from drawbar.models.powertrain.jobs import Rows
from drawbar.models.quantities import Array

SLACK = 1e-9
"""Relative, on the engine's bounds, a CVT's ratio and ties."""
ENGINE_SPEEDS = 41
"""Tried across a job's window, where the engine's speed is free."""


@dataclass(frozen=True)
class Tasks(Rows):
    """Jobs, each given to one design of a batch."""

    design: Array
    lowest_engine_speed: Array
    highest_engine_speed: Array
    shaft_power: Array
    on_road: Array

    def engine_speed(self, step: Array) -> Array:
        """One of the even steps across the window, counted from its low end."""
        window = self.highest_engine_speed - self.lowest_engine_speed
        return np.asarray(self.lowest_engine_speed + window * step / (ENGINE_SPEEDS - 1))


class Transmission(Protocol):
    """A batch of designs. Speeds and forces are those at the rear wheels' rim. On a tie the first mode is taken."""

    def spans(self, tasks: Tasks) -> tuple[Array, Array]:
        """Tasks × modes: speeds below and above which a mode is of no use. NaN if a design lacks the mode."""

    def operate(self, tasks: Tasks, mode: Array, speed: Array, force: Array) -> tuple[Array, Array]:
        """The engine's speed, and the torque that the transmission takes from it. NaN if the mode cannot do that."""

    def idling(self, design: Array, engine_speed: Array) -> Array:
        """The torque that it takes while the tractor stands."""

    def mode_name(self, mode: int) -> str: ...
