"""Run: every design that a search tried, and what follows from them."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer import convergence, diagnosis, fronts, store
from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition import Definition
from drawbar.optimizer.designs import design_table, margins
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation import RAISED, defined
from drawbar.optimizer.goals import costs
from drawbar.optimizer.manifest import EXHAUSTED, Manifest
from drawbar.optimizer.ranking import ranking


class Run:
    """The result of `solve`, `resume` or `load`. A design's id is its row in `designs`, in the order of evaluation."""

    def __init__(self, manifest: Manifest, columns: Columns, path: Path | None = None) -> None:
        self._manifest = manifest
        self._columns = columns or {name: np.empty(0) for name in manifest.problem.variable_names}
        self.path = path
        self.definition: Definition = manifest.problem
        self.seed = manifest.seed
        self.designs: pd.DataFrame = design_table(self.definition, self._columns)

    def __repr__(self) -> str:
        return f"<Run of {self.definition.name}: {len(self.designs):,} designs, {self.status}>"

    @property
    def status(self) -> str:
        """One of running, finished, interrupted and failed."""
        return self._manifest.status

    @cached_property
    def front(self) -> pd.DataFrame:
        """The feasible designs that no other beats, best first in the first objective. Equal ones appear once."""
        return self.designs.iloc[self._front_ids]

    def shortlist(self, count: int = 10) -> pd.DataFrame:
        """Designs that span the front, including the best in each objective."""
        if count < 1:
            raise InputError(f"A shortlist needs at least 1 design, not {count}.")
        return self.designs.iloc[self._front_ids[np.sort(fronts.spanning(self._costs[self._front_ids], count))]]

    @property
    def baseline(self) -> pd.Series | None:
        """The design that the others are compared with, if the problem has one."""
        row = {name: np.nan if value is None else value for name, value in self._manifest.baseline.items()}
        return pd.Series(row, name="baseline") if row else None

    def margins(self, design: int) -> pd.DataFrame:
        """One design's margin to each limit."""
        if design not in self.designs.index:
            raise InputError(f"This run has no design {design}. Its ids run from 0 to {len(self.designs) - 1}.")
        return margins(self.definition, self.designs.loc[design])

    def ranking(self, variable: str) -> pd.DataFrame:
        """The feasible values of a choice, best first: the share of the front's hypervolume that each reaches alone,
        its numbers of feasible and front designs, and its best in each objective."""
        return ranking(self.designs, self.front, self.definition, variable)

    @cached_property
    def limits(self) -> pd.DataFrame:
        """For each limit: how many designs it rejects, what a concession would gain, and how many it binds."""
        table = diagnosis.failures(self.designs, self._defined, self.definition.bounds)
        return table.assign(binds=diagnosis.binding(self.designs, self.front, self.definition.bounds))

    def nearest(self, count: int = 5) -> pd.DataFrame:
        """The designs nearest to meeting every limit, for a run with none that does."""
        if self._defined.any() or "violation" not in self._columns:
            return diagnosis.nearest(self.designs, self._defined, self.definition, count)
        return self.designs.iloc[np.argsort(self._columns["violation"], kind="stable")[:count]]

    @property
    def diagnosis(self) -> list[str]:
        """Why nothing is feasible and what would help; empty if something is feasible."""
        if self.designs["feasible"].any() or self.designs.empty:
            return []
        return diagnosis.why_infeasible(self.designs, self._defined, self.definition)

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """Estimated hypervolume against evaluations, as a share of the final front's."""
        return convergence.record(self._costs, self.designs["feasible"].to_numpy(), self._costs[self._front_ids])

    @property
    def warnings(self) -> list[str]:
        """What to know before relying on the front."""
        return [*self.definition.warnings, *self._search_warnings]

    def export(self, path: str | Path, *, all: bool = False) -> None:
        """Write the front, or all designs, as .csv, .xlsx, .parquet or .json."""
        from drawbar.optimizer.export import export

        export(self, self.designs if all else self.front, Path(path))

    @cached_property
    def _search_warnings(self) -> list[str]:
        notes = []
        if (raised := self.designs["reason"][self.designs["reason"].str.startswith(RAISED)]).size:
            notes.append(f"{raised.size:,} designs count as infeasible because {raised.iloc[0]}")
        for flags, number in self.front["flags"].str.removesuffix("illustrative").value_counts().items():
            if flags:
                notes.append(f'{number:,} of the {len(self.front):,} front designs are marked "{flags.strip(", ")}".')
        if self._manifest.ending != EXHAUSTED and (improving := convergence.warning(self.convergence)):
            notes.append(improving)
        return notes

    @cached_property
    def _costs(self) -> Array:
        return costs(self.designs, self.definition.objectives)

    @cached_property
    def _modelled(self) -> Array:
        """Which designs the model gave no reason against, whatever the objectives and limits."""
        return defined(self._columns, len(self.designs))

    @cached_property
    def _defined(self) -> Array:
        return np.asarray((self.designs["reason"] == "").to_numpy())

    @cached_property
    def _front_ids(self) -> Array:
        if self.path and (saved := store.read_front(self.path, len(self.designs))) is not None:
            return saved
        feasible = np.flatnonzero(self.designs["feasible"])
        ids = feasible[fronts.nondominated(self._costs[feasible])]
        return np.asarray(ids[np.argsort(self._costs[ids, 0], kind="stable")])

    def _variables(self, design: int) -> dict[str, Any]:
        return dict(self.designs.loc[[design], self.definition.variable_names].to_dict("records")[0])


def load(path: str | Path) -> Run:
    """Open a stored run, even one that is still being written. No code is run."""
    folder = Path(path).expanduser()
    folder = folder.parent if folder.name == store.MANIFEST else folder
    manifest = store.read_manifest(folder)
    columns = store.read_designs(folder, manifest.evaluations)
    if columns and (missing := [name for name in manifest.problem.variable_names if name not in columns]):
        raise InputError(f"{folder} is damaged: its designs have no {missing[0]}. Restore it from a copy.")
    return Run(manifest, columns, folder)
