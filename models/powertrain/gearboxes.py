"""A powershift gearbox, alone or behind a converter transmission with a lock-up clutch. See `modes` for their work."""

from typing import Any, NamedTuple

import numpy as np

from drawbar.models import double_flow
from drawbar.models.engine import Engine
from drawbar.models.quantities import Array
from drawbar.models.torque_converter import Converter

_CURVE_POINTS = 601  # read linearly, they give the engine's speed within 0.01 %
_USUAL_COEFFICIENT = 3e-3  # only spreads the curves' keys evenly


class Powershift(NamedTuple):
    """A batch of stepped gearboxes. The first mode is the highest gear."""

    radii: Array
    """Designs × modes: rim speed over engine speed. A design with fewer gears starts with NaN."""
    efficiency: float
    drag: Array
    """The torque that is lost, over the engine's speed."""

    @classmethod
    def of(cls, engine: Engine, speeds: Array, efficiency: float, drag: Array) -> "Powershift":
        """Build gearboxes from their rim speeds at rated speed, and the share of rated torque that is lost there."""
        return cls(speeds / engine.rated_speed, float(efficiency), drag * engine.rated_torque / engine.rated_speed)

    @property
    def modes(self) -> int:
        return int(self.radii.shape[1])

    @property
    def step(self) -> Array:
        """The largest ratio between neighbouring gears."""
        return np.asarray(np.fmax.reduce(self.radii[:, :-1] / self.radii[:, 1:], axis=1, initial=1))

    def mode_name(self, mode: int) -> str:
        return f"gear {self.modes - mode}"


def even_steps(gears: Array, slowest: Array, fastest: Array) -> Array:
    """Return designs × modes of speeds that lie in even ratios, from the fastest down."""
    step = (fastest / slowest) ** (1 / (gears - 1))
    below = np.arange(int(gears.max()))[::-1]
    return np.where(below < gears[:, None], slowest[:, None] * step[:, None] ** below, np.nan)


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
    key = np.maximum.accumulate(load_key(speed_ratio, torque_ratio * coefficient), axis=1)
    return np.asarray(np.nan_to_num(np.stack([key, speed_ratio, torque_ratio], axis=1)))


def load_key(output_speed: Any, output_coefficient: Any) -> Any:
    """Rises from 0 at stall to 1 without load. It is the same for any engine speed, so a load finds its point by it."""
    return output_speed / (output_speed + np.sqrt(output_coefficient / _USUAL_COEFFICIENT))


class WithConverter(NamedTuple):
    """Each gear has two modes. All the locked ones come first."""

    gearbox: Powershift
    curves: Array
    """As `open_curves` gives them."""
    curve: Array
    """Which of them each design has."""
    highest_ratio: Array
    """Of each design's output speed to the engine's."""
    size: Array
    """The oil's density times the fifth power of the diameter."""

    @classmethod
    def of(cls, gearbox: Powershift, curves: Array, curve: Array, size: Array) -> "WithConverter":
        return cls(gearbox, np.ascontiguousarray(curves), curve, curves[:, 1].max(axis=1)[curve], size)

    @property
    def modes(self) -> int:
        return 2 * self.gearbox.modes

    def mode_name(self, mode: int) -> str:
        opening, gear = divmod(mode, self.gearbox.modes)
        return f"{self.gearbox.mode_name(gear)}, {'open' if opening else 'locked'}"


def gearbox_of(transmission: object) -> Powershift | None:
    """Return a transmission's stepped gearbox, or None for a CVT."""
    box = transmission.gearbox if isinstance(transmission, WithConverter) else transmission
    return box if isinstance(box, Powershift) else None
