"""What a run says about itself. A stored run keeps it in run.json."""

import enum
import functools
import platform
import uuid
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any, Literal

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.definition.definition import PASS_RATE, SAMPLED_BUILDS, Definition
from drawbar.optimizer.definition.origin import Origin
from drawbar.optimizer.evaluation.care import Care
from drawbar.optimizer.notices import Findings

Status = Literal["running", "finished", "interrupted", "failed"]


class Ending(enum.Enum):
    """Why a search is no longer running."""

    BUDGET = "budget"
    TIME_LIMIT = "time limit"
    EXHAUSTED = "exhausted"
    SETTLED = "settled"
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
    Ending.SETTLED: "the algorithm had settled, and proposed no new design",
    Ending.FRONT_SETTLED: "its front had settled",
    Ending.STOPPED: "it was stopped",
    Ending.PROCESS_ENDED: "its process ended",
    Ending.PAUSED: "the model stopped answering",
    Ending.DAMAGED: "a file of its designs is damaged",
}


@dataclass(frozen=True)
class Confirmation:
    """The end of a search for a pass rate: the designs whose estimate was replaced by a sample of builds."""

    designs: list[int]
    pass_rates: list[float]
    builds: list[int]
    calls: int
    """Of the model, for those builds and for the nominal front."""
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
        return Confirmation(
            designs,
            [rates[design] for design in designs],
            [builds[design] for design in designs],
            earlier.calls + self.calls,
            self.nominal_front,
        )

    def applied(self, columns: Columns) -> Columns:
        rates, builds = columns[PASS_RATE].copy(), columns[SAMPLED_BUILDS].copy()
        rates[self.designs], builds[self.designs] = self.pass_rates, self.builds
        return columns | {PASS_RATE: rates, SAMPLED_BUILDS: builds}


IMPORTED = "imported"
"""In place of an algorithm, for a run that was made from a table of results."""


@dataclass
class Manifest:
    problem: Definition
    seed: int
    budget: int
    algorithm: str
    origin: Origin
    started: str
    until_settled: bool = False
    batch: int | None = None
    """Of the surrogate search."""
    real_units: bool = False
    """Whether a pymoo algorithm sees those, and not the unit cube."""
    care: Care = field(default_factory=Care)
    started_from: int = 0
    """How many designs the user gave to start from."""
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Tells this run's files from another's."""
    settings: list[str] | None = None
    """The command-line settings that repeat the problem, if they can."""
    fingerprint: str = ""
    """Of the model's code. It tells a reader that two runs had different code, and decides nothing."""
    versions: dict[str, str] = field(default_factory=dict)
    usual_budget: int = 0
    """The problem's own, if it is known."""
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

    @property
    def ending_text(self) -> str:
        """Why the search stopped, if not at its budget."""
        if self.ending is None or self.ending is Ending.BUDGET:
            return ""
        return self.error if self.ending is Ending.ERROR else _ENDING_TEXTS[self.ending]

    @property
    def warnings(self) -> list[str]:
        """What a reader must know about the run's history."""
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
    packages = ("drawbar", "numpy", "scipy", "pandas", "pymoo", "moocore")
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in packages}
