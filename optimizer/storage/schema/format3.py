"""run.json in format 3. What has not changed is taken from format 2.

It names files without their folders, and a real variable's steps count from its lower bound.
"""

from typing import Annotated, Literal

from pydantic import Field

from drawbar.optimizer.storage.schema import format1, format2


class Column(format1.Column):
    usual: tuple[float, float] | None
    blank: bool
    label: bool


class TableParameter(format2.TableParameter):
    columns: list[Column]  # type: ignore[assignment]


Parameter = Annotated[format1.Parameter | TableParameter | format1.FileParameter, Field(discriminator="kind")]


class Definition(format2.Definition):
    parameters: list[Parameter]  # type: ignore[assignment]
    label: str


class Origin(format1.Origin):
    key: str = ""


class Care(format1.Record):
    timeout: float | None
    retries: int
    scratch: bool | None


class Manifest(format2.Manifest):
    format: Literal[3]  # type: ignore[assignment]
    problem: Definition
    care: Care  # type: ignore[assignment]
    origin: Origin
