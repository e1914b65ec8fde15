"""A run as one view sees it: its front, the selection within it, and the chosen design."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from drawbar.dashboard.view import View
from drawbar.optimizer import Choice, InputError, Limit, Maximize, Minimize, Run
from drawbar.optimizer.analysis import ranking
from drawbar.optimizer.analysis.families import Family, grouped
from drawbar.optimizer.analysis.ranking import rival_choices
from drawbar.optimizer.analysis.run_data import DesignId, RunData
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.decisions.decision import keep_criteria, leading_design, pinned_design
from drawbar.optimizer.definition.definition import RESERVED
from drawbar.optimizer.definition.limits import LIFTED
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.run import decisions_of, recommended
from drawbar.optimizer.units import format_value, titled

FAMILY = "(family)"
"""In place of a column's name, to colour the scatter by family."""


def judged(run: Run, view: View) -> Run:
    """Return the run under the view's objectives and limits, where the view sets any."""
    if view.objectives is not None:
        if not view.objectives:
            raise InputError("There is no objective. Set at least one output to min or max.")
        objectives = [Minimize(name) if sense == "min" else Maximize(name) for name, sense in view.objectives.items()]
        run = run.with_objectives(*objectives)
    if view.limits is not None:
        limits = [
            Limit(name, low.strip() or LIFTED, high.strip() or LIFTED) for name, (low, high) in view.limits.items()
        ]
        run = run.with_limits(*limits, defaults=False)
    return run


def typed_limits(run: Run) -> dict[str, tuple[str, str]]:
    """Return the run's lower and upper limit on each limited column, as they would be typed."""
    sides = {(bound.name, bound.side): repr(bound.value).removesuffix(".0") for bound in run.definition.bounds}
    return {name: (sides.get((name, "min"), ""), sides.get((name, "max"), "")) for name, _ in sides}


def with_decision(run: Run, view: View) -> View:
    """Return the view with the stored decision's limits, objectives and targets, wherever its address sets none."""
    choice, decided = decisions_of(run).choice, run.as_decided()
    changes: dict[str, Any] = {}
    if view.limits is None and choice.bounds is not None:
        changes["limits"] = typed_limits(decided)
    if view.objectives is None and choice.objectives is not None:
        changes["objectives"] = {goal.name: goal.kind[:3] for goal in decided.definition.objectives}
    if not view.wishes and choice.wishes:
        changes |= {"method": choice.method, "wishes": choice.wishes}
    return view.model_copy(update=changes)


def keep_decision(run: Run, view: View) -> None:
    """Store the view's limits, objectives and targets as the decision's. `run` is already under that view."""
    keep_criteria(run)
    decisions_of(run).choose(
        method=view.method, wishes={key: text for key, text in view.wishes.items() if text.strip()}
    )


def columns(run: Run) -> list[str]:
    """Return the names of the objectives, then the variables, then the other outputs."""
    names = [*run.definition.objective_names, *(name for name in run.designs if name not in RESERVED)]
    return list(dict.fromkeys(names))


def is_text(run: Run, name: str) -> bool:
    """Tell whether a variable or output holds text."""
    declared = next((item for item in run.definition.variables if item.name == name), None)
    return isinstance(declared.values[0], str) if isinstance(declared, Choice) else run.designs[name].dtype == "str"


@dataclass(frozen=True)
class Review:
    """A run together with a view of it, from which every panel and figure is drawn.

    Args:
        run: The run, already under the view's limits and objectives.
        view: What the user is looking at.
        provisional: Whether to use a quick approximation of the front, as the exact one is not ready.
    """

    run: Run
    view: View
    provisional: bool = False

    @property
    def data(self) -> RunData:
        """The run's designs and the arrays derived from them."""
        return self.run.data

    @cached_property
    def front(self) -> Array:
        """The ids of the designs on the front."""
        return self.data.provisional_front_ids if self.provisional else self.data.front_ids

    @cached_property
    def beating(self) -> Array | None:
        """A mask over the front of the designs that beat the baseline, or None without a baseline."""
        if self.run.baseline is None:
            return None
        goals = self.run.definition.objectives
        values = {goal.name: self.numbers(goal.name, self.front) for goal in goals}
        return ranking.beating(values, self.run.baseline, goals)

    @cached_property
    def selected(self) -> Array:
        """The ids of the front designs that lie within every brush and, if the view asks, beat the baseline."""
        ids = self.front[self.beating] if "beating" in self.view.show and self.beating is not None else self.front
        for name, bands in self.view.brushes.items():
            if name in self.run.designs and bands:
                values = self.numbers(name, ids)
                ids = ids[np.logical_or.reduce([(values >= low) & (values <= high) for low, high in bands])]
        return ids

    @cached_property
    def balanced(self) -> int | None:
        """The id of the recommended design among those selected, or None if there is none."""
        return recommended(self.run, self.front, self.selected)

    @property
    def families(self) -> list[Family]:
        """The families of the front, or none while that is provisional or still growing."""
        return [] if self.provisional or self.run.status == "running" else grouped(self.data)

    @property
    def family_of_design(self) -> Family | None:
        """The family of the open design, or of the one that it was rounded or edited from."""
        design = self.design
        while isinstance(design, str):
            design = decisions_of(self.run).origin(design)[1]
        return next((family for family in self.families if design is not None and design in family.ids), None)

    @cached_property
    def brushes_in_words(self) -> dict[str, str]:
        """A description of the values that each brush keeps, by column name."""
        found = {}
        for name, bands in self.view.brushes.items():
            if name not in self.run.designs or not bands:
                continue
            if words := self.categories(name):
                kept = [word for code, word in enumerate(words) if any(low <= code <= high for low, high in bands)]
                found[name] = join_names(kept, 5) or "none"
            else:
                unit = self.run.definition.units.get(name, "")
                found[name] = ", ".join(f"{format_value(low)} to {format_value(high, unit)}" for low, high in bands)
        return found

    def equal_on_front(self, design: int) -> int | None:
        """Return the id of a front design with exactly the same objective values, or None."""
        costs = self.data.costs
        is_equal = (costs[self.front] == costs[design]).all(axis=1)
        return next(iter(self.front[is_equal].tolist()), None)

    def has(self, design: DesignId) -> bool:
        """Tell whether the run has a design with this id."""
        return design in self.data.added() if isinstance(design, str) else 0 <= design < len(self.run.designs)

    @property
    def design(self) -> DesignId | None:
        """The id of the design that is open, or None if there is none to show."""
        return self.subject[0]

    @cached_property
    def subject(self) -> tuple[DesignId | None, str]:
        """The design that is open, which a report is about, and why it is that one."""
        if self.view.design is not None and self.has(self.view.design):
            return self.view.design, ""
        among = self.selected if len(self.selected) else self.front
        leading, why = leading_design(self.run, self.front, among, self.view.method, self.view.wishes)
        if self.brushes_in_words and len(self.selected):
            is_ranked = any(key.startswith(self.view.method) and text.strip() for key, text in self.view.wishes.items())
            return (
                leading,
                f"It {'leads the ranking' if is_ranked else 'is the most balanced'} of the designs that were selected.",
            )
        if self.pins and self.has((pinned := pinned_design(self.run))[0]):
            return pinned
        if leading is not None:
            return leading, why
        return next(iter(self.run.nearest(1).index.tolist()), None), "Nothing is feasible, and this comes nearest."

    @cached_property
    def pins(self) -> dict[DesignId, str]:
        """The note of each pinned design that the run has, by id."""
        return {design: note for design, note in self.run.pins.items() if self.has(design)}

    @cached_property
    def axes(self) -> tuple[str, str, str, str]:
        """The column names for the scatter plot's x, y, z and colour. The last two may be empty."""
        definition, view = self.run.definition, self.view
        names = columns(self.run)
        colours = [*(item.name for item in rival_choices(definition)), *definition.objective_names[2:], ""]
        x = view.x if view.x in names else names[0]
        y = view.y if view.y in names else names[min(1, len(names) - 1)]
        z = view.z if view.z in names else ""
        colour = view.colour or FAMILY
        if colour == FAMILY and len(self.families) < 2:
            colour = colours[0]
        return x, y, z, colour if colour in (*names, FAMILY) else ""

    def categories(self, name: str) -> list[str]:
        """Return the categories of a text column in the order in which they are drawn, or none for a numeric one."""
        if not is_text(self.run, name):
            return []
        declared = [item for item in self.run.definition.variables if item.name == name and isinstance(item, Choice)]
        return list(map(str, declared[0].values)) if declared else sorted(self.run.designs[name].unique())

    def numbers(self, name: str, ids: Any) -> Array:
        """Return a column's values for some designs, with text as its position among the categories."""
        return self.coded(name, self.run.designs[name].iloc[ids])

    def coded(self, name: str, values: Any) -> Array:
        """Return values of a column as floats. Text becomes its position among the categories, or NaN if unknown."""
        if words := self.categories(name):
            codes = pd.Index(words).get_indexer(values)
            return np.where(codes >= 0, codes, np.nan)
        return np.asarray(values, dtype=float)

    def sense(self, name: str) -> str:
        """Return "min" or "max" for an objective, and "" for any other column."""
        return next((goal.kind[:3] for goal in self.run.definition.objectives if goal.name == name), "")

    def title(self, name: str, lower: str = "", higher: str = "") -> str:
        """Return a name with its unit, followed by `lower` if it is minimised or by `higher` if it is maximised."""
        sign = {"min": lower, "max": higher}.get(self.sense(name), "")
        return f"{titled(name, self.run.definition.units.get(name, ''))} {sign}".strip()

    @property
    def baseline_name(self) -> str:
        """The name to show for the baseline. One that breaks the limits is no fair rival, so its name says so."""
        return "baseline" if self.run.baseline is None or self.run.baseline["feasible"] else "infeasible baseline"

    @property
    def comparisons(self) -> dict[str, Any]:
        """The baseline and the problem's other references, by name."""
        definition, baseline = self.run.definition, self.run.baseline
        own = {} if baseline is None else {"baseline": definition.displayed(baseline.to_dict())}
        return own | definition.other_references
