"""Run: every design that a search tried, and what follows from them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer import pareto
from drawbar.optimizer.analysis import convergence, diagnostics, investigation, ranking
from drawbar.optimizer.analysis.assumptions import understood
from drawbar.optimizer.analysis.families import families_of
from drawbar.optimizer.analysis.notebook import run_html
from drawbar.optimizer.analysis.run_data import DesignId, RunData
from drawbar.optimizer.analysis.warnings import caveats
from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition.definition import CALLS, FOLDER, REPEATS, Definition, amended
from drawbar.optimizer.definition.designs import with_range_flag
from drawbar.optimizer.definition.limits import Limit, as_limit, require_one_per_side
from drawbar.optimizer.definition.objectives import Objective, sign
from drawbar.optimizer.definition.uncertainty import without_pass_rate
from drawbar.optimizer.definition.variables import is_blank, middle
from drawbar.optimizer.errors import Findings, InputError, Notice, Weight, join_names, ranked
from drawbar.optimizer.evaluation.design_table import blanked, margins
from drawbar.optimizer.evaluation.model import raised
from drawbar.optimizer.robust.monte_carlo import ToleranceStudy
from drawbar.optimizer.storage.annotations import Decisions, as_id, change_pin, read_pins
from drawbar.optimizer.storage.designs import read_designs, read_front
from drawbar.optimizer.storage.export import export_run
from drawbar.optimizer.storage.manifest import IMPORTED, Ending, Manifest
from drawbar.optimizer.storage.run_folder import FAILURES, copy_run, read_manifest, run_folder, store_whole
from drawbar.optimizer.tables.files import user_path


class Run:
    """The result of `solve`, `resume` or `load`. A design's id is its row in `designs`, in the order of evaluation.

    The `with_` methods judge the same designs anew, without the model.
    """

    def __init__(
        self,
        manifest: Manifest,
        data: RunData,
        path: Path | None = None,
        find: Callable[[], Findings | None] | None = None,
        problem: Any = None,
    ) -> None:
        self.manifest, self.data = manifest, data
        self._problem = problem  # if it was solved in this process, for the report's figures
        self._find = find  # a run in memory tries its model only if it is asked
        self.path = path
        self.definition: Definition = data.definition
        self.seed = manifest.seed
        self.designs: pd.DataFrame = data.kept("blanked", lambda: blanked(data.definition, data.designs))

    def __repr__(self) -> str:
        return f"<Run of {self.definition.name}: {len(self.designs):,} designs, {self.status}>"

    def _repr_html_(self) -> str:
        counts = (
            f"{len(self.designs):,} designs, {self.data.feasible.sum():,} feasible, {len(self.front):,} on the front"
        )
        notes = [*self.diagnosis, *self.warnings]
        return run_html(self.definition, f"{self.status.capitalize()}: {counts}.", notes, self.shortlist())

    @property
    def status(self) -> str:
        """One of running, finished, interrupted and failed."""
        return self.manifest.status

    @property
    def front(self) -> pd.DataFrame:
        """The feasible designs that no other beats, best first in the first objective. Equal ones appear once."""
        return self.data.kept("blanked front", lambda: self.designs.iloc[self.data.front_ids])

    def shortlist(self, count: int = 10) -> pd.DataFrame:
        """Designs that span the front, including the best in each objective."""
        if count < 1:
            raise InputError(f"A shortlist needs at least 1 design, not {count}.")
        ids = self.data.front_ids
        return self.designs.iloc[ids[np.sort(pareto.spanning(self.data.costs[ids], count))]]

    @property
    def baseline(self) -> pd.Series | None:
        """The design that the others are compared with, if the problem has one."""
        return self.data.baseline

    def with_limits(self, *limits: Limit | str, defaults: bool = True) -> "Run":
        """The same designs under other limits, given as for `Problem.with_limits`.

        A limit that a parameter sets cannot be moved, because other outputs would change with it.
        """
        given = list(map(as_limit, limits))
        require_one_per_side(given)
        return self._judged(amended(self.definition, given, defaults))

    def with_objectives(self, *objectives: Objective) -> "Run":
        """The same designs under other objectives."""
        return self._judged(replace(self.definition, objectives=objectives))

    def rank(self, weights: Mapping[str, Any] | None = None, targets: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """The front, best first: by target values, by weights, or with neither from the most balanced design."""
        scores = ranking.scores(self.data.costs[self.data.front_ids], self.definition, weights, targets)
        return self.front.iloc[np.argsort(scores, kind="stable")]

    def beating_baseline(self) -> pd.DataFrame:
        """The front designs that are better than the baseline in some objective and worse in none."""
        return self.front[ranking.beating(self.front, self._required_baseline, self.definition.objectives)]

    def compare(self, designs: Sequence[DesignId]) -> pd.DataFrame:
        """The designs' numbers in per cent against the baseline, or without one against the first."""
        return ranking.changes(self.data.beside_baseline(designs))

    def margins(self, design: DesignId) -> pd.DataFrame:
        """One design's margin to each limit."""
        return margins(self.definition, self.data.design(design))

    def ranking(self, variable: str) -> pd.DataFrame:
        """A choice's values, by the share of the front's hypervolume that each reaches, with their best objectives."""
        return ranking.rank_choices(self.data, variable)

    @property
    def limits(self) -> pd.DataFrame:
        """For each limit: how many designs it rejects, what a concession would gain, and how many it binds."""
        return diagnostics.limit_table(self.data, self.data.front_ids)

    def nearest(self, count: int = 5) -> pd.DataFrame:
        """The designs nearest to meeting every limit, for a run with none that does."""
        return blanked(self.definition, diagnostics.nearest(self.data, count))

    @property
    def diagnosis(self) -> list[str]:
        """Why nothing is feasible and what would help; empty if something is feasible."""
        if self.data.feasible.any() or self.designs.empty:
            return []
        usual_budget = 0 if self.manifest.ending is Ending.EXHAUSTED else self.manifest.usual_budget
        return diagnostics.why_infeasible(self.data, usual_budget, self._findings)

    @property
    def understood(self) -> pd.DataFrame:
        """The values that were inferred, the columns read and the defaults that weigh, each with how to overrule it."""
        return understood(self.definition, self._findings)

    def histogram(self, variable: str) -> pd.DataFrame:
        """How many feasible and front designs lie in each part of a variable's range."""
        return investigation.histogram(self.data, variable, self.data.front_ids)

    @property
    def crowded_bounds(self) -> list[str]:
        """A warning for each variable's bound that much of the front presses against."""
        return investigation.crowding(self.definition.variables, self.data.front)

    def influence(self, outputs: Sequence[str] | None = None) -> pd.DataFrame:
        """The share of each output's variation that each variable explains, on the LPτ sample alone."""
        return investigation.influence(self.data, outputs)

    @property
    def convergence(self) -> pd.DataFrame:
        """Estimated hypervolume against evaluations, as a share of the final front's."""
        return convergence.of_run(self.data)

    @property
    def warnings(self) -> list[str]:
        """What to know before relying on the front, the weightiest first."""
        history = [Notice(text, Weight.CHANGES) for text in self.manifest.warnings]
        return ranked([*history, *self.definition.warnings, *result_warnings(self)])

    @property
    def pins(self) -> dict[Any, str]:
        """The pinned designs' notes, by id. A design that was rounded or edited has an id such as "E1"."""
        return read_pins(self.path) if self.path else {}

    def pin(self, design: DesignId | pd.DataFrame | Mapping[str, Any], note: str = "") -> DesignId:
        """Mark a design, with a note that is saved with the run. Returns its id.

        Give an id, or a design with its outputs, as `round_design` and `Problem.evaluate` return it.
        """
        folder = self._folder
        if hasattr(design, "keys"):
            design = self._id_of(one_design(design))
        self.data.design(design)
        design = design if isinstance(design, str) else int(design)
        change_pin(folder, design, note)
        return design

    def unpin(self, design: DesignId) -> None:
        """Remove a design's pin, and its note."""
        change_pin(self._folder, design if isinstance(design, str) else int(design), None)

    @property
    def studies(self) -> dict[DesignId, ToleranceStudy]:
        """The tolerance studies that are stored with the run, by the design's id."""
        return {as_id(design): study for design, study in decisions_of(self).studies.items()}

    @property
    def model_calls(self) -> int:
        """How often the model was asked for one design or build. A search for a pass rate asks many times for each."""
        confirmation = self.manifest.confirmation
        searching = np.nan_to_num(self.data.columns.get(CALLS, np.ones(len(self.designs))), nan=1).sum()
        searching += np.nansum(self.data.columns.get(REPEATS, 0))
        return int(searching) + (confirmation.calls if confirmation else 0)

    @property
    def failures(self) -> pd.DataFrame:
        """The designs for which the model raised, crashed or hung, with their `reason`.

        `folder` holds an outside program's files and its log.
        """
        ids = np.flatnonzero(raised(self.data.columns, len(self.designs)))
        names = np.asarray(self.data.columns.get(FOLDER, np.full(len(self.designs), "")))[ids]
        folders = [str((self.path or Path()) / FAILURES / name) if name else "" for name in names]
        return self.designs.iloc[ids][[*self.definition.variable_names, "reason"]].assign(folder=folders)

    @property
    def pass_rate_price(self) -> pd.DataFrame:
        """Each objective's best on the nominal front and on this one, and the relative change. Empty without both."""
        confirmation, front = self.manifest.confirmation, self.data.searched.front
        nominal = pd.DataFrame(confirmation.nominal_front if confirmation else {})
        goals = [
            goal
            for goal in self.data.searched.definition.objectives
            if goal.name in nominal and len(front) * len(nominal)
        ]
        best = {goal.name: "min" if sign(goal) > 0 else "max" for goal in goals}
        table = pd.DataFrame(
            {"nominal": nominal.agg(best), "holding": front.agg(best)} if best else {"nominal": [], "holding": []}
        )
        change = (table["holding"] - table["nominal"]) / table["nominal"].abs().where(table["nominal"] != 0)
        return table.assign(change=change.mask(table["holding"] == table["nominal"], 0))

    def _id_of(self, design: Mapping[str, Any]) -> DesignId:
        blanks = [name for name in self.definition.conditional if is_blank(design.get(name))]
        design = {**design, **{name: middle(self.definition.variable(name)) for name in blanks}}
        needed = [*self.definition.variable_names, *without_pass_rate(self.definition).judged, "flags"]
        if missing := [name for name in needed if name not in design]:
            raise InputError(f"That design has no {join_names(missing)}. Pin what round_design or evaluate returns.")
        if design.get("reason"):
            raise InputError(f"That design has no result: {design['reason']}.")
        same = (self.data.designs[needed[:-1]] == pd.Series({name: design[name] for name in needed[:-1]})).all(axis=1)
        if same.any():
            return int(same.idxmax())
        return decisions_of(self).add(with_range_flag(self.definition, design), "added", None)

    def export(self, path: str | Path, *, all: bool = False) -> None:
        """Write the front, or all designs, as .csv, .xlsx, .parquet or .json. For .html, write the report."""
        if Path(path).suffix.lower() in (".html", ".htm"):
            _plotting_backend().save_report(self, Path(path), self._problem)
            return
        designs = self.designs if all else self.front
        export_run(Path(path), designs, self.manifest, len(self.designs), self.warnings, self.understood)

    def plot(self, x: str | None = None, y: str | None = None, colour: str | None = None) -> Any:
        """A Plotly figure of the front among the other designs. By default its axes are the first objectives."""
        return _plotting_backend().front_figure(self, x, y, colour)

    def save(self, folder: str | Path) -> "Run":
        """Store the run in a new folder, as it was searched, and return it. One that lived in memory is stored now."""
        out, searched = user_path(folder), self.data.searched
        manifest = replace(self.manifest, problem=searched.definition, findings=self._findings)
        if self.path:
            copy_run(self.path, out)
            return Run(self.manifest, self.data, out, problem=self._problem)
        store_whole(out, manifest, searched.columns, searched.front_ids)
        self.manifest.findings, self.path = manifest.findings, out
        self.data.added = searched.added = Decisions(out, searched.definition).added
        return self

    @property
    def _findings(self) -> Findings | None:
        return self.data.searched.kept("findings", self._find) if self._find else self.manifest.findings

    @property
    def _folder(self) -> Path:
        if self.path is None:
            raise InputError(
                "This run is not stored, so it has nowhere to keep pins. Solve with out=FOLDER, or save it."
            )
        return self.path

    @property
    def _required_baseline(self) -> pd.Series:
        if self.baseline is None:
            raise InputError("This run has no baseline. Give the problem one with with_baseline.")
        return self.baseline

    def _judged(self, definition: Definition) -> "Run":
        manifest = replace(self.manifest, problem=definition)
        return Run(manifest, self.data.judged_anew(definition), self.path, self._find, self._problem)


def _plotting_backend() -> Any:
    """Return the module that draws figures and reports. It is built on runs, so the package's metadata names it."""
    for backend in entry_points(group="drawbar.backends", name="plotting"):
        return backend.load()
    raise InputError("Drawbar's installation is out of date. In its folder, run: pip install .")


def decisions_of(run: Run) -> Decisions:
    return Decisions(run.path, run.definition)


def data_for(manifest: Manifest, columns: Columns, folder: Path | None, saved_front: Array | None = None) -> RunData:
    """From the designs as the search recorded them."""
    confirmation = manifest.confirmation
    columns = confirmation.applied(columns) if confirmation else columns
    added = Decisions(folder, manifest.problem).added
    return RunData(manifest.problem, columns, manifest.baseline, saved_front, None, added, confirmation is not None)


def one_design(design: Any) -> dict[str, Any]:
    """From a mapping, a row, or a table of one row."""
    if isinstance(design, pd.DataFrame) and len(design) == 1:
        return dict(design.to_dict("records")[0])
    if isinstance(design, pd.DataFrame) or not hasattr(design, "items"):
        what = f"a table of {len(design)} rows" if isinstance(design, pd.DataFrame) else repr(design)
        raise InputError(f"One design is needed, not {what}. Give its variables, such as run.front.iloc[0].")
    return dict(design.items())


def title_of(run: Run, design: DesignId) -> str:
    """Return a design's id, with the user's own name for it if it has one."""
    return run.definition.title_of(design, run.data.design(design) if run.definition.label else {})


def is_baseline_the_users(run: Run) -> bool:
    return run.baseline is not None and (run.definition.baseline_is_given or not run.manifest.origin.built_in)


def recommended(run: Run, front: Array | None = None, among: Array | None = None) -> int | None:
    """The most balanced design of the front, or `among` some of it; of those that beat the user's baseline, if any."""
    data, goals = run.data, run.definition.objectives
    front = data.front_ids if front is None else front
    order = front[np.argsort(ranking.scores(data.costs[front], run.definition, None, None), kind="stable")]
    order = order if among is None else order[np.isin(order, among)]
    if is_baseline_the_users(run):
        values = {goal.name: data.designs[goal.name].to_numpy()[order] for goal in goals}
        order = np.r_[order[ranking.beating(values, data.baseline, goals)], order]  # type: ignore[arg-type]
    return int(order[0]) if len(order) else None


def families(run: Run) -> pd.DataFrame:
    """The few kinds of answer on the front, each with its count of `designs`, `representative` and `description`."""
    data = run.data
    return data.kept("families", lambda: families_of(data)).copy()


def as_searched(run: Run) -> Run:
    """The run under the limits and objectives of its search."""
    data = run.data.searched
    return Run(replace(run.manifest, problem=data.definition), data, run.path)


def result_warnings(run: Run) -> list[str]:
    """The warnings that only the results can give."""
    manifest = run.manifest
    could_go_on = manifest.ending not in (Ending.EXHAUSTED, Ending.FRONT_SETTLED) and manifest.algorithm != IMPORTED
    return caveats(run.data, could_go_on, manifest.origin.built_in, manifest.failure_policy.retries > 0)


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
        manifest.status, manifest.ending, manifest.confirmation = "interrupted", Ending.DAMAGED, None
    saved_front = read_front(folder, sound.count, manifest)
    return Run(manifest, data_for(manifest, sound.columns, folder, saved_front), folder)
