"""Run: every design that a search tried, and what follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer import fronts
from drawbar.optimizer.analysis import convergence, diagnosis, investigation, preference
from drawbar.optimizer.analysis.contest import Contest, contest
from drawbar.optimizer.analysis.ranking import ranking
from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition.definition import RESERVED, Definition, check
from drawbar.optimizer.definition.goals import Limit, Objective, Output, costs
from drawbar.optimizer.definition.limits import amended, as_limit
from drawbar.optimizer.errors import InputError, unknown
from drawbar.optimizer.evaluation.designs import design_table, margins
from drawbar.optimizer.evaluation.model import raised
from drawbar.optimizer.storage.export import export
from drawbar.optimizer.storage.folder import read_manifest, run_folder
from drawbar.optimizer.storage.manifest import Ending, Manifest
from drawbar.optimizer.storage.parts import read_designs, read_front
from drawbar.optimizer.storage.pins import change_pin, read_pins


class Run:
    """The result of `solve`, `resume` or `load`. A design's id is its row in `designs`, in the order of evaluation.

    The `with_` methods judge the same designs anew, without the model.
    """

    def __init__(
        self, manifest: Manifest, columns: Columns, path: Path | None = None, source: "Run | None" = None
    ) -> None:
        self._manifest, self._source = manifest, source
        self.path = path
        self.definition: Definition = manifest.problem
        self.seed = manifest.seed
        columns = columns or {name: np.empty(0) for name in self.definition.variable_names}
        self._columns = {
            name: pd.array(v, dtype="str") if v.dtype.kind in "OU" and not source else v for name, v in columns.items()
        }
        self.designs: pd.DataFrame = design_table(self.definition, self._columns)
        self._known: dict[str, Any] = {}

    def __repr__(self) -> str:
        return f"<Run of {self.definition.name}: {len(self.designs):,} designs, {self.status}>"

    @property
    def status(self) -> str:
        """One of running, finished, interrupted and failed."""
        return self._manifest.status

    @property
    def front(self) -> pd.DataFrame:
        """The feasible designs that no other beats, best first in the first objective. Equal ones appear once."""
        if "front" not in self._known:
            self._known["front"] = self.designs.iloc[self._front_ids]
        return self._known["front"]

    def shortlist(self, count: int = 10) -> pd.DataFrame:
        """Designs that span the front, including the best in each objective."""
        if count < 1:
            raise InputError(f"A shortlist needs at least 1 design, not {count}.")
        return self.designs.iloc[self._front_ids[np.sort(fronts.spanning(self._costs[self._front_ids], count))]]

    @cached_property
    def baseline(self) -> pd.Series | None:
        """The design that the others are compared with, if the problem has one."""
        if not (stored := self._manifest.baseline):
            return None
        row = {name: np.array([np.nan if value is None else value]) for name, value in stored.items()}
        return design_table(replace(self.definition, parameters=()), row).iloc[0].rename("baseline")

    def with_limits(self, *limits: Limit | str, defaults: bool = True) -> "Run":
        """The same designs under other limits, given as for `Problem.with_limits`.

        A limit that a parameter sets cannot be moved, because other outputs would change with it.
        """
        return self._judged(amended(self.definition, map(as_limit, limits), defaults))

    def with_objectives(self, *objectives: Objective) -> "Run":
        """The same designs under other objectives."""
        return self._judged(replace(self.definition, objectives=objectives))

    def rank(self, weights: Mapping[str, Any] | None = None, targets: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """The front, best first: by target values, by weights, or with neither from the most balanced design."""
        scores = preference.scores(self._costs[self._front_ids], self.definition, weights, targets)
        return self.front.iloc[np.argsort(scores, kind="stable")]

    def beating_baseline(self) -> pd.DataFrame:
        """The front designs that are better than the baseline in some objective and worse in none."""
        return self.front[preference.beating(self.front, self._required_baseline, self.definition.objectives)]

    def compare(self, designs: Sequence[int]) -> pd.DataFrame:
        """The designs' numbers in per cent against the baseline, or without one against the first."""
        return preference.changes(self._beside_baseline(designs))

    def margins(self, design: int) -> pd.DataFrame:
        """One design's margin to each limit."""
        return margins(self.definition, self._design(design))

    def ranking(self, variable: str) -> pd.DataFrame:
        """A choice's values, by the share of the front's hypervolume that each reaches, with their best objectives."""
        return ranking(self.designs, self.front, self.definition, variable)

    @property
    def limits(self) -> pd.DataFrame:
        """For each limit: how many designs it rejects, what a concession would gain, and how many it binds."""
        return self._limits(self._front_ids)

    def nearest(self, count: int = 5) -> pd.DataFrame:
        """The designs nearest to meeting every limit, for a run with none that does."""
        if self._defined.any() or "violation" not in self._columns:
            return diagnosis.nearest(self.designs, self._defined, self.definition, count)
        return self.designs.iloc[np.argsort(self._columns["violation"], kind="stable")[:count]]

    @property
    def diagnosis(self) -> list[str]:
        """Why nothing is feasible and what would help; empty if something is feasible."""
        if self._feasible.any() or self.designs.empty:
            return []
        return diagnosis.why_infeasible(self.designs, self._defined, self.definition)

    def histogram(self, variable: str) -> pd.DataFrame:
        """How many feasible and front designs lie in each part of a variable's range."""
        return self._histogram(variable, self._front_ids)

    @property
    def crowded_bounds(self) -> list[str]:
        """A warning for each variable's bound that much of the front presses against."""
        return investigation.crowding(self.definition.variables, self.front)

    def influence(self, outputs: Sequence[str] | None = None) -> pd.DataFrame:
        """The share of each output's variation that each variable explains, on the LPτ sample alone."""
        names = [name for name in self.definition.judged if name not in self.definition.variable_names]
        sample = self.designs.iloc[np.flatnonzero(self._columns.get("lptau", np.empty(0)))]
        return investigation.influence(self.definition.variables, sample, names if outputs is None else outputs)

    @property
    def convergence(self) -> pd.DataFrame:
        """Estimated hypervolume against evaluations, as a share of the final front's."""
        if "convergence" not in self._known:
            self._known["convergence"] = convergence.record(self._costs, self._feasible, self._costs[self._front_ids])
        return self._known["convergence"]

    @property
    def warnings(self) -> list[str]:
        """What to know before relying on the front."""
        return [*self._manifest.warnings, *self.definition.warnings, *self._search_warnings]

    @property
    def pins(self) -> dict[int, str]:
        """The pinned designs' notes, by id."""
        return read_pins(self.path) if self.path else {}

    def pin(self, design: int, note: str = "") -> None:
        """Mark a design, with a note that is saved with the run."""
        self._design(design)
        change_pin(self._folder, int(design), note)

    def unpin(self, design: int) -> None:
        """Remove a design's pin, and its note."""
        change_pin(self._folder, int(design), None)

    def export(self, path: str | Path, *, all: bool = False) -> None:
        """Write the front, or all designs, as .csv, .xlsx, .parquet or .json."""
        export(self, self.designs if all else self.front, Path(path))

    @property
    def _folder(self) -> Path:
        if self.path is None:
            raise InputError("This run is not stored, so it has nowhere to keep pins. Solve with out=FOLDER.")
        return self.path

    @property
    def _required_baseline(self) -> pd.Series:
        if self.baseline is None:
            raise InputError("This run has no baseline. Give the problem one with with_baseline.")
        return self.baseline

    def _design(self, design: int) -> dict[str, Any]:
        if design not in self.designs.index:
            raise InputError(f"This run has no design {design}. Its ids run from 0 to {len(self.designs) - 1}.")
        return dict(self.designs.loc[[design]].to_dict("records")[0])

    def _beside_baseline(self, designs: Sequence[int]) -> pd.DataFrame:
        rows: dict[Any, Any] = {} if self.baseline is None else {"baseline": self.baseline.to_dict()}
        rows |= {design: self._design(design) for design in designs}
        return pd.DataFrame.from_dict(
            {key: self.definition.displayed(row) for key, row in rows.items()}, orient="index"
        )

    def _limits(self, front: Array) -> pd.DataFrame:
        table = diagnosis.failures(self.designs, self._defined, self.definition.bounds)
        return table.assign(binds=diagnosis.binding(self.designs, front, self.definition.bounds))

    def _histogram(self, variable: str, front: Array) -> pd.DataFrame:
        root, declared = self._source or self, self.definition.variable(variable)
        if (key := f"position of {variable}") not in root._known:
            root._known[key] = investigation.position(declared, self.designs[variable])
        return investigation.histogram(
            declared, {"feasible": root._known[key][self._feasible], "front": root._known[key][front]}
        )

    def _judged(self, definition: Definition) -> "Run":
        names = [name for name in self.designs if name not in RESERVED]
        for name in definition.judged:
            if name not in names:
                raise unknown("output", name, names)
        undeclared = tuple(Output(name) for name in names if name not in definition.units)
        check(replace(definition, outputs=definition.outputs + undeclared))
        return Run(
            replace(self._manifest, problem=definition, settings=None), self._columns, self.path, self._source or self
        )

    @property
    def _search_warnings(self) -> list[str]:
        notes = diagnosis.out_of_scale(self.designs, self.definition)
        if (failures := self.designs["reason"][raised(self._columns, len(self.designs))]).size:
            notes.append(f"{failures.size:,} designs count as infeasible because {failures.iloc[0]}")
        for marks, number in self.designs["flags"].iloc[self._front_ids].value_counts().items():
            if flags := marks.removesuffix("illustrative").strip(", "):
                notes.append(f'{number:,} of the {len(self._front_ids):,} front designs are marked "{flags}".')
        if self._manifest.ending is not Ending.EXHAUSTED and (improving := convergence.warning(self.convergence)):
            notes.append(improving)
        return notes

    @cached_property
    def _costs(self) -> Array:
        if self._source and self._source.definition.objectives == self.definition.objectives:
            return self._source._costs
        return costs(self.designs, self.definition.objectives)

    @property
    def _feasible(self) -> Array:
        return np.asarray(self.designs["feasible"].to_numpy())

    @cached_property
    def _defined(self) -> Array:
        return np.asarray((self.designs["reason"] == "").to_numpy())

    @cached_property
    def _contest(self) -> Contest:
        """What is already known of the front: from the run's folder, or from the run that this one judges anew."""
        none, source = np.empty(0, dtype=int), self._source
        if source and source._is_front_quick:
            return contest(source.definition, source._front_ids, source._feasible, self.definition, self._feasible)
        saved = read_front(self.path, len(self.designs), self._manifest) if self.path and not source else None
        if saved is not None and not self._feasible[saved].all():
            saved = None
        return Contest(none, np.flatnonzero(self._feasible)) if saved is None else Contest(saved, none)

    @property
    def _is_front_quick(self) -> bool:
        return "ids" in self._known or self._contest.is_quick(len(self.definition.objectives))

    @property
    def _front_ids(self) -> Array:
        # Not a cached_property: before Python 3.12 its one lock would make every run wait for a slow front.
        if "ids" not in self._known:
            ids = self._contest.front(self._costs)
            self._known["ids"] = ids[np.argsort(self._costs[ids, 0], kind="stable")]
        return np.asarray(self._known["ids"])


def load(path: str | Path) -> Run:
    """Open a stored run, even one that is still being written. No code is run."""
    folder = run_folder(path)
    manifest = read_manifest(folder)
    sound = read_designs(folder, manifest)
    if sound.damage:
        remedy = f'Restore it from a copy, or evaluate what is lost again with: drawbar resume "{folder}"'
        if not sound.count:
            raise InputError(f"{sound.damage} {remedy}")
        manifest.error = f"{sound.damage} Only the first {sound.count:,} designs are shown. {remedy}"
        manifest.status, manifest.ending = "interrupted", Ending.DAMAGED
    return Run(manifest, sound.columns, folder)
