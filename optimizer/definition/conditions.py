"""Conditional variables, which a design has only with certain values of others."""

from collections.abc import Mapping, Sequence

from drawbar.optimizer.definition.overrides import narrowed
from drawbar.optimizer.definition.variables import Choice, Real, Value, Variable
from drawbar.optimizer.errors import InputError, unknown

Idle = dict[str, dict[str, list[Value]]]
_MOST_VALUES = 10_000


def idle_of(declared: Mapping[str, Variable], searched: Sequence[Variable]) -> Idle:
    """Work out when each variable with a `when` is absent from a design.

    Args:
        declared: The variables as the problem declares them, by name.
        searched: The same variables with the user's ranges.

    Returns:
        For each conditional variable, the values of other variables with which a design does not have it.
    """
    widest = {item.name: item for item in searched}

    def idle(name: str, chain: tuple[str, ...]) -> dict[str, list[Value]]:
        """Follow one variable's `when`. `chain` holds the variables on the way to it, to detect a cycle."""
        when = declared[name].when or {}
        place = f'the when of "{name}"'
        if not isinstance(when, Mapping):
            raise InputError(f'{when!r} will not do as {place}. Write it as {{"scheme": [1, 2]}}.')
        found: dict[str, list[Value]] = {}
        for other, needed in when.items():
            if other not in declared:
                raise unknown("variable", other, declared, place)
            if other in chain:
                raise InputError(f'"{name}" and "{other}" each depend on the other. Take one out of its when.')
            values = dict.fromkeys([*_values(declared[other], place), *_values(widest[other], place)])
            setting = list(needed) if isinstance(needed, tuple | set | range) else needed
            using = set(_values(narrowed(declared[other], setting), place))
            own = {other: [value for value in values if value not in using]}
            for key, unused in (*own.items(), *idle(other, (*chain, other)).items()):
                found[key] = list(dict.fromkeys([*found.get(key, []), *unused]))
        return {key: unused for key, unused in found.items() if unused}

    conditions = {name: idle(name, (name,)) for name in declared}
    return {name: when for name, when in conditions.items() if when}


def _values(variable: Variable, place: str) -> Sequence[Value]:
    if isinstance(variable, Choice):
        return variable.values
    if isinstance(variable, Real) or variable.high - variable.low > _MOST_VALUES:
        raise InputError(f'"{variable.name}" has too many values for {place}. Name a Choice or a small Integer.')
    return range(variable.low, variable.high + 1)
