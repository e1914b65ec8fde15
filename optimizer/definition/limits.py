"""Changing the limits of a problem or a run."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.goals import Bound, Limit, bounds_of, parse_limit
from drawbar.optimizer.errors import InputError

SIDES: tuple[Literal["min", "max"], ...] = ("min", "max")


def as_limit(limit: Limit | str) -> Limit:
    if not isinstance(limit, Limit | str):
        raise InputError(f'{limit!r} is not a limit. Give a Limit, or text such as "stress <= 120".')
    return parse_limit(limit) if isinstance(limit, str) else limit


def as_limits(bounds: Iterable[Bound]) -> list[Limit]:
    return [Limit(bound.name, about=bound.about, set_by=bound.set_by, **{bound.side: bound.value}) for bound in bounds]


def changes(old: Sequence[Bound], new: Sequence[Bound]) -> list[Limit]:
    """The limits that turn the old bounds into the new."""
    sides: dict[str, dict[str, Any]] = {}
    for bound in [*(bound for bound in old if bound not in new), *(bound for bound in new if bound not in old)]:
        sides.setdefault(bound.name, {}).update(
            {bound.side: bound.value, "about": bound.about} if bound in new else {bound.side: "none"}
        )
    return [Limit(name, **given) for name, given in sides.items()]


def routed(definition: Definition, limits: Iterable[Limit]) -> tuple[dict[str, float], tuple[Limit, ...]]:
    """The values that the limits give to parameters that set a bound, and what is left of the limits."""
    setters = {(bound.name, bound.side): bound.set_by for bound in definition.bounds if bound.set_by}
    values: dict[str, float] = {}
    left: list[Limit] = []
    for limit in limits:
        found = (
            bounds_of(limit, definition.units.get(limit.name, ""))
            if any(limit.name == name for name, _ in setters)
            else []
        )
        if moved := {setters[key]: bound.value for bound in found if (key := (bound.name, bound.side)) in setters}:
            values |= moved
            left += as_limits(bound for bound in found if (bound.name, bound.side) not in setters)
        else:
            left.append(limit)
    return values, tuple(left)


def amended(definition: Definition, limits: Iterable[Limit], defaults: bool = True) -> Definition:
    """The definition with each limit in place of any on its side. An earlier bound that it contradicts gives way.

    Without `defaults`, the only earlier bounds that stay are those that parameters set.
    """
    earlier = {(bound.name, bound.side): bound for bound in definition.bounds if defaults or bound.set_by}
    about = {bound.name: bound.about for bound in (*definition.own_bounds, *definition.bounds)}
    bounds, notices = dict(earlier), list(definition.notices)
    for limit in limits:
        explained = replace(limit, about=limit.about or about.get(limit.name, ""))
        for side in [side for side in SIDES if getattr(limit, side) is not None] or SIDES:
            bounds.pop((limit.name, side), None)
        bounds |= {(new.name, new.side): new for new in bounds_of(explained, definition.units.get(limit.name, ""))}
    for name in [name for name, side in bounds if side == "min" and (name, "max") in bounds]:
        pair = [bounds[name, side] for side in SIDES]
        if pair[0].value > pair[1].value:
            old, new = sorted(pair, key=lambda bound: bound not in earlier.values())
            if old not in earlier.values() or new in earlier.values():
                raise InputError(f'The limits "{old}" and "{new}" contradict each other. Change one.')
            notices.append(f'The limit "{old}" is lifted, because it contradicts "{new}".')
            del bounds[name, old.side]
    for key, fixed in earlier.items():
        if fixed.set_by:
            _require_unmoved(fixed, bounds.get(key))
            bounds[key] = fixed
    # One order, however the bounds came about, so that equal sets of them compare equal.
    names = list(dict.fromkeys(bound.name for bound in (*definition.own_bounds, *bounds.values())))
    ordered = sorted(bounds.values(), key=lambda bound: (names.index(bound.name), bound.side == "max"))
    return replace(definition, bounds=tuple(ordered), notices=tuple(notices))


def _require_unmoved(fixed: Bound, now: Bound | None) -> None:
    if now is None or now.value != fixed.value:
        raise InputError(
            f'The limit "{fixed}" is the parameter {fixed.set_by}, which changes other outputs too. '
            f"Leave the limit, and set {fixed.set_by} in a new run."
        )
