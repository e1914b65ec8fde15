"""Split a log's rows into groups of like work, as a regression tree does."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from drawbar.models.engine import Engine
from drawbar.models.fuel import FuelModel
from drawbar.models.quantities import KMH, RPM, Array
from drawbar.optimizer.errors import unknown
from drawbar.problems.powertrain.log.cleaning import Rows

STANDING, FIELD, ROAD = "standing", "field", "road"
_SLOWEST = 0.5 * KMH
_SLIPPING_CLUTCH = 0.7  # of first gear's speed
_ROAD_SPEED = 18 * KMH
_PTO_TURNS = 100 * RPM
_LEAST_SHARE = 0.005  # of the hours, for a group, for PTO work, and as the gain of a cut
_SPEED_SCALE, _SHARE_SCALE = 0.2, 0.1  # these count alike, in the logarithm of speed and in the engine's shares
_PLACES = 1024  # at which a group may be cut, along each coordinate


class Group(NamedTuple):
    """Rows of like work, by their means over time. The values are in SI units and g/s."""

    kind: str
    has_pto: bool
    state: str
    time: float
    speed: float
    engine_speed: float
    fuel_rate: float
    draft: float
    """NaN if the log has none."""


@dataclass(frozen=True)
class _Part:
    """Some rows, which share a kind and a state."""

    label: tuple[str, bool, str]
    rows: Array
    coordinates: Sequence[Array]
    times: Array
    least_time: float

    @cached_property
    def best_cut(self) -> tuple[float, int, float]:
        """How far the best cut lowers the time-weighted sum of squares, with its coordinate and its place."""
        times = self.times[self.rows]
        own = [values[self.rows] for values in self.coordinates]
        moments = [times * (values - values @ times / times.sum()) for values in own]
        best = (0.0, 0, 0.0)
        for axis, values in enumerate(own):
            low, width = values.min(), np.ptp(values) / _PLACES
            if not width:
                continue
            places = np.minimum(((values - low) / width).astype(np.int32), _PLACES - 1)
            below = np.cumsum(np.bincount(places, times, _PLACES))[:-1]
            above = times.sum() - below
            squares = sum(np.cumsum(np.bincount(places, moment, _PLACES))[:-1] ** 2 for moment in moments)
            is_allowed = np.minimum(below, above) >= self.least_time
            gains = np.divide(squares * times.sum(), below * above, out=np.zeros(len(below)), where=is_allowed)
            best = max(best, (float(gains.max()), axis, float(low + width * (gains.argmax() + 1))))
        return best

    def halves(self) -> list["_Part"]:
        _, axis, place = self.best_cut
        is_below = self.coordinates[axis][self.rows] < place
        halves = self.rows[is_below], self.rows[~is_below]
        return [_Part(self.label, rows, self.coordinates, self.times, self.least_time) for rows in halves]


def grouped(
    rows: Rows, engine: Engine, fuel: FuelModel, first_gear: float, pto_states: Sequence[str], most: int
) -> list[Group]:
    """Return up to `most` groups, or one for each kind and state if those are more.

    `first_gear` is the rim speed over the engine's speed, and 0 for a transmission that can creep.
    """
    moves = rows.speed >= np.maximum(_SLOWEST, _SLIPPING_CLUTCH * first_gear * rows.engine_speed)
    least_time = _LEAST_SHARE * rows.time.sum()
    has_pto = _pto_rows(rows, pto_states, least_time)
    coordinates = [
        np.log(np.where(moves, rows.speed, 1)) / _SPEED_SCALE,
        rows.engine_speed / (_SHARE_SCALE * engine.rated_speed),
        rows.fuel_rate / (_SHARE_SCALE * fuel.rate(engine.rated_speed, engine.rated_torque)),
    ]
    on_road = moves & (rows.speed > _ROAD_SPEED) & ~has_pto
    parts = []
    for kind, is_of_kind in {FIELD: moves & ~on_road, ROAD: on_road, STANDING: ~moves}.items():
        for pto in (False, True):
            members = np.flatnonzero(is_of_kind & (has_pto == pto) & (rows.time > 0))
            states = rows.states[members] if kind != STANDING else np.full(len(members), -1)
            for state in np.unique(states):
                label = kind, pto, rows.state_names[state] if state >= 0 else ""
                parts.append(_Part(label, members[states == state], coordinates, rows.time, least_time))
    while len(parts) < most:
        place = int(np.argmax([part.best_cut[0] for part in parts]))
        if parts[place].best_cut[0] < least_time:
            break
        parts[place : place + 1] = parts[place].halves()
    return [_means(part, rows) for part in parts]


def _pto_rows(rows: Rows, pto_states: Sequence[str], least_time: float) -> Array:
    for state in pto_states:
        if state not in rows.state_names:
            raise unknown("state", state, filter(None, rows.state_names), "--pto")
    has_pto = np.isin(rows.states, [rows.state_names.index(state) for state in pto_states])
    if rows.pto_speed is not None:
        has_pto |= rows.pto_speed > _PTO_TURNS
    return np.asarray(has_pto & (rows.time[has_pto].sum() >= least_time))


def _means(part: _Part, rows: Rows) -> Group:
    times = rows.time[part.rows]

    def mean(values: Array | None) -> float:
        if values is None or not (is_known := ~np.isnan(values[part.rows])).any():
            return np.nan
        return float(np.average(values[part.rows][is_known], weights=times[is_known]))

    means = map(mean, (rows.speed, rows.engine_speed, rows.fuel_rate, rows.draft))
    return Group(*part.label, float(times.sum()), *means)
