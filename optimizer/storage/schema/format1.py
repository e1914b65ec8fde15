"""The schema of run.json in format 1. It is released, so no field may change."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Value = bool | int | float | str


class Record(BaseModel):
    """The base of every stored record: immutable, and with finite numbers only."""

    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False)


class Real(Record):
    """A continuous variable."""

    kind: Literal["real"]
    name: str
    low: float
    high: float
    unit: str
    log: bool
    about: str


class Integer(Record):
    """An integer variable."""

    kind: Literal["integer"]
    name: str
    low: int
    high: int
    unit: str
    about: str


class Choice(Record):
    """A variable that takes one of a list of values."""

    kind: Literal["choice"]
    name: str
    values: list[Value]
    ordered: bool
    unit: str
    labels: list[str]
    about: str


class Parameter(Record):
    """A parameter with a plain value."""

    kind: Literal["value"]
    name: str
    value: Value | list[float] | None
    unit: str
    min: float | None
    max: float | None
    integer: bool
    choices: list[str]
    optional: bool
    illustrative: bool
    about: str


class Column(Record):
    """The declaration of a table's column."""

    name: str
    unit: str
    synonyms: list[str]
    same_units: list[str]
    required: bool
    group: str
    text: bool
    key: bool
    small: bool
    needs_unit: bool
    min: float | None
    max: float | None


class Table(Record):
    """The data of a table, as it was read."""

    source: str
    columns: dict[str, list[Value]]
    lines: list[int]
    headers: dict[str, str]
    notices: list[str]


class TableParameter(Record):
    """A parameter whose value is a table."""

    kind: Literal["table"]
    name: str
    value: Table | None
    """The data itself and never a path, so that opening a run reads no other file."""
    columns: list[Column]
    layouts: dict[str, list[str]]
    illustrative: bool
    about: str


class Document(Record):
    """The name and content of a text file."""

    source: str
    text: str


class FileParameter(Record):
    """A parameter whose value is a text file."""

    kind: Literal["file"]
    name: str
    value: Document | None
    illustrative: bool
    about: str


class Output(Record):
    """A declared output of the model."""

    name: str
    unit: str
    about: str


class Objective(Record):
    """An output or variable to minimise or maximise."""

    kind: Literal["minimize", "maximize"]
    name: str


class Bound(Record):
    """One side of a limit."""

    name: str
    side: Literal["min", "max"]
    value: float
    unit: str
    about: str
    set_by: str


class Definition(Record):
    """A problem without its model."""

    name: str
    about: str
    variables: list[Annotated[Real | Integer | Choice, Field(discriminator="kind")]] = Field(min_length=1)
    parameters: list[Annotated[Parameter | TableParameter | FileParameter, Field(discriminator="kind")]]
    outputs: list[Output]
    objectives: list[Objective] = Field(min_length=1)
    bounds: list[Bound]
    own_bounds: list[Bound]
    baseline: dict[str, Value]
    unused: list[str]
    idle: dict[str, dict[str, list[Value]]]
    references: dict[str, dict[str, float]]
    notices: list[str]


class Origin(Record):
    """Where the problem came from: a built-in name or a script."""

    built_in: bool = False
    script: str | None = None
    variable: str = ""


class Manifest(Record):
    """The whole of run.json."""

    format: Literal[1]
    problem: Definition
    seed: int
    budget: int
    algorithm: str
    origin: Origin
    started: str
    settings: list[str] | None
    fingerprint: str
    versions: dict[str, str]
    status: Literal["running", "finished", "interrupted", "failed"]
    ending: str
    seconds: float
    evaluations: int
    feasible: int
    front: int | None
    best: dict[str, float]
    marks: list[str]
    baseline: dict[str, Value | None]
