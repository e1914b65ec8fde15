"""From the command line's words to a problem."""

import contextlib
import sys
from collections.abc import Sequence

from drawbar.optimizer import InputError, Problem
from drawbar.problems.loading.sources import configured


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
    with contextlib.redirect_stdout(sys.stderr):  # a script's own printing is not a result
        return configured(source, values(settings)).with_limits(*limits or ())
