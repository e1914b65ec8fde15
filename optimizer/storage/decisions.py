"""What was worked out about single designs after the search: edited designs, tolerance studies and prices.

Like the pins, these have a file and a lock of their own.
"""

import contextlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.definition.variables import plain
from drawbar.optimizer.definition.variation import without_pass_rate
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.prices import Price
from drawbar.optimizer.evaluation.spread import ToleranceStudy
from drawbar.optimizer.storage.export import json_ready
from drawbar.optimizer.storage.files import write_whole
from drawbar.optimizer.storage.schema import format2
from drawbar.optimizer.storage.schema.conversion import tolerance_of

_FILE = "decisions.json"
_LOCK_WAIT = 10  # seconds


class Decisions:
    """Of a run's folder; without one there are none. Results count only under the criteria that they were made for."""

    def __init__(self, folder: Path | None, definition: Definition) -> None:
        self._folder = folder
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
        if self._folder is None:
            return format2.Decisions()
        try:
            return format2.Decisions.model_validate(json.loads((self._folder / _FILE).read_text(encoding="utf-8-sig")))
        except FileNotFoundError:
            return format2.Decisions()
        except (OSError, ValueError) as error:
            cause = " ".join(str(error).split())[:120]
            raise InputError(f"{self._folder / _FILE} is damaged ({cause}). Mend or remove it.") from None

    @contextlib.contextmanager
    def _changing(self) -> Iterator[format2.Decisions]:
        if self._folder is None:
            raise InputError("This run is not stored, so it has nowhere to keep that. Solve with out=FOLDER.")
        try:
            with FileLock(self._folder / "decisions.lock", timeout=_LOCK_WAIT):
                stored = self._read()
                yield stored
                write_whole(self._folder / _FILE, json.dumps(stored.model_dump(), ensure_ascii=False).encode())
        except OSError as error:
            raise InputError(f"The result cannot be saved in {self._folder}: {error.strerror or error}.") from None


def _study(stored: format2.Study) -> ToleranceStudy:
    content = stored.model_dump()
    content["tolerances"] = tuple(map(tolerance_of, content["tolerances"]))
    content["limits"] = pd.Series(content["limits"], dtype=float)
    content |= {key: pd.DataFrame.from_dict(content[key], orient="index", dtype=float) for key in ("outputs", "shares")}
    return ToleranceStudy(**content)
