"""From the command line's words to a problem."""

from collections.abc import Sequence

from drawbar import problems
from drawbar.optimizer import InputError, Problem


def values(settings: Sequence[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for setting in settings or ():
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or not name:
            raise InputError(f'--set "{setting}" is not NAME=VALUE. Write, say, --set scheme=1')
        if found.setdefault(name, value) != value:
            raise InputError(f'--set gives {name} twice, as "{found[name]}" and "{value}". Give it once.')
    return found


def problem(source: str, settings: Sequence[str] | None, limits: Sequence[str] | None = None) -> Problem:
    return problems.get(source).with_values(**values(settings)).with_limits(*limits or ())
