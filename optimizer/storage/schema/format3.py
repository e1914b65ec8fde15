"""The schema of run.json in format 3. Unchanged records come from formats 1 and 2.

It names files without their folders, and a real variable's steps count from its lower bound.
"""

from typing import Annotated, Literal

from pydantic import Field

from drawbar.optimizer.storage.schema import format1, format2


class Column(format1.Column):
    """The declaration of a table's column."""

    usual: tuple[float, float] | None
    blank: bool
    label: bool


class TableParameter(format2.TableParameter):
    """A parameter whose value is a table."""

    columns: list[Column]  # type: ignore[assignment]


Parameter = Annotated[format1.Parameter | TableParameter | format1.FileParameter, Field(discriminator="kind")]


class Tolerance(format2.Tolerance):
    """The scatter of something between builds, or its uncertainty."""

    correlations: list[tuple[str, float]] = Field(default_factory=list)
    freedom: float | None = None


class Output(format2.Output):
    """A declared output, with the least difference that its model can tell."""

    resolution: float = 0.0


class AtEqual(format1.Record):
    """The output at whose equal value gains count."""

    name: str
    by: str
    kinds: dict[str, dict[str, list[format1.Value]]]


class Definition(format2.Definition):
    """A problem without its model."""

    outputs: list[Output]  # type: ignore[assignment]
    at_equal: AtEqual | None = None
    parameters: list[Parameter]  # type: ignore[assignment]
    label: str
    yardstick: str
    present_parameters: list[Parameter]
    present_variables: dict[str, format1.Value]
    present_units: dict[str, str]
    stand_ins: list[str] = Field(default_factory=list)
    tolerances: list[Tolerance]  # type: ignore[assignment]
    uncertainties: list[Tolerance] = Field(default_factory=list)


class Origin(format1.Origin):
    """Where the problem came from, with the key under which this computer notes the script's path."""

    key: str = ""


class Care(format1.Record):
    """The failure policy: timeout in seconds, retries and scratch folders."""

    timeout: float | None
    retries: int
    scratch: bool | None


class Agreement(format1.Record):
    """How far the run's independent searches agree."""

    designs: list[int]
    agreeing: int
    gaps: list[float]


class Manifest(format2.Manifest):
    """The whole of run.json."""

    format: Literal[3]  # type: ignore[assignment]
    problem: Definition
    care: Care  # type: ignore[assignment]
    origin: Origin
    ending: format2.Ending | Literal["stagnant"] | None  # type: ignore[assignment]
    agreement: Agreement | None = None
    time_limit: float | None = None


class Choice(format1.Record):
    """The chosen design, and how it was chosen. Limits and objectives of None are those of the search."""

    design: int | str | None = None
    bounds: list[format1.Bound] | None = None
    objectives: list[format1.Objective] | None = None
    method: Literal["weights", "targets"] = "weights"
    wishes: dict[str, str] = Field(default_factory=dict)
    """Weights and targets as they were typed, under "weights:name" and "targets:name"."""
    steps: dict[str, str] = Field(default_factory=dict)
    already_round: list[int] = Field(default_factory=list)
    """The designs of the search that rounding has left as they were."""


class Study(format2.Study):
    """A tolerance study of one design."""

    tolerances: list[Tolerance]  # type: ignore[assignment]


class Price(format2.Price):
    """What easing one limit would gain in each objective."""

    without_redesign: dict[str, float] = Field(default_factory=dict)


class Gain(format1.Record):
    """One objective of a design less the baseline's, on the same draws of what is uncertain."""

    change: float
    low: float | None
    high: float | None
    chance: float
    undefined: float
    matters_most: str
    resolution: float = 0.0
    basis: str = ""
    remark: str = ""


class Gains(format1.Record):
    """A design's gains by objective, with the uncertainties that they were worked out for."""

    uncertainties: list[Tolerance]
    objectives: dict[str, Gain]


class Decisions(format2.Decisions):
    """The whole of decisions.json. One of format 2 is a valid one too."""

    studies: dict[str, dict[str, Study]] = Field(default_factory=dict)  # type: ignore[assignment]
    tolerances: list[Tolerance] = Field(default_factory=list)  # type: ignore[assignment]
    prices: dict[str, dict[str, list[Price]]] = Field(default_factory=dict)  # type: ignore[assignment]
    choice: Choice = Field(default_factory=Choice)
    uncertainties: list[Tolerance] | None = None
    """Those of the decision, or None for those of the search."""
    gains: dict[str, Gains] = Field(default_factory=dict)
