"""Users' scripts as modules that any process can import, as a model's own process pool needs on Windows.

A script's module is named after its path, under this one. So a script called random.py or models.py hides nothing.
"""

import importlib.machinery
import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

__path__: list[str] = []
_PREFIX = f"{__name__}.at_"


def module_name(script: Path) -> str:
    """Return the name under which a script can be imported."""
    return _PREFIX + bytes(script).hex()


def is_script(name: str) -> bool:
    """Tell whether this is the name of a script's module."""
    return name.startswith(_PREFIX)


class _Finder:
    """An import hook that finds a script from the path that is encoded in its module's name."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> importlib.machinery.ModuleSpec | None:
        """Return the import spec of a script's module, or None for any other module."""
        if not is_script(name):
            return None
        file = os.fsdecode(bytes.fromhex(name.removeprefix(_PREFIX)))
        return importlib.util.spec_from_file_location(name, file, loader=_Loader(name, file))


class _Loader(importlib.machinery.SourceFileLoader):
    """A loader that skips Python's bytecode cache, which would miss an edit that is made within the second."""

    def get_code(self, fullname: str) -> Any:
        """Compile the script from its source."""
        return self.source_to_code(self.get_data(self.path), self.path)


sys.meta_path.append(_Finder())
