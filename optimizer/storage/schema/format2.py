"""The schemas of run.json in format 2 and of decisions.json. Unchanged records come from format 1."""

from typing import Annotated, Literal

from pydantic import Field

from drawbar.optimizer.storage.schema import format1
from drawbar.optimizer.storage.schema.format1 import FileParameter, Origin, Parameter, Record, Value

Ending = Literal[
    "budget", "time limit", "exhausted", "settled", "front settled", "stopped", "process ended", "error", "paused"
]


class Notice(Record):
    """A warning about the inputs, with its severity and the choices that it concerns."""

    text: str
    weight: int = Field(ge=0, le=3)
    concerns: dict[str, list[Value]]


class Inferred(Record):
    """A value that Drawbar inferred, with its basis and the way to overrule it."""

    name: str
    value: str
    basis: str
    overrule: str
    variable: str


class Column(format1.Column):
    """The declaration of a table's column."""

    usual: tuple[float, float] | None
    sweep: bool
    blank: bool
    label: bool


class Table(Record):
    """The data of a table, as it was read."""

    source: str
    columns: dict[str, list[Value | None]]
    """None is a blank among numbers."""
    lines: list[int]
    headers: dict[str, str]
    notices: list[Notice]
    logged: dict[str, list[float]]
    transposed: bool
    label: str


class TableParameter(Record):
    """A parameter whose value is a table."""

    kind: Literal["table"]
    name: str
    value: Table | None
    columns: list[Column]
    layouts: dict[str, list[str]]
    named: dict[str, str]
    illustrative: bool
    about: str


class Output(format1.Output):
    """A declared output, with its physically possible range."""

    possible: tuple[float | None, float | None]


class Real(format1.Real):
    """A continuous variable, with an optional step."""

    step: float | None


class Tolerance(Record):
    """The scatter of a variable or parameter between builds."""

    name: str
    distribution: Literal["normal", "uniform", "tabulated"]
    low: float
    high: float
    unit: str
    is_relative: bool
    quantiles: list[float]
    illustrative: bool


class Vector(Record):
    """A group of variables that the model takes as one array."""

    name: str
    count: int = Field(ge=1)
    order: Literal["rising", "falling"] | None


class Definition(Record):
    """A problem without its model."""

    name: str
    about: str
    variables: list[Annotated[Real | format1.Integer | format1.Choice, Field(discriminator="kind")]] = Field(
        min_length=1
    )
    parameters: list[Annotated[Parameter | TableParameter | FileParameter, Field(discriminator="kind")]]
    outputs: list[Output]
    objectives: list[format1.Objective] = Field(min_length=1)
    bounds: list[format1.Bound]
    own_bounds: list[format1.Bound]
    baseline: dict[str, Value]
    unused: list[str]
    idle: dict[str, dict[str, list[Value]]]
    references: dict[str, dict[str, float]]
    notices: list[Notice]
    inferred: list[Inferred]
    defaults: list[str]
    narrowed: list[str]
    baseline_is_given: bool
    tolerances: list[Tolerance]
    as_built: list[str]
    is_robust: bool
    conditional: list[str]
    vectors: list[Vector]
    catalogues: dict[str, dict[str, list[Value | None]]]


class Findings(Record):
    """The measured effects of defaults, and advice on ranges to widen."""

    effects: dict[str, str]
    widenings: list[str]


class Confirmation(Record):
    """The pass rates that were confirmed by Monte Carlo sampling."""

    designs: list[int]
    pass_rates: list[float]
    builds: list[int]
    calls: int
    nominal_front: dict[str, list[float]]


class Care(Record):
    """The failure policy: timeout in seconds, retries and scratch folders."""

    timeout: float | None
    retries: int
    scratch: bool


class Manifest(Record):
    """The whole of run.json."""

    format: Literal[2]
    identity: str
    """Every part of the run carries this too. It is empty in a run that began in format 1."""
    problem: Definition
    seed: int
    budget: int
    algorithm: str
    until_settled: bool
    batch: int | None
    real_units: bool
    care: Care
    started_from: int
    origin: Origin
    started: str
    settings: list[str] | None
    fingerprint: str
    versions: dict[str, str]
    usual_budget: int
    status: Literal["running", "finished", "interrupted", "failed"]
    ending: Ending | None
    error: str
    unchecked: list[int]
    seconds: float
    evaluations: int
    feasible: int
    front: int | None
    best: dict[str, float]
    marks: list[str]
    baseline: dict[str, Value | None]
    findings: Findings | None
    confirmation: Confirmation | None


class Study(Record):
    """A tolerance study of one design."""

    tolerances: list[Tolerance]
    samples: int
    seed: int
    pass_rate: float
    interval: tuple[float, float]
    limits: dict[str, float]
    outputs: dict[str, dict[str, float | None]]
    shares: dict[str, dict[str, float | None]]
    histograms: dict[str, tuple[list[float], list[float]]]
    undefined: dict[str, float]


class Price(Record):
    """What easing one limit would gain in each objective."""

    name: str
    binding: str
    eased: str
    changes: dict[str, float | None]


class Added(Record):
    """A design that was rounded or edited after the search."""

    origin: str
    source: int | str | None
    values: dict[str, Value | None]


class Decisions(Record):
    """The whole of decisions.json. Studies and prices are keyed by design, then by the criteria they were made for."""

    added: dict[str, Added] = Field(default_factory=dict)
    studies: dict[str, dict[str, Study]] = Field(default_factory=dict)
    prices: dict[str, dict[str, list[Price]]] = Field(default_factory=dict)
    tolerances: list[Tolerance] = Field(default_factory=list)
    """The tolerances of the latest study."""
