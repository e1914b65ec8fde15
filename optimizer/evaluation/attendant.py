"""What a worker process offers to the model that it runs. Elsewhere it does nothing."""

import contextvars
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class Attendant(NamedTuple):
    before_call: Callable[[], None] = lambda: None
    """Starts the timeout anew, since one design may take several calls: for its load cases, or its builds."""
    folder: Path | None = None
    """Where an outside program is to work on the present design."""


_NOBODY = Attendant()
attendant = contextvars.ContextVar("attendant", default=_NOBODY)
