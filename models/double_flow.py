"""A torque converter in parallel with a lossless planetary set, in all twelve schemes.

One member of the set is *direct*: it shares a shaft with a converter wheel. One is *hydraulic*, on the other wheel.
The *lone* one is the output in schemes 1 to 6 and the input in 7 to 12. Scheme 0 is the bare converter.
Source: Traktory i selkhozmashiny 2016, no. 3.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.planetary import MEMBERS, planet_speed, willis
from drawbar.models.quantities import Array, Numbers
from drawbar.models.torque_converter import Converter

SCHEMES = range(13)
# Direct, hydraulic and lone member of schemes 1 to 6, and again of 7 to 12.
_ROLES = np.array([(0, 1, 2), (1, 0, 2), (0, 2, 1), (1, 2, 0), (2, 0, 1), (2, 1, 0)])
_SCAN = np.linspace(0, 1, 201)
_ZOOM = np.linspace(-1, 1, 17)
USEFUL_EFFICIENCY = 0.75


def members(scheme: int) -> str:
    """Describe what a scheme's number stands for.

    Args:
        scheme: The scheme's number, from 0 for the bare converter to 12.

    Returns:
        Which member of the planetary set each shaft is on, in words.

    Example:
        >>> members(1)
        'input and pump on sun, turbine on ring, output on carrier'
    """
    if scheme == 0:
        return "bare converter"
    direct, hydraulic, lone = (MEMBERS[member] for member in _ROLES[(scheme - 1) % 6])
    shared, wheel = ("pump", "turbine") if _layout(scheme, 2).pump_is_direct else ("turbine", "pump")
    if scheme <= 6:
        return f"input and {shared} on {direct}, {wheel} on {hydraulic}, output on {lone}"
    return f"input on {lone}, {wheel} on {hydraulic}, {shared} and output on {direct}"


@dataclass(frozen=True)
class _Layout:
    k: Array
    roles: Array
    share: Array
    """The weight of the hydraulic member's speed in the lone member's; the direct member has the rest."""
    at_output: Array
    pump_is_direct: Array

    @cached_property
    def lines(self) -> list[tuple[Array, Array]]:
        """Intercept and slope of the input's and the output's speed, and then of their torques, for a unit pump.

        Speeds are linear in the turbine's speed, and torques in its torque.
        """
        at_zero, at_one = (_ends(self, turbine, turbine) for turbine in (0.0, 1.0))
        return [(start, end - start) for start, end in zip(at_zero, at_one, strict=True)]


def _layout(scheme: ArrayLike, k: ArrayLike) -> _Layout:
    scheme, k = np.broadcast_arrays(np.asarray(scheme), np.asarray(k, dtype=float))
    if not (exists := (scheme[..., None] == np.array(SCHEMES)).any(axis=-1)).all():
        raise ValueError(f"scheme {scheme[~exists].flat[0]} does not exist: give 0 to 12")
    k = np.where((scheme > 0) & (k > 1), k, np.nan)
    roles = np.moveaxis(_ROLES[(scheme.astype(int) - 1) % 6], -1, 0)
    _, hydraulic, lone = np.take_along_axis(willis(k), roles, axis=0)
    share = np.where(scheme == 0, 1.0, -hydraulic / lone)
    # With a negative share the turbine would have to drive the pump, so the converter is mounted in reverse.
    return _Layout(k, roles, share, scheme <= 6, (scheme <= 6) == (share > 0))


@dataclass(frozen=True)
class Ratios:
    """The part of a `Characteristic` that a scan or a root needs."""

    speed_ratio: Array
    torque_ratio: Array
    coefficient: Array
    """The torque coefficient at the input: ``input torque = coefficient * density * speed**2 * diameter**5``."""
    pump_torque: Array
    pump_speed: Array

    @property
    def efficiency(self) -> Array:
        return np.asarray(self.speed_ratio * self.torque_ratio)


@dataclass(frozen=True)
class Characteristic(Ratios):
    """The external characteristic. Speeds, torques and powers are ratios to the input's."""

    planet_speed: Array
    circulating_power: Array


def characteristic(converter: Converter, scheme: ArrayLike, k: ArrayLike, converter_ratio: ArrayLike) -> Characteristic:
    """Return the transmission's state at a speed ratio of its converter.

    Args:
        converter: The converter's characteristic.
        scheme: The scheme's number, from 0 for the bare converter to 12.
        k: Ring teeth over sun teeth, above 1.
        converter_ratio: Turbine speed over pump speed, which is negative in counter-rotation.

    Returns:
        Its speeds, torques and powers, as ratios to the input's.
    """
    return _characteristic(converter, _layout(scheme, k), np.asarray(converter_ratio, dtype=float))


def _member_speeds(layout: _Layout, turbine_speed: Numbers) -> tuple[Array, Array, Array]:
    """Of the direct, the hydraulic and the lone member, with the pump at unit speed."""
    direct = np.where(layout.pump_is_direct, 1, turbine_speed)
    hydraulic = np.where(layout.pump_is_direct, turbine_speed, 1)
    return direct, hydraulic, (1 - layout.share) * direct + layout.share * hydraulic


def _ends(layout: _Layout, turbine_speed: float, turbine_torque: float) -> tuple[Array, Array, Array, Array]:
    """The input's and the output's speed, and then their torques, with the pump at unit speed and torque."""
    share, at_output, pump_is_direct = layout.share, layout.at_output, layout.pump_is_direct
    direct, _, lone = _member_speeds(layout, turbine_speed)
    # The torque that each member's shaft gives out.
    lone_torque = np.where(pump_is_direct, turbine_torque, -1) / share
    direct_torque = np.where(pump_is_direct, -1, turbine_torque) - (1 - share) * lone_torque
    return (
        np.where(at_output, direct, lone),
        np.where(at_output, lone, direct),
        -np.where(at_output, direct_torque, lone_torque),
        np.where(at_output, lone_torque, direct_torque),
    )


def ratios_of(converter: Converter, scheme: ArrayLike, k: ArrayLike) -> Callable[[Array], Ratios]:
    """As a function of the converter's speed ratio, for transmissions that are read many times."""
    return partial(_ratios, converter, _layout(scheme, k))


def _ratios(converter: Converter, layout: _Layout, ratio: Array) -> Ratios:
    coefficient, turbine_torque = converter.at(ratio)
    speed_in, speed_out = (start + slope * ratio for start, slope in layout.lines[:2])
    torque_in, torque_out = (start + slope * turbine_torque for start, slope in layout.lines[2:])
    unit = np.where((speed_in > 0) & (torque_in > 0), 1.0, np.nan)  # the input must drive
    pump_speed, pump_torque = unit / speed_in, unit / torque_in
    at_input = coefficient * torque_in * pump_speed**2
    return Ratios(speed_out * pump_speed, torque_out * pump_torque, at_input, pump_torque, pump_speed)


def _characteristic(converter: Converter, layout: _Layout, ratio: Array) -> Characteristic:
    found, (direct, hydraulic, lone) = _ratios(converter, layout, ratio), _member_speeds(layout, ratio)

    def speed_of(member: int) -> Array:
        return np.where(layout.roles[0] == member, direct, np.where(layout.roles[1] == member, hydraulic, lone))

    planets = np.abs(planet_speed(speed_of(0), speed_of(2), layout.k))
    pump_power = found.pump_speed * found.pump_torque
    turbine_power = pump_power * ratio * converter.at(ratio)[1]
    return Characteristic(
        **vars(found),
        planet_speed=np.where(layout.share == 1, 0, planets) * found.pump_speed,
        circulating_power=np.maximum(np.where(layout.share > 0, pump_power - 1, turbine_power), 0),
    )


def converter_ratio(scheme: ArrayLike, k: ArrayLike, speed_ratio: ArrayLike) -> Array:
    """Return the converter's speed ratio at a speed ratio of the whole transmission.

    Args:
        scheme: The scheme's number, from 0 for the bare converter to 12.
        k: Ring teeth over sun teeth, above 1.
        speed_ratio: Output speed over input speed, which is 0 at stall.

    Returns:
        Turbine speed over pump speed. At stall it is −inf for schemes 11 and 12.
    """
    return _converter_ratio(_layout(scheme, k), np.asarray(speed_ratio, dtype=float))


def _converter_ratio(layout: _Layout, overall: Array) -> Array:
    direct, lone = np.where(layout.at_output, 1, overall), np.where(layout.at_output, overall, 1)
    hydraulic = (lone - (1 - layout.share) * direct) / layout.share
    with np.errstate(divide="ignore"):
        return np.where(layout.pump_is_direct, hydraulic, direct) / np.where(layout.pump_is_direct, direct, hydraulic)


@dataclass(frozen=True)
class Survey:
    """A transmission over its working range: from stall, or the table's first row, to its last."""

    stall_point: Array
    """The converter's speed ratio at output stall."""
    stall_ratio: Array
    """The torque ratio there; NaN if the table does not reach it."""
    design_point: Array
    """The converter's speed ratio at the highest efficiency, up to the coupling point."""
    best_speed_ratio: Array
    """The whole transmission's, at the same point."""
    efficiency: Array
    design_coefficient: Array
    peak_coefficient: Array
    useful_range: Array
    """The span of overall speed ratio with an efficiency of 0.75 or more."""
    pump_speed: Array
    planet_speed: Array
    circulating_power: Array
    """At the design point. Pump and planet speeds are the highest over the range."""
    stall_coefficient: Array

    @property
    def transparency(self) -> Array:
        return np.asarray(self.peak_coefficient / self.design_coefficient)


def working_range(converter: Converter, scheme: ArrayLike, k: ArrayLike) -> Array:
    """Converter speed ratios that cover the working range evenly, along a new last axis."""
    start = np.maximum(converter_ratio(scheme, k, 0), converter.first)[..., None]
    return np.asarray(start + _SCAN * np.where(start < converter.last, converter.last - start, np.nan))


def survey(converter: Converter, scheme: ArrayLike, k: ArrayLike) -> Survey:
    """Find each transmission's design point and extremes. None of them depends on its size or on the engine.

    Args:
        converter: The converter's characteristic.
        scheme: The scheme's number, from 0 for the bare converter to 12.
        k: Ring teeth over sun teeth, above 1.

    Returns:
        The stall point, the best efficiency, the useful range, and the highest speeds as ratios to the input's.
    """
    scheme, k = np.broadcast_arrays(scheme, k)
    layout = _layout(scheme[..., None], k[..., None])
    ratios = working_range(converter, scheme, k)
    curve = _characteristic(converter, layout, ratios)
    working = curve.torque_ratio > 0

    # Past the coupling point a freewheeling stator lets efficiency climb while the pump carries ever less.
    best = _peak(converter, layout, "efficiency", ratios[..., :1], converter.coupling_point)
    design = _characteristic(converter, layout, best)
    heaviest = _ratios(converter, layout, _peak(converter, layout, "coefficient", ratios[..., :1], converter.last))
    stall_point = _converter_ratio(layout, np.zeros(1))
    stall = _ratios(converter, layout, np.where(np.isfinite(stall_point), stall_point, np.nan))

    def highest(values: Array) -> Array:
        return np.asarray(np.fmax.reduce(np.where(working, values, np.nan), axis=-1))

    return Survey(
        stall_point=stall_point[..., 0],
        stall_ratio=stall.torque_ratio[..., 0],
        design_point=best[..., 0],
        best_speed_ratio=design.speed_ratio[..., 0],
        efficiency=design.efficiency[..., 0],
        design_coefficient=design.coefficient[..., 0],
        peak_coefficient=heaviest.coefficient[..., 0],
        useful_range=_span_above(curve.speed_ratio, curve.efficiency - USEFUL_EFFICIENCY),
        pump_speed=highest(curve.pump_speed),
        planet_speed=highest(curve.planet_speed),
        circulating_power=design.circulating_power[..., 0],
        stall_coefficient=stall.coefficient[..., 0],
    )


def _peak(converter: Converter, layout: _Layout, quantity: str, start: Array, end: float) -> Array:
    """The converter ratio at the quantity's global maximum: a scan, and then ever finer ones around the best point."""
    start = np.where(start <= end, start, np.nan)
    ratios, step = start + _SCAN * (end - start), (end - start) * _SCAN[1]
    for _ in range(7):
        curve = _ratios(converter, layout, ratios)
        values = np.where(curve.torque_ratio > 0, getattr(curve, quantity), -np.inf)
        best = np.take_along_axis(ratios, values.argmax(axis=-1, keepdims=True), axis=-1)
        ratios, step = np.clip(best + _ZOOM * step, start, end), step * (_ZOOM[1] - _ZOOM[0])
    return np.where(values.max(axis=-1, keepdims=True) > 0, best, np.nan)


def _span_above(x: Array, y: Array) -> Array:
    """The length of x over which the polyline y is positive."""
    left, right = y[..., :-1], y[..., 1:]
    size = np.abs(left) + np.abs(right)
    share = (np.maximum(left, 0) + np.maximum(right, 0)) / np.where(size > 0, size, 1)
    return np.asarray(np.nansum(share * np.abs(np.diff(x)), axis=-1))


def crossover(converter: Converter, scheme: int, k: float) -> float:
    """Find where the transmission first beats the bare converter.

    Args:
        converter: The converter's characteristic.
        scheme: The scheme's number, from 0 for the bare converter to 12.
        k: Ring teeth over sun teeth, above 1.

    Returns:
        The overall speed ratio above which it does, or NaN if it never does.
    """
    curve = characteristic(converter, scheme, k, working_range(converter, scheme, k)[1:])
    lead = curve.torque_ratio - converter.at(curve.speed_ratio)[1]
    rising = np.flatnonzero((lead[:-1] < 0) & (lead[1:] >= 0))
    if not rising.size:
        return np.nan
    around = slice(rising[0], rising[0] + 2)
    return float(np.interp(0, lead[around], curve.speed_ratio[around]))
