"""Opening users' files: size limits and text encodings."""

import codecs
import os
import re
from pathlib import Path

from drawbar.optimizer.errors import InputError

MAX_BYTES = 20 * 2**20
MAX_ROWS = 100_000
MAX_COLUMNS = 1_000
MAX_CELLS = 3_000_000
# Western accents stand alone among ASCII letters. Russian has words, units such as Н·м, and type names such as 4А100.
_RUSSIAN = re.compile(
    rb"[\xc0-\xff]{3}|[\xc0-\xff][\xb7*][\xc0-\xff]|(?<![A-Za-z])(?:[\xc0-\xff]{2}|[\xc0-\xd6\xd9-\xdf]\d)(?![A-Za-z])"
)


def too_large(name: str, excess: str) -> InputError:
    limits = f"20 MB, {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
    return InputError(f"{name} is too large: {excess}. A table may have {limits}. Save only the table that is needed.")


def user_path(path: str | Path) -> Path:
    """With ~ for the home folder. A name such as ~$book.xlsx stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for that name)


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise IsADirectoryError
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (FileNotFoundError, ValueError):  # the second is for a name that no file can have
        raise InputError(f"{path}: no such file. Check its name and folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Give a file.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. If another program has it open, close it."
        ) from None
    if len(content) > MAX_BYTES:
        raise too_large(path.name, "over 20 MB")
    return content


def decode(content: bytes, name: str) -> str:
    """Text from UTF-8, UTF-16, Windows-1251 or Windows-1252, with plain line ends."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = "\0"
    text = text.rstrip("\x1a")  # the end-of-file mark of old DOS programs
    if re.search("[\0-\x08\x0e-\x1b]", text):
        raise InputError(f"{name} is not a text file. Save it as CSV or .xlsx.")
    return text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    odd, even = content[1::2].count(0), content[::2].count(0)
    if max(odd, even) > len(content) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1251" if _RUSSIAN.search(content) else "cp1252"
    return "utf-8"
