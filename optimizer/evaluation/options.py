"""A model's failure policy, what executors know of the model, and the context that a worker gives it."""

import contextlib
import contextvars
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from drawbar.optimizer.definition.introspection import Origin
from drawbar.optimizer.definition.variables import plain
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.units import number


@dataclass(frozen=True)
class FailurePolicy:
    """The timeout, retries and working folder with which a model is run."""

    timeout: float | None = None
    """The longest that one call of the model may take, in seconds."""
    retries: int = 0
    scratch: bool | None = None
    """True gives each worker an empty working folder, and False lets them share one. By default each has a copy."""

    def updated(self, timeout: float | str | None, retries: int | None, scratch: bool | None) -> "FailurePolicy":
        """Return a copy with the settings that are not None. The timeout is seconds, text with a unit, or "none"."""
        failure_policy = self
        if timeout is not None:
            seconds = None if str(timeout).strip().lower() == "none" else number(timeout, "s", "timeout")
            if seconds is not None and seconds <= 0:
                raise InputError(f'The timeout {timeout} is not positive. Give seconds, or text like "10 min".')
            failure_policy = replace(failure_policy, timeout=seconds)
        if retries is not None:
            failure_policy = replace(failure_policy, retries=whole(retries, "retries", 0))
        return failure_policy if scratch is None else replace(failure_policy, scratch=bool(scratch))


class ModelInfo(NamedTuple):
    """What an executor must know of a model."""

    origin: Origin
    is_outside: bool
    """Whether it is another program."""
    failure_policy: FailurePolicy


def whole(value: Any, name: str, least: int) -> int:
    """Return the value of the setting `name` as an int, or raise unless it is a whole number of at least `least`."""
    value = plain(value)
    if type(value) not in (int, float) or value % 1 != 0 or value < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, at least {least}.")
    return int(value)


class WorkerContext(NamedTuple):
    """What a worker process provides to the model that it is running."""

    timed: Callable[[], contextlib.AbstractContextManager[None]] = contextlib.nullcontext
    """Wraps each call of the model. The timeout runs only inside it, or Drawbar's own work would count as a hang."""
    folder: Path | None = None
    """Where an outside program is to work on the present design."""


_NO_WORKER = WorkerContext()
worker_context = contextvars.ContextVar("worker_context", default=_NO_WORKER)
