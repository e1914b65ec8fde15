"""A small JSON file in a run's folder, which several processes may change."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Generic, TypeVar

from filelock import FileLock
from pydantic import BaseModel

from drawbar.optimizer.errors import InputError
from drawbar.optimizer.storage.files import write_whole

Content = TypeVar("Content", bound=BaseModel)
_LOCK_WAIT = 10  # seconds
_LONGEST_CAUSE = 120  # letters


class JsonStore(Generic[Content]):
    """One JSON file, validated when it is read and locked while it is changed.

    Args:
        path: The file. While it does not exist, the content is the schema's default.
        schema: The pydantic model of its content.
    """

    def __init__(self, path: Path, schema: type[Content]) -> None:
        self._path = path
        self._schema = schema

    def read(self) -> Content:
        """Return the content, or raise if the file is damaged."""
        try:
            return self._schema.model_validate(json.loads(self._path.read_text(encoding="utf-8-sig")))
        except FileNotFoundError:
            return self._schema()
        except (OSError, ValueError) as error:
            cause = " ".join(str(error).split())[:_LONGEST_CAUSE]
            raise InputError(f"{self._path} is damaged ({cause}). Mend or remove it.") from None

    @contextlib.contextmanager
    def changing(self) -> Iterator[Content]:
        """Yield the content to change in place, and save it. Other writers wait meanwhile."""
        try:
            with FileLock(self._path.with_suffix(".lock"), timeout=_LOCK_WAIT):
                content = self.read()
                yield content
                write_whole(self._path, json.dumps(content.model_dump(), indent=1, ensure_ascii=False).encode())
        except OSError as error:
            cause = error.strerror or error
            raise InputError(f"{self._path.name} cannot be saved in {self._path.parent}: {cause}.") from None
