"""A problem as it was declared, and the changes that its user has made since."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args

from drawbar.optimizer.definition.definition import (
    PASS_RATE,
    Definition,
    amended,
    changes,
    check,
    require_distinct,
    routed,
)
from drawbar.optimizer.definition.introspection import call, signature, wanted
from drawbar.optimizer.definition.limits import Limit, bounds_of, require_one_per_side
from drawbar.optimizer.definition.load_cases import Cases, LoadCases, outputs_by_case, resolved_cases
from drawbar.optimizer.definition.objectives import Maximize, Minimize, Output
from drawbar.optimizer.definition.overrides import narrowed, one_value, range_notice, with_dotted_names, with_settings
from drawbar.optimizer.definition.parameters import AnyParameter, Parameter
from drawbar.optimizer.definition.uncertainty import (
    NO_TOLERANCES,
    RATE_OUTPUTS,
    require_sound_pass_rate,
    resolved_tolerances,
)
from drawbar.optimizer.definition.variables import (
    Choice,
    Real,
    Value,
    Variable,
    Vector,
    by_element,
    expanded,
    extent,
    is_blank,
    middle,
    range_text,
    require_possible,
    with_room_for_order,
)
from drawbar.optimizer.errors import (
    Inferred,
    InputError,
    Notice,
    Setting,
    bad_value,
    blamed,
    blaming,
    join_names,
    unknown,
)

log = logging.getLogger("drawbar")

Idle = dict[str, dict[str, list[Value]]]
_MOST_VALUES = 10_000

_GIVEN_BASELINE = "given_baseline"
_NO_BASELINE: Mapping[str, Any] = {}


@dataclass(frozen=True)
class Declaration:
    """The arguments of `Problem`. From `variables` on, each may be a function of the parameters."""

    name: str
    about: str
    is_built_in: bool
    parameters: tuple[AnyParameter, ...]
    prepare: tuple[Callable[..., Mapping[str, Any]], ...]
    variables: Any
    outputs: Any
    objectives: Any
    constraints: Any
    baseline: Any
    tolerances: Any
    as_built: Any
    cases: LoadCases | None


@dataclass(frozen=True)
class Recipe:
    """Changes are kept as they were given, so that what was left alone goes on following the parameters."""

    declaration: Declaration
    parameters: tuple[AnyParameter, ...]
    given: frozenset[str] = frozenset()
    """The plain parameters that the user has set, even to the value that they had."""
    narrowings: Mapping[str, Any] = field(default_factory=dict)
    limits: tuple[Limit, ...] = ()
    keeps_own_limits: bool = True
    objectives: tuple[Any, ...] | None = None
    """In place of the declared ones, as is the baseline."""
    baseline: Mapping[str, Any] | None = None
    tolerances: Mapping[str, Any] = field(default_factory=dict)
    keeps_own_tolerances: bool = True
    held: Mapping[str, Any] = field(default_factory=dict)
    """Prepared values of a machine that is already built."""

    @property
    def changed_parameters(self) -> list[AnyParameter]:
        declared = {item.name: item for item in self.declaration.parameters}
        return [
            item
            for item in self.parameters
            if item.name in self.given or (item is not declared[item.name] and item != declared[item.name])
        ]

    def with_values(self, values: Mapping[str, Any]) -> "Recipe":
        values = with_dotted_names(values)
        parameters, others = with_settings(self.parameters, values)
        narrowings = {name: values[name] for name in others}
        given = self.given | {item.name for item in parameters if isinstance(item, Parameter) and item.name in values}
        return replace(self, parameters=tuple(parameters), given=given, narrowings={**self.narrowings, **narrowings})

    def with_tolerances(self, tolerances: Mapping[str, Any], defaults: bool) -> "Recipe":
        kept = self.tolerances if defaults else {}
        return replace(
            self, tolerances={**kept, **tolerances}, keeps_own_tolerances=self.keeps_own_tolerances and defaults
        )

    def with_limits(self, limits: Sequence[Limit], present: Definition, defaults: bool) -> "Recipe":
        require_one_per_side(limits)
        values, added = routed(present, limits)
        for item in self.changed_parameters:
            if item.name in values and values[item.name] != item.value:
                log.warning(f"A limit sets {item.name} to {values[item.name]:g}, in place of {item.value:g}.")
        kept = self.limits if defaults else ()
        return replace(
            self.with_values(values), limits=kept + added, keeps_own_limits=self.keeps_own_limits and defaults
        )


def idle_of(declared: Mapping[str, Variable], searched: Sequence[Variable]) -> Idle:
    """For each variable with a `when`, the values of other variables with which a design does not have it."""
    widest = {item.name: item for item in searched}

    def idle(name: str, chain: tuple[str, ...]) -> dict[str, list[Value]]:
        when, place = declared[name].when or {}, f'the when of "{name}"'
        if not isinstance(when, Mapping):
            raise InputError(f'{when!r} will not do as {place}. Write it as {{"scheme": [1, 2]}}.')
        found: dict[str, list[Value]] = {}
        for other, needed in when.items():
            if other not in declared:
                raise unknown("variable", other, declared, place)
            if other in chain:
                raise InputError(f'"{name}" and "{other}" each depend on the other. Take one out of its when.')
            values = dict.fromkeys([*_values(declared[other], place), *_values(widest[other], place)])
            using = set(_values(narrowed(declared[other], _as_list(needed)), place))
            own = {other: [value for value in values if value not in using]}
            for key, unused in (*own.items(), *idle(other, (*chain, other)).items()):
                found[key] = list(dict.fromkeys([*found.get(key, []), *unused]))
        return {key: unused for key, unused in found.items() if unused}

    return {name: when for name in declared if (when := idle(name, (name,)))}


def _as_list(wanted: Any) -> Any:
    return list(wanted) if isinstance(wanted, tuple | set | range) else wanted


def _values(variable: Variable, place: str) -> Sequence[Value]:
    if isinstance(variable, Choice):
        return variable.values
    if isinstance(variable, Real) or variable.high - variable.low > _MOST_VALUES:
        raise InputError(f'"{variable.name}" has too many values for {place}. Name a Choice or a small Integer.')
    return range(variable.low, variable.high + 1)


@dataclass(frozen=True)
class Resolution:
    definition: Definition
    values: Mapping[str, Any]
    """The parameters' values and the prepared ones."""
    declared: Mapping[str, Variable]
    """The variables before any was narrowed."""
    steps: tuple[tuple[Mapping[str, Any], Mapping[str, Any]], ...]
    """What each step of `prepare` took and returned."""
    cases: Cases | None


@dataclass
class _Prepared:
    values: dict[str, Any]
    notices: list[str] = field(default_factory=list)
    inferred: list[Inferred] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    idle: dict[str, Any] = field(default_factory=dict)
    references: dict[str, dict[str, float]] = field(default_factory=dict)

    def add(self, returned: Mapping[str, Any]) -> None:
        returned = dict(returned)
        for notice in returned.pop("notices", ()):
            if isinstance(notice, Inferred):
                self.inferred.append(notice)
            else:
                self.notices.append(notice)
        self.unused += returned.pop("unused", ())
        self.idle |= returned.pop("idle", {})
        for title, outputs in returned.pop("references", {}).items():
            self.references[str(title)] = {name: float(value) for name, value in outputs.items()}
        self.values |= returned

    def part(self, given: Any, role: str) -> Any:
        return call(given, self.values, f"{role} function") if callable(given) else given


def resolve(recipe: Recipe, like: Resolution | None = None) -> Resolution:
    """A step of `prepare` is not repeated if it took the very same values in `like`."""
    declaration = recipe.declaration
    prepared = _Prepared({parameter.name: parameter.value for parameter in recipe.parameters})
    steps = []
    for place, step in enumerate(declaration.prepare):
        arguments = _arguments(step, prepared.values, recipe)
        before, returned = like.steps[place] if like else (None, {})
        if (
            before is None
            or before.keys() != arguments.keys()
            or any(before[name] is not arguments[name] for name in before)
        ):
            returned = call(step, arguments, "prepare function")
        steps.append((arguments, returned))
        prepared.add({name: recipe.held.get(name, value) for name, value in returned.items()})

    def listing(given: Any, kinds: Any, role: str) -> tuple[Any, ...]:
        return items_of(prepared.part(given, role), kinds, role)

    variables, vectors = expanded(listing(declaration.variables, Variable, "variables"))
    declared = {variable.name: variable for variable in variables}
    recipe = _by_element(recipe, vectors, declared)
    outputs = listing(declaration.outputs, Output, "outputs")
    objectives = declaration.objectives if recipe.objectives is None else recipe.objectives
    baseline = declaration.baseline if recipe.baseline is None else recipe.baseline
    goals = listing(objectives, Minimize | Maximize, "objectives")
    own_limits = listing(declaration.constraints, Limit, "constraints")
    own_tolerances = by_element(vectors, _own_tolerances(recipe, variables, prepared))
    cases = None
    if declaration.cases:
        own_goals = listing(declaration.objectives, Minimize | Maximize, "objectives")
        cases = resolved_cases(
            declaration.cases, prepared.values[declaration.cases.table], outputs, own_goals, own_limits
        )
        outputs = outputs_by_case(outputs, cases)
    names = [item.name for item in (*variables, *outputs, *recipe.parameters)]
    asks_for_rate = (
        any(item.name == PASS_RATE for item in (*goals, *own_limits, *recipe.limits)) and PASS_RATE not in names
    )
    is_robust = asks_for_rate and bool(own_tolerances or recipe.tolerances)
    if asks_for_rate and outputs and not is_robust:
        raise InputError(NO_TOLERANCES)
    outputs += RATE_OUTPUTS if is_robust and outputs else ()
    units = {item.name: item.unit for item in (*variables, *outputs)}
    absent = [name for name in prepared.unused if name not in units and name not in prepared.values]
    dropped = [limit.name for limit in recipe.limits if limit.name in absent]
    recipe = replace(recipe, limits=tuple(limit for limit in recipe.limits if limit.name not in absent))
    _require_known_names(recipe, declared, outputs, prepared.values)

    own_bounds = tuple(bound for limit in own_limits for bound in bounds_of(limit, units.get(limit.name, "")))
    require_distinct(declaration.name, own_bounds)
    searched = tuple(_searched(variable, recipe.narrowings) for variable in variables)
    searched = with_room_for_order(searched, vectors)
    conditions = idle_of(declared, searched)
    ranges = [text for item in variables for text in range_notice(item, recipe.narrowings.get(item.name))]
    automatic = [item.variable for item in prepared.inferred]
    changed = {item.name for item in recipe.changed_parameters}
    definition = Definition(
        name=declaration.name,
        about=declaration.about,
        variables=searched,
        parameters=recipe.parameters,
        outputs=outputs,
        objectives=goals,
        bounds=own_bounds,
        own_bounds=own_bounds,
        baseline=_baseline(prepared.part(baseline, "baseline"), declared, vectors, conditions),
        unused=tuple(prepared.unused),
        idle=prepared.idle | conditions,
        references=prepared.references,
        notices=(*prepared.notices, *_widenings(variables, searched, automatic), *map(_dropped, dropped), *ranges),
        inferred=tuple(item for item in prepared.inferred if item.variable not in recipe.narrowings),
        defaults=tuple(item.name for item in recipe.parameters if item.name not in changed),
        narrowed=tuple(item.name for item in searched if item != declared[item.name]),
        baseline_is_given=recipe.baseline is not None,
        as_built=listing(declaration.as_built, str, "as_built"),
        is_robust=is_robust,
        conditional=tuple(conditions),
        vectors=vectors,
        catalogues={item.name: own for item in searched if (own := _catalogue(item, declared[item.name]))},
    )
    definition = amended(definition, recipe.limits, recipe.keeps_own_limits)
    check(definition)
    tolerances = resolved_tolerances(definition, own_tolerances, recipe.tolerances, declaration.is_built_in)
    if is_robust:
        require_sound_pass_rate(definition)
        if not tolerances:
            raise InputError(NO_TOLERANCES)
    return Resolution(replace(definition, tolerances=tolerances), prepared.values, declared, tuple(steps), cases)


def _by_element(recipe: Recipe, vectors: Sequence[Vector], declared: Mapping[str, Variable]) -> Recipe:
    """A blank for a variable that a design does not have, as in a row of a front, narrows nothing."""
    narrowings = {
        name: setting
        for name, setting in by_element(vectors, recipe.narrowings).items()
        if not (is_blank(setting) and name in declared and declared[name].when)
    }
    return replace(recipe, narrowings=narrowings, tolerances=by_element(vectors, recipe.tolerances))


def _catalogue(searched: Variable, declared: Variable) -> dict[str, list[Any]]:
    if not (isinstance(searched, Choice) and isinstance(declared, Choice) and declared.columns):
        return {}
    row_of = {value: row for row, value in enumerate(declared.values)}
    if lost := [value for value in searched.values if value not in row_of]:
        raise InputError(f'The catalogue of "{declared.name}" no longer has {join_names(lost)}. Restore it.')
    rows = [row_of[value] for value in searched.values]
    return {
        column: [None if is_blank(cells[row]) else cells[row] for row in rows]
        for column, cells in declared.columns.items()
    }


def _arguments(step: Any, values: Mapping[str, Any], recipe: Recipe) -> dict[str, Any]:
    if callable(step) and _GIVEN_BASELINE in signature(step).parameters:
        values = {**values, _GIVEN_BASELINE: recipe.baseline or _NO_BASELINE}
    return {name: values[name] for name in wanted(step, values, "prepare function")}


def _own_tolerances(recipe: Recipe, variables: tuple[Variable, ...], prepared: _Prepared) -> dict[str, Any]:
    if not recipe.keeps_own_tolerances:
        return {}
    items = [item for item in (*variables, *recipe.parameters) if item.name not in prepared.unused]
    at_items = {item.name: tolerance for item in items if (tolerance := getattr(item, "tolerance", None)) is not None}
    return at_items | dict(prepared.part(recipe.declaration.tolerances, "tolerances") or {})


def recipe_of_run(declaration: Declaration, stored: Definition) -> Recipe:
    """Today's declaration with a stored run's inputs, bounds, objectives and limits."""
    saved = {parameter.name: parameter for parameter in stored.parameters}
    parameters = [
        replace(item, value=saved[item.name].value, illustrative=saved[item.name].illustrative)
        if item.name in saved
        else item
        for item in declaration.parameters
    ]
    given = frozenset(saved.keys() - stored.defaults if stored.defaults else ())  # format 1 did not record them
    recipe = Recipe(declaration, tuple(parameters), given)
    own = resolve(recipe).definition
    narrowings = {variable.name: variable for variable in stored.variables if variable not in own.variables}
    if stored.tolerances and set(stored.tolerances) != set(own.tolerances):
        recipe = recipe.with_tolerances({item.name: item for item in stored.tolerances}, defaults=False)
    return replace(
        recipe,
        narrowings=narrowings,
        limits=tuple(changes(own.bounds, stored.bounds)),
        objectives=None if stored.objectives == own.objectives else stored.objectives,
        baseline=None if stored.baseline == own.baseline else own.baseline | stored.baseline,
    )


def items_of(given: Any, kinds: Any, role: str) -> tuple[Any, ...]:
    """One item or several, each of which must be of one of the kinds."""
    items = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for item in items:
        if not isinstance(item, kinds):
            names = " or ".join(kind.__name__ for kind in get_args(kinds) or [kinds])
            raise InputError(f"The {role} must be a list of {names}, but one is {item!r}.")
    return items


def _require_known_names(
    recipe: Recipe, variables: Mapping[str, Variable], outputs: tuple[Output, ...], values: Mapping[str, Any]
) -> None:
    output_names = [output.name for output in outputs]
    for name in recipe.narrowings:
        if name in output_names:
            raise bad_value(name, f'"{name}" is an output, so it cannot be set. Give it a limit instead.')
        if name not in variables:
            settable = [*variables, *(item.name for item in recipe.parameters)]
            raise blamed(unknown("name", name, settable), Setting("value", name))
    limitable = [*variables, *output_names]
    for limit in recipe.limits if outputs else ():  # undeclared outputs show at the first evaluation
        if limit.name not in limitable and limit.name not in values:
            raise blamed(unknown("output", limit.name, limitable, "the limits"), Setting("limit", limit.name))


def _searched(variable: Variable, narrowings: Mapping[str, Any]) -> Variable:
    if variable.name not in narrowings:
        return variable
    with blaming(Setting("value", variable.name)):
        searched = narrowed(variable, narrowings[variable.name])
        require_possible(variable, *extent(searched))
    return searched


def _dropped(name: str) -> Notice:
    return Notice(f"The limit on {name} is dropped, as with these settings no design has one.")


def _widenings(declared: tuple[Variable, ...], searched: tuple[Variable, ...], automatic: list[str]) -> list[str]:
    notices = []
    for default, variable in zip(declared, searched, strict=True):
        low, high = extent(variable)
        if isinstance(default, Choice) or default.name in automatic or default.low == default.high:
            continue
        if low < default.low or high > default.high:
            wanted, usual = range_text(variable), range_text(default)
            notices.append(f"{default.name} = {wanted} goes outside the default bounds, {usual}.")
    return notices


def _baseline(
    given: Mapping[str, Any] | None, variables: Mapping[str, Variable], vectors: Sequence[Vector], conditions: Idle
) -> dict[str, Value]:
    if not given:
        return {}
    design = {}
    for name, value in by_element(vectors, given, is_design=True).items():
        with blaming(Setting("baseline", name)):
            if name not in variables:
                raise unknown("variable", name, variables, "the baseline")
            if not (name in conditions and is_blank(value)):
                design[name] = one_value(variables[name], value)
                require_possible(variables[name], design[name])
    unused = [name for name, when in conditions.items() if any(design.get(key) in when[key] for key in when)]
    if missing := [name for name in variables if name not in design and name not in unused]:
        raise InputError(f"The baseline has no value for {join_names(missing)}. Give every variable one.")
    return {name: design.get(name, middle(item)) for name, item in variables.items()}
