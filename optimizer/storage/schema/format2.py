"""run.json in format 2. What has not changed is taken from format 1."""

from typing import Annotated, Literal

from pydantic import Field

from drawbar.optimizer.storage.schema import format1
from drawbar.optimizer.storage.schema.format1 import FileParameter, Origin, Parameter, Record, Value

Ending = Literal[
    "budget", "time limit", "exhausted", "settled", "front settled", "stopped", "process ended", "error", "paused"
]


class Notice(Record):
    text: str
    weight: int = Field(ge=0, le=3)
    concerns: dict[str, list[Value]]


class Inferred(Record):
    name: str
    value: str
    basis: str
    overrule: str
    variable: str


class Column(format1.Column):
    usual: tuple[float, float] | None
    sweep: bool
    blank: bool
    label: bool


class Table(Record):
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
    kind: Literal["table"]
    name: str
    value: Table | None
    columns: list[Column]
    layouts: dict[str, list[str]]
    named: dict[str, str]
    illustrative: bool
    about: str


class Output(format1.Output):
    possible: tuple[float | None, float | None]


class Real(format1.Real):
    step: float | None


class Tolerance(Record):
    name: str
    distribution: Literal["normal", "uniform", "tabulated"]
    low: float
    high: float
    unit: str
    is_relative: bool
    quantiles: list[float]
    illustrative: bool


class Vector(Record):
    name: str
    count: int = Field(ge=1)
    order: Literal["rising", "falling"] | None


class Definition(Record):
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
    effects: dict[str, str]
    widenings: list[str]


class Confirmation(Record):
    designs: list[int]
    pass_rates: list[float]
    builds: list[int]
    calls: int
    nominal_front: dict[str, list[float]]


class Care(Record):
    timeout: float | None
    retries: int
    scratch: bool


class Manifest(Record):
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
    name: str
    binding: str
    eased: str
    changes: dict[str, float | None]


class Added(Record):
    origin: str
    source: int | str | None
    values: dict[str, Value | None]


class Decisions(Record):
    """decisions.json. Studies and prices are by design, and then by the criteria that they were made for."""

    added: dict[str, Added] = Field(default_factory=dict)
    studies: dict[str, dict[str, Study]] = Field(default_factory=dict)
    prices: dict[str, dict[str, list[Price]]] = Field(default_factory=dict)
    tolerances: list[Tolerance] = Field(default_factory=list)
    """Those of the latest study."""
