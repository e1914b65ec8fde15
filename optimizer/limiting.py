"""Changing the limits of a problem or a run."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from drawbar.optimizer.definition import Definition
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.goals import Bound, Limit, bounds_of, parse_limit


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


def parameters_behind(definition: Definition, limit: Limit) -> dict[str, float]:
    """The value that the limit gives to each parameter that sets one of its sides."""
    setters = {bound.side: bound.set_by for bound in definition.bounds if bound.name == limit.name and bound.set_by}
    found = bounds_of(limit, definition.units.get(limit.name, "")) if setters else []
    return {setters[bound.side]: bound.value for bound in found if bound.side in setters}


def amended(definition: Definition, limits: Iterable[Limit], defaults: bool = True) -> Definition:
    """The definition with each limit in place of any on its side. An earlier bound that it contradicts gives way.

    Without `defaults`, the only earlier bounds that stay are those that parameters set.
    """
    bounds, notices = [bound for bound in definition.bounds if defaults or bound.set_by], list(definition.notices)
    earlier, about = set(bounds), {bound.name: bound.about for bound in (*definition.own_bounds, *definition.bounds)}
    for limit in limits:
        sides = {side for side in ("min", "max") if getattr(limit, side) is not None} or {"min", "max"}
        added = bounds_of(
            replace(limit, about=limit.about or about.get(limit.name, "")), definition.units.get(limit.name, "")
        )
        for old in [bound for bound in bounds if bound.name == limit.name]:
            crossed = [new for new in added if old.side not in sides and old.margin(new.value) < 0]
            if old.set_by and (crossed or old.side in sides):
                added = _beside(old, added)
            elif crossed and old not in earlier:
                raise InputError(f'The limits "{old}" and "{crossed[0]}" contradict each other. Change one.')
            elif crossed or old.side in sides:
                notices += [f'The limit "{old}" is lifted, because it contradicts "{new}".' for new in crossed]
                bounds.remove(old)
        bounds += added
    # One order, however the bounds came about, so that equal sets of them compare equal.
    names = list(dict.fromkeys(bound.name for bound in (*definition.own_bounds, *bounds)))
    bounds.sort(key=lambda bound: (names.index(bound.name), bound.side == "max"))
    return replace(definition, bounds=tuple(bounds), notices=tuple(notices))


def _beside(fixed: Bound, added: list[Bound]) -> list[Bound]:
    """The added bounds on the other side of one that a parameter sets. Raises unless they leave it as it is."""
    if not any((new.side, new.value) == (fixed.side, fixed.value) for new in added):
        raise InputError(
            f'The limit "{fixed}" is the parameter {fixed.set_by}, which changes other outputs too. '
            f"Leave the limit, and set {fixed.set_by} in a new run."
        )
    return [new for new in added if new.side != fixed.side]
