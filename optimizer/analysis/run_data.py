"""A read-only view of a run's designs, which every analysis starts from.

It also updates the front incrementally when the limits change, and thins designs out for plotting.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition.definition import PASS_RATE, RESERVED, SAMPLED_BUILDS, Definition, check
from drawbar.optimizer.definition.objectives import Minimize, Output, costs
from drawbar.optimizer.definition.scatter import without_pass_rate
from drawbar.optimizer.errors import InputError, join_names, unknown
from drawbar.optimizer.evaluation.design_table import design_table
from drawbar.optimizer.pareto import nondominated

_QUICK = {1: 10**9, 2: 600_000, 3: 200_000, 4: 30_000}  # designs whose exact front takes about a tenth of a second
_QUICK_BEYOND = 15_000

T = TypeVar("T")
DesignId = int | str
"""A row of the run, or a name such as "E1" for a design that was rounded or edited."""

_GOLDEN = 0.6180339887498949  # its multiples fill the range from 0 to 1 more evenly than any other number's


@dataclass(frozen=True)
class IncrementalFront:
    """What is known of a front before it is sorted out.

    Args:
        holders: The ids that are likely to be on the front. Without challengers, they are certain.
        challengers: The ids that may be on it.
    """

    holders: Array
    challengers: Array

    def is_quick(self, objectives: int) -> bool:
        """Tell whether the exact front takes at most about a tenth of a second, with so many objectives."""
        size = len(self.holders) + len(self.challengers)
        return not len(self.challengers) or size <= _QUICK.get(objectives, _QUICK_BEYOND)

    def front(self, costs: Array) -> Array:
        """Return the ids on the exact front."""
        if not len(self.challengers):
            return self.holders
        ids = np.sort(np.concatenate([self.holders, self.challengers]))
        return np.asarray(ids[nondominated(costs[ids])])

    def provisional(self, costs: Array) -> Array:
        """Return the holders, plus the sampled challengers that a sample of the holders does not dominate."""
        sample_size = _QUICK_BEYOND // 3
        holders = self.holders[:: 1 + len(self.holders) // sample_size]
        challengers = self.challengers[:: 1 + len(self.challengers) // sample_size]
        ends = self.challengers[costs[self.challengers].argmin(axis=0)]
        winners = IncrementalFront(holders, np.union1d(challengers, ends)).front(costs)
        return np.concatenate([self.holders, winners[~np.isin(winners, holders)]])


def incremental_front(
    old: Definition, old_front: Array, old_feasible: Array, new: Definition, feasible: Array
) -> IncrementalFront:
    """Return the candidates for the front under new limits or objectives, reusing the old front where possible."""
    if set(old.objectives) != set(new.objectives):
        return IncrementalFront(old_front[:0], np.flatnonzero(feasible))
    holders = old_front[feasible[old_front]]
    # Cutting off the bad end of an objective removes whatever a removed design had beaten, so it frees nothing.
    bad_ends = {(goal.name, "max" if isinstance(goal, Minimize) else "min") for goal in new.objectives}
    before = {(bound.name, bound.side): bound.value for bound in old.bounds}
    after = [((bound.name, bound.side), bound) for bound in new.bounds]
    tightened = {key for key, bound in after if key not in before or bound.margin(before[key]) < 0}
    frees_nothing = tightened <= bad_ends or len(holders) == len(old_front)
    open_to = feasible & ~old_feasible if frees_nothing else feasible.copy()
    open_to[holders] = False
    return IncrementalFront(holders, np.flatnonzero(open_to))


class RunData:
    """A run's designs, with the front and other results computed on demand and cached. A design's id is its row.

    Args:
        definition: The limits and objectives by which the designs are judged.
        columns: The variables and outputs of every design.
        baseline: The baseline's variables and outputs, or nothing.
        saved_front: The ids on the front, if they were stored.
        source: The run as it was searched, if this one judges its designs anew.
        added: Returns the variables and outputs of the designs that were rounded or edited, by their ids.
        is_confirmed: Whether some estimated pass rates have been confirmed by Monte Carlo sampling.
    """

    def __init__(
        self,
        definition: Definition,
        columns: Columns,
        baseline: Mapping[str, Any],
        saved_front: Array | None = None,
        source: "RunData | None" = None,
        added: Callable[[], Mapping[str, Mapping[str, Any]]] = dict,
        is_confirmed: bool = False,
    ) -> None:
        self.definition = definition
        self.added = added
        self.is_confirmed = is_confirmed
        self.searched: RunData = source or self
        """The same designs under the limits and objectives that they were searched for."""
        self.columns: Columns = columns if source else _compact(columns, definition)
        """The variables and outputs, as the model gave them."""
        self.designs: pd.DataFrame = design_table(definition, self.columns)
        self._baseline = baseline
        self._saved_front = saved_front
        self._kept: dict[Any, Any] = {}

    def kept(self, key: Any, work_out: Callable[[], T]) -> T:
        """Return the cached result under `key`, calling `work_out` the first time."""
        # Not a cached_property: before Python 3.12 its one lock would make every run wait for a slow front.
        if key not in self._kept:
            self._kept[key] = work_out()
        result: T = self._kept[key]
        return result

    def judged_anew(self, definition: Definition) -> "RunData":
        """Return the same designs under other limits or objectives."""
        names = [name for name in self.designs if name not in RESERVED]
        for name in definition.judged:
            if name not in names:
                raise unknown("output", name, names)
        undeclared = tuple(Output(name) for name in names if name not in definition.units)
        check(replace(definition, outputs=definition.outputs + undeclared))
        return RunData(definition, self.columns, self._baseline, None, self.searched, self.added, self.is_confirmed)

    @property
    def is_judged_anew(self) -> bool:
        """Whether the limits or objectives were replaced after the search."""
        return self.searched is not self

    @property
    def feasible(self) -> Array:
        """Whether each design meets every limit."""
        return np.asarray(self.designs["feasible"].to_numpy())

    @property
    def contenders(self) -> Array:
        """Whether each design may be on the front. Once some pass rates are confirmed, an estimate is not enough."""
        return self.feasible & (self.columns[SAMPLED_BUILDS] > 0) if self.is_confirmed else self.feasible

    @property
    def defined(self) -> Array:
        """Whether the model gave a result for each design."""
        return self.kept("defined", lambda: np.asarray((self.designs["reason"] == "").to_numpy()))

    @property
    def costs(self) -> Array:
        """The objectives as designs × objectives, signed so that less is better."""
        objectives = self.definition.objectives
        owner = self.searched if objectives == self.searched.definition.objectives else self
        return owner.kept("costs", lambda: costs(self.designs, objectives))

    @property
    def front_ids(self) -> Array:
        """The ids on the Pareto front, sorted by the first objective with the best first."""

        def find() -> Array:
            ids = self._incremental_front.front(self.costs)
            return np.asarray(ids[np.argsort(self.costs[ids, 0], kind="stable")])

        return self.kept("front ids", find)

    @property
    def front(self) -> pd.DataFrame:
        """The designs on the Pareto front, in the order of `front_ids`."""
        return self.kept("front", lambda: self.designs.iloc[self.front_ids])

    @property
    def is_front_quick(self) -> bool:
        """Whether the exact front is cached or quick to compute."""
        return "front ids" in self._kept or self._incremental_front.is_quick(len(self.definition.objectives))

    @property
    def provisional_front_ids(self) -> Array:
        """The ids on an approximate front, to show while the exact one is computed."""
        return self.kept("provisional front ids", lambda: self._incremental_front.provisional(self.costs))

    @property
    def baseline(self) -> pd.Series | None:
        """The baseline's row under this run's limits, or None if there is no baseline."""
        return self.kept("baseline", self._judged_baseline) if self._baseline else None

    def _judged_baseline(self) -> pd.Series:
        """Judge the baseline. A machine of another kind lacks some variables and outputs, and their limits."""
        definition, own = self.definition, self._baseline
        if not definition.is_baseline_a_design:
            bounds = tuple(bound for bound in definition.bounds if own.get(bound.name) is not None)
            objectives = tuple(goal for goal in definition.objectives if goal.name in own)
            definition = replace(definition, bounds=bounds, objectives=objectives, is_robust=False)
        return self._judged_under(definition, dict.fromkeys(definition.variable_names) | dict(own)).rename("baseline")

    def without_baseline(self) -> "RunData":
        """Return the same designs, with nothing to compare them with."""
        other = copy.copy(self)
        vars(other).update(
            _baseline={},
            _kept={key: value for key, value in self._kept.items() if key != "baseline"},
            searched=self.searched if self.is_judged_anew else other,
        )
        return other

    def judged(self, design: Mapping[str, Any]) -> pd.Series:
        """Return the row of a design from outside the search, given its outputs and flags, under this run's limits."""
        return self._judged_under(self.definition, design)

    def _judged_under(self, definition: Definition, design: Mapping[str, Any]) -> pd.Series:
        row = {name: np.array([np.nan if value is None else value]) for name, value in design.items()}
        already_flagged = replace(definition, parameters=())
        has_no_rate = np.isnan(row.get(PASS_RATE, np.nan)) if definition.is_robust else False
        if not has_no_rate:
            return design_table(already_flagged, row).iloc[0]
        found = design_table(without_pass_rate(already_flagged), row).iloc[0]
        return found.reindex([name for name in self.designs if name != "lptau"])

    def design(self, design: DesignId) -> dict[str, Any]:
        """Return one design's variables and outputs, or raise if the run has no such id."""
        if isinstance(design, str) and design in self.added():
            return dict(self.judged(self.added()[design]).to_dict())
        if design not in self.designs.index:
            others = f", and it has {join_names(self.added())}" if self.added() else ""
            raise InputError(f"This run has no design {design}. Its ids run from 0 to {len(self.designs) - 1}{others}.")
        return dict(self.designs.loc[[design]].to_dict("records")[0])

    def beside_baseline(self, designs: Sequence[DesignId]) -> pd.DataFrame:
        """Return a table for display: the baseline, if there is one, and then the designs."""
        rows: dict[Any, Any] = {} if self.baseline is None else {"baseline": self.baseline.to_dict()}
        rows |= {design: self.design(design) for design in designs}
        displayed = {key: self.definition.displayed(row) for key, row in rows.items()}
        return pd.DataFrame.from_dict(displayed, orient="index")

    @property
    def _incremental_front(self) -> IncrementalFront:
        return self.kept("incremental front", self._known_front)

    def _known_front(self) -> IncrementalFront:
        """Return what is known of the front: from the run's folder, or from the run that this one judges anew."""
        none = np.empty(0, dtype=int)
        source = self.searched
        if self.is_judged_anew and source.is_front_quick:
            return incremental_front(
                source.definition, source.front_ids, source.contenders, self.definition, self.contenders
            )
        if self._saved_front is not None and self.contenders[self._saved_front].all():
            return IncrementalFront(holders=self._saved_front, challengers=none)
        return IncrementalFront(holders=none, challengers=np.flatnonzero(self.contenders))


def _compact(columns: Columns, definition: Definition) -> Columns:
    """Convert text columns to pandas strings once, so that judging the designs anew need not do it again."""
    columns = columns or {name: np.empty(0) for name in definition.variable_names}
    return {
        name: pd.array(values, dtype="str") if values.dtype.kind in "OU" else values for name, values in columns.items()
    }


def drawable(designs: pd.DataFrame, ids: Array, names: Sequence[str], most: int) -> Array:
    """Return about `most` of the ids to plot, including the extremes of each named column.

    The sample is stable: as the ids are narrowed, those that were drawn stay drawn.
    """
    if len(ids) <= most:
        return ids
    extremes = []
    for name in names:
        if pd.api.types.is_numeric_dtype(designs[name]):
            values = designs[name].to_numpy()[ids]
            if not np.isnan(values).all():
                extremes += [ids[np.nanargmin(values)], ids[np.nanargmax(values)]]
    priority = ids * _GOLDEN % 1
    return np.union1d(ids[priority < most / len(ids)], np.array(extremes, dtype=int))
