"""What a reviewer adds to a stored run: its note, pins, edited designs, tolerance studies and prices."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BaseModel, BeforeValidator, Field, RootModel

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.definition.uncertainty import without_pass_rate
from drawbar.optimizer.definition.variables import plain
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.robust.monte_carlo import ToleranceStudy
from drawbar.optimizer.storage.export import json_ready
from drawbar.optimizer.storage.json_store import JsonStore
from drawbar.optimizer.storage.schema import format2
from drawbar.optimizer.storage.schema.conversion import tolerance_of

_NOTHING = 5e-4  # a relative change below this is within the local search's error

ABOUT = "about.json"

PINS = "pins.json"
_UNPINNED = "unpinned.json"

_FILE = "decisions.json"


@dataclass(frozen=True)
class Price:
    name: str
    """Of the output or variable."""
    binding: str
    """The limit or bound, in words, as is the next."""
    eased: str
    changes: dict[str, float]
    """Relative, in each objective alone, with no other getting worse."""

    @property
    def gains(self) -> dict[str, float]:
        """Those that are worth telling, the largest first."""
        worth = [name for name, change in self.changes.items() if abs(change) >= _NOTHING]
        return {name: self.changes[name] for name in sorted(worth, key=lambda name: -abs(self.changes[name]))}

    @property
    def text(self) -> str:
        gains = (f"{name} {100 * change:+.{1 if abs(change) >= 0.01 else 2}f} %" for name, change in self.gains.items())
        return ", or ".join(gains).replace(" -", " −") or "nothing by itself"


class About(BaseModel):
    """A run's note, and whether it is archived."""

    note: str = ""
    archived: bool = False


def about_store(folder: Path) -> JsonStore[About]:
    """Return the store of a run's note."""
    return JsonStore(folder / ABOUT, About)


class _Notes(RootModel[dict[str, str]]):
    """Notes by the id of their design."""

    root: dict[Annotated[str, Field(pattern=r"^[Ee]?\d+$")], Annotated[str, BeforeValidator(str)]] = {}


def as_id(text: str) -> int | str:
    """A design's id from its text. One that was rounded or edited has a name such as E1."""
    return text.upper() if re.fullmatch(r"[Ee]\d+", text) else int(text)


def read_pins(folder: Path) -> dict[Any, str]:
    """Return the pinned designs' notes, by id."""
    return {as_id(design): note for design, note in JsonStore(folder / PINS, _Notes).read().root.items()}


def former_note(folder: Path, design: int | str) -> str:
    """Return the note that a design had when it was unpinned."""
    return JsonStore(folder / _UNPINNED, _Notes).read().root.get(str(design), "")


def change_pin(folder: Path, design: int | str, note: str | None) -> None:
    """Set a design's note, or with None remove its pin."""
    with JsonStore(folder / PINS, _Notes).changing() as pins:
        if note is not None:
            pins.root[str(design)] = note
        elif former := pins.root.pop(str(design), ""):
            with JsonStore(folder / _UNPINNED, _Notes).changing() as unpinned:
                unpinned.root[str(design)] = former


class Decisions:
    """Of a run's folder; without one there are none. Results count only under the criteria that they were made for."""

    def __init__(self, folder: Path | None, definition: Definition) -> None:
        self._store = JsonStore(folder / _FILE, format2.Decisions) if folder else None
        self._limits = "; ".join(
            f"{item.name} {item.side} {item.value!r}" for item in without_pass_rate(definition).bounds
        )
        goals = "; ".join(f"{goal.kind} {goal.name}" for goal in definition.objectives)
        self._criteria = f"{self._limits}; {definition.least_pass_rate}; {goals}"

    def added(self) -> dict[str, dict[str, Any]]:
        return {name: item.values for name, item in self._read().added.items()}

    def origin(self, design: int | str) -> tuple[str, int | str | None]:
        """How a design came about, and the id of the one that it came from. Nothing, if it is of the search."""
        item = self._read().added.get(str(design))
        return (item.origin, item.source) if item else ("", None)

    def add(self, design: Mapping[str, Any], origin: str, source: int | str | None) -> str:
        """Returns the design's id. One that is already there keeps its own."""
        values = json_ready({name: plain(value) for name, value in design.items()})
        with self._changing() as stored:
            name = next(
                (name for name, item in stored.added.items() if item.values == values), f"E{len(stored.added) + 1}"
            )
            stored.added.setdefault(name, format2.Added(origin=origin, source=source, values=values))
        return name

    @property
    def tolerances(self) -> tuple[Tolerance, ...]:
        """Those of the latest study."""
        return tuple(tolerance_of(item.model_dump()) for item in self._read().tolerances)

    @property
    def studies(self) -> dict[str, ToleranceStudy]:
        stored = self._read().studies
        return {design: _study(own[self._limits]) for design, own in stored.items() if self._limits in own}

    def keep_study(self, design: int | str, study: ToleranceStudy) -> None:
        tables = {"outputs": study.outputs.to_dict("index"), "shares": study.shares.to_dict("index")}
        content = vars(study) | {"tolerances": list(map(asdict, study.tolerances)), "limits": study.limits.to_dict()}
        content |= {key: {name: json_ready(row) for name, row in table.items()} for key, table in tables.items()}
        with self._changing() as stored:
            record = stored.studies.setdefault(str(design), {})[self._limits] = format2.Study.model_validate(content)
            stored.tolerances[:] = record.tolerances

    def prices(self, design: int | str) -> list[Price] | None:
        stored = self._read().prices.get(str(design), {}).get(self._criteria)
        if stored is None:
            return None
        return [
            Price(item.name, item.binding, item.eased, pd.Series(item.changes, dtype=float).to_dict())
            for item in stored
        ]

    def keep_prices(self, design: int | str, prices: Sequence[Price]) -> None:
        records = [format2.Price.model_validate(vars(item) | {"changes": json_ready(item.changes)}) for item in prices]
        with self._changing() as stored:
            stored.prices.setdefault(str(design), {})[self._criteria] = records

    def _read(self) -> format2.Decisions:
        return self._store.read() if self._store else format2.Decisions()

    def _changing(self) -> contextlib.AbstractContextManager[format2.Decisions]:
        if self._store is None:
            raise InputError("This run is not stored, so it has nowhere to keep that. Solve with out=FOLDER.")
        return self._store.changing()


def _study(stored: format2.Study) -> ToleranceStudy:
    content = stored.model_dump()
    content["tolerances"] = tuple(map(tolerance_of, content["tolerances"]))
    content["limits"] = pd.Series(content["limits"], dtype=float)
    content |= {key: pd.DataFrame.from_dict(content[key], orient="index", dtype=float) for key in ("outputs", "shares")}
    return ToleranceStudy(**content)
