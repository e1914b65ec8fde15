"""Curves as a test bed gives them: a noisy log in the order of time, or one that ends in a vertical drop."""

from dataclasses import replace

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.errors import InputError, Notice, Weight, join_names
from drawbar.optimizer.tables.table import Column, Table, take_rows
from drawbar.optimizer.units import format_value

_SHORTEST_LOG = 30  # rows; fewer are points that someone chose, and one out of order is a slip of the pen
_ZIGZAG = 0.15  # the share of its rows at which a noisy column turns
_FEWEST_REVERSALS = 3  # of the key, in a log
_MOST_POINTS = 1000  # that are fitted, and kept to be shown
_CORNER_PLACES = 200  # tried, evenly along the key
_MOST_CORNERS = 14
_POINTS_PER_CORNER = 8
_WORST_FIT = 0.05  # RMS residual over the peak; beyond it the log is not of one sweep
_NEAR_ZERO = 0.05  # of the peak: a log that ends below this has run up to zero
_IDLING = 0.1  # of the peak: a row below this carries no load
_TOP = 0.05  # of the key's range, before the last loaded row: there the governor may have cut the load
_MOST_STRAY = 0.4  # of the rows
_DROP = 1e-6  # of the key: the width that a vertical drop is given, so that the key still rises


def as_curve(table: Table, key: Column) -> Table:
    """The table, made fit to be ordered by its key."""
    values = [name for name in table if name != key.name and table[name].dtype.kind == "f"]
    if not values or len(table) < 2:
        return table
    if _is_log(table[key.name], table[values[0]]):
        return _smoothed(_under_load(table, key, values[0]), key, values)
    return _with_drop(table, key, values)


def _with_drop(table: Table, key: Column, values: list[str]) -> Table:
    keys = table[key.name].copy()
    at_end = np.flatnonzero(keys == keys.max())
    is_zero = np.logical_and.reduce([table[name][at_end] == 0 for name in values])
    if len(at_end) != 2 or is_zero.sum() != 1:
        return table
    order = np.arange(len(table))
    zero, loaded = at_end[is_zero][0], at_end[~is_zero][0]
    if (zero > loaded) != (zero > order[keys.argmin()]):  # the drop must be the outer of the two rows
        order[[zero, loaded]] = loaded, zero
    keys[zero] += _DROP * abs(keys[zero])
    notice = (
        f"{table.name}: the curve drops straight to zero at {format_value(keys[loaded], key.unit)}, and is read so."
    )
    in_order = take_rows(replace(table, columns=table.columns | {key.name: keys}), order)
    return replace(in_order, notices=[*table.notices, Notice(notice, Weight.MAY_CHANGE)])


def _is_log(keys: Array, values: Array) -> bool:
    if len(keys) < _SHORTEST_LOG or np.ptp(keys) == 0:
        return False
    steps = np.diff(keys)
    reversals = min((steps <= 0).sum(), (steps >= 0).sum())
    rises = np.diff(values)
    turns = (rises[:-1] * rises[1:] < 0).mean()
    return bool(reversals >= _FEWEST_REVERSALS or turns > _ZIGZAG)


def _under_load(table: Table, key: Column, name: str) -> Table:
    """The log without its idling, its coasting and its dropouts: rows with next to no load, short of the top speed."""
    keys, values = table[key.name], table[name]
    is_loaded = values > _IDLING * values.max()
    is_stray = ~is_loaded & (keys < keys[is_loaded].max(initial=-np.inf) - _TOP * np.ptp(keys))
    if not is_stray.any() or is_stray.mean() > _MOST_STRAY:
        return table
    lines = np.array(table.lines)
    notice = f"{table.name}: line {join_names(lines[is_stray].tolist(), 5)} is left out, as it carries next to no load."
    return replace(take_rows(table, ~is_stray), notices=[*table.notices, Notice(notice)])


def _smoothed(table: Table, key: Column, values: list[str]) -> Table:
    """Straight pieces, as an engine's curve is read. A spline would round off the governor's corner."""
    keys, main = table[key.name], table[values[0]]
    sample = np.argsort(keys, kind="stable")[np.linspace(0, len(keys) - 1, min(len(keys), _MOST_POINTS)).astype(int)]
    corners = _corners(keys[sample], main[sample])
    fitted = {name: _fit(corners, keys, table[name]) for name in values}

    residual = main - np.interp(keys, corners, fitted[values[0]])
    rms, peak, worst = float(np.sqrt(np.mean(residual**2))), np.abs(main).max(), int(np.abs(residual).argmax())
    misfit = f"{100 * rms / peak:.1f} % of the peak {values[0]}" if peak else "none"
    if rms > _WORST_FIT * peak:
        cause = f"its rows scatter by {misfit} about any one curve, most on line {table.lines[worst]}"
        raise table.blamed(InputError(f"{table.name}: {cause}. Keep only the rows of one sweep at full load."))
    last, before = fitted[values[0]][-1], fitted[values[0]][-2]
    if abs(last) < _NEAR_ZERO * peak < before:
        corners[-1] = corners[-2] + (corners[-1] - corners[-2]) * before / (before - last)
        for name in values:
            fitted[name][-1] = 0

    notice = (
        f"{table.name} is a noisy log of {len(table):,} rows, so it is smoothed to {len(corners)} points. "
        f"The residual is {misfit} (RMS), and largest on line {table.lines[worst]}."
    )
    return replace(
        table,
        columns={key.name: corners, **fitted},
        lines=[table.lines[int(np.abs(keys - corner).argmin())] for corner in corners],
        logged={name: table[name][sample] for name in (key.name, *values)},
        notices=[*table.notices, Notice(notice, Weight.MAY_CHANGE)],
    )


def _fit(corners: Array, keys: Array, values: Array) -> Array:
    """The heights at the corners that fit best, by least squares."""
    hats = np.column_stack([np.interp(keys, corners, one) for one in np.eye(len(corners))])
    return np.asarray(np.linalg.lstsq(hats, values)[0])


def _corners(keys: Array, values: Array) -> Array:
    """Both ends, and the corners between them that earn their place by the Bayesian information criterion."""
    along = (keys - keys[0]) / np.ptp(keys)
    places = np.linspace(0, 1, _CORNER_PLACES + 1)[1:-1]
    hinges = np.maximum(along[:, None] - places, 0)
    floor = len(keys) * (1e-6 * np.abs(values).max()) ** 2 + np.finfo(float).tiny

    def best_addition(chosen: list[int]) -> tuple[int, float]:
        """The place that would help most, and the sum of squares that it would leave."""
        basis = np.linalg.qr(np.column_stack([np.ones_like(along), along, hinges[:, chosen]]))[0]
        residual, fresh = values - basis @ (basis.T @ values), hinges - basis @ (basis.T @ hinges)
        size = (fresh**2).sum(axis=0)
        gain = np.where(_has_room(places, chosen, along) & (size > 1e-12), (residual @ fresh) ** 2 / (size + 1e-30), -1)
        return int(gain.argmax()), float(residual @ residual - gain.max()) if gain.max() > 0 else np.inf

    def score(squares: float, corners: int) -> float:
        return float(len(keys) * np.log(max(squares, floor)) + 2 * corners * np.log(len(keys)))

    line = np.polyval(np.polyfit(along, values, 1), along)
    chosen: list[int] = []
    best, least = [], score(float(((values - line) ** 2).sum()), 0)
    while len(chosen) < min(_MOST_CORNERS, len(keys) // _POINTS_PER_CORNER):
        place, squares = best_addition(chosen)
        if squares == np.inf:
            break
        chosen.append(place)
        for _ in range(2 * len(chosen)):  # each corner in turn moves to where it now serves best
            place, squares = best_addition(chosen[1:])
            chosen = [*chosen[1:], place]
        if score(squares, len(chosen)) < least:
            best, least = list(chosen), score(squares, len(chosen))
    return np.asarray(keys[0] + np.ptp(keys) * np.concatenate([[0], np.sort(places[best]), [1]]))


def _has_room(places: Array, chosen: list[int], along: Array) -> Array:
    """Which places have a few points between them and each other corner, so that no piece rests on one point."""
    before = np.searchsorted(along, places)
    taken = np.concatenate([[0, len(along)], before[chosen]])
    return np.asarray((np.abs(before[:, None] - taken) >= _POINTS_PER_CORNER // 2).all(axis=1))
