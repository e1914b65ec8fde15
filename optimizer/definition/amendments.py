"""Changing the limits of a problem or a run."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.limit_text import LIFTED, Side
from drawbar.optimizer.definition.limits import Bound, Limit, as_limits, bounds_of, sides_of
from drawbar.optimizer.errors import InputError, Setting, blamed

_Bounds = dict[tuple[str, Side], Bound]


def changes(old: Sequence[Bound], new: Sequence[Bound]) -> list[Limit]:
    """The limits that turn the old bounds into the new."""
    arguments: dict[str, dict[str, Any]] = {}
    for bound in old:
        if bound not in new:
            arguments.setdefault(bound.name, {})[bound.side] = LIFTED
    for bound in new:
        if bound not in old:
            arguments.setdefault(bound.name, {}).update({bound.side: bound.value, "about": bound.about})
    return [Limit(name, **given) for name, given in arguments.items()]


def routed(definition: Definition, limits: Iterable[Limit]) -> tuple[dict[str, float], tuple[Limit, ...]]:
    """The values that the limits give to parameters that set a bound, and what is left of the limits."""
    setters = {(bound.name, bound.side): bound.set_by for bound in definition.bounds if bound.set_by}
    values: dict[str, float] = {}
    left: list[Limit] = []
    for limit in limits:
        bounds = bounds_of(limit, definition.units.get(limit.name, "")) if limit.name in dict(setters.keys()) else []
        moved = [bound for bound in bounds if (bound.name, bound.side) in setters]
        if moved:
            values |= {setters[bound.name, bound.side]: bound.value for bound in moved}
            left += as_limits(bound for bound in bounds if bound not in moved)
        else:
            left.append(limit)
    return values, tuple(left)


def amended(definition: Definition, limits: Iterable[Limit], defaults: bool = True) -> Definition:
    """The definition with each limit in place of any on its side. An earlier bound that it contradicts gives way.

    Without `defaults`, the only earlier bounds that stay are those that parameters set.
    """
    earlier = {(bound.name, bound.side): bound for bound in definition.bounds if defaults or bound.set_by}
    about = {bound.name: bound.about for bound in (*definition.own_bounds, *definition.bounds)}
    bounds = dict(earlier)
    for limit in limits:
        unit = definition.units.get(limit.name, "")
        for side in sides_of(limit, unit):
            bounds.pop((limit.name, side), None)
        explained = replace(limit, about=limit.about or about.get(limit.name, ""))
        bounds |= {(new.name, new.side): new for new in bounds_of(explained, unit)}
    notices = _lift_contradicted(bounds, earlier)
    for key, fixed in earlier.items():
        if fixed.set_by:
            _require_unmoved(fixed, bounds.get(key))
            bounds[key] = fixed
    # One order, however the bounds came about, so that equal sets of them compare equal.
    names = list(dict.fromkeys(bound.name for bound in (*definition.own_bounds, *bounds.values())))
    ordered = sorted(bounds.values(), key=lambda bound: (names.index(bound.name), bound.side == "max"))
    return replace(definition, bounds=tuple(ordered), notices=(*definition.notices, *notices))


def _lift_contradicted(bounds: _Bounds, earlier: _Bounds) -> list[str]:
    """Remove each earlier bound that a new one contradicts, and return a notice for it."""
    notices = []
    for name in [name for name, side in bounds if side == "min" and (name, "max") in bounds]:
        low, high = bounds[name, "min"], bounds[name, "max"]
        if low.value <= high.value:
            continue
        low_is_earlier, high_is_earlier = low in earlier.values(), high in earlier.values()
        if low_is_earlier == high_is_earlier:
            error = InputError(f'The limits "{low}" and "{high}" contradict each other. Change one.')
            raise blamed(error, Setting("limit", name))
        old, new = (low, high) if low_is_earlier else (high, low)
        notices.append(f'The limit "{old}" is lifted, because it contradicts "{new}".')
        del bounds[name, old.side]
    return notices


def _require_unmoved(fixed: Bound, now: Bound | None) -> None:
    if now is None or now.value != fixed.value:
        error = InputError(
            f'The limit "{fixed}" is the parameter {fixed.set_by}, which changes other outputs too. '
            f"Leave the limit, and set {fixed.set_by} in a new run."
        )
        raise blamed(error, Setting("limit", fixed.name))
