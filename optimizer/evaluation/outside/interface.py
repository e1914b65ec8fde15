"""What every outside model shares: a fresh folder for each call, and a check of what comes back."""

import abc
import contextlib
import copy
import math
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from drawbar.optimizer.definition.definition import MODEL_REPORTS, RESERVED, Definition
from drawbar.optimizer.errors import InputError, listed, nearest_name
from drawbar.optimizer.evaluation.attendant import attendant
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.units import convert

LOG = "drawbar.log"
"""In a design's folder: all that the program printed."""

Reading = tuple[float | str, str]
"""A value, and the unit that the program gave it in, if any."""


class Failure(Exception):
    """The message is the design's reason."""


def ending_text(status: int) -> str:
    """How a process ended."""
    if status < 0 and -status in list(signal.Signals):
        return f"crashed with {signal.Signals(-status).name}"
    return f"ended with exit status {status}"


def home_of_caller(folder: str | Path | None) -> Path:
    """The folder of the script that is making the model, unless one is given."""
    if folder is not None:
        return user_path(folder).resolve()
    file = sys._getframe(2).f_globals.get("__file__")  # noqa: SLF001 (it is documented)
    return Path(file).resolve().parent if file else Path.cwd()


class OutsideModel(abc.ABC):
    notices: Sequence[str] = ()
    """About the problem that it is bound to."""
    _units: Mapping[str, str] = {}
    _expected: Sequence[str] = ()
    _judged: Sequence[str] = ()
    _are_outputs_declared = False

    @property
    @abc.abstractmethod
    def description(self) -> str:
        """What will be run, for the user to see beforehand."""

    @property
    @abc.abstractmethod
    def state(self) -> str:
        """Text that changes when the model does."""

    @abc.abstractmethod
    def _check(self, definition: Definition, available: Sequence[str]) -> None:
        """Raise if it does not suit the problem."""

    @abc.abstractmethod
    def _run(self, values: Mapping[str, Any], folder: Path) -> dict[str, Reading]:
        """Raises Failure."""

    def for_problem(self, definition: Definition, available: Sequence[str], expected: Sequence[str]) -> Self:
        bound = copy.copy(self)
        bound._adopt(definition, available, expected)  # noqa: SLF001 (its own class)
        return bound

    def _adopt(self, definition: Definition, available: Sequence[str], expected: Sequence[str]) -> None:
        self._units = definition.units | {item.name: getattr(item, "unit", "") for item in definition.parameters}
        self._expected, self._judged = expected, definition.judged
        self._are_outputs_declared = bool(definition.outputs)
        self._check(definition, available)

    def __call__(self, /, **values: Any) -> dict[str, Any]:
        with _fresh_folder() as folder:
            return self._outputs(self._run(values, folder), taken=values)

    def _outputs(self, readings: Mapping[str, Reading], taken: Mapping[str, Any]) -> dict[str, Any]:
        outputs: dict[str, Any] = {name: readings[name][0] for name in MODEL_REPORTS if name in readings}
        if outputs.get("reason"):
            return outputs | {"reason": str(outputs["reason"])}
        for name in self._expected:
            if name not in readings:
                nearest = nearest_name(name, readings)
                found = f'it has "{nearest}"' if nearest else f"it has: {listed(readings, 8) or 'nothing'}"
                raise Failure(f'the program\'s output has no "{name}"; {found}')
        others = [name for name in readings if name not in taken and name not in RESERVED]
        for name in self._expected if self._are_outputs_declared else others:
            outputs[name] = self._in_own_unit(name, *readings[name])
        return outputs

    def _in_own_unit(self, name: str, value: float | str, unit: str) -> float | str:
        if isinstance(value, str):
            if name in self._judged or self._units.get(name):
                raise Failure(f'the program gave "{value[:40]}" for {name}, which is not a number')
            return value or math.nan
        if not unit or not self._units.get(name):
            return value
        try:
            return float(convert(value, unit, self._units[name]))
        except InputError as error:
            raise Failure(f"the program gave {name} in another unit: {error}") from None


@contextlib.contextmanager
def _fresh_folder() -> Iterator[Path]:
    """It is empty, so that no earlier result can be read. A worker keeps or removes its own."""
    if folder := attendant.get().folder:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(exist_ok=True)
        if any(folder.iterdir()):
            raise Failure("the program's folder could not be emptied after the last load case")
        yield folder
        return
    folder = Path(tempfile.mkdtemp(prefix="drawbar-"))
    try:
        yield folder
    except Failure as failure:
        raise Failure(f"{failure} (see {folder})") from None
    shutil.rmtree(folder, ignore_errors=True)
