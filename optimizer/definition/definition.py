"""Definition, a problem without its code as a run stores it, with the functions that check it and change its limits."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from drawbar.optimizer.arrays import Array, among
from drawbar.optimizer.definition.limits import LIFTED, Bound, Limit, Side, as_limits, bounds_of, sides_of
from drawbar.optimizer.definition.objectives import AtEqual, Objective, Output
from drawbar.optimizer.definition.parameters import AnyParameter, TableParameter
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.definition.variables import Choice, Real, Value, Variable, Vector, fixed_value, is_text
from drawbar.optimizer.errors import (
    Inferred,
    InputError,
    Notice,
    Setting,
    Weight,
    as_notice,
    blamed,
    blaming,
    join_names,
    ranked,
    unknown,
    unused_notice,
)
from drawbar.optimizer.units import format_value

MODEL_REPORTS = ("reason", "violation", "flags")
RAISED = "(raised)"
"""A column that is 1 where the model raised an exception. The brackets keep it apart from users' names."""
CALLS = "(calls)"
"""A column with the calls of the model that each design took, where that is more than one."""
REPEATS = "(repeats)"
"""A column with the times that a design was evaluated again, because it or another of its batch had failed."""
FOLDER = "(folder)"
"""A column with the folder that an outside program left, where it failed."""
PASS_RATE, SAMPLED_BUILDS = "pass_rate", "sampled_builds"
RESERVED = (*MODEL_REPORTS, RAISED, CALLS, REPEATS, FOLDER, "design", "feasible", "lptau", "notices")

_NOISE = 1e-7  # of a variable's range

_Bounds = dict[tuple[str, Side], Bound]


@dataclass(frozen=True)
class Definition:
    """A problem as plain data: its names, units, values and roles, with every setting applied."""

    name: str
    about: str
    variables: tuple[Annotated[Variable, Field(discriminator="kind")], ...]
    parameters: tuple[Annotated[AnyParameter, Field(discriminator="kind")], ...]
    outputs: tuple[Output, ...]
    objectives: tuple[Annotated[Objective, Field(discriminator="kind")], ...]
    bounds: tuple[Bound, ...] = ()
    own_bounds: tuple[Bound, ...] = field(default=(), compare=False)
    """The bounds that the problem declares for these parameters, before any limit was added or lifted."""
    baseline: dict[str, Value] = field(default_factory=dict)
    unused: tuple[str, ...] = field(default=(), compare=False)
    idle: dict[str, dict[str, list[Value]]] = field(default_factory=dict, compare=False)
    """For a variable or an output, the values of other variables with which a design has no such thing."""
    references: dict[str, dict[str, float]] = field(default_factory=dict, compare=False)
    """Outputs of things to compare with that the variables cannot describe, by name."""
    notices: tuple[str, ...] = field(default=(), compare=False)
    inferred: tuple[Inferred, ...] = field(default=(), compare=False)
    defaults: tuple[str, ...] = field(default=(), compare=False)
    """The parameters that the user has not set."""
    narrowed: tuple[str, ...] = field(default=(), compare=False)
    """The variables whose range the user has changed."""
    baseline_is_given: bool = field(default=False, compare=False)
    """Whether the user has set the baseline, in place of the problem's own."""
    tolerances: tuple[Tolerance, ...] = field(default=(), compare=False)
    as_built: tuple[str, ...] = field(default=(), compare=False)
    """Outputs and prepared values that are worked out once, at nominal, and then held."""
    is_robust: bool = False
    """Whether a limit or an objective is the pass rate, which Drawbar works out from the tolerances."""
    conditional: tuple[str, ...] = field(default=(), compare=False)
    """The variables with a `when`. Where one is `idle`, it holds its middle value, and users see a blank."""
    vectors: tuple[Vector, ...] = ()
    catalogues: dict[str, dict[str, list[Value | None]]] = field(default_factory=dict, compare=False)
    """For a choice among a table's rows, each other column, in the order of the choice's values."""
    label: str = field(default="", compare=False)
    """The output that holds the user's own name for each design, in results that were imported."""
    yardstick: str = field(default="", compare=False)
    """What gains are counted against, in words. It is empty if the baseline supports no claim of a gain."""
    present_parameters: tuple[AnyParameter, ...] = field(default=(), compare=False)
    """The parameters that are set for the baseline alone."""
    present_variables: dict[str, Value] = field(default_factory=dict, compare=False)
    """The baseline's own variables, if those parameters make it another kind of machine than the designs."""
    present_units: dict[str, str] = field(default_factory=dict, compare=False)
    """The units of those variables."""
    stand_ins: tuple[str, ...] = field(default=(), compare=False)
    """The baseline's variables that have illustrative values, as the user has described it only in part."""
    uncertainties: tuple[Tolerance, ...] = field(default=(), compare=False)
    """The unknown values that the present machine and a design share."""
    at_equal: AtEqual | None = field(default=None, compare=False)

    def resolution(self, name: str) -> float:
        """Return the share of an output below which a difference is unresolved."""
        return next((item.resolution for item in self.outputs if item.name == name), 0.0)

    @property
    def baseline_reference(self) -> str:
        """The one of the `references` that is the baseline, or empty text."""
        return next((title for title in self.references if self.yardstick == f"the {title}"), "")

    @property
    def other_references(self) -> dict[str, dict[str, float]]:
        """The `references`, without the one that is the baseline."""
        return {title: values for title, values in self.references.items() if title != self.baseline_reference}

    @property
    def is_baseline_a_design(self) -> bool:
        """Whether the baseline is a point of this problem's variables, under the same parameters."""
        return not self.baseline_reference and not self.present_variables

    @property
    def present_design(self) -> dict[str, Any]:
        """The variables that the baseline uses, which are its own if it is another kind of machine than the designs."""
        used = self.displayed(self.present_variables or self.baseline)
        return {name: value for name, value in used.items() if value is not None}

    @property
    def least_pass_rate(self) -> float | None:
        """The lower limit on the pass rate, or None if there is none."""
        return next((bound.value for bound in self.bounds if self.is_robust and bound.name == PASS_RATE), None)

    @property
    def units(self) -> dict[str, str]:
        """The unit of every variable and declared output."""
        return {item.name: item.unit for item in (*self.variables, *self.outputs)}

    @property
    def variable_names(self) -> list[str]:
        """The names of the variables, in their declared order."""
        return [variable.name for variable in self.variables]

    @property
    def objective_names(self) -> list[str]:
        """The names of the objectives, in their declared order."""
        return [objective.name for objective in self.objectives]

    @property
    def judged(self) -> list[str]:
        """The names that an objective or a limit uses."""
        return list(dict.fromkeys([*self.objective_names, *(bound.name for bound in self.bounds)]))

    @property
    def fixed(self) -> dict[str, Value]:
        """The variables that have only one value."""
        values = {variable.name: fixed_value(variable) for variable in self.variables}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def illustrative(self) -> list[str]:
        """The parameters that still hold illustrative data."""
        return [item.name for item in self.parameters if item.illustrative and item.name not in self.unused]

    @property
    def tables(self) -> list[TableParameter]:
        """The tables that the results rest on."""
        tables = [item for item in self.parameters if isinstance(item, TableParameter)]
        return [item for item in tables if item.value is not None and item.name not in self.unused]

    @property
    def warnings(self) -> list[str]:
        """The warnings about the inputs that a reader of the results needs, the most serious first."""
        return self.warnings_for({})

    def warnings_for(self, design: Mapping[str, Any]) -> list[str]:
        """Return the `warnings`, without those that concern only other designs than this one."""
        notes: list[str] = []
        if self.illustrative:
            names = join_names(self.illustrative)
            notes.append(Notice(f"Illustrative data, not a real machine's: {names}. Set your own.", Weight.CHANGES))
        assumed = [item.name for item in self.tolerances if item.illustrative]
        if self.is_robust and assumed:
            notes.append(Notice(f"Illustrative tolerances: {join_names(assumed)}. Set your own.", Weight.CHANGES))
        notes += [notice for table in self.tables for notice in table.value.notices]
        notes += [notice for notice in self.notices if self._concerns(as_notice(notice), design)]
        for item in self.parameters:
            if item.name in self.unused and item.name not in self.defaults and not item.illustrative:
                notes.append(unused_notice(item.name))
        return ranked(notes)

    def _concerns(self, notice: Notice, design: Mapping[str, Any]) -> bool:
        for variable in self.variables:
            if variable.name in notice.concerns and isinstance(variable, Choice):
                values = [design[variable.name]] if variable.name in design else variable.values
                if not set(values) & set(notice.concerns[variable.name]):
                    return False
        return True

    def lacking(self, name: str, designs: Mapping[str, Any]) -> Array:
        """Tell which designs lack an output or conditional variable. A limit on it does not apply to them.

        For example, a bare converter has no k.
        """
        is_always_there = name in self.variable_names and name not in self.conditional
        return np.asarray(False) if is_always_there else self.is_idle(name, designs)

    def is_idle(self, name: str, designs: Mapping[str, Any]) -> Array:
        """Tell which designs have choices with which the variable or output does not exist."""
        when = self.idle.get(name, {})
        return np.asarray(np.logical_or.reduce([among(designs[key], values) for key, values in when.items()]))

    def margin(self, bound: Bound, designs: Mapping[str, Any]) -> Array:
        """Return how far inside the bound each design lies. It is infinite if the design lacks what is limited."""
        margin = bound.margin(designs[bound.name])
        return np.where(self.lacking(bound.name, designs), np.inf, margin) if bound.name in self.idle else margin

    def displayed(self, design: Mapping[str, Any]) -> dict[str, Any]:
        """Return a design for display, with None for what it lacks, such as a bare converter's teeth.

        A variable that the search has pressed against a bound of zero is shown as 0, and not as 6.976e-11.
        """
        idle = [name for name, when in self.idle.items() if any(design.get(key) in when[key] for key in when)]
        shown = dict(design)
        for item in self.variables:
            value = shown.get(item.name)
            if isinstance(item, Real) and item.low == 0 and isinstance(value, float) and 0 < value < _NOISE * item.high:
                shown[item.name] = 0.0
        return {name: None if name in idle else value for name, value in shown.items()}

    def title_of(self, design_id: int | str, design: Mapping[str, Any]) -> str:
        """Return a design's id, with the user's own name for it if it has one."""
        if not self.label:
            return str(design_id)
        own = design[self.label]
        return f"{design_id} ({own if isinstance(own, str) else f'{self.label} {format_value(own, digits=12)}'})"

    def variable(self, name: str) -> Variable:
        """Return the variable of this name, or raise an InputError."""
        for variable in self.variables:
            if variable.name == name:
                return variable
        raise unknown("variable", name, self.variable_names)


def require_distinct(problem: str, bounds: Iterable[Bound]) -> None:
    """Raise if two bounds are on the same side of the same name."""
    for (name, side), count in Counter((bound.name, bound.side) for bound in bounds).items():
        if count > 1:
            raise InputError(f'Problem "{problem}": "{name}" has two {side} limits. Keep one.')


def check(definition: Definition) -> None:
    """Raise for any fault that shows without running the model."""
    place = f'Problem "{definition.name}"'
    items = (*definition.variables, *definition.parameters, *definition.outputs)
    for name, count in Counter(item.name for item in items).items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{place}: {name!r} is not a name. Give each variable, parameter and output one.")
        if name in RESERVED:
            raise InputError(f'{place}: the name "{name}" is reserved. Choose another.')
        if count > 1:
            raise InputError(f'{place}: the name "{name}" is used twice. Rename one.')
    for item in items:
        if not all(isinstance(getattr(item, key, ""), str) for key in ("unit", "about")):
            raise InputError(f'{place}: the unit and about of "{item.name}" must be text. Leave out what it lacks.')
    if not definition.variables:
        raise InputError(f"{place} has no variables. Give it a Real, an Integer or a Choice.")
    if not definition.objectives:
        raise InputError(f"{place} has no objectives. Give it a Minimize or a Maximize.")
    for name, count in Counter(definition.objective_names).items():
        if count > 1:
            raise InputError(f'{place}: "{name}" is an objective twice. Keep one.')
    values = {parameter.name: parameter.value for parameter in definition.parameters}
    for bound in definition.bounds:
        if bound.set_by and values.get(bound.set_by) != bound.value:
            raise InputError(
                f'{place}: "{bound}" is set by "{bound.set_by}", but no parameter has that name and value. '
                "Make the constraints a function of that parameter, in the limit's unit."
            )
    for name in definition.judged:
        with blaming(Setting("objective" if name in definition.objective_names else "limit", name)):
            _require_number(definition, name, place)
    if equal := definition.at_equal:
        _require_number(definition, equal.name, place)
        if equal.by not in definition.variable_names or is_text(definition.variable(equal.by)):
            raise InputError(f'{place}: at_equal is by "{equal.by}", which is no real variable. Name one.')


def _require_number(definition: Definition, name: str, place: str) -> None:
    if name in definition.conditional and name in definition.objective_names:
        raise InputError(f'{place}: only some designs have "{name}", so it cannot be an objective. Make it an output.')
    if name in definition.variable_names:
        if is_text(definition.variable(name)):
            raise InputError(f'{place}: "{name}" is text, so it cannot be an objective or have a limit.')
    elif name in (parameter.name for parameter in definition.parameters):
        raise InputError(f'{place}: "{name}" is a parameter, the same for every design. Set its value instead.')
    elif definition.outputs and name not in definition.units:  # undeclared outputs show at the first evaluation
        raise unknown("output", name, definition.units, "the objectives and limits")


def changes(old: Sequence[Bound], new: Sequence[Bound]) -> list[Limit]:
    """Return the limits that turn the old bounds into the new."""
    arguments: dict[str, dict[str, Any]] = {}
    for bound in old:
        if bound not in new:
            arguments.setdefault(bound.name, {})[bound.side] = LIFTED
    for bound in new:
        if bound not in old:
            arguments.setdefault(bound.name, {}).update({bound.side: bound.value, "about": bound.about})
    return [Limit(name, **given) for name, given in arguments.items()]


def routed(definition: Definition, limits: Iterable[Limit]) -> tuple[dict[str, float], tuple[Limit, ...]]:
    """Separate the limits that a parameter sets from the others.

    Returns:
        The new values of those parameters by name, and the remaining limits.
    """
    setters = {(bound.name, bound.side): bound.set_by for bound in definition.bounds if bound.set_by}
    values: dict[str, float] = {}
    left: list[Limit] = []
    for limit in limits:
        has_setter = any(name == limit.name for name, _ in setters)
        bounds = bounds_of(limit, definition.units.get(limit.name, "")) if has_setter else []
        moved = [bound for bound in bounds if (bound.name, bound.side) in setters]
        if moved:
            values |= {setters[bound.name, bound.side]: bound.value for bound in moved}
            left += as_limits(bound for bound in bounds if bound not in moved)
        else:
            left.append(limit)
    return values, tuple(left)


def amended(definition: Definition, limits: Iterable[Limit], defaults: bool = True) -> Definition:
    """Return the definition with each limit in place of any on its side.

    An earlier bound that a new one contradicts is lifted, with a notice. Without `defaults`, the only earlier bounds
    that stay are those that parameters set.
    """
    earlier = {(bound.name, bound.side): bound for bound in definition.bounds if defaults or bound.set_by}
    about = {bound.name: bound.about for bound in (*definition.own_bounds, *definition.bounds)}
    bounds = dict(earlier)
    for limit in limits:
        unit = definition.units.get(limit.name, "")
        for side in sides_of(limit, unit):
            bounds.pop((limit.name, side), None)
        explained = replace(limit, about=limit.about or about.get(limit.name, ""))
        bounds |= {(new.name, new.side): new for new in bounds_of(explained, unit)}
    notices = _lift_contradicted(bounds, earlier)
    for key, fixed in earlier.items():
        if fixed.set_by:
            _require_unmoved(fixed, bounds.get(key))
            bounds[key] = fixed
    # One order, however the bounds came about, so that equal sets of them compare equal.
    names = list(dict.fromkeys(bound.name for bound in (*definition.own_bounds, *bounds.values())))
    ordered = sorted(bounds.values(), key=lambda bound: (names.index(bound.name), bound.side == "max"))
    return replace(definition, bounds=tuple(ordered), notices=(*definition.notices, *notices))


def _lift_contradicted(bounds: _Bounds, earlier: _Bounds) -> list[str]:
    """Remove each earlier bound that a new one contradicts, and return a notice for it."""
    notices = []
    for name in [name for name, side in bounds if side == "min" and (name, "max") in bounds]:
        low, high = bounds[name, "min"], bounds[name, "max"]
        if low.value <= high.value:
            continue
        low_is_earlier, high_is_earlier = low in earlier.values(), high in earlier.values()
        if low_is_earlier == high_is_earlier:
            error = InputError(f'The limits "{low}" and "{high}" contradict each other. Change one.')
            raise blamed(error, Setting("limit", name))
        old, new = (low, high) if low_is_earlier else (high, low)
        notices.append(f'The limit "{old}" is lifted, because it contradicts "{new}".')
        del bounds[name, old.side]
    return notices


def _require_unmoved(fixed: Bound, now: Bound | None) -> None:
    if now is None or now.value != fixed.value:
        error = InputError(
            f'The limit "{fixed}" is the parameter {fixed.set_by}, which changes other outputs too. '
            f"Leave the limit, and set {fixed.set_by} in a new run."
        )
        raise blamed(error, Setting("limit", fixed.name))
