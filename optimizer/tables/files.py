"""Open users' files, with size limits and detection of their text encoding."""

import os
import re
from pathlib import Path

import charset_normalizer

from drawbar.optimizer.errors import InputError

MAX_BYTES = 20 * 2**20
MAX_ROWS = 100_000
MAX_COLUMNS = 1_000
MAX_CELLS = 3_000_000
_CODE_PAGES = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1251", "cp1252"]


def too_large(name: str, cause: str) -> InputError:
    """Return the error for a file that is beyond the size limits. `cause` says how, as in "over 20 MB"."""
    limits = f"20 MB, {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
    return InputError(f"{name} is too large: {cause}. A table may have {limits}. Save only the table that is needed.")


def user_path(path: str | Path) -> Path:
    """Return the path with ~ expanded to the home folder. A name such as ~$book.xlsx stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for that name)


def read_bytes(path: Path) -> bytes:
    """Return a file's content, or raise InputError if it cannot be read or is over 20 MB."""
    content = first_bytes(path, MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise too_large(path.name, "over 20 MB")
    return content


def first_bytes(path: Path, count: int) -> bytes:
    """Return the start of a file, or raise InputError if it cannot be read."""
    try:
        if path.is_dir():
            raise IsADirectoryError
        with path.open("rb") as file:
            return file.read(count)
    except (FileNotFoundError, ValueError):  # the second is for a name that no file can have
        raise InputError(f"{path}: no such file. Check its name and folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Give a file.") from None
    except OSError as error:
        remedy = "If another program has it open, close it."
        raise InputError(f"{path} cannot be read: {error.strerror}. {remedy}") from None


def decode(content: bytes, name: str) -> str:
    """Return the text of a file in UTF-8, UTF-16, Windows-1251 or Windows-1252, with plain line ends."""
    text = as_text(content.rstrip(b"\x1a"), _CODE_PAGES, most_noise=1.0)  # DOS programs end a file with that mark
    if text is None or re.search("[\0-\x08\x0e-\x1b]", text):
        raise InputError(f"{name} is not a text file. Save it as CSV or .xlsx.")
    return text


def as_text(content: bytes, code_pages: list[str], most_noise: float) -> str | None:
    """Return the bytes as text with plain line ends, or None if none of the code pages fits."""
    match = _best_match(content, code_pages, most_noise)
    return None if match is None else re.sub(r"\r+\n|\r", "\n", str(match).lstrip("\ufeff"))


def encoding_of(content: bytes) -> str:
    """Return the name of the encoding that `decode` finds in a text."""
    match = _best_match(content, _CODE_PAGES, most_noise=1.0)
    return match.encoding if match else "utf_8"


def _best_match(content: bytes, code_pages: list[str], most_noise: float) -> charset_normalizer.CharsetMatch | None:
    matches = charset_normalizer.from_bytes(content, cp_isolation=code_pages, threshold=most_noise)
    # Valid UTF-8 is no accident, whereas nearly any bytes are valid UTF-16.
    return min(matches, key=lambda match: (match.encoding != "utf_8", "16_" in match.encoding), default=None)
