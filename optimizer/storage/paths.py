"""Keeping the names of users and their folders out of runs and reports, which are passed on to others.

So that a run can still find its script, this computer notes the script's place among the user's own application data.
"""

import contextlib
import hashlib
import re
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path, PurePosixPath, PureWindowsPath

import platformdirs

from drawbar.optimizer.definition.origin import Origin
from drawbar.optimizer.definition.parameters import Parameter
from drawbar.optimizer.storage.manifest import Manifest


def without_folder(path: str) -> str:
    """Return a path as seen from the working folder, or only its name if it lies elsewhere."""
    if not (PurePosixPath(path).is_absolute() or PureWindowsPath(path).is_absolute()):
        return path
    with contextlib.suppress(ValueError, OSError):
        return Path(path).relative_to(Path.cwd().resolve()).as_posix()
    return PureWindowsPath(path).name  # reads both kinds of slash


def shared_origin(origin: Origin) -> Origin:
    """Return the origin as a run keeps it."""
    if not origin.script or origin.key:
        return origin
    key = hashlib.sha256(origin.script.encode(errors="replace")).hexdigest()[:24]
    return replace(origin, script=without_folder(origin.script), key=key)


def shared_settings(manifest: Manifest) -> list[str] | None:
    """Return the command-line settings, with each file named as `without_folder` does."""
    if manifest.settings is None:
        return None
    files = {item.name for item in manifest.problem.parameters if not isinstance(item, Parameter)}
    parts = (word.partition("=") for word in manifest.settings)
    return [name + equals + (without_folder(value) if name in files else value) for name, equals, value in parts]


def make_shareable(manifest: Manifest) -> None:
    """Take the folders out of a manifest that is about to be stored, and note where its script is."""
    script, is_new = manifest.origin.script, not manifest.origin.key
    manifest.origin = shared_origin(manifest.origin)
    manifest.settings = shared_settings(manifest)
    if script and is_new:
        with contextlib.suppress(OSError, ValueError):  # then the user is asked for --script
            _note_of(manifest.origin).parent.mkdir(parents=True, exist_ok=True)
            _note_of(manifest.origin).write_text(script, encoding="utf-8")


def script_of(origin: Origin) -> str | None:
    """Return the place of a run's script: where this computer last saw it, or else as the run names it."""
    if origin.key.isalnum():
        with contextlib.suppress(OSError):
            noted = _note_of(origin).read_text(encoding="utf-8")
            if Path(noted).is_file():
                return noted
    return origin.script


def _note_of(origin: Origin) -> Path:
    return platformdirs.user_state_path("drawbar", appauthor=False) / "scripts" / origin.key


def without_folders(text: str, origin: Origin, run: Path | None) -> str:
    """Take the folders of the run, the script and the user out of the paths in a message or a page."""
    folders = [Path(tempfile.gettempdir()), Path(script_of(origin) or "").parent]
    folders += [run.absolute().parent] if run else []
    with contextlib.suppress(OSError, RuntimeError):
        folders += [Path.cwd(), Path.home()]
    spellings = sorted(_spellings(folders), key=len, reverse=True)
    return re.sub(rf"(?<![\w<])(?:{'|'.join(map(re.escape, spellings))})(?:/|\\+)", "", text) if spellings else text


def _spellings(folders: Iterable[Path]) -> set[str]:
    """Python's own messages double a backslash."""
    names = {str(folder) for folder in folders if folder.is_absolute() and folder.name}
    return {spelling for name in names for spelling in (name, name.replace("\\", "\\\\"), name.replace("\\", "/"))}
