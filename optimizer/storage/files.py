"""Naming and writing files. Each is written whole and then renamed, so a reader or a crash never meets half of one."""

import contextlib
import errno
import os
import re
import time
import uuid
from pathlib import Path

from drawbar.optimizer.errors import InputError
from drawbar.optimizer.tables.files import user_path

_LONGEST_NAME = 60
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]", re.IGNORECASE)
_PATIENCE = 5.0  # seconds; Windows refuses to replace a file while a reader has it open
_PAUSE = 0.05
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def safe_name(name: str) -> str:
    """A file name on any system, with no way out of its folder."""
    safe = re.sub(r"[^\w-]+", "-", name).strip("-")[:_LONGEST_NAME] or "run"
    return f"{safe}_" if _RESERVED_ON_WINDOWS.fullmatch(safe) else safe


def write_whole(path: Path, content: bytes) -> None:
    """Replace the file with the content, or leave it as it was."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        for _ in range(round(_PATIENCE / _PAUSE)):
            with contextlib.suppress(PermissionError):
                draft.replace(path)
                return
            time.sleep(_PAUSE)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def save(path: Path, content: bytes) -> None:
    """Write a file that the user named."""
    path = user_path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
    except OSError as error:
        raise cannot_write(path, error) from None


def cannot_write(path: Path, error: OSError) -> InputError:
    remedy = "Make room on the disk." if error.errno in _NO_ROOM else "If another program has it open, close it."
    return InputError(f"Cannot write {path}: {error.strerror}. {remedy}")
