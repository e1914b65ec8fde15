"""A copy of a run's script or study in its folder, with the files beside it that it names."""

import contextlib
import logging
import re
import shutil
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

SOURCE = "source"
_LARGEST = 2**26  # bytes of one file
_QUOTED = re.compile(r"""["']([^"'\n]{1,200}\.\w+)(?:#[^"'\n]*)?["']""")
_IMPORTED = re.compile(r"^\s*(?:from|import)\s+([\w, ]+)", re.MULTILINE)


def keep_sources(script: str | None, folder: Path) -> None:
    """Copy a script into a run's folder, with the modules that it imports and the files that it quotes by name.

    Only files within the script's own folder are taken, and no hidden one.
    """
    if not script or not Path(script).is_absolute() or not Path(script).is_file():
        return
    home, waiting = Path(script).parent, [Path(script)]
    for file in waiting:
        copy = folder / SOURCE / file.relative_to(home)
        try:
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, copy)
        except OSError as error:
            logging.getLogger("drawbar").warning(f"The run keeps no copy of {file.name}: {error.strerror}.")
            continue
        for named in _named_in(file):
            with contextlib.suppress(OSError, ValueError):
                is_hidden = any(part.startswith(".") for part in named.relative_to(home).parts)
                is_own = named.is_file() and named.resolve().is_relative_to(home) and not named.is_relative_to(folder)
                if is_own and not is_hidden and named not in waiting and named.stat().st_size <= _LARGEST:
                    waiting.append(named)


def _named_in(file: Path) -> Iterator[Path]:
    if file.suffix.lower() not in (".py", ".toml"):
        return
    text = file.read_text(encoding="utf-8", errors="replace")
    for name in _QUOTED.findall(text):
        yield file.parent / name.replace("\\", "/")
    for name in re.findall(r"\w+", " ".join(_IMPORTED.findall(text))):
        yield file.with_name(f"{name}.py")
        if (file.parent / name / "__init__.py").is_file():
            yield from (file.parent / name).rglob("*.py")


def kept_script(script: str, folder: Path) -> Path:
    """Return where a run's folder keeps its copy of the script."""
    return folder / SOURCE / PureWindowsPath(script).name
