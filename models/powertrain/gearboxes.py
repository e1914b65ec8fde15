"""A powershift gearbox, alone or behind a converter transmission with a lock-up clutch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drawbar.models import double_flow
from drawbar.models.engine import Engine
from drawbar.models.powertrain.transmission import Tasks
from drawbar.models.quantities import Array
from drawbar.models.torque_converter import Converter

_CURVE_POINTS = 601  # read linearly, they give the engine's speed within 0.01 %
_USUAL_COEFFICIENT = 3e-3  # only spreads the curves' keys evenly


@dataclass(frozen=True)
class Powershift:
    """A stepped gearbox. The first mode is the highest gear."""

    engine: Engine
    speeds: Array
    """Designs × modes: each gear's rim speed at rated engine speed. A design with fewer gears starts with NaN."""
    step: Array
    """The largest ratio between neighbouring gears."""
    efficiency: float
    drag: Array
    """The share of the rated torque that is lost at rated speed."""

    @classmethod
    def even(
        cls, engine: Engine, gears: Array, slowest: Array, fastest: Array, efficiency: float, drag: Array
    ) -> "Powershift":
        """Build gearboxes whose gears lie in even steps between two rim speeds."""
        step = (fastest / slowest) ** (1 / (gears - 1))
        below = np.arange(int(gears.max()))[::-1]
        speeds = np.where(below < gears[:, None], slowest[:, None] * step[:, None] ** below, np.nan)
        return cls(engine, speeds, step, efficiency, drag)

    @classmethod
    def listed(cls, engine: Engine, speeds: Array, efficiency: float, drag: Array) -> "Powershift":
        """Build a gearbox for each entry of `drag`, all with these rim speeds."""
        falling = np.sort(speeds)[::-1]
        step = np.full(len(drag), (falling[:-1] / falling[1:]).max())
        return cls(engine, np.tile(falling, (len(drag), 1)), step, efficiency, drag)

    @cached_property
    def radii(self) -> Array:
        """Designs × modes: rim speed over engine speed."""
        return self.speeds / self.engine.rated_speed

    def spans(self, tasks: Tasks) -> tuple[Array, Array]:
        radii = self.radii.take(tasks.design, axis=0)
        return radii * tasks.lowest_engine_speed[:, None], radii * tasks.highest_engine_speed[:, None]

    def at_input(self, design: Array, mode: Array, speed: Array, force: Array) -> tuple[Array, Array]:
        """Speed and torque, without the drag."""
        radius = self.radii[design, mode]
        return speed / radius, force * radius / self.efficiency

    def operate(self, tasks: Tasks, mode: Array, speed: Array, force: Array) -> tuple[Array, Array]:
        engine_speed, torque = self.at_input(tasks.design, mode, speed, force)
        return engine_speed, torque + self.idling(tasks.design, engine_speed)

    def idling(self, design: Array, engine_speed: Array) -> Array:
        return np.asarray(self.drag[design] * self.engine.rated_torque * engine_speed / self.engine.rated_speed)

    def mode_name(self, mode: int) -> str:
        return f"gear {self.radii.shape[1] - mode}"


def open_curves(converter: Converter, scheme: Array, k: Array) -> Array:
    """Transmissions × (key, speed ratio, torque ratio) × points, from stall for as long as the output has torque."""
    stall, last_row = double_flow.working_range(converter, scheme, k)[:, [0, -1]].T
    ratios = np.linspace(stall, last_row, _CURVE_POINTS, axis=1)
    curve = double_flow.characteristic(converter, scheme[:, None], k[:, None], ratios)
    works = np.logical_and.accumulate(curve.torque_ratio * curve.coefficient > 0, axis=1)
    last = np.minimum(np.arange(_CURVE_POINTS), np.maximum(works.sum(axis=1) - 1, 0)[:, None])
    speed_ratio, torque_ratio, coefficient = (
        np.take_along_axis(values, last, axis=1)
        for values in (curve.speed_ratio, curve.torque_ratio, curve.coefficient)
    )
    # Going up from stall, the first point that carries a load is the one that counts.
    key = np.maximum.accumulate(_key(speed_ratio, torque_ratio * coefficient), axis=1)
    return np.asarray(np.nan_to_num(np.stack([key, speed_ratio, torque_ratio], axis=1)))


def _key(output_speed: Array, output_coefficient: Array) -> Array:
    """Rises from 0 at stall to 1 without load. It is the same for any engine speed, so a load finds its point by it."""
    return np.asarray(np.arctan2(output_speed, np.sqrt(output_coefficient / _USUAL_COEFFICIENT)) / (np.pi / 2))


@dataclass(frozen=True)
class WithConverter:
    """Each gear has two modes. All the locked ones come first."""

    gearbox: Powershift
    curves: Array
    """As `open_curves` gives them."""
    curve: Array
    """Which of them each design has."""
    size: Array
    """The oil's density times the fifth power of the diameter."""

    @cached_property
    def _joined_keys(self) -> Array:
        """The curves' keys end to end, so that one search serves every design."""
        return np.asarray((self.curves[:, 0] + 2 * np.arange(len(self.curves))[:, None]).ravel())

    @cached_property
    def _joined_curves(self) -> Array:
        return np.asarray(np.concatenate(self.curves, axis=1))

    @cached_property
    def _highest_ratios(self) -> Array:
        return np.asarray(self.curves[:, 1].max(axis=1)[self.curve])

    def spans(self, tasks: Tasks) -> tuple[Array, Array]:
        low, high = self.gearbox.spans(tasks)
        return np.hstack([low, 0 * low]), np.hstack([high, high * self._highest_ratios[tasks.design, None]])

    def opened(self, design: Array, output_speed: Array, output_torque: Array) -> tuple[Array, Array]:
        """The input's speed and torque; NaN if the converter's table ends first."""
        curve, key = self.curve[design], _key(output_speed, output_torque / self.size[design])
        after = np.searchsorted(self._joined_keys, key + 2 * curve) - _CURVE_POINTS * curve
        point = np.clip(after, 1, _CURVE_POINTS - 1) + _CURVE_POINTS * curve
        low, high = self._joined_curves.take(point - 1, axis=1), self._joined_curves.take(point, axis=1)
        share = np.where(after < _CURVE_POINTS, key - low[0], np.nan) / (high[0] - low[0])
        _, speed_ratio, torque_ratio = low + share * (high - low)
        return output_speed / speed_ratio, output_torque / torque_ratio

    def operate(self, tasks: Tasks, mode: Array, speed: Array, force: Array) -> tuple[Array, Array]:
        opening, gear = np.divmod(mode, self.gearbox.radii.shape[1])
        engine_speed, torque = self.gearbox.at_input(tasks.design, gear, speed, force)
        is_open = opening == 1
        engine_speed[is_open], torque[is_open] = self.opened(
            tasks.design[is_open], engine_speed[is_open], torque[is_open]
        )
        return engine_speed, torque + self.idling(tasks.design, engine_speed)

    def idling(self, design: Array, engine_speed: Array) -> Array:
        return self.gearbox.idling(design, engine_speed)

    def mode_name(self, mode: int) -> str:
        opening, gear = divmod(mode, self.gearbox.radii.shape[1])
        return f"{self.gearbox.mode_name(gear)}, {'open' if opening else 'locked'}"
