"""The Run class, which holds a search's designs and analyses them, with `load` and other functions of a run."""

import copy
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
from drawbar.optimizer.analysis.trust import trust
from drawbar.optimizer.analysis.warnings import caveats
from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition.baseline import ILLUSTRATIVE_BASELINE
from drawbar.optimizer.definition.definition import CALLS, FOLDER, REPEATS, Definition, amended
from drawbar.optimizer.definition.designs import with_range_flag
from drawbar.optimizer.definition.limits import Limit, as_limit, require_one_per_side
from drawbar.optimizer.definition.objectives import Objective, sign
from drawbar.optimizer.definition.scatter import without_pass_rate
from drawbar.optimizer.definition.variables import is_blank, middle
from drawbar.optimizer.errors import Findings, InputError, Notice, Weight, join_names, ranked
from drawbar.optimizer.evaluation.design_table import blanked, margins
from drawbar.optimizer.evaluation.model import raised
from drawbar.optimizer.evaluation.options import whole
from drawbar.optimizer.robust.monte_carlo import ToleranceStudy
from drawbar.optimizer.storage.annotations import Decisions, as_id, change_pin, read_pins
from drawbar.optimizer.storage.designs import read_designs, read_front
from drawbar.optimizer.storage.export import export_run
from drawbar.optimizer.storage.manifest import IMPORTED, Ending, Manifest
from drawbar.optimizer.storage.run_folder import FAILURES, copy_run, read_manifest, run_folder, store_whole
from drawbar.optimizer.storage.schema.conversion import with_criteria
from drawbar.optimizer.tables.files import user_path


class Run:
    """The result of `solve`, `resume` or `load`. Get a run from one of those, and not from this constructor.

    A design's id is its row in `designs`, in the order of evaluation. The `with_` methods judge the same designs again,
    without the model.

    Args:
        manifest: The record of the search's settings and status.
        data: The designs, with the definition that they are judged by.
        path: The folder in which the run is stored, or None if it lives in memory.
        find: A function that makes the extra evaluations behind `diagnosis` and `understood`, when first needed.
        problem: The problem, if it was solved in this process. The report takes its figures from it.

    Attributes:
        path: The run's folder, or None.
        seed: The seed of the search.
        definition: The problem as plain data: its names, units, values and roles.
        designs: A DataFrame of every design, by id, with its variables and outputs in their declared units, `feasible`,
            `reason` and `flags`.
    """

    def __init__(
        self,
        manifest: Manifest,
        data: RunData,
        path: Path | None = None,
        find: Callable[[], Findings | None] | None = None,
        problem: Any = None,
    ) -> None:
        self.manifest = manifest
        self.data = data
        self.problem = problem
        self._find = find
        self.path = path
        self.definition: Definition = data.definition
        self.seed = manifest.seed
        self.designs: pd.DataFrame = data.kept("blanked", lambda: blanked(data.definition, data.designs))

    def __repr__(self) -> str:
        return f"<Run of {self.definition.name}: {len(self.designs):,} designs, {self.status}>"

    def _repr_html_(self) -> str:
        counts = f"{len(self.designs):,} designs, {self.data.feasible.sum():,} feasible"
        summary = f"{self.status.capitalize()}: {counts}, {len(self.front):,} on the front."
        return run_html(self.definition, summary, [*self.diagnosis, *self.warnings], self.shortlist())

    @property
    def status(self) -> str:
        """The state of the search: "running", "finished", "interrupted" or "failed"."""
        return self.manifest.status

    @property
    def front(self) -> pd.DataFrame:
        """The feasible designs that no other dominates, best first in the first objective. Equal ones appear once."""
        return self.data.kept("blanked front", lambda: self.designs.iloc[self.data.front_ids])

    def shortlist(self, count: int = 10) -> pd.DataFrame:
        """Return a few designs that span the front, starting from the best in each objective.

        Args:
            count: The most designs to return, at least 1.

        Returns:
            Rows of `front`, in its order.
        """
        if count < 1:
            raise InputError(f"A shortlist needs at least 1 design, not {count}.")
        ids = self.data.front_ids
        return self.designs.iloc[ids[np.sort(pareto.spanning(self.data.costs[ids], count))]]

    @property
    def baseline(self) -> pd.Series | None:
        """The design that the others are compared with, if the problem has one."""
        return self.data.baseline

    def with_limits(self, *limits: Limit | str, defaults: bool = True) -> "Run":
        """Judge the same designs under other limits, without the model.

        A limit that a parameter sets cannot be moved, because other outputs would change with it.

        Args:
            *limits: `Limit` objects, or text such as "stress <= 100 MPa". Each replaces any limit on the same side, and
                "stress <= none" lifts one.
            defaults: Whether the earlier limits stay. If false, only those given here hold, and those that a parameter
                sets.

        Returns:
            A run with the new feasibility and front. The stored run does not change.
        """
        given = list(map(as_limit, limits))
        require_one_per_side(given)
        return self._judged(amended(self.definition, given, defaults))

    def with_objectives(self, *objectives: Objective) -> "Run":
        """Judge the same designs under other objectives, without the model.

        Args:
            *objectives: One or more of `Minimize` and `Maximize`.

        Returns:
            A run with the new front. The stored run does not change.
        """
        return self._judged(replace(self.definition, objectives=objectives))

    def as_decided(self) -> "Run":
        """Judge the designs under the limits and objectives of the stored decision, as the commands and the report do.

        Returns:
            The run under those criteria, or the run itself if they are already in force.
        """
        definition = with_criteria(self.data.searched.definition, decisions_of(self).choice)
        is_same = (definition.bounds, definition.objectives) == (self.definition.bounds, self.definition.objectives)
        return self if is_same else self._judged(definition)

    def rank(self, weights: Mapping[str, Any] | None = None, targets: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Sort the front by preference, with each objective scaled by its range on the front.

        With neither argument, the most balanced design comes first: the one nearest to the best of every objective.

        Args:
            weights: A weight of 0 or more for each objective, by name; one that is left out has 0. Without targets,
                designs are sorted by their weighted mean.
            targets: The wanted values of objectives, by name, in their units or as text with a unit. Designs are sorted
                by their worst weighted shortfall.

        Returns:
            The rows of `front`, best first.
        """
        scores = ranking.scores(self.data.costs[self.data.front_ids], self.definition, weights, targets)
        return self.front.iloc[np.argsort(scores, kind="stable")]

    def beating_baseline(self) -> pd.DataFrame:
        """Find the front designs that dominate the baseline. It raises if the run has no baseline.

        Returns:
            The rows of `front` that are better than the baseline in some objective and worse in none.
        """
        if self.baseline is None:
            raise InputError("This run has no baseline. Give the problem one with with_baseline.")
        return self.front[ranking.beating(self.front, self.baseline, self.definition.objectives)]

    def compare(self, designs: Sequence[DesignId]) -> pd.DataFrame:
        """Compare designs with the baseline, or with the first of them if there is no baseline.

        Args:
            designs: The designs' ids.

        Returns:
            A row for the baseline and for each design, with the change of each number in per cent. It is NaN where the
            value that is compared with is 0.
        """
        return ranking.changes(self.data.beside_baseline(designs))

    def margins(self, design: DesignId) -> pd.DataFrame:
        """Return one design's margin to each limit.

        Args:
            design: The design's id.

        Returns:
            A row for each side of each limit that applies, with the columns `limit`, `about`, `value`, `margin`,
            `unit`, `percent` (the margin in per cent of the limit) and `met`. A negative margin breaks the limit.
        """
        return margins(self.definition, self.data.design(design))

    def ranking(self, variable: str) -> pd.DataFrame:
        """Rank the values of a choice, to show which scheme, motor or material is best.

        Args:
            variable: The name of a `Choice`.

        Returns:
            A row for each value that has a feasible design, first those that are the best in the most objectives.
            It holds `hypervolume` (the share of the
            front's that the value reaches alone), the counts `feasible` and `on_front`, the best of each objective, and
            `flags`.
        """
        return ranking.rank_choices(self.data, variable)

    @property
    def limits(self) -> pd.DataFrame:
        """A table of what each limit does to the designs.

        It counts those that the limit `rejects`, those that it `rejects_alone`, those `gained` by easing it to the
        value `concession`, and the front designs that it `binds`.
        """
        return diagnostics.limit_table(self.data, self.data.front_ids)

    def nearest(self, count: int = 5) -> pd.DataFrame:
        """Return the designs that come nearest to meeting every limit, for a run in which none does.

        Args:
            count: The most designs to return.

        Returns:
            Designs with their outputs, the nearest first.
        """
        return blanked(self.definition, diagnostics.nearest(self.data, whole(count, "count", 1)))

    @property
    def diagnosis(self) -> list[str]:
        """Messages that say why nothing is feasible and what would help. There are none if a design is feasible."""
        if self.data.feasible.any() or self.designs.empty:
            return []
        usual_budget = 0 if self.manifest.ending is Ending.EXHAUSTED else self.manifest.usual_budget
        return diagnostics.why_infeasible(self.data, usual_budget, self._findings)

    @property
    def understood(self) -> pd.DataFrame:
        """A table of the inferred values, the columns read and the defaults that matter, with how to change each."""
        return understood(self.definition, self._findings)

    def histogram(self, variable: str) -> pd.DataFrame:
        """Count the feasible designs and the front designs in each part of a variable's range.

        Args:
            variable: The variable's name.

        Returns:
            The counts `feasible` and `front`, indexed by the value in the middle of each bin, in the variable's unit.
        """
        return investigation.histogram(self.data, variable, self.data.front_ids)

    @property
    def crowded_bounds(self) -> list[str]:
        """A warning for each variable's bound that much of the front presses against."""
        if self.manifest.algorithm == IMPORTED:  # its ranges are only those of its rows
            return []
        return investigation.crowding(self.definition.variables, self.data.front)

    def influence(self, outputs: Sequence[str] | None = None) -> pd.DataFrame:
        """Estimate how much of each output's variation each variable explains, by rank, on the LPτ sample alone.

        Args:
            outputs: The outputs' names. By default they are those with an objective or a limit.

        Returns:
            Shares of up to 1, with a row for each output and a column for each free variable. A share is negative where
            the output mostly falls as the variable rises, and NaN if the sample is too small.
        """
        return investigation.influence(self.data, outputs)

    @property
    def convergence(self) -> pd.DataFrame:
        """A table of the estimated `hypervolume` against `evaluations`, as a share of the final front's."""
        return convergence.of_run(self.data)

    @property
    def warnings(self) -> list[str]:
        """The warnings to read before relying on the front, the most serious first."""
        history = [Notice(text, Weight.CHANGES) for text in self.manifest.warnings]
        return ranked([*history, *self.definition.warnings, *result_warnings(self)])

    @property
    def trust(self) -> str:
        """How far the front can be trusted to be the best there is, in words, or else empty text."""
        manifest = self.manifest
        if manifest.algorithm == IMPORTED or self.status == "running" or not len(self.data.front_ids):
            return ""
        if self.data.is_judged_anew:
            return "The limits or objectives were changed after the search, so a new run under them may do better."
        if manifest.ending is Ending.EXHAUSTED:
            return "Every design was tried, so this front is exact."
        return trust(manifest.agreement, self.definition, self.data.costs[self.data.front_ids])

    @property
    def pins(self) -> dict[Any, str]:
        """The pinned designs' notes, by id. A design that was rounded or edited has an id such as "E1"."""
        return read_pins(self.path) if self.path else {}

    def pin(self, design: DesignId | pd.DataFrame | Mapping[str, Any], note: str = "") -> DesignId:
        """Mark a design, with a note that is saved with the run. The run must be stored.

        The first pin, and then each rounded or edited one, becomes the design of the run's decision. Limits or
        objectives that were changed with the `with_` methods are stored with that decision.

        Args:
            design: An id, or a design with its outputs, as `round_design` and `Problem.evaluate` return it.
            note: The text to keep with the design.

        Returns:
            The design's id. One that the search did not try is added to the run, with an id such as "E1".
        """
        folder = self._folder
        if hasattr(design, "keys"):
            design = self._id_of(one_design(design))
        self.data.design(design)
        design = design if isinstance(design, str) else int(design)
        if design not in self.pins:
            stored = decisions_of(self)
            if self.data.is_judged_anew:
                stored.keep_criteria(self.data.searched.definition)
            if not self.pins or isinstance(design, str):
                stored.choose(design=design)
        change_pin(folder, design, note)
        return design

    def unpin(self, design: DesignId) -> None:
        """Remove a design's pin, and its note.

        Args:
            design: The design's id.
        """
        change_pin(self._folder, design if isinstance(design, str) else int(design), None)

    @property
    def studies(self) -> dict[DesignId, ToleranceStudy]:
        """The tolerance studies that are stored with the run, by the design's id."""
        return {as_id(design): study for design, study in decisions_of(self).studies.items()}

    @property
    def model_calls(self) -> int:
        """The number of designs and builds evaluated. A search for a pass rate takes many for each design."""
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
        """A table of what the pass rate costs in each objective. It is empty unless both fronts have designs.

        `nominal` is the best value on the front without the pass rate, `holding` is the best on this front, and
        `change` is their difference as a share of `nominal`.
        """
        confirmation = self.manifest.confirmation
        front = self.data.searched.front
        nominal = pd.DataFrame(confirmation.nominal_front if confirmation else {})
        objectives = self.data.searched.definition.objectives
        best = {item.name: "min" if sign(item) > 0 else "max" for item in objectives if item.name in nominal}
        table = pd.DataFrame({"nominal": [], "holding": []})
        if best and len(front) and len(nominal):
            table = pd.DataFrame({"nominal": nominal.agg(best), "holding": front.agg(best)})
        change = (table["holding"] - table["nominal"]) / table["nominal"].abs().where(table["nominal"] != 0)
        return table.assign(change=change.mask(table["holding"] == table["nominal"], 0))

    def _id_of(self, design: Mapping[str, Any]) -> DesignId:
        """Return the id of an evaluated design, and add it to the run if the search did not try it."""
        blanks = [name for name in self.definition.conditional if is_blank(design.get(name))]
        design = {**design, **{name: middle(self.definition.variable(name)) for name in blanks}}
        compared = [*self.definition.variable_names, *without_pass_rate(self.definition).judged]
        if missing := [name for name in (*compared, "flags") if name not in design]:
            raise InputError(f"That design has no {join_names(missing)}. Pin what round_design or evaluate returns.")
        if design.get("reason"):
            raise InputError(f"That design has no result: {design['reason']}.")
        values = pd.Series({name: design[name] for name in compared})
        same = (self.data.designs[compared] == values).all(axis=1)
        if same.any():
            return int(same.idxmax())
        return decisions_of(self).add(with_range_flag(self.definition, design), "added", None)

    def export(self, path: str | Path, *, all: bool = False) -> None:
        """Write the designs or the report to a file.

        Args:
            path: The file. The suffix .csv, .xlsx, .parquet or .json writes designs, and .html writes the report.
            all: Whether to write every design, and not only the front. The report ignores it.
        """
        if Path(path).suffix.lower() in (".html", ".htm"):
            _plotting_backend().save_report(self, Path(path), self.problem)
            return
        designs = self.designs if all else self.front
        export_run(Path(path), designs, self.manifest, len(self.designs), self.warnings, self.understood)

    def plot(self, x: str | None = None, y: str | None = None, colour: str | None = None) -> Any:
        """Plot the front among the other designs.

        Args:
            x: The variable or output on the horizontal axis. By default the axes are the first objectives.
            y: The variable or output on the vertical axis.
            colour: The variable or output that colours the points.

        Returns:
            A Plotly figure.
        """
        return _plotting_backend().front_figure(self, x, y, colour)

    def save(self, folder: str | Path) -> "Run":
        """Store the run in a new folder, with the limits and objectives of its search.

        Args:
            folder: The folder to create.

        Returns:
            The run in that folder. For a run that lived in memory this is the same object, and otherwise it is a copy.
        """
        out = user_path(folder)
        searched = self.data.searched
        manifest = replace(self.manifest, problem=searched.definition, findings=self._findings)
        if self.path:
            copy_run(self.path, out)
            return Run(self.manifest, self.data, out, problem=self.problem)
        store_whole(out, manifest, searched.columns, searched.front_ids)
        self.manifest.findings = manifest.findings
        self.path = out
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

    def _judged(self, definition: Definition) -> "Run":
        manifest = replace(self.manifest, problem=definition)
        return Run(manifest, self.data.judged_anew(definition), self.path, self._find, self.problem)


def _plotting_backend() -> Any:
    """Return the module that draws figures and reports. It is built on runs, so the package's metadata names it."""
    for backend in entry_points(group="drawbar.backends", name="plotting"):
        return backend.load()
    raise InputError("Drawbar's installation is out of date. In its folder, run: pip install .")


def decisions_of(run: Run) -> Decisions:
    """Return the store of a run's added designs and tolerance studies."""
    return Decisions(run.path, run.definition)


def data_for(manifest: Manifest, columns: Columns, folder: Path | None, saved_front: Array | None = None) -> RunData:
    """Build a run's data from the columns that the search recorded, with any confirmed pass rates applied."""
    confirmation = manifest.confirmation
    columns = confirmation.applied(columns) if confirmation else columns
    added = Decisions(folder, manifest.problem).added
    return RunData(manifest.problem, columns, manifest.baseline, saved_front, None, added, confirmation is not None)


def one_design(design: Any) -> dict[str, Any]:
    """Return one design as a dict, from a mapping, a row, or a table of one row."""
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
    """Tell whether the run has a baseline that the user gave, and not a built-in problem's example."""
    return run.baseline is not None and run.definition.yardstick not in ("", ILLUSTRATIVE_BASELINE)


def for_review(run: Run) -> Run:
    """Return the run without its baseline, if that is no ground for the claim of a gain."""
    if run.definition.yardstick or run.baseline is None:
        return run
    plain = copy.copy(run)
    plain.data = run.data.without_baseline()
    return plain


def recommended(run: Run, front: Array | None = None, among: Array | None = None) -> int | None:
    """Return the id of the most balanced front design, preferring those that dominate the user's baseline.

    Args:
        run: The run.
        front: The ids of the front that balance is measured on. By default it is the run's.
        among: The ids to choose from. By default they are the whole front.

    Returns:
        The id, or None if there is no design to choose.
    """
    data = run.data
    front = data.front_ids if front is None else front
    scores = ranking.scores(data.costs[front], run.definition, None, None)
    order = front[np.argsort(scores, kind="stable")]
    order = order if among is None else order[np.isin(order, among)]
    if is_baseline_the_users(run):
        values = {name: data.designs[name].to_numpy()[order] for name in run.definition.objective_names}
        is_better = ranking.beating(values, data.baseline, run.definition.objectives)  # type: ignore[arg-type]
        order = order[is_better] if is_better.any() else order
    return int(order[0]) if len(order) else None


def families(run: Run) -> pd.DataFrame:
    """Group the front into a few families of similar designs.

    Args:
        run: The run whose front is grouped.

    Returns:
        A row for each family, the largest first, with its count of `designs`, the id of its most balanced design as
        `representative`, a `description` and a short `name`.
    """
    return run.data.kept("families", lambda: families_of(run.data)).copy()


def as_searched(run: Run) -> Run:
    """Return the run under the limits and objectives of its search."""
    data = run.data.searched
    return Run(replace(run.manifest, problem=data.definition), data, run.path)


def result_warnings(run: Run) -> list[str]:
    """Return the warnings that follow from the results, as opposed to the inputs."""
    manifest = run.manifest
    could_go_on = (
        manifest.ending not in (Ending.EXHAUSTED, Ending.FRONT_SETTLED, Ending.STAGNANT)
        and manifest.algorithm != IMPORTED
    )
    return caveats(run.data, could_go_on, manifest.origin.built_in, manifest.failure_policy.retries > 0)


def load(path: str | Path) -> Run:
    """Open a stored run, even one that is still being written. No code that the run names is executed.

    Args:
        path: The run's folder.

    Returns:
        The run. If its files are damaged, it holds the designs before the damage and its status is "interrupted".
    """
    folder = run_folder(path)
    manifest = read_manifest(folder)
    intact = read_designs(folder, manifest)
    if intact.damage:
        remedy = f'Restore it from a copy, or evaluate what is lost again with: drawbar resume "{folder}"'
        if not intact.count:
            raise InputError(f"{intact.damage} {remedy}")
        manifest.error = f"{intact.damage} Only the first {intact.count:,} designs are shown. {remedy}"
        manifest.status = "interrupted"
        manifest.ending = Ending.DAMAGED
        manifest.confirmation = None
    saved_front = read_front(folder, intact.count, manifest)
    return Run(manifest, data_for(manifest, intact.columns, folder, saved_front), folder)
