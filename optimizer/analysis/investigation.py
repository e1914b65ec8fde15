"""Parameter Space Investigation: where the good designs lie, and which variables drive which outputs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.variables import Choice, Real, Variable, fixed_value
from drawbar.optimizer.units import shown

_BINS = 20
_EDGE, _CROWD = 0.02, 0.2  # this share of the front within that share of the range
_LEAST_SAMPLE, _MOST_SAMPLE = 30, 8192


def position(variable: Variable, values: Any) -> Array:
    """Where values lie in the variable's range, from 0 to 1. Discrete ones lie in the middle of their cell."""
    if isinstance(variable, Choice):
        cells = pd.Index(variable.values).get_indexer(values)
        return np.asarray(np.where(cells >= 0, (cells + 0.5) / len(variable.values), np.nan))
    values = np.asarray(values, dtype=float)
    if not isinstance(variable, Real):
        return np.asarray((values - variable.low + 0.5) / (variable.high - variable.low + 1))
    if variable.log:
        return np.asarray(np.log(values / variable.low) / np.log(variable.high / variable.low))
    return np.asarray((values - variable.low) / (variable.high - variable.low))


def value_at(variable: Variable, positions: Array) -> Array:
    """The inverse of `position`."""
    if isinstance(variable, Real):
        low, high = variable.low, variable.high
        return low * (high / low) ** positions if variable.log else low + (high - low) * positions
    cells = np.minimum((positions * (levels := _levels(variable))).astype(int), int(levels) - 1)
    return np.asarray(np.array(variable.values)[cells] if isinstance(variable, Choice) else variable.low + cells)


def _levels(variable: Variable) -> float:
    if isinstance(variable, Real):
        return np.inf
    return len(variable.values) if isinstance(variable, Choice) else variable.high - variable.low + 1


def _is_unordered(variable: Variable) -> bool:
    return isinstance(variable, Choice) and not variable.ordered


def _bins(variable: Variable, most: int) -> int:
    return int(_levels(variable) if _is_unordered(variable) else min(_levels(variable), most))


def free(variables: Sequence[Variable]) -> list[Variable]:
    return [variable for variable in variables if fixed_value(variable) is None]


def histogram(variable: Variable, groups: dict[str, Any]) -> pd.DataFrame:
    """Counts of each group's positions, by the value in the middle of each bin."""
    bins = _bins(variable, _BINS)
    counts = {
        name: np.bincount(np.minimum(at * bins, bins - 1).astype(int), minlength=bins) for name, at in groups.items()
    }
    return pd.DataFrame(counts, index=value_at(variable, (np.arange(bins) + 0.5) / bins))


def crowding(variables: Sequence[Variable], front: pd.DataFrame) -> list[str]:
    """A warning for each bound that much of the front presses against."""
    warnings = []
    for variable in free(variables) if len(front) else ():
        if isinstance(variable, Choice):
            continue
        at, edge = position(variable, front[variable.name]), max(_EDGE, 1 / _levels(variable))
        for side, bound, near in (("lower", variable.low, at < edge), ("upper", variable.high, at > 1 - edge)):
            if near.mean() >= max(_CROWD, 2 * edge):
                warnings.append(
                    f"{100 * near.mean():.0f} % of the front is at the {side} bound of {variable.name}, "
                    f"{shown(bound, variable.unit)}." + " Widen it if the machine allows." * (bound != 0)
                )
    return warnings


def influence(variables: Sequence[Variable], sample: pd.DataFrame, outputs: Sequence[str]) -> pd.DataFrame:
    """Outputs × variables: the share of each output's variation that a variable explains alone, by rank.

    It is negative where the output mostly falls as the variable rises, and NaN for too small a sample.
    """
    sample, variables = sample.head(_MOST_SAMPLE), free(variables)
    places = [position(variable, sample[variable.name]) for variable in variables]
    table = np.full((len(outputs), len(variables)), np.nan)
    for row, output in enumerate(outputs):
        ranks = sample[output].rank().to_numpy()
        known = ~np.isnan(ranks)
        if known.sum() < _LEAST_SAMPLE:
            continue
        ranks = ranks[known] - ranks[known].mean()
        for column, (variable, place) in enumerate(zip(variables, places, strict=True)):
            bins = _bins(variable, int(np.clip(known.sum() // 10, 4, _BINS)))
            cell = np.minimum(place[known] * bins, bins - 1).astype(int)
            sizes = np.bincount(cell)
            used = np.count_nonzero(sizes)
            if len(ranks) >= 2 * used:
                share = (np.bincount(cell, ranks) ** 2 / np.maximum(sizes, 1)).sum() / (ranks @ ranks or np.inf)
                share = max(1 - (1 - share) * (len(ranks) - 1) / (len(ranks) - used), 0)  # less what chance explains
                table[row, column] = -share if not _is_unordered(variable) and ranks @ place[known] < 0 else share
    return pd.DataFrame(table, index=list(outputs), columns=[variable.name for variable in variables])


def sweep_values(variable: Variable, centre: Any, points: int) -> list[Any]:
    """Values across the variable's range, which is stretched to reach the centre."""
    count = int(_levels(variable) if isinstance(variable, Choice) else min(_levels(variable), points))
    if isinstance(variable, Real):
        low, high = min(variable.low, centre), max(variable.high, centre)
        if low == high:  # a fixed variable
            low, high = centre - 0.2 * (abs(centre) or 1), centre + 0.2 * (abs(centre) or 1)
        values = (np.geomspace if variable.log and low > 0 else np.linspace)(low, high, count).tolist()
    else:
        values = value_at(variable, (np.arange(count) + 0.5) / count).tolist()
    return list(dict.fromkeys([*values, centre])) if isinstance(variable, Choice) else sorted({*values, centre})
