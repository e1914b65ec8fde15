"""Whole teeth for a CVT's planetary sets and gear pairs.

The teeth fix every ratio that is a variable. The gears of the lower ranges must then follow from the synchronous
shifts, which whole teeth cannot meet exactly. The top range's pair is chosen so that they come nearest.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from drawbar.models import planetary
from drawbar.models.cvt.layouts import GEARED_NEUTRAL, HYDROSTATIC
from drawbar.models.cvt.trains import Trains, is_input_coupled
from drawbar.models.quantities import Array

_FEWEST, _MOST = 17, 120  # teeth
_LARGEST_RATIO = 5  # of one pair, or of a set's ring to its sun
_FULL_STAGE = (19, 83)  # a reduction that is too large for one pair begins with these
_TOP_PAIRS = 300  # that are tried


class Mesh(NamedTuple):
    """A gear pair, or a planetary set. The pair's first gear is the one that is nearer the engine's side."""

    part: str
    teeth: tuple[int, ...]
    """Of the pair's two gears, or of the sun, a planet and the ring."""
    miss: float
    """The share by which the teeth's ratio differs from the design's."""

    @property
    def ratio(self) -> float:
        return self.teeth[-1] / self.teeth[0]


@functools.cache
def _pairs() -> tuple[Array, Array]:
    """Return every reduction that one pair can give, rising, and the fewest teeth for each."""
    teeth = np.indices((_MOST + 1 - _FEWEST,) * 2).reshape(2, -1).T + _FEWEST
    ratios, first = np.unique(teeth[:, 1] / teeth[:, 0], return_index=True)
    is_usable = (ratios >= 1 / _LARGEST_RATIO) & (ratios <= _LARGEST_RATIO)
    return ratios[is_usable], teeth[first[is_usable]]


@functools.cache
def _sets(planets: int) -> tuple[Array, Array]:
    """Return the same for planetary sets that can be assembled."""
    teeth = np.array(planetary.tooth_sets(planets, _FEWEST, _MOST, _LARGEST_RATIO))
    ratios, first = np.unique(teeth[:, 2] / teeth[:, 0], return_index=True)
    return ratios, teeth[first]


def _nearest(rising: Array, wanted: Any) -> Array:
    return np.asarray(np.searchsorted((rising[:-1] + rising[1:]) / 2, wanted))


def _stages(reduction: Any) -> tuple[Array, Array]:
    """Return the number of full stages, which is negative for a step up, and the place of the last pair."""
    full = _FULL_STAGE[1] / _FULL_STAGE[0]
    size = np.log(reduction)
    count = np.sign(size) * np.ceil(np.maximum(np.abs(size) - np.log(_LARGEST_RATIO) - 1e-9, 0) / np.log(full))
    return count, _nearest(_pairs()[0], reduction / full**count)


def nearest_reduction(reduction: Any) -> Array:
    """Return the nearest ratios of input to output speed that gear pairs in series can give."""
    count, last = _stages(reduction)
    return np.asarray((_FULL_STAGE[1] / _FULL_STAGE[0]) ** count * _pairs()[0][last])


def nearest_set(basic_ratio: Any, planets: int) -> Array:
    """Return the nearest ratios of ring teeth to sun teeth that can be assembled with so many planets."""
    ratios = _sets(planets)[0]
    return np.asarray(ratios[_nearest(ratios, basic_ratio)])


def top_pairs(trains: Trains) -> Array:
    """Return the reduction of each design's top range, ahead of the final drive. It is 1 with a single range."""
    steps = trains.ratios / trains.ratios[np.arange(len(trains)), trains.ranges - 1][:, None]
    steps, which = np.unique(np.nan_to_num(steps, nan=1).round(10), axis=0, return_inverse=True)
    ratios = _pairs()[0]
    middle = _nearest(ratios, 1 / np.sqrt(steps.max(axis=1) * steps.min(axis=1)))  # so that each range needs one pair
    first = np.clip(middle - _TOP_PAIRS // 2, 0, len(ratios) - _TOP_PAIRS)
    tried = ratios[first[:, None] + np.arange(_TOP_PAIRS)]
    wanted = tried[:, :, None] * steps[:, None, :]
    misses = np.abs(nearest_reduction(wanted) / wanted - 1).max(axis=2).round(9)
    best = tried[np.arange(len(steps)), misses.argmin(axis=1)]
    return np.where(trains.ranges > 1, best[which.ravel()], 1.0)


def _train(part: str, reduction: float) -> list[Mesh]:
    """Return the pairs that come nearest to a reduction. The last one bears the miss."""
    count, last = _stages(reduction)
    full = _FULL_STAGE if count > 0 else _FULL_STAGE[::-1]
    pairs: list[tuple[int, ...]] = [*[full] * int(abs(count)), tuple(_pairs()[1][last].tolist())]
    names = [f"{part}, stage {stage}" for stage in range(1, len(pairs) + 1)] if count else [part]
    misses = [*[0.0] * int(abs(count)), float(nearest_reduction(reduction) / reduction - 1)]
    return list(map(Mesh, names, pairs, misses))


def _set(part: str, basic_ratio: float, planets: int) -> list[Mesh]:
    ratios, teeth = _sets(planets)
    place = _nearest(ratios, basic_ratio)
    return [Mesh(part, tuple(teeth[place].tolist()), float(ratios[place] / basic_ratio - 1))]


def meshes(trains: Trains, planets: int) -> dict[str, list[Mesh]]:
    """Return the first design's planetary sets and gear trains by name, with the teeth that come nearest."""
    train, top = trains[0], top_pairs(trains)[0]
    final = train.ratios[train.ranges - 1] / top
    reductions = {"pump drive": 1 / train.pump_ratio}
    sets = {}
    if train.family != HYDROSTATIC:
        reductions["motor drive"] = train.motor_ratio
        sets["set B" if is_input_coupled(trains)[0] else "planetary set"] = train.basic_ratio
    if train.family == GEARED_NEUTRAL:
        reductions["ring drive of set Z"] = train.basic_ratio / train.swing
        sets["set Z"] = train.basic_ratio
    if train.ranges > 2:
        sets["set A"] = train.second_basic_ratio
    if train.ranges > 1:
        reductions |= {f"range {place + 1}": train.ratios[place] / final for place in range(train.ranges)}
    reductions["final drive"] = final
    found = {name: _set(name, ratio, planets) for name, ratio in sets.items()}
    return found | {name: _train(name, ratio) for name, ratio in reductions.items()}
