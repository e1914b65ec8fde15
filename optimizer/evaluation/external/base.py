"""What outside models share: a fresh folder for each call, checks of outputs and disk space, and sending files."""

import abc
import contextlib
import contextvars
import copy
import math
import os
import re
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any, Self

from drawbar.optimizer.definition.definition import MODEL_REPORTS, RESERVED, Definition
from drawbar.optimizer.errors import DiskFull, Inferred, InputError, Notice, is_disk_full, join_names, nearest_name
from drawbar.optimizer.evaluation.options import worker_context
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.units import convert, is_same_unit

LOG = "drawbar.log"
"""The file, in a design's folder, that holds all that the program printed."""

_NO_ROOM = re.compile(r"no space left on device|not enough space on the disk|disk quota exceeded", re.IGNORECASE)
_LOG_ENDING, _PROBE_BYTES, _LARGEST_CARRIED = 2**12, 2**14, 2**29  # bytes
Reading = tuple[float | str, str]
"""A value, and the unit that the program gave it in, if any."""


class Failure(Exception):
    """An outside model has failed for one design. The message becomes the design's reason."""


def ending_text(status: int) -> str:
    """Describe how a process ended, from its exit status."""
    if status < 0 and -status in list(signal.Signals):
        return f"crashed with {signal.Signals(-status).name}"
    return f"ended with exit status {status}"


def home_of_caller(folder: str | Path | None) -> Path:
    """Return `folder` if it is given, or else the folder of the script that is constructing the model."""
    if folder is not None:
        return user_path(folder).resolve()
    file = sys._getframe(2).f_globals.get("__file__")  # noqa: SLF001 (it is documented)
    return Path(file).resolve().parent if file else Path.cwd()


carrying_files = contextvars.ContextVar("carrying_files", default=False)
"""Whether a model is being pickled for another machine, so that its files must go with it."""


class OutsideModel(abc.ABC):
    """The base of models that run outside Python. Calling one with a design's values returns its outputs."""

    notices: Sequence[Notice | Inferred] = ()
    """Warnings and assumptions about the problem that it is bound to."""
    unsent: Sequence[str] = ()
    """The parameters of that problem that it never gets."""
    _units: Mapping[str, str] = {}
    _expected: Sequence[str] = ()
    _judged: Sequence[str] = ()
    _are_outputs_declared = False

    def __init__(self) -> None:
        self._units_seen: dict[str, str] = {}

    @property
    @abc.abstractmethod
    def description(self) -> str:
        """What will be run, for the user to see beforehand."""

    @property
    @abc.abstractmethod
    def state(self) -> str:
        """Text that changes when the model does."""

    @abc.abstractmethod
    def require_sendable(self, values: Mapping[str, Any], precision: Mapping[str, float]) -> None:
        """Raise Failure unless the model would get these very values. Those in `precision` may be off by no more."""

    @abc.abstractmethod
    def _check(self, definition: Definition, available: Sequence[str]) -> None:
        """Raise if it does not suit the problem."""

    @abc.abstractmethod
    def _run(self, values: Mapping[str, Any], folder: Path) -> dict[str, Reading]:
        """Run one design in `folder`, and return its readings by name. Raise Failure if that fails."""

    @abc.abstractmethod
    def _files(self) -> list[Path]:
        """Return the user's files that it needs on another machine."""

    @abc.abstractmethod
    def _relocate(self, moved: Mapping[Path, Path]) -> None:
        """Adapt to another machine, where some of its files have new places."""

    def __getstate__(self) -> dict[str, Any]:
        files = {str(path): _content(path) for path in self._files()} if carrying_files.get() else None
        return {"attributes": vars(self), "files": files}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state["attributes"])
        if state["files"] is not None:
            self._relocate(_unpacked(state["files"]))

    def for_problem(self, definition: Definition, available: Mapping[str, str], expected: Sequence[str]) -> Self:
        """Return a copy for one problem. `available` has the unit of each value that the model could take."""
        bound = copy.copy(self)
        bound._adopt(definition, available, expected)  # noqa: SLF001 (its own class)
        return bound

    def _adopt(self, definition: Definition, available: Mapping[str, str], expected: Sequence[str]) -> None:
        self._units = definition.units | dict(available)
        self._units_seen = {}
        self._expected, self._judged = expected, definition.judged
        self._are_outputs_declared = bool(definition.outputs)
        self._check(definition, list(available))

    def __call__(self, /, **values: Any) -> dict[str, Any]:
        with _fresh_folder() as folder, stopping_if_full(folder):
            return self._outputs(self._run(values, folder), taken=values)

    def _outputs(self, readings: Mapping[str, Reading], taken: Mapping[str, Any]) -> dict[str, Any]:
        outputs: dict[str, Any] = {name: readings[name][0] for name in MODEL_REPORTS if name in readings}
        if outputs.get("reason"):
            return outputs | {"reason": str(outputs["reason"])}
        for name in self._expected:
            if name not in readings:
                nearest = nearest_name(name, readings)
                found = f'it has "{nearest}"' if nearest else f"it has: {join_names(readings, 8) or 'nothing'}"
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
        if not unit:
            return value
        first = self._units_seen.setdefault(name, unit)
        if not self._units.get(name) and not is_same_unit(unit, first):
            raise Failure(f"the program gave {name} in {first} and now in {unit}. Declare the unit of that output")
        try:
            return float(convert(value, unit, self._units.get(name) or unit))
        except InputError as error:
            raise Failure(f"the program gave {name} in another unit: {error}") from None


@contextlib.contextmanager
def stopping_if_full(folder: Path) -> Iterator[None]:
    """Turn an OSError that means a full disk into DiskFull, which stops the run."""
    try:
        yield
    except OSError as error:
        if is_disk_full(error):
            raise disk_full(folder) from None
        raise


def disk_full(folder: Path) -> DiskFull:
    """Return the error for a disk that has filled while the model worked in `folder`."""
    return DiskFull(f"The disk is full where the model works, in {folder}. Make room.")


def require_room(folder: Path, has_failed: bool) -> None:
    """Raise if the disk has filled while a program ran. Even one that ends well may have cut its results short."""
    if has_failed and _NO_ROOM.search(log_ending(folder, _LOG_ENDING)):
        raise disk_full(folder)
    with stopping_if_full(folder), tempfile.TemporaryFile(dir=folder) as probe:
        probe.write(bytes(_PROBE_BYTES))
        probe.flush()


def log_ending(folder: Path, size: int) -> str:
    """Return the last `size` bytes of what a program has printed."""
    with contextlib.suppress(FileNotFoundError), (folder / LOG).open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - size, 0))
        return without_colours(file.read().decode(errors="replace"))
    return ""


def without_colours(text: str) -> str:
    """Return the text without ANSI escape sequences."""
    return re.sub(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\([A-Z])", "", text)


def _content(path: Path) -> bytes | None:
    """Return a file's bytes, or None if it is too large to send.

    It must then be at the same path on the other machine.
    """
    return path.read_bytes() if path.stat().st_size <= _LARGEST_CARRIED else None


def _unpacked(files: Mapping[str, bytes | None]) -> dict[Path, Path]:
    """Write out the files, unless this machine has them all, and return their new paths."""
    carried = {name: content for name, content in files.items() if content is not None}
    if all(Path(name).is_file() and Path(name).read_bytes() == content for name, content in carried.items()):
        return {}
    top = Path(tempfile.mkdtemp(prefix="drawbar-", dir=worker_context.get().folder))
    moved = {Path(name): top.joinpath(*PureWindowsPath(name).parts[1:]) for name in carried}
    for name, content in carried.items():
        place = moved[Path(name)]
        place.parent.mkdir(parents=True, exist_ok=True)
        place.write_bytes(content)
        place.chmod(0o700)
    return moved


@contextlib.contextmanager
def _fresh_folder() -> Iterator[Path]:
    """Yield an empty folder, so that no earlier result can be read. A worker keeps or removes its own."""
    if folder := worker_context.get().folder:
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
    except DiskFull:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    shutil.rmtree(folder, ignore_errors=True)
