"""Problem: a model, with what may vary, what is wanted and what is allowed."""

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, TypeAlias, TypeVar, Union

import numpy as np
import pandas as pd

from drawbar.optimizer.algorithms.pymoo_problem import PlainProblem
from drawbar.optimizer.analysis.investigation import sweep_values
from drawbar.optimizer.analysis.notebook import problem_html
from drawbar.optimizer.arrays import Array, concat
from drawbar.optimizer.definition.definition import PASS_RATE, Definition
from drawbar.optimizer.definition.designs import given_designs, with_impossible_undefined
from drawbar.optimizer.definition.introspection import Origin, call, origin_of
from drawbar.optimizer.definition.limits import Limit, as_limit, as_limits
from drawbar.optimizer.definition.load_cases import with_own_table
from drawbar.optimizer.definition.objectives import Objective, Output
from drawbar.optimizer.definition.overrides import is_nothing, one_value
from drawbar.optimizer.definition.parameters import AnyParameter
from drawbar.optimizer.definition.spec import Spec, items_of
from drawbar.optimizer.definition.uncertainty import NO_TOLERANCES
from drawbar.optimizer.definition.variables import Variable, by_element, extent, is_blank
from drawbar.optimizer.errors import Inferred, InputError, join_names
from drawbar.optimizer.evaluation.arguments import derivations
from drawbar.optimizer.evaluation.design_table import blanked, design_table
from drawbar.optimizer.evaluation.evaluator import evaluating
from drawbar.optimizer.evaluation.external import preflight
from drawbar.optimizer.evaluation.external.base import OutsideModel
from drawbar.optimizer.evaluation.model import Evaluable, InOrder, Model, bound_model
from drawbar.optimizer.evaluation.options import FailurePolicy
from drawbar.optimizer.robust.monte_carlo import builds_for, require_affordable
from drawbar.optimizer.robust.perturbed_model import PerturbedModel, swept
from drawbar.optimizer.robust.reliability_estimate import ReliabilityEstimate
from drawbar.optimizer.units import number

_SWEPT, _SWEPT_SINGLY = 81, 21  # designs in a sweep; fewer where each is a call of its own
_BASELINE = "baseline."
T = TypeVar("T")
Dependent: TypeAlias = Union[T, Callable[..., T]]  # noqa: UP007 (a type variable cannot start an alias with |)
"""A part of a problem, or a function that takes parameters by name and returns that part."""
Step: TypeAlias = Callable[..., Mapping[str, Any]]


class Problem:
    """A design problem. It never changes: the `with_` methods return a new one.

    `model` takes variables and parameters by name and returns a dict of outputs, all in the declared units.
    Variables arrive as arrays with one entry per design, or one design at a time if `vectorized` is false.

    `variables`, `outputs`, `objectives`, `constraints` and `baseline` may be functions of the parameters.
    `figures` takes one design's variables and outputs too, and returns Plotly figures by title. `evaluations` is the
    default budget. `prepare` takes parameters and returns further named values, worked out once, for all the other
    functions to take. It may be a list of such functions, each of which can also take what those before it returned,
    and `given_baseline`, which is what the user has set. Four names are reserved:

    - "notices": messages for the user
    - "unused": the parameters that the others leave without effect, and the outputs that they leave out
    - "idle": the choices with which a design does not have some output, such as {"k": {"scheme": [0]}}
    - "references": the outputs of other things to compare with, by name

    `tolerances` are as for `with_tolerances`. `as_built` names what is sized from the nominal inputs and then stays
    as it is made: prepared values, and outputs that the model also takes as arguments, with None as their default.

    `model` may also be a `Program` or an `Fmu`. `cases` are `LoadCases`, or just their table.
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
        prepare: Step | Sequence[Step] | None = None,
        figures: Callable[..., Mapping[str, Any]] | None = None,
        tolerances: Dependent[Mapping[str, Any]] | None = None,
        as_built: Dependent[Sequence[str]] = (),
        cases: Any = None,
        evaluations: int = 20_000,
        about: str = "",
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A problem's first argument is its name, not {name!r}.")
        caller = inspect.currentframe().f_back  # type: ignore[union-attr]
        origin = origin_of(caller.f_globals if caller else {})
        own_parameters = items_of(parameters, AnyParameter, "parameters")
        if cases is not None:
            cases, own_parameters = with_own_table(cases, own_parameters)
        spec = Spec(
            name=name,
            about=about,
            is_built_in=origin.built_in,
            own_parameters=own_parameters,
            prepare=tuple(prepare) if isinstance(prepare, Sequence) else tuple(filter(None, [prepare])),
            parts={
                "variables": variables,
                "outputs": outputs,
                "objectives": objectives,
                "constraints": constraints,
                "baseline": baseline,
                "tolerances": tolerances,
                "as_built": as_built,
            },
            load_cases=cases,
            parameters=own_parameters,
        )
        self.name = name
        self.evaluations = evaluations
        self._figures = figures
        self._bind(spec, bound_model(model, vectorized, spec, origin, FailurePolicy()))

    def _bind(self, spec: Spec, model: Model) -> None:
        self.spec, self.model = spec, model
        self._definition = spec.definition
        self._reliability_model: Evaluable | None = None
        if isinstance(model.function, OutsideModel):
            self._definition = _with_notices(spec.definition, model.function.notices)

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {join_names(self.definition.variable_names)}>"

    def _repr_html_(self) -> str:
        return problem_html(self.definition)

    @property
    def definition(self) -> Definition:
        """Names, units, values and roles, with every setting applied."""
        return self._definition

    @property
    def values(self) -> Mapping[str, Any]:
        """The parameters' values and the prepared ones, by name."""
        return MappingProxyType(self.spec.values)

    @property
    def constraints(self) -> list[Limit]:
        """The limits now in force, to reuse in another problem."""
        return as_limits(self.definition.bounds)

    def outputs(self, /, **variables: Array) -> dict[str, Array]:
        """The model's own result for arrays of all the variables, to reuse in another model."""
        designs = {name: np.asarray(values) for name, values in variables.items()}
        if any(pd.isna(designs[name]).any() for name in self.definition.conditional if name in designs):
            designs = given_designs(self.spec, designs)
        return self.model(designs)

    def with_values(self, /, **values: Any) -> "Problem":
        """Set parameters, and fix or narrow variables: `torque="1.2 kN*m"`, `diameter="30..50"`, `scheme=[1, 7]`.

        A name such as "baseline.diameter" sets the baseline.
        """
        baseline = {
            name.removeprefix(_BASELINE): values.pop(name) for name in list(values) if name.startswith(_BASELINE)
        }
        changed = self.replaced(self.spec.with_values(values))
        return changed.with_baseline(**baseline) if baseline else changed

    def with_limits(self, *limits: Limit | str, defaults: bool = True) -> "Problem":
        """Add limits such as "stress <= 100 MPa", in place of any on the same side. "stress <= none" lifts one.

        Without `defaults`, only the limits given here hold, and those that a parameter sets. A new value for one of
        those goes to its parameter.
        """
        return self.replaced(self.spec.with_limits(list(map(as_limit, limits)), defaults))

    def with_tolerances(self, /, defaults: bool | str = True, **tolerances: Any) -> "Problem":
        """Give variables, parameters, values as built or a table's columns a tolerance: `diameter="0.3 mm"`.

        That is ±3σ of a normal distribution. Other forms are "10 %", "uniform 0.3 mm", "-0.1..+0.3 mm" and a frozen
        `scipy.stats` distribution of the deviation. "none" lifts one. Without `defaults`, only these hold.
        """
        if not isinstance(defaults, bool) and not is_nothing(defaults):
            raise InputError(f'The tolerance "defaults" is "{defaults}". Only "none" will do, which lifts them all.')
        return self.replaced(self.spec.with_tolerances(tolerances, defaults is True))

    def with_objectives(self, *objectives: Objective) -> "Problem":
        """Replace the objectives."""
        spec = self.spec
        if objectives == self.definition.objectives and not callable(spec.parts["objectives"]):
            return self.replaced(spec)
        return self.replaced(replace(spec, objectives=objectives))

    def with_baseline(self, /, **variables: Any) -> "Problem":
        """Set the design that the others are compared with, such as the machine now in production."""
        given = by_element(self.definition.vectors, variables, is_design=True)
        return self.replaced(replace(self.spec, baseline=self.definition.baseline | given))

    def evaluate(self, /, **variables: Any) -> pd.DataFrame:
        """Outputs and feasibility of the given designs, which may lie outside the bounds.

        Each variable is one value or a list. Those left out take their fixed value, or else the baseline's.
        """
        return blanked(self.definition, self.design_table(variables))

    def sweep(self, variable: str, /, **design: Any) -> pd.DataFrame:
        """The design, with one variable taken across its range.

        A parameter can be swept too, or a table's column such as "engine.torque", which is scaled. The hardware then
        stays as built. Give its values as a list, or as "LOW..HIGH"; by default they run 30 % to each side.
        """
        if variable not in self.definition.variable_names:
            values = design.pop(variable, None)
            return swept(self.perturbed_model(), variable, values, self.design_table(design))
        declared = self.definition.variable(variable)
        if variable in self.definition.fixed:
            declared = self.spec.declared[variable]
        design = {name: value for name, value in design.items() if not is_blank(value)}
        given = self.definition.baseline | self.definition.fixed | by_element(self.definition.vectors, design, True)
        centre = one_value(self.spec.declared[variable], given[variable]) if variable in given else extent(declared)[0]
        values = sweep_values(declared, centre, _SWEPT if self.model.vectorized else _SWEPT_SINGLY)
        return self.design_table(given | {variable: values}, needs_all=False)

    def figures(self, /, **variables: Any) -> dict[str, Any]:
        """The problem's own Plotly figures of one design, by title."""
        if self._figures is None:
            return {}
        table = self.design_table(variables)
        designs = {name: np.array(table[name].tolist()) for name in self.spec.declared}
        design = {name: derive(designs)[0] for name, derive in derivations(self.spec).items()}
        design |= table.to_dict("records")[0]
        with np.errstate(all="ignore"):
            figures = call(self._figures, {**self.values} | design, "figures function")
        if not isinstance(figures, Mapping) or not all(hasattr(item, "to_plotly_json") for item in figures.values()):
            raise InputError('The figures function must return Plotly figures by title, such as {"Stress": figure}.')
        return dict(figures)

    def to_pymoo(self) -> PlainProblem:
        """A plain pymoo problem, in the variables' own units. All objectives are minimised, and a choice is a place."""
        return PlainProblem(self.definition, self.search_model)

    # What follows is for Drawbar's own code, and may change.

    @property
    def origin(self) -> Origin:
        """Where the problem was defined."""
        return self.model.info.origin

    @property
    def failure_policy(self) -> FailurePolicy:
        """The timeout, the retries and the working folder with which the model is run."""
        return self.model.info.failure_policy

    def replaced(
        self, spec: Spec | None = None, *, origin: Origin | None = None, failure_policy: FailurePolicy | None = None
    ) -> "Problem":
        """Return the same model with another spec, origin or failure policy."""
        spec = spec or self.spec
        origin = origin or self.origin
        failure_policy = failure_policy or self.failure_policy
        changed = copy.copy(self)
        model = bound_model(self.model.function, self.model.vectorized, spec, origin, failure_policy)
        Problem._bind(changed, spec, model)
        return changed

    def perturbed_model(self, with_outputs: bool = False) -> PerturbedModel:
        """Return the model that evaluates builds within the tolerances."""
        return PerturbedModel(self.spec, self.model, with_outputs)

    @property
    def reliability_model(self) -> Evaluable:
        """The model, with the estimated pass rate among its outputs if the problem asks for that."""
        if not self.definition.is_robust:
            return self.model
        if self._reliability_model is None:
            least_rate = self.definition.least_pass_rate
            self._reliability_model = ReliabilityEstimate(self.model, self.perturbed_model(), least_rate)
        return self._reliability_model

    @property
    def search_model(self) -> Evaluable:
        """The model that a search calls. It also rejects a design whose vector is out of order."""
        ordered = [vector for vector in self.definition.vectors if vector.order]
        return InOrder(self.reliability_model, ordered) if ordered else self.reliability_model

    def design_table(self, variables: Mapping[str, Any], needs_all: bool = True) -> pd.DataFrame:
        """Evaluate designs as `evaluate` does, but leave stand-in values where that has blanks."""
        designs = given_designs(self.spec, variables, needs_all)
        preflight.check_designs(self.spec, self.model, designs)
        if self.failure_policy == FailurePolicy():
            outputs = self.search_model(designs)
        else:
            with evaluating(self.search_model) as evaluator:
                outputs = concat(list(evaluator(designs)))
        outputs = with_impossible_undefined(self.spec, designs, outputs)
        return design_table(self.definition, designs | outputs)


def _with_notices(definition: Definition, told: Sequence[Any]) -> Definition:
    notices = [item for item in told if not isinstance(item, Inferred)]
    inferred = [item for item in told if isinstance(item, Inferred)]
    return replace(definition, notices=(*definition.notices, *notices), inferred=(*definition.inferred, *inferred))


def as_in_run(problem: Problem, stored: Definition, failure_policy: FailurePolicy) -> Problem:
    """Return the problem's code with a stored run's inputs, bounds, objectives and limits."""
    return problem.replaced(problem.spec.as_in_run(stored), failure_policy=failure_policy)


def with_pass_rate(problem: Problem, rate: float | str) -> Problem:
    if not problem.definition.tolerances:
        raise InputError(NO_TOLERANCES)
    robust = problem.with_limits(Limit(PASS_RATE, min=number(rate, "", PASS_RATE)))
    if not robust.definition.is_robust:
        raise InputError(f'This problem has something of its own that is called "{PASS_RATE}". Rename that.')
    require_affordable(builds_for(robust.definition.least_pass_rate), len(robust.definition.tolerances))
    return robust


def nominal_problem(problem: Problem) -> Problem | None:
    """The problem without its pass rate, unless that is its only objective."""
    goals = tuple(goal for goal in problem.definition.objectives if goal.name != PASS_RATE)
    if not goals:
        return None
    spec = problem.spec
    limits = tuple(limit for limit in spec.limits if limit.name != PASS_RATE)
    found = problem.replaced(replace(spec, limits=limits, objectives=goals))
    return None if found.definition.is_robust else found


def shared_tolerances(problem: Problem, perturbed: PerturbedModel) -> Array:
    """Preparing a built-in problem takes too long to do for each build."""
    return np.asarray(perturbed.is_slow & problem.origin.built_in)
