"""Store what a reviewer adds to a run: its note, pins, edited designs, tolerance studies and limit prices."""

import contextlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BaseModel, BeforeValidator, Field, RootModel

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.scatter import without_pass_rate
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.definition.variables import plain
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.robust.monte_carlo import ToleranceStudy
from drawbar.optimizer.storage.export import json_by_index, json_ready
from drawbar.optimizer.storage.json_store import JsonStore
from drawbar.optimizer.storage.schema import format2, format3
from drawbar.optimizer.storage.schema.conversion import tolerance_of

TAIL = 0.05
"""The share of the draws that lies beyond each end of a gain's interval."""
_NOTHING = 5e-4  # a relative change below this is within the local search's error

ABOUT = "about.json"

PINS = "pins.json"
_UNPINNED = "unpinned.json"

DECISIONS = "decisions.json"


@dataclass(frozen=True)
class Price:
    """What easing one binding limit, or one bound of a variable, would gain."""

    name: str
    """The name of the output or variable."""
    binding: str
    """The limit or bound, in words."""
    eased: str
    """Its eased value, in words."""
    changes: dict[str, float]
    """The relative change in each objective alone, with no other getting worse."""
    without_redesign: dict[str, float]
    """The relative change with the variables as they are, where the limit is a parameter that the model uses."""

    @property
    def gains(self) -> dict[str, float]:
        """The changes that exceed the local search's error, the largest first."""
        worth = [name for name, change in self.changes.items() if abs(change) >= _NOTHING]
        return {name: self.changes[name] for name in sorted(worth, key=lambda name: -abs(self.changes[name]))}

    @property
    def text(self) -> str:
        """The gains as a phrase, in per cent."""
        gains = []
        for name, change in self.gains.items():
            direct = self.without_redesign.get(name, 0)
            remark = f" ({_signed_per_cent(direct)} with no redesign)" if abs(direct) >= _NOTHING else ""
            gains.append(f"{name} {_signed_per_cent(change)}{remark}")
        return ", or ".join(gains) or "nothing by itself"


def _signed_per_cent(change: float) -> str:
    return f"{100 * change:+.{1 if abs(change) >= 0.01 else 2}f} %".replace("-", "−")


@dataclass(frozen=True)
class Gain:
    """One objective of a design less the baseline's, in its unit."""

    change: float
    """At the nominal values."""
    low: float
    high: float
    """The 5th and the 95th percentile. They are NaN if too many draws have no result."""
    chance: float
    """The share of the draws in which the design is the better."""
    undefined: float
    """The share in which it or the baseline has no result."""
    matters_most: str
    """The uncertainty that explains most of the spread, or empty text if there is no spread."""
    resolution: float = 0.0
    """The least change that the model can tell."""
    basis: str = ""
    """What is held equal, such as "at equal productivity"."""
    remark: str = ""
    """Sentences on how the baseline was adjusted for that, and on which machine has draws without a result."""

    @property
    def is_unresolved(self) -> bool:
        """Whether the change is too small for the model to tell."""
        return 0 < abs(self.change) < self.resolution

    @property
    def is_too_close(self) -> bool:
        """Whether the interval fails to settle which is the better."""
        excludes_zero = self.low > 0 or self.high < 0
        is_overturned = self.undefined > 0 and TAIL < self.chance < 1 - TAIL  # by the draws that the interval omits
        is_settled = self.low == self.high or (excludes_zero and not is_overturned)
        return self.is_unresolved or not is_settled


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
    """Parse a design's id: a row number, or a name such as E1 for a design that was rounded or edited."""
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
    """A run's decisions.json: the chosen design and its criteria, added designs, tolerance studies and prices.

    Args:
        folder: The run's folder. With None there is nothing to read, and writing raises.
        definition: The limits and objectives in force. A result counts only under those that it was made for.
    """

    def __init__(self, folder: Path | None, definition: Definition) -> None:
        self._definition = definition
        self._store = JsonStore(folder / DECISIONS, format3.Decisions) if folder else None
        bounds = without_pass_rate(definition).bounds
        self._limits = "; ".join(f"{item.name} {item.side} {item.value!r}" for item in bounds)
        self._objectives = "; ".join(f"{goal.kind} {goal.name}" for goal in definition.objectives)
        self._criteria = f"{self._limits}; {definition.least_pass_rate}; {self._objectives}"

    @property
    def choice(self) -> format3.Choice:
        """The chosen design, with the limits, objectives, targets and steps under which it was chosen."""
        return self._read().choice

    def choose(self, **changes: Any) -> None:
        """Change some fields of the `choice`. Nothing is written if they are so already."""
        if format3.Choice.model_validate(self.choice.model_dump() | changes) != self.choice:
            with self._changing() as stored:
                vars(stored)["choice"] = format3.Choice.model_validate(stored.choice.model_dump() | changes)

    def keep_criteria(self, searched: Definition) -> None:
        """Store the limits and objectives in force as those of the decision, where they differ from the search's."""
        bounds, objectives = self._definition.bounds, self._definition.objectives
        self.choose(
            bounds=None if bounds == searched.bounds else list(map(asdict, bounds)),
            objectives=None if objectives == searched.objectives else list(map(asdict, objectives)),
        )

    def added(self) -> dict[str, dict[str, Any]]:
        """Return the variables and outputs of each rounded or edited design, by its id."""
        return {name: item.values for name, item in self._read().added.items()}

    def origin(self, design: int | str) -> tuple[str, int | str | None]:
        """Return how a design was made and the id of its source, or ("", None) if the search found it."""
        item = self._read().added.get(str(design))
        return (item.origin, item.source) if item else ("", None)

    def add(self, design: Mapping[str, Any], origin: str, source: int | str | None) -> str:
        """Store a rounded or edited design and return its id. A design that is already stored keeps its id."""
        values = json_ready({name: plain(value) for name, value in design.items()})
        with self._changing() as stored:
            same = (name for name, item in stored.added.items() if item.values == values)
            name = next(same, f"E{len(stored.added) + 1}")
            stored.added.setdefault(name, format2.Added(origin=origin, source=source, values=values))
        return name

    @property
    def tolerances(self) -> tuple[Tolerance, ...]:
        """The tolerances of the decision, which are those of the latest study."""
        return _tolerances(self._read().tolerances)

    @property
    def studies(self) -> dict[str, ToleranceStudy]:
        """The tolerance studies that were made under the present limits and the latest tolerances, by design."""
        stored, tolerances = self._read().studies, set(self.tolerances)
        studies = {design: _study(own[self._limits]) for design, own in stored.items() if self._limits in own}
        return {design: study for design, study in studies.items() if set(study.tolerances) == tolerances}

    def keep_study(self, design: int | str, study: ToleranceStudy) -> None:
        """Store a design's tolerance study, and remember its tolerances as the latest."""
        content = vars(study) | {"tolerances": list(map(asdict, study.tolerances)), "limits": study.limits.to_dict()}
        content |= {"outputs": json_by_index(study.outputs), "shares": json_by_index(study.shares)}
        with self._changing() as stored:
            record = format3.Study.model_validate(content)
            stored.studies.setdefault(str(design), {})[self._limits] = record
            stored.tolerances[:] = record.tolerances

    @property
    def uncertainties(self) -> tuple[Tolerance, ...]:
        """The uncertainties of the decision, which are those of the latest gain, or else those of the search."""
        stored = self._read().uncertainties
        return self._definition.uncertainties if stored is None else _tolerances(stored)

    def gains(self, design: int | str) -> dict[str, Gain] | None:
        """Return a design's gains in the present objectives, or None if none are stored for these uncertainties."""
        stored = self._read().gains.get(f"{design} {self._objectives}")
        if stored is None or _tolerances(stored.uncertainties) != self.uncertainties:
            return None
        return {
            name: Gain(**{key: math.nan if value is None else value for key, value in item})  # type: ignore[arg-type]
            for name, item in stored.objectives.items()
        }

    def keep_gains(self, design: int | str, gains: Mapping[str, Gain], uncertainties: Sequence[Tolerance]) -> None:
        """Store a design's gains, and remember their uncertainties as the decision's."""
        objectives = {name: json_ready(vars(item)) for name, item in gains.items()}
        record = format3.Gains.model_validate(
            {"uncertainties": list(map(asdict, uncertainties)), "objectives": objectives}
        )
        with self._changing() as stored:
            stored.gains[f"{design} {self._objectives}"] = record
            vars(stored)["uncertainties"] = record.uncertainties

    def prices(self, design: int | str) -> list[Price] | None:
        """Return a design's limit prices under the present criteria, or None if none are stored."""
        stored = self._read().prices.get(str(design), {}).get(self._criteria)
        if stored is None:
            return None
        return [Price(**vars(item) | {"changes": pd.Series(item.changes, dtype=float).to_dict()}) for item in stored]

    def keep_prices(self, design: int | str, prices: Sequence[Price]) -> None:
        """Store a design's limit prices under the present criteria."""
        records = [format3.Price.model_validate(vars(item) | {"changes": json_ready(item.changes)}) for item in prices]
        with self._changing() as stored:
            stored.prices.setdefault(str(design), {})[self._criteria] = records

    def _read(self) -> format3.Decisions:
        return self._store.read() if self._store else format3.Decisions()

    def _changing(self) -> contextlib.AbstractContextManager[format3.Decisions]:
        if self._store is None:
            raise InputError("This run is not stored, so it has nowhere to keep that. Solve with out=FOLDER.")
        return self._store.changing()


def _tolerances(stored: Sequence[format3.Tolerance]) -> tuple[Tolerance, ...]:
    return tuple(tolerance_of(item.model_dump()) for item in stored)


def _study(stored: format3.Study) -> ToleranceStudy:
    content = stored.model_dump()
    content["tolerances"] = tuple(map(tolerance_of, content["tolerances"]))
    content["limits"] = pd.Series(content["limits"], dtype=float)
    content |= {key: pd.DataFrame.from_dict(content[key], orient="index", dtype=float) for key in ("outputs", "shares")}
    return ToleranceStudy(**content)
