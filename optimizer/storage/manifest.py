"""The manifest, which holds a run's settings and state and is stored as run.json.

Runs get shared, so this module also strips local folders from what is stored, and notes on this computer where
each run's script is.
"""

import contextlib
import enum
import functools
import hashlib
import platform
import re
import tempfile
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any, Literal

import platformdirs

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.definition.definition import PASS_RATE, SAMPLED_BUILDS, Definition
from drawbar.optimizer.definition.introspection import Origin
from drawbar.optimizer.definition.parameters import Parameter
from drawbar.optimizer.errors import Findings
from drawbar.optimizer.evaluation.options import FailurePolicy
from drawbar.optimizer.pareto import Agreement

Status = Literal["running", "finished", "interrupted", "failed"]

_FOLDER_OF_A_QUOTED_FILE = re.compile(r"(: (?:'|&#x27;|&#39;))[^'&<>\n]*[/\\](?=[^'&<>/\\\n]+\.\w+(?:'|&#))")
"""Matches the folder in Python's own errors, such as No such file or directory: '/projects/x/loads.csv'."""


class Ending(enum.Enum):
    """Why a search is no longer running."""

    BUDGET = "budget"
    TIME_LIMIT = "time limit"
    EXHAUSTED = "exhausted"
    NO_PROPOSAL = "settled"
    STAGNANT = "stagnant"
    FRONT_SETTLED = "front settled"
    STOPPED = "stopped"
    PROCESS_ENDED = "process ended"
    ERROR = "error"
    PAUSED = "paused"
    """The model has stopped answering, even for a design that it had answered before."""
    DAMAGED = "damaged"
    """Found when the run is opened, and never stored."""


_ENDING_TEXTS = {
    Ending.TIME_LIMIT: "the time limit was reached",
    Ending.EXHAUSTED: "no untried design is left",
    Ending.NO_PROPOSAL: "the algorithm proposed no new design",
    Ending.STAGNANT: "its one search had stopped improving",
    Ending.FRONT_SETTLED: "its front had settled",
    Ending.STOPPED: "it was stopped",
    Ending.PROCESS_ENDED: "its process ended",
    Ending.PAUSED: "the model stopped answering",
    Ending.DAMAGED: "a file of its designs is damaged",
}


@dataclass(frozen=True)
class Confirmation:
    """The designs whose estimated pass rate was replaced by a Monte Carlo sample of builds, after the search."""

    designs: list[int]
    pass_rates: list[float]
    builds: list[int]
    calls: int
    """The number of model calls spent on those builds and on the nominal front."""
    nominal_front: dict[str, list[float]]
    """The objectives of designs that span the front without tolerances."""

    def after(self, earlier: "Confirmation") -> "Confirmation":
        """Add the designs that were confirmed before the run was extended. The larger of two samples counts."""
        results = [*zip(earlier.builds, earlier.designs, earlier.pass_rates, strict=True)]
        results += zip(self.builds, self.designs, self.pass_rates, strict=True)
        results.sort(key=lambda result: result[0])
        rates = {design: rate for _, design, rate in results}
        builds = {design: size for size, design, _ in results}
        designs = sorted(rates)
        pass_rates = [rates[design] for design in designs]
        sample_sizes = [builds[design] for design in designs]
        return Confirmation(designs, pass_rates, sample_sizes, earlier.calls + self.calls, self.nominal_front)

    def applied(self, columns: Columns) -> Columns:
        """Return the columns with the confirmed pass rates and their sample sizes filled in."""
        rates = columns[PASS_RATE].copy()
        rates[self.designs] = self.pass_rates
        builds = columns[SAMPLED_BUILDS].copy()
        builds[self.designs] = self.builds
        return columns | {PASS_RATE: rates, SAMPLED_BUILDS: builds}


IMPORTED = "imported"
"""The name that stands in for an algorithm in a run that was made from a table of results."""


@dataclass
class Manifest:
    """A run's problem, search settings, status and summary of results."""

    problem: Definition
    seed: int
    budget: int
    algorithm: str
    origin: Origin
    started: str
    until_settled: bool = False
    time_limit: float | None = None
    """In seconds, as it was given for the first session."""
    batch: int | None = None
    """The number of designs that the surrogate search tries at a time."""
    real_units: bool = False
    """Whether a pymoo algorithm sees real units, and not the unit cube."""
    failure_policy: FailurePolicy = field(default_factory=FailurePolicy)
    started_from: int = 0
    """How many designs the user gave to start from."""
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
    """A random id that tells this run's files from another's."""
    settings: list[str] | None = None
    """The command-line settings that repeat the problem, if they can."""
    fingerprint: str = ""
    """A hash of the model's code. It tells a reader that two runs had different code, and decides nothing."""
    versions: dict[str, str] = field(default_factory=dict)
    usual_budget: int = 0
    """The problem's default number of evaluations, or 0 if that is not known."""
    status: Status = "running"
    ending: Ending | None = None
    error: str = ""
    """The message of the error or the damage that ended it."""
    unchecked: list[int] = field(default_factory=list)
    """The ids from which it was resumed without a check of the model."""
    seconds: float = 0.0
    evaluations: int = 0
    feasible: int = 0
    front: int | None = None
    best: dict[str, float] = field(default_factory=dict)
    marks: list[str] = field(default_factory=list)
    """The flags that occur on the front."""
    baseline: dict[str, Any] = field(default_factory=dict)
    """The baseline's row of the table of designs, with None for NaN."""
    findings: Findings | None = None
    confirmation: Confirmation | None = None
    agreement: Agreement | None = None

    @property
    def ending_text(self) -> str:
        """Why the search stopped, if not at its budget."""
        if self.ending is None or self.ending is Ending.BUDGET:
            return ""
        return self.error if self.ending is Ending.ERROR else _ENDING_TEXTS[self.ending]

    @property
    def warnings(self) -> list[str]:
        """Warnings about the run's history: damage, a pause, an unchecked resume or unconfirmed pass rates."""
        notes = [self.error] if self.ending in (Ending.DAMAGED, Ending.PAUSED) else []
        if self.unchecked:
            notes.append(
                f"Designs from {self.unchecked[0]:,} on were added without a check that the model was unchanged."
            )
        if self.problem.is_robust and self.confirmation is None and self.status != "running":
            notes.append("These pass rates are only estimates. Resume the run, to have the front's confirmed.")
        return notes


@functools.cache
def versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that affect results."""
    packages = ("drawbar", "numpy", "scipy", "pandas", "pymoo", "moocore")
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in packages}


def without_folder(path: str) -> str:
    """Return a path as seen from the working folder, or only its name if it lies elsewhere."""
    if not (PurePosixPath(path).is_absolute() or PureWindowsPath(path).is_absolute()):
        return path
    with contextlib.suppress(ValueError, OSError):
        return Path(path).relative_to(Path.cwd().resolve()).as_posix()
    return PureWindowsPath(path).name  # reads both kinds of slash


def shared_origin(origin: Origin) -> Origin:
    """Return the origin as it is stored: without the script's folder, and with a key to find it again."""
    if not origin.script or origin.key:
        return origin
    key = hashlib.sha256(origin.script.encode(errors="replace")).hexdigest()[:24]
    return replace(origin, script=without_folder(origin.script), key=key)


def shared_settings(manifest: Manifest) -> list[str] | None:
    """Return the command-line settings, with each file named as `without_folder` does."""
    if manifest.settings is None:
        return None
    files = {item.name for item in manifest.problem.parameters if not isinstance(item, Parameter)}
    files |= {f"baseline.{name}" for name in files}
    parts = (word.partition("=") for word in manifest.settings)
    return [name + equals + (without_folder(value) if name in files else value) for name, equals, value in parts]


def make_shareable(manifest: Manifest) -> None:
    """Take the folders out of a manifest that is about to be stored, and note where its script is."""
    script = manifest.origin.script
    is_new = not manifest.origin.key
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
    if spellings:
        text = re.sub(rf"(?<![\w<])(?:{'|'.join(map(re.escape, spellings))})(?:/|\\+)", "", text)
    return _FOLDER_OF_A_QUOTED_FILE.sub(r"\1", text)


def _spellings(folders: Iterable[Path]) -> set[str]:
    """Return the ways in which the folders may be written. Python's own messages double a backslash."""
    names = {str(folder) for folder in folders if folder.is_absolute() and folder.name}
    return {spelling for name in names for spelling in (name, name.replace("\\", "\\\\"), name.replace("\\", "/"))}
