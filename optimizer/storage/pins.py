"""Pinned designs and their notes. They have a file and a lock of their own, so they can change during a run."""

import json
import re
from pathlib import Path
from typing import Any

from filelock import FileLock

from drawbar.optimizer.errors import InputError
from drawbar.optimizer.storage.files import write_whole

PINS = "pins.json"
_UNPINNED = "unpinned.json"


def as_id(text: str) -> int | str:
    """A design's id from its text. One that was rounded or edited has a name such as E1."""
    return text.upper() if re.fullmatch(r"[Ee]\d+", text) else int(text)


def read_pins(folder: Path) -> dict[Any, str]:
    return _read(folder / PINS)


def former_note(folder: Path, design: int | str) -> str:
    """The note that a design had when it was unpinned."""
    return _read(folder / _UNPINNED).get(design, "")


def _read(path: Path) -> dict[Any, str]:
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        return {as_id(design): str(note) for design, note in stored.items()}
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error}). Mend or remove it.") from None


def change_pin(folder: Path, design: int | str, note: str | None) -> None:
    """Set a design's note, or with None remove its pin."""
    try:
        with FileLock(folder / "pins.lock", timeout=5):
            pins = read_pins(folder)
            if note is not None:
                pins[design] = note
            elif former := pins.pop(design, ""):
                write_whole(folder / _UNPINNED, json.dumps(_read(folder / _UNPINNED) | {design: former}).encode())
            write_whole(folder / PINS, json.dumps(pins, indent=1).encode())
    except OSError as error:
        raise InputError(f"The pin cannot be saved in {folder}: {error.strerror or error}.") from None
