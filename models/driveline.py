"""Engine, converter transmission, axle and wheels as one chain, at full throttle."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drawbar.models import double_flow, matching
from drawbar.models.axle import Traction
from drawbar.models.engine import Engine
from drawbar.models.quantities import Array, Numbers
from drawbar.models.roots import root
from drawbar.models.torque_converter import Converter

_MISS = 1e-10  # of the torque


@dataclass(frozen=True)
class Working:
    """Powers are in W. NaN where the load is not pulled, or lies outside the converter's table."""

    speed: Array
    engine_speed: Array
    converter_ratio: Array
    engine_power: Array
    drawbar_power: Array
    losses: dict[str, Array]
    reserve: Array
    """The transmission's torque at stall, over the torque needed."""


@dataclass(frozen=True)
class Driveline:
    """The design's fields may be arrays that broadcast against the loads."""

    engine: Engine
    converter: Converter
    scheme: Numbers
    k: Numbers
    diameter: Numbers
    matching_ratio: Numbers
    gear_efficiency: float
    axle_ratio: Numbers
    axle_efficiency: float
    wheel_radius: Numbers

    @cached_property
    def _ratios(self) -> Callable[[Array], double_flow.Ratios]:
        return double_flow.ratios_of(self.converter, self.scheme, self.k)

    @cached_property
    def _load_per_coefficient(self) -> Array:
        return matching.engine_load(1, self.converter.density, self.diameter, self.matching_ratio, self.gear_efficiency)

    def _state(self, converter_ratio: Array) -> tuple[double_flow.Ratios, Array, Array]:
        """The transmission, the engine's speed and the output torque."""
        curve = self._ratios(converter_ratio)
        load = curve.coefficient * self._load_per_coefficient
        speed = self.engine.speed_under(load)
        return curve, speed, load * speed**2 * curve.torque_ratio * (self.matching_ratio * self.gear_efficiency)

    def working(self, traction: Traction, pull: Numbers, front_resistance: Numbers) -> Working:
        """The steady state in which the driven axle has this traction, and `pull` is left at the drawbar."""
        needed = traction.gross_force * self.wheel_radius / (self.axle_ratio * self.axle_efficiency)
        scan = np.moveaxis(double_flow.working_range(self.converter, self.scheme, self.k)[..., ::8], -1, 0)
        scan = scan.reshape(len(scan), *[1] * (needed.ndim - scan.ndim + 1), *scan.shape[1:])
        torques = self._state(scan)[2]
        # The tractor speeds up from rest until the torque first falls short.
        short = ~(torques >= needed)
        end = short.argmax(axis=0)[None]
        low, high = (np.take_along_axis(scan, at, axis=0)[0] for at in (np.maximum(end - 1, 0), end))
        ratio = root(lambda at: 1 - self._state(at)[2] / needed, low, high, _MISS)

        curve, engine_speed, torque = self._state(ratio)
        engine_power = self.engine.full_load(engine_speed) * engine_speed
        output_speed = engine_speed / self.matching_ratio * curve.speed_ratio
        speed = output_speed / self.axle_ratio * self.wheel_radius * traction.slip_efficiency
        rims = speed / (1 - traction.slips)
        pump_power = engine_power * self.gear_efficiency * curve.pump_torque * curve.pump_speed
        losses = {
            "matching gear": engine_power * (1 - self.gear_efficiency),
            "converter": pump_power * (1 - ratio * self.converter.at(ratio)[1]),
            "axle gears": torque * output_speed * (1 - self.axle_efficiency),
            "differential": (traction.forces[1] - traction.forces[0]) * (rims[0] - rims[1]) / 2,
            "wheel slip": (traction.forces * rims * traction.slips).sum(axis=0),
            "rolling": (traction.resistances.sum(axis=0) + front_resistance) * speed,
        }
        return Working(speed, engine_speed, ratio, engine_power, pull * speed, losses, torques[0] / needed)
