"""Problem: a model, with what may vary, what is wanted and what is allowed."""

import copy
import logging
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, Union, get_args

import numpy as np
import pandas as pd

from drawbar.optimizer.analysis.investigation import sweep_values
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.calling import call, wanted
from drawbar.optimizer.definition.definition import Definition, check, require_distinct
from drawbar.optimizer.definition.goals import Bound, Limit, Maximize, Minimize, Objective, Output, bounds_of
from drawbar.optimizer.definition.limits import amended, as_limit, as_limits, changes, routed
from drawbar.optimizer.definition.origin import Origin, origin_of
from drawbar.optimizer.definition.parameters import AnyParameter
from drawbar.optimizer.definition.variables import (
    Choice,
    Value,
    Variable,
    extent,
    fixed_value,
    narrowed,
    plain,
    range_text,
)
from drawbar.optimizer.errors import InputError, listed, unknown
from drawbar.optimizer.evaluation.designs import design_table
from drawbar.optimizer.evaluation.model import Model

if TYPE_CHECKING:
    from pymoo.core.problem import Problem as PymooProblem

log = logging.getLogger("drawbar")
T = TypeVar("T")
Dependent: TypeAlias = Union[T, Callable[..., T]]  # noqa: UP007 (a type variable cannot start an alias with |)
"""A part of a problem, or a function that takes parameters by name and returns that part."""


class Problem:
    """A design problem. It never changes: the `with_` methods return a new one.

    `model` takes variables and parameters by name and returns a dict of outputs, all in the declared units.
    Variables arrive as arrays with one entry per design, or one design at a time if `vectorized` is false.

    `variables`, `outputs`, `objectives`, `constraints` and `baseline` may be functions of the parameters.
    `figures` takes one design's variables and outputs too, and returns Plotly figures by title. `evaluations` is the
    default budget. `prepare` takes parameters and returns further named values, worked out once, for all the other
    functions to take. Four of its names are reserved:

    - "notices": messages for the user
    - "unused": the parameters that the others leave without effect
    - "idle": when a variable has no effect, such as {"teeth": {"scheme": [0]}}
    - "references": the outputs of other things to compare with, by name
    """

    def __init__(
        self,
        name: str,
        model: Callable[..., Mapping[str, Any]],
        variables: Dependent[Sequence[Variable]],
        *,
        objectives: Dependent[Sequence[Objective]],
        parameters: Sequence[AnyParameter] = (),
        outputs: Dependent[Sequence[Output]] = (),
        constraints: Dependent[Sequence[Limit]] = (),
        baseline: Dependent[Mapping[str, Any] | None] = None,
        vectorized: bool = True,
        prepare: Callable[..., Mapping[str, Any]] | None = None,
        figures: Callable[..., Mapping[str, Any]] | None = None,
        evaluations: int = 20_000,
        about: str = "",
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A problem's first argument is its name, not {name!r}.")
        self.name = name
        self.evaluations = evaluations
        self._about = about
        self._function = model
        self._vectorized = vectorized
        self._prepare = prepare
        self._figures = figures
        self._parameters: tuple[AnyParameter, ...] = _items(parameters, AnyParameter, "parameters")
        self._parts: dict[str, Any] = {
            "variables": variables,
            "outputs": outputs,
            "objectives": objectives,
            "constraints": constraints,
            "baseline": baseline,
        }
        self._default_parameters, self._default_parts = self._parameters, self._parts
        self._narrowings: dict[str, Any] = {}
        self._limits: tuple[Limit, ...] = ()
        self._keeps_own_limits = True
        self._origin: Origin = origin_of(sys._getframe(1).f_globals)
        self._build()

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {listed(self.definition.variable_names)}>"

    @property
    def values(self) -> Mapping[str, Any]:
        """The parameters' values and the prepared ones, by name."""
        return MappingProxyType(self._values)

    @property
    def constraints(self) -> list[Limit]:
        """The limits now in force, to reuse in another problem."""
        return as_limits(self.definition.bounds)

    def outputs(self, /, **variables: Array) -> dict[str, Array]:
        """The model's own result for arrays of all the variables, to reuse in another model."""
        return self._model({name: np.asarray(values) for name, values in variables.items()})

    def with_values(self, /, **values: Any) -> "Problem":
        """Set parameters, and fix or narrow variables: `torque="1.2 kN*m"`, `diameter="30..50"`, `scheme=[1, 7]`."""
        parameters = self._set(values)
        narrowings = {name: value for name, value in values.items() if all(name != item.name for item in parameters)}
        return self._changed(_parameters=parameters, _narrowings=self._narrowings | narrowings)

    def with_limits(self, *limits: Limit | str, defaults: bool = True) -> "Problem":
        """Add limits such as "stress <= 100 MPa", in place of any on the same side. "stress <= none" lifts one.

        Without `defaults`, only the limits given here hold, and those that a parameter sets. A new value for one of
        those goes to its parameter.
        """
        values, added = routed(self.definition, map(as_limit, limits))
        for item in self._parameters:
            if item.name in values and values[item.name] != item.value and item not in self._default_parameters:
                log.warning(f"A limit sets {item.name} to {values[item.name]:g}, in place of {item.value:g}.")
        return self._changed(
            _parameters=self._set(values),
            _limits=self._limits + added if defaults else added,
            _keeps_own_limits=self._keeps_own_limits and defaults,
        )

    def with_objectives(self, *objectives: Objective) -> "Problem":
        """Replace the objectives."""
        same = objectives == self.definition.objectives and not callable(self._parts["objectives"])
        return self._changed(_parts=self._parts if same else self._parts | {"objectives": objectives})

    def with_baseline(self, /, **variables: Any) -> "Problem":
        """Set the design that the others are compared with, such as the machine now in production."""
        return self._changed(_parts=self._parts | {"baseline": self.definition.baseline | variables})

    def evaluate(self, /, **variables: Any) -> pd.DataFrame:
        """Outputs and feasibility of the given designs, which may lie outside the bounds.

        Each variable is one value or a list. Those left out take their fixed value, or else the baseline's.
        """
        given = self.definition.baseline | self.definition.fixed | variables
        for name in variables:
            if name not in self._declared:
                raise unknown("variable", name, self._declared, "evaluate (parameters are set by with_values)")
        if missing := [name for name in self._declared if name not in given]:
            raise InputError(f"No value for {listed(missing)}, and no baseline to take it from. Set each one.")
        columns = {name: _values(variable, given[name]) for name, variable in self._declared.items()}
        sizes = {name: len(values) for name, values in columns.items() if len(values) != 1}
        if len(set(sizes.values())) > 1 or 0 in sizes.values():
            lengths = listed(f"{name} has {size}" for name, size in sizes.items())
            raise InputError(f"Give each variable one value, or lists of one length: {lengths}.")
        designs = {name: np.resize(values, max(sizes.values(), default=1)) for name, values in columns.items()}
        return design_table(self.definition, designs | self._model(designs))

    def sweep(self, variable: str, /, **design: Any) -> pd.DataFrame:
        """The design, with one variable taken across its range."""
        declared = self.definition.variable(variable)
        if variable in self.definition.fixed:
            declared = self._declared[variable]
        given = self.definition.baseline | self.definition.fixed | design
        centre = _value(self._declared[variable], given[variable]) if variable in given else extent(declared)[0]
        return self.evaluate(**given | {variable: sweep_values(declared, centre, 81 if self._vectorized else 21)})

    def figures(self, /, **variables: Any) -> dict[str, Any]:
        """The problem's own Plotly figures of one design, by title."""
        if self._figures is None:
            return {}
        design = self.evaluate(**variables).to_dict("records")[0]
        with np.errstate(all="ignore"):
            figures = call(self._figures, self._values | design, "figures function")
        if not isinstance(figures, Mapping) or not all(hasattr(item, "to_plotly_json") for item in figures.values()):
            raise InputError('The figures function must return Plotly figures by title, such as {"Stress": figure}.')
        return dict(figures)

    def to_pymoo(self) -> "PymooProblem":
        """A plain pymoo problem: all objectives minimised, and choices as their positions in the list."""
        from drawbar.optimizer.search.plain_problem import PlainProblem

        return PlainProblem(self.definition, self._model)

    def _set(self, values: Mapping[str, Any]) -> tuple[AnyParameter, ...]:
        return tuple(item._set(values[item.name]) if item.name in values else item for item in self._parameters)

    def _restored(self, stored: Definition) -> "Problem":
        """This problem's code with a stored run's inputs, bounds, objectives and limits."""
        saved = {parameter.name: parameter for parameter in stored.parameters}
        parameters = tuple(
            replace(item, value=saved[item.name].value, illustrative=saved[item.name].illustrative)
            if item.name in saved
            else item
            for item in self._parameters
        )
        defaults = self._changed(
            _parameters=parameters, _narrowings={}, _limits=(), _keeps_own_limits=True, _parts=self._default_parts
        )
        # Whatever is still the default stays a function of the parameters.
        own, parts = defaults.definition, {"objectives": stored.objectives, "baseline": stored.baseline}
        return defaults._changed(
            _narrowings={
                variable.name: list(variable.values) if isinstance(variable, Choice) else extent(variable)
                for variable in stored.variables
                if variable not in own.variables
            },
            _parts=self._default_parts | {role: part for role, part in parts.items() if part != getattr(own, role)},
            _limits=tuple(changes(own.bounds, stored.bounds)),
        )

    def _changed(self, **attributes: Any) -> "Problem":
        problem = copy.copy(self)
        vars(problem).update(attributes)
        problem._build()
        return problem

    def _part(self, role: str) -> Any:
        part = self._parts[role]
        return call(part, self._values, f"{role} function") if callable(part) else part

    def _build(self) -> None:
        self._values: dict[str, Any] = {parameter.name: parameter.value for parameter in self._parameters}
        prepared = dict(call(self._prepare, self._values, "prepare function")) if self._prepare else {}
        notices = list(prepared.pop("notices", ()))
        unused, idle = tuple(prepared.pop("unused", ())), prepared.pop("idle", {})
        references = {
            str(title): {name: float(value) for name, value in outputs.items()}
            for title, outputs in prepared.pop("references", {}).items()
        }
        self._values |= prepared

        declared: tuple[Variable, ...] = _items(self._part("variables"), Variable, "variables")
        self._declared = {variable.name: variable for variable in declared}
        definition = Definition(
            name=self.name,
            about=self._about,
            variables=self._narrow(declared, notices),
            parameters=self._parameters,
            references=references,
            unused=unused,
            idle=idle,
            outputs=_items(self._part("outputs"), Output, "outputs"),
            objectives=_items(self._part("objectives"), Minimize | Maximize, "objectives"),
        )
        own = self._own_bounds(definition.units)
        definition = replace(definition, bounds=own, own_bounds=own, baseline=self._baseline(), notices=tuple(notices))
        require_distinct(self.name, own)
        self.definition = amended(definition, self._limits, self._keeps_own_limits)
        check(self.definition)
        self._model = self._bind()

    def _narrow(self, declared: tuple[Variable, ...], notices: list[str]) -> tuple[Variable, ...]:
        for name in self._narrowings:
            if name not in self._declared:
                outputs = self._part("outputs")
                if any(name == output.name for output in outputs):
                    raise InputError(f'"{name}" is an output, so it cannot be set. Give it a limit instead.')
                raise unknown("name", name, [*self._declared, *(item.name for item in self._parameters)])
        variables = []
        for default in declared:
            variable = (
                narrowed(default, self._narrowings[default.name]) if default.name in self._narrowings else default
            )
            low, high = extent(variable)
            if not isinstance(default, Choice) and (low < default.low or high > default.high):
                notices.append(
                    f"{default.name} = {range_text(variable)} goes outside the default bounds, {range_text(default)}."
                )
            variables.append(variable)
        return tuple(variables)

    def _own_bounds(self, units: Mapping[str, str]) -> tuple[Bound, ...]:
        declared: tuple[Limit, ...] = _items(self._part("constraints"), Limit, "constraints")
        for limit in self._limits:
            if self._parts["outputs"] and limit.name not in units and limit.name not in self._values:
                raise unknown("output", limit.name, units, "the limits")
        return tuple(bound for limit in declared for bound in bounds_of(limit, units.get(limit.name, "")))

    def _baseline(self) -> dict[str, Value]:
        given = self._part("baseline")
        if not given:
            return {}
        for name in given:
            if name not in self._declared:
                raise unknown("variable", name, self._declared, "the baseline")
        if missing := [name for name in self._declared if name not in given]:
            raise InputError(f"The baseline has no value for {listed(missing)}. Give every variable one.")
        return {name: _value(variable, given[name]) for name, variable in self._declared.items()}

    def _bind(self) -> Model:
        names = wanted(self._function, self._values | self._declared, "model")
        if unused := [name for name in self._declared if name not in names]:
            raise InputError(f"The model does not take the variable {listed(unused)}. Add it to the model's arguments.")
        expected = dict.fromkeys([*(output.name for output in self.definition.outputs), *self.definition.judged])
        return Model(
            function=self._function,
            constants={name: self._values[name] for name in names if name not in self._declared},
            taken=frozenset([*self._declared, *(parameter.name for parameter in self._parameters)]),
            expected=tuple(name for name in expected if name not in self._declared),
            vectorized=self._vectorized,
        )


def _items(given: Any, kinds: Any, role: str) -> tuple[Any, ...]:
    items = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for item in items:
        if not isinstance(item, kinds):
            names = " or ".join(kind.__name__ for kind in get_args(kinds) or [kinds])
            raise InputError(f"The {role} must be a list of {names}, but one is {item!r}.")
    return items


def _value(variable: Variable, given: Any) -> Value:
    value = fixed_value(narrowed(variable, given))
    if value is None:
        raise InputError(f'{variable.name}: "{given}" is more than one value. Give a single one.')
    return value


def _values(variable: Variable, given: Any) -> Array:
    items = np.asarray(given, dtype=object if isinstance(given, list | tuple) else None).ravel()
    if variable.kind == "real" and items.dtype.kind in "if" and np.isfinite(items).all():
        return items.astype(float)
    values = {item: _value(variable, plain(item)) for item in set(items.tolist())}
    return np.array([values[item] for item in items.tolist()])
