"""What a worker process offers to the model that it runs. Elsewhere it does nothing."""

import contextlib
import contextvars
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class Attendant(NamedTuple):
    timed: Callable[[], contextlib.AbstractContextManager[None]] = contextlib.nullcontext
    """The timeout runs within this, anew for each call. Drawbar's own work would count as a hang."""
    folder: Path | None = None
    """Where an outside program is to work on the present design."""


_NOBODY = Attendant()
attendant = contextvars.ContextVar("attendant", default=_NOBODY)
