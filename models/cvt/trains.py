"""The gear trains of a batch of designs, and their speeds. Nothing here depends on the load.

In an input-coupled train the motor drives shaft X, which carries every sun, at x times the engine's speed. Each range
sweeps x across ±swing, and its own shaft then turns at `intercept + slope * x` times the engine's speed.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.cvt.layouts import GEARED_NEUTRAL, HYDROSTATIC, LAYOUTS, MOST_RANGES, OUTPUT_COUPLED
from drawbar.models.quantities import Array, Numbers

_FIELDS = np.dtype(
    [
        ("family", np.int64),
        ("ranges", np.int64),
        ("parts", float),
        ("motors", float),
        ("pump_size", float),  # m³/rad
        ("motor_size", float),  # of one motor
        ("pump_ratio", float),
        ("motor_ratio", float),
        ("basic_ratio", float),  # ring teeth / sun teeth, K
        ("second_basic_ratio", float),  # of set A, K_A
        ("swing", float),
        ("ratios", float, MOST_RANGES),  # range shaft / wheel; NaN beyond the last range
        ("intercepts", float, MOST_RANGES),
        ("slopes", float, MOST_RANGES),
    ]
)
END_SIDES = np.array([1.0, -1.0, 1.0, -1.0])
"""x over the swing, at the end of each range."""
_STAND_INS = {"k": -3.0, "motor_ratio": 1.0, "range_step": 2.0, "second_step": 2.0, "motors": 1.0}
_PLACES = {name: place for place, name in enumerate(LAYOUTS)}
_IS_UNUSED = {name: np.array([name in item.unused for item in LAYOUTS.values()]) for name in _STAND_INS}


class Trains(np.ndarray[Any, Any]):
    """One record of `_FIELDS` for each design, which compiled code reads as plainly as numpy does.

    Its fields are attributes, as those of a `recarray`, which takes several times as long to find them.
    """

    def __getattr__(self, name: str) -> Array:
        if name not in (_FIELDS.fields or ()):
            raise AttributeError(name)
        field = self.__dict__[name] = np.asarray(self)[name]  # a view, so it stays true
        return field

    def __setattr__(self, name: str, values: ArrayLike) -> None:
        self[name] = values


def trains_of(
    layout: ArrayLike,
    top_ratio: ArrayLike,
    pump_size: ArrayLike,
    motor_size: ArrayLike,
    pump_ratio: ArrayLike,
    motor_ratio: ArrayLike = np.nan,
    range_step: ArrayLike = np.nan,
    second_step: ArrayLike = np.nan,
    k: ArrayLike = np.nan,
    motors: ArrayLike = 1,
) -> Trains:
    """Sizes are in m³/rad. What a layout does not use has no effect, and may be left out."""
    which = np.array([_PLACES[name] for name in np.ravel(layout).tolist()], dtype=int)
    layouts = LAYOUTS.values()

    def used(name: str, values: ArrayLike) -> Array:
        return np.where(_IS_UNUSED[name][which], _STAND_INS[name], values)

    trains = np.zeros(len(which), (np.record, _FIELDS)).view(Trains)
    trains.family = np.array([item.family for item in layouts])[which]
    trains.ranges = np.array([item.ranges for item in layouts])[which]
    trains.motors = used("motors", motors)
    trains.parts = np.array([item.other_parts for item in layouts])[which] + trains.motors
    trains.pump_size, trains.motor_size, trains.pump_ratio = pump_size, motor_size, pump_ratio
    trains.motor_ratio = used("motor_ratio", motor_ratio)
    trains.basic_ratio = -used("k", k)

    step, second = used("range_step", range_step), used("second_step", second_step)
    trains.swing = (1 + trains.basic_ratio) * (step - 1) / (step + 1)
    trains.second_basic_ratio = trains.swing * (second + 1) / (second - 1)
    trains.intercepts, trains.slopes = _range_shafts(trains)
    trains.ratios = _ratios(trains, np.asarray(top_ratio, dtype=float), step)
    return trains


def is_input_coupled(trains: Trains) -> Array:
    return np.asarray(trains.family >= GEARED_NEUTRAL)


def _range_shafts(trains: Trains) -> tuple[Array, Array]:
    basic, second, is_geared = trains.basic_ratio, trains.second_basic_ratio, trains.family == GEARED_NEUTRAL
    first = np.where(is_geared, trains.swing / (1 + basic), 0), np.where(is_geared, 1 / (1 + basic), 1)
    set_b = (1 + basic) / basic, -1 / basic
    set_a = second / (1 + second), 1 / (1 + second)
    intercepts, slopes = zip(first, set_b, set_a, set_b, strict=True)
    return np.array(intercepts).T, np.array(slopes).T


def _ratios(trains: Trains, top_ratio: Array, range_step: Array) -> Array:
    """Down from the top. At a synchronous shift both clutches must see one speed."""
    ratios = np.full((len(trains), MOST_RANGES), np.nan)
    ratios[np.arange(len(trains)), trains.ranges - 1] = top_ratio
    x = END_SIDES[:-1] * trains.swing[:, None]
    below, above = (trains.intercepts[:, own] + trains.slopes[:, own] * x for own in (slice(-1), slice(1, None)))
    steps = np.where(is_input_coupled(trains), (below / above).T, range_step)
    for lower in reversed(range(MOST_RANGES - 1)):
        np.copyto(ratios[:, lower], steps[lower] * ratios[:, lower + 1], where=lower < trains.ranges - 1)
    return ratios


def wheel_speeds_at(trains: Trains, x: ArrayLike, engine_speed: float) -> Array:
    """Designs × ranges, for input-coupled trains: the wheels' speed if that range were engaged at this x."""
    return np.asarray(engine_speed * (trains.intercepts + trains.slopes * x) / trains.ratios)


def range_ends(trains: Trains, engine_speed: float) -> Array:
    return wheel_speeds_at(trains, END_SIDES * trains.swing[:, None], engine_speed)


def mesh_reversals(trains: Trains, engine_speed: float) -> Array:
    """The same where each range's planetary set turns as one block, so that its losses change sides."""
    first = np.where(trains.family == GEARED_NEUTRAL, trains.swing / trains.basic_ratio, np.nan)
    return wheel_speeds_at(trains, np.column_stack([first, np.ones((len(trains), MOST_RANGES - 1))]), engine_speed)


def stroke_end(trains: Trains, engine_speed: Numbers, least_stroke: float) -> Array:
    """The highest speed of the range shaft, for the other trains. An output-coupled one's ring stops there."""
    pump_flow = engine_speed * trains.pump_ratio * trains.pump_size
    hydrostatic = pump_flow / (trains.motors * trains.motor_size * least_stroke)
    return np.asarray(np.where(trains.family == HYDROSTATIC, hydrostatic, (1 + trains.basic_ratio) * engine_speed))


def part_speeds(trains: Trains, engine_speed: Array, sun_speed: Array) -> Array:
    """Of the pump, the motor and the fastest planets, when shaft X, or else the range shaft, turns at `sun_speed`."""
    basic, second, is_output_coupled = trains.basic_ratio, trains.second_basic_ratio, trains.family == OUTPUT_COUPLED
    ring = ((1 + basic) * engine_speed - sun_speed) / basic
    pump = trains.pump_ratio * np.where(is_output_coupled, ring, engine_speed)

    def planets(carrier: ArrayLike, basic_ratio: Array, is_fitted: Array) -> Array:
        return np.where(is_fitted, np.abs(2 * (sun_speed - carrier) / (basic_ratio - 1)), 0)

    def shaft(place: int) -> Array:
        return np.asarray(engine_speed * trains.intercepts[:, place] + trains.slopes[:, place] * sun_speed)

    sets = [
        planets(engine_speed, basic, trains.family != HYDROSTATIC),
        planets(shaft(0), basic, trains.family == GEARED_NEUTRAL),
        planets(shaft(2), second, trains.ranges > 2),
    ]
    return np.asarray(np.abs([pump, trains.motor_ratio * sun_speed, np.max(sets, axis=0)]))
