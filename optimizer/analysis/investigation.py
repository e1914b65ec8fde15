"""Parameter Space Investigation: histograms, crowded bounds, each variable's influence, and values for sweeps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.variables import Choice, Integer, Real, Variable, fixed_value
from drawbar.optimizer.units import format_value

_FEWEST_BINS, _BINS = 4, 20
_DESIGNS_PER_BIN = 10
_FIXED_SWEEP = 0.2  # of its value, each way, for a variable that has no range
_EDGE, _CROWD = 0.02, 0.2  # this share of the front within that share of the range
_NEAR_IN_SIZE = 0.1  # of a bound's own value
_LEAST_SAMPLE, _MOST_SAMPLE = 30, 8192


def position(variable: Variable, values: Any) -> Array:
    """Return where values lie in the variable's range, from 0 to 1. Discrete ones lie in the middle of a cell."""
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
    """Return the variable's values at positions from 0 to 1. This is the inverse of `position`."""
    if isinstance(variable, Real):
        low, high = variable.low, variable.high
        return low * (high / low) ** positions if variable.log else low + (high - low) * positions
    levels = _levels(variable)
    cells = np.minimum((positions * levels).astype(int), int(levels) - 1)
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
    """Return the variables that are not fixed to one value."""
    return [variable for variable in variables if fixed_value(variable) is None]


def histogram(data: RunData, name: str, front: Array) -> pd.DataFrame:
    """Count the feasible designs and the `front` ids in bins of one variable, indexed by each bin's middle."""
    variable = data.definition.variable(name)
    bins = _bins(variable, _BINS)
    cells = data.searched.kept(("bins of", name), lambda: _cells(position(variable, data.designs[name]), bins))
    is_used = np.broadcast_to(~data.definition.is_idle(name, data.designs), len(cells))
    groups = {"feasible": data.feasible & is_used, "front": front[is_used[front]]}
    counts = {group: np.bincount(cells[members], minlength=bins) for group, members in groups.items()}
    return pd.DataFrame(counts, index=value_at(variable, (np.arange(bins) + 0.5) / bins))


def _cells(positions: Array, bins: int) -> Array:
    return np.asarray(np.minimum(positions * bins, bins - 1).astype(int))


def is_at_bound(variable: Real | Integer, values: Any, bound: float, share: float) -> Array:
    """Tell which values lie within a share of the range from a bound.

    Where the range spans decades, that share can be many times the bound, so they must be near its own size too.
    """
    is_near = np.abs(position(variable, values) - position(variable, bound)) <= share
    return np.asarray(is_near & (bound == 0 or np.abs(np.subtract(values, bound)) <= _NEAR_IN_SIZE * abs(bound)))


def crowding(variables: Sequence[Variable], front: pd.DataFrame, group: str = "the front") -> list[str]:
    """Return a warning for each variable's bound that many of the designs press against. `group` names them."""
    warnings = []
    for variable in free(variables) if len(front) else ():
        if isinstance(variable, Choice):
            continue
        for side, bound in (("lower", variable.low), ("upper", variable.high)):
            near = is_at_bound(variable, front[variable.name].to_numpy(), bound, _EDGE)
            if near.mean() >= max(_CROWD, 2 / _levels(variable)):
                can_widen = bound not in (0, *variable.possible)
                advice = " Widen it if the machine allows." if can_widen else ""
                warnings.append(
                    f"{100 * near.mean():.0f} % of {group} is at the {side} bound of {variable.name}, "
                    f"{format_value(bound, variable.unit)}.{advice}"
                )
    return warnings


def influence(data: RunData, outputs: Sequence[str] | None = None) -> pd.DataFrame:
    """Return the share of each output's rank variance that each variable explains alone, as outputs × variables.

    It is negative where the output mostly falls as the variable rises, and NaN for too small a sample.
    """
    definition = data.definition
    if outputs is None:
        outputs = [name for name in definition.judged if name not in definition.variable_names]
    sample = data.designs.iloc[np.flatnonzero(data.columns.get("lptau", np.empty(0)))[:_MOST_SAMPLE]]
    variables = free(definition.variables)
    places = [position(variable, sample[variable.name]) for variable in variables]
    table = np.full((len(outputs), len(variables)), np.nan)
    for row, output in enumerate(outputs):
        ranks = sample[output].rank().to_numpy()
        known = ~np.isnan(ranks)
        if known.sum() >= _LEAST_SAMPLE:
            centred = ranks[known] - ranks[known].mean()
            table[row] = [_explained(centred, item, at[known]) for item, at in zip(variables, places, strict=True)]
    return pd.DataFrame(table, index=list(outputs), columns=[variable.name for variable in variables])


def _explained(ranks: Array, variable: Variable, places: Array) -> float:
    """Return the share of the centred ranks' variance between bins of the variable, less what chance explains."""
    bins = _bins(variable, int(np.clip(len(ranks) // _DESIGNS_PER_BIN, _FEWEST_BINS, _BINS)))
    cell = _cells(places, bins)
    sizes = np.bincount(cell)
    filled = np.count_nonzero(sizes)
    if len(ranks) < 2 * filled:
        return np.nan
    between = (np.bincount(cell, ranks) ** 2 / np.maximum(sizes, 1)).sum()
    unexplained = 1 - between / (ranks @ ranks or np.inf)
    share = float(max(1 - unexplained * (len(ranks) - 1) / (len(ranks) - filled), 0))
    is_falling = not _is_unordered(variable) and ranks @ places < 0
    return -share if is_falling else share


def sweep_values(variable: Variable, centre: Any, points: int) -> list[Any]:
    """Return about `points` values across the variable's range, which is stretched to include `centre`."""
    count = int(_levels(variable) if isinstance(variable, Choice) else min(_levels(variable), points))
    if isinstance(variable, Real):
        low, high = min(variable.low, centre), max(variable.high, centre)
        if low == high:  # a fixed variable
            reach = _FIXED_SWEEP * (abs(centre) or 1)
            low, high = centre - reach, centre + reach
        values = (np.geomspace if variable.log and low > 0 else np.linspace)(low, high, count).tolist()
    else:
        values = value_at(variable, (np.arange(count) + 0.5) / count).tolist()
    return list(dict.fromkeys([*values, centre])) if isinstance(variable, Choice) else sorted({*values, centre})
