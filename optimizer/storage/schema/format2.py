"""run.json in format 2. What has not changed is taken from format 1."""

from typing import Literal

from drawbar.optimizer.storage.schema.format1 import Definition, Origin, Record, Value

Ending = Literal["budget", "time limit", "exhausted", "settled", "stopped", "process ended", "error"]


class Manifest(Record):
    format: Literal[2]
    identity: str
    """Every part of the run carries this too. It is empty in a run that began in format 1."""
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
