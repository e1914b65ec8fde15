"""Text files that are inputs, and validation of TOML files with errors that name the line."""

import re
import tomllib
import typing
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from drawbar.optimizer.errors import InputError, unknown
from drawbar.optimizer.tables.files import decode, read_bytes, user_path

MAX_DEPTH = 20
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){100}""")


class Form(BaseModel):
    """The base of pydantic models that list the keys which a TOML table may have."""

    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


F = TypeVar("F", bound=Form)


@dataclass(frozen=True)
class Document:
    """A text file's content, which a stored run keeps."""

    source: str = field(compare=False)
    text: str

    @property
    def name(self) -> str:
        """The file's name, without its folder."""
        return PureWindowsPath(self.source).name  # reads both kinds of slash

    def place(self, *keys: str | int) -> str:
        """Return the file's name with the line of a key such as ("link", 2, "x"), or else of its nearest table."""
        found = self._line_of(keys)
        return self.name if found is None else f"{self.name}, line {found + 1}"

    def remark(self, *keys: str | int) -> str:
        """Return the comment at the end of a key's line."""
        found = self._line_of(keys)
        return "" if found is None else self.text.split("\n")[found].partition(" #")[2].strip()

    def _line_of(self, keys: Sequence[str | int]) -> int | None:
        lines = self.text.split("\n")
        found = None
        for key, following in zip(keys, [*keys[1:], None], strict=False):
            if isinstance(key, str):
                word = rf"""["']?{re.escape(key)}["']?\s*"""
                pattern = re.compile(rf"\s*(\[+\s*(\w+\.)*{word}\]|([^#]*[{{,.]\s*)?{word}[=.])")
                hits = [at for at in range(found or 0, len(lines)) if pattern.match(lines[at])]
                if isinstance(following, int):
                    hits = [at for at in hits if lines[at].lstrip().startswith("[[")][following:] or hits
                if hits:
                    found = hits[0]
        return found

    def parse(self, form: type[F]) -> F:
        """Read the text as TOML and validate it against the form. An InputError names the line of a fault."""
        try:
            return form.model_validate(self._content())
        except ValidationError as error:
            faults = error.errors()
            unknown_keys = [fault for fault in faults if fault["type"] == "extra_forbidden"]
            raise self._error(form, (unknown_keys or faults)[0]) from None

    def _content(self) -> dict[str, Any]:
        too_deep = InputError(f"{self.name} is nested over {MAX_DEPTH} deep. Give each value a plain key.")
        if _LONG_KEY.search(self.text):  # tomllib's time and memory grow with the square of a key's length
            raise too_deep
        try:
            content = tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            cause, _, where = str(error).rpartition(" (at ")
            remedy = (
                'Put text, values with units and keys such as "engine.torque" in quotes, '
                "write numbers with a point, and use / in paths."
            )
            raise InputError(f"{self.name}, {where.split(',')[0].rstrip(')')}: {cause}. {remedy}") from None
        except RecursionError:
            raise too_deep from None
        except ValueError:
            raise InputError(f"{self.name} holds a number with thousands of digits. Correct it.") from None
        level: list[Any] = [content]
        for _ in range(MAX_DEPTH + 1):
            containers = [item for item in level if isinstance(item, dict | list)]
            level = [inner for item in containers for inner in (item.values() if isinstance(item, dict) else item)]
        if level:
            raise too_deep
        return content

    def _error(self, form: type[Form], fault: Any) -> InputError:
        keys: list[str | int] = []
        for key in fault["loc"]:
            keys.append(key)
            if isinstance(key, str):
                annotation = form.model_fields[key].annotation if key in form.model_fields else None
                inner: list[Any] = [kind for kind in (annotation, *typing.get_args(annotation)) if _is_form(kind)]
                if not inner:
                    break
                if len(keys) < len(fault["loc"]):
                    form = inner[0]
        name = next(key for key in reversed(keys) if isinstance(key, str))
        if fault["type"] == "extra_forbidden":
            return InputError(f"{self.place(*keys)}: {unknown('key', name, form.model_fields)}")
        if fault["type"] == "missing":
            return InputError(f'{self.place(*keys[:-1])}: "{name}" is missing. Add it.')
        remedy = f"Write [{name}], and under it lines of NAME = VALUE" if fault["type"] == "dict_type" else fault["msg"]
        return InputError(f"{self.place(*keys)}: {name} = {fault['input']!r} will not do. {remedy}.")


def _is_form(kind: Any) -> bool:
    return isinstance(kind, type) and not typing.get_args(kind) and issubclass(kind, Form)


def read_document(path: str | Path) -> Document:
    """Read a text file that the user names."""
    file = user_path(path)
    text = decode(read_bytes(file), file.name)
    return Document(str(file.resolve()), text)
