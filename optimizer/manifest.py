"""run.json: what a stored run says about itself."""

import functools
import json
import platform
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from drawbar.optimizer.definition import Definition
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.origin import Origin
from drawbar.optimizer.tables.table import Table

FORMAT = 1
ALGORITHMS = ("auto", "lptau", "nsga2", "nsga3", "smsemoa")
EXHAUSTED = "no untried design is left"
Status = Literal["running", "finished", "interrupted", "failed"]


@dataclass
class Manifest:
    problem: Definition
    seed: int
    budget: int
    algorithm: str
    origin: Origin
    started: str
    settings: list[str] | None = None
    """The command-line settings that repeat the problem, if they can."""
    fingerprint: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    status: Status = "running"
    ending: str = ""
    """Why the search stopped, if not at its budget."""
    seconds: float = 0.0
    evaluations: int = 0
    feasible: int = 0
    front: int | None = None
    best: dict[str, float] = field(default_factory=dict)
    marks: list[str] = field(default_factory=list)
    """The flags that occur on the front."""
    baseline: dict[str, Any] = field(default_factory=dict)
    """The baseline's row of the table of designs, with None for NaN."""
    format: int = FORMAT


@functools.cache
def versions() -> dict[str, str]:
    packages = ("drawbar", "numpy", "scipy", "pandas", "pymoo", "moocore")
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in packages}


@functools.cache
def _adapter() -> TypeAdapter[Manifest]:
    return TypeAdapter(Manifest)


def to_text(manifest: Manifest) -> str:
    def plain(value: Any) -> Any:
        return value.to_json() if isinstance(value, Table) else vars(value)

    return json.dumps(manifest, default=plain, indent=1, ensure_ascii=False, allow_nan=False)


def from_text(text: str, place: str) -> Manifest:
    try:
        stored = json.loads(text)
        if stored["format"] > FORMAT:
            raise InputError(f"{place} has format {stored['format']}, from a newer Drawbar. Upgrade to open it.")
        for parameter in stored["problem"]["parameters"]:
            # A file is stored whole. A path in its place must not make us read a file.
            if parameter["kind"] != "value" and not isinstance(parameter["value"], dict | None):
                raise TypeError(f"{parameter['name']} has no data")
        return _adapter().validate_python(stored)
    except InputError:
        raise
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    except KeyError as error:
        cause = f"{error} is missing"
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        cause = str(error)
    raise InputError(f"{place} is damaged ({cause}). Restore it from a copy, or repeat the run.")


def require_storable(manifest: Manifest) -> None:
    """Raise now, and not after the night's work, if the run could not be opened again."""
    try:
        _adapter().validate_python(json.loads(to_text(manifest)))
    except (ValueError, TypeError) as error:
        raise InputError(f"The problem cannot be stored: {error}. Define it with plain numbers and text.") from None
