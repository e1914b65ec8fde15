"""Changing the limits of a problem or a run."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from drawbar.optimizer.errors import InputError
from drawbar.optimizer.goals import Bound, Limit, bounds_of, parse_limit


def as_limit(limit: Limit | str) -> Limit:
    if not isinstance(limit, Limit | str):
        raise InputError(f'{limit!r} is not a limit. Give a Limit, or text such as "stress <= 120".')
    return parse_limit(limit) if isinstance(limit, str) else limit


def as_limits(bounds: Iterable[Bound]) -> list[Limit]:
    return [Limit(bound.name, about=bound.about, **{bound.side: bound.value}) for bound in bounds]


def explained(limits: Iterable[Limit], bounds: Iterable[Bound]) -> tuple[Limit, ...]:
    """The limits, each with the reason that was given for an earlier bound on the same name."""
    about = {bound.name: bound.about for bound in bounds}
    return tuple(replace(limit, about=limit.about or about.get(limit.name, "")) for limit in limits)


def amended(
    defaults: Iterable[Bound], limits: Iterable[Limit], units: Mapping[str, str], notices: list[str]
) -> tuple[Bound, ...]:
    """The bounds with each limit in place of any on its side. A default that it contradicts gives way."""
    bounds = list(defaults)
    own = set(bounds)
    for limit in explained(limits, bounds):
        sides = {side for side in ("min", "max") if getattr(limit, side) is not None} or {"min", "max"}
        added = bounds_of(limit, units.get(limit.name, ""))
        for old in [bound for bound in bounds if bound.name == limit.name]:
            crossed = [new for new in added if old.side not in sides and old.margin(new.value) < 0]
            if crossed and old not in own:
                raise InputError(f'The limits "{old}" and "{crossed[0]}" contradict each other. Change one.')
            if crossed:
                notices.append(f'The limit "{old}" is lifted, because it contradicts "{crossed[0]}".')
            if crossed or old.side in sides:
                bounds.remove(old)
        bounds += added
    return tuple(bounds)
