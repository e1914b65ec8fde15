"""Problem: a model, with what may vary, what is wanted and what is allowed."""

import copy
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, Union

import numpy as np
import pandas as pd

from drawbar.optimizer.analysis.investigation import sweep_values
from drawbar.optimizer.analysis.notebook import problem_html
from drawbar.optimizer.arrays import Array, Columns, concat
from drawbar.optimizer.definition.definition import PASS_RATE, Definition
from drawbar.optimizer.definition.designs import given_designs, with_impossible_undefined
from drawbar.optimizer.definition.introspection import Origin, call, origin_of, wanted
from drawbar.optimizer.definition.limits import Limit, as_limit, as_limits
from drawbar.optimizer.definition.load_cases import with_own_table
from drawbar.optimizer.definition.objectives import Objective, Output
from drawbar.optimizer.definition.overrides import is_nothing, one_value
from drawbar.optimizer.definition.parameters import AnyParameter
from drawbar.optimizer.definition.spec import Declaration, Recipe, Resolution, items_of, recipe_of_run, resolve
from drawbar.optimizer.definition.uncertainty import NO_TOLERANCES
from drawbar.optimizer.definition.variables import Variable, by_element, extent, is_blank, middle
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
from drawbar.optimizer.units import number

if TYPE_CHECKING:
    from pymoo.core.problem import Problem as PymooProblem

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
        declaration = Declaration(
            name=name,
            about=about,
            is_built_in=origin.built_in,
            parameters=own_parameters,
            prepare=tuple(prepare) if isinstance(prepare, Sequence) else tuple(filter(None, [prepare])),
            variables=variables,
            outputs=outputs,
            objectives=objectives,
            constraints=constraints,
            baseline=baseline,
            tolerances=tolerances,
            as_built=as_built,
            cases=cases,
        )
        self.name = name
        self.evaluations = evaluations
        self._figures = figures
        self._workings = Workings.of(
            Recipe(declaration, declaration.parameters), model, vectorized, origin, FailurePolicy()
        )

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {join_names(self.definition.variable_names)}>"

    def _repr_html_(self) -> str:
        return problem_html(self.definition)

    @property
    def definition(self) -> Definition:
        """Names, units, values and roles, with every setting applied."""
        return self._workings.resolution.definition

    @property
    def values(self) -> Mapping[str, Any]:
        """The parameters' values and the prepared ones, by name."""
        return MappingProxyType(self._workings.resolution.values)

    @property
    def constraints(self) -> list[Limit]:
        """The limits now in force, to reuse in another problem."""
        return as_limits(self.definition.bounds)

    def outputs(self, /, **variables: Array) -> dict[str, Array]:
        """The model's own result for arrays of all the variables, to reuse in another model."""
        designs = {name: np.asarray(values) for name, values in variables.items()}
        if any(pd.isna(designs[name]).any() for name in self.definition.conditional if name in designs):
            designs = given_designs(self._workings.resolution, designs)
        return self._workings.model(designs)

    def with_values(self, /, **values: Any) -> "Problem":
        """Set parameters, and fix or narrow variables: `torque="1.2 kN*m"`, `diameter="30..50"`, `scheme=[1, 7]`.

        A name such as "baseline.diameter" sets the baseline.
        """
        baseline = {
            name.removeprefix(_BASELINE): values.pop(name) for name in list(values) if name.startswith(_BASELINE)
        }
        changed = remade(self, self._workings.recipe.with_values(values))
        return changed.with_baseline(**baseline) if baseline else changed

    def with_limits(self, *limits: Limit | str, defaults: bool = True) -> "Problem":
        """Add limits such as "stress <= 100 MPa", in place of any on the same side. "stress <= none" lifts one.

        Without `defaults`, only the limits given here hold, and those that a parameter sets. A new value for one of
        those goes to its parameter.
        """
        return remade(self, self._workings.recipe.with_limits(list(map(as_limit, limits)), self.definition, defaults))

    def with_tolerances(self, /, defaults: bool | str = True, **tolerances: Any) -> "Problem":
        """Give variables, parameters, values as built or a table's columns a tolerance: `diameter="0.3 mm"`.

        That is ±3σ of a normal distribution. Other forms are "10 %", "uniform 0.3 mm", "-0.1..+0.3 mm" and a frozen
        `scipy.stats` distribution of the deviation. "none" lifts one. Without `defaults`, only these hold.
        """
        if not isinstance(defaults, bool) and not is_nothing(defaults):
            raise InputError(f'The tolerance "defaults" is "{defaults}". Only "none" will do, which lifts them all.')
        return remade(self, self._workings.recipe.with_tolerances(tolerances, defaults is True))

    def with_objectives(self, *objectives: Objective) -> "Problem":
        """Replace the objectives."""
        recipe = self._workings.recipe
        if objectives == self.definition.objectives and not callable(recipe.declaration.objectives):
            return remade(self, recipe)
        return remade(self, replace(recipe, objectives=objectives))

    def with_baseline(self, /, **variables: Any) -> "Problem":
        """Set the design that the others are compared with, such as the machine now in production."""
        given = by_element(self.definition.vectors, variables, is_design=True)
        return remade(self, replace(self._workings.recipe, baseline=self.definition.baseline | given))

    def evaluate(self, /, **variables: Any) -> pd.DataFrame:
        """Outputs and feasibility of the given designs, which may lie outside the bounds.

        Each variable is one value or a list. Those left out take their fixed value, or else the baseline's.
        """
        return blanked(self.definition, self._workings.table(variables))

    def sweep(self, variable: str, /, **design: Any) -> pd.DataFrame:
        """The design, with one variable taken across its range.

        A parameter can be swept too, or a table's column such as "engine.torque", which is scaled. The hardware then
        stays as built. Give its values as a list, or as "LOW..HIGH"; by default they run 30 % to each side.
        """
        if variable not in self.definition.variable_names:
            values = design.pop(variable, None)
            return swept(self._workings.perturbed(), variable, values, self._workings.table(design))
        declared = self.definition.variable(variable)
        if variable in self.definition.fixed:
            declared = self._declared[variable]
        design = {name: value for name, value in design.items() if not is_blank(value)}
        given = self.definition.baseline | self.definition.fixed | by_element(self.definition.vectors, design, True)
        centre = one_value(self._declared[variable], given[variable]) if variable in given else extent(declared)[0]
        values = sweep_values(declared, centre, _SWEPT if self._workings.model.vectorized else _SWEPT_SINGLY)
        return self._workings.table(given | {variable: values}, needs_all=False)

    def figures(self, /, **variables: Any) -> dict[str, Any]:
        """The problem's own Plotly figures of one design, by title."""
        if self._figures is None:
            return {}
        table = self._workings.table(variables)
        designs = {name: np.array(table[name].tolist()) for name in self._declared}
        design = {name: derive(designs)[0] for name, derive in derivations(self._workings.resolution).items()}
        design |= table.to_dict("records")[0]
        with np.errstate(all="ignore"):
            figures = call(self._figures, {**self.values} | design, "figures function")
        if not isinstance(figures, Mapping) or not all(hasattr(item, "to_plotly_json") for item in figures.values()):
            raise InputError('The figures function must return Plotly figures by title, such as {"Stress": figure}.')
        return dict(figures)

    def to_pymoo(self) -> "PymooProblem":
        """A plain pymoo problem, in the variables' own units. All objectives are minimised, and a choice is a place."""
        from drawbar.optimizer.algorithms.pymoo_problem import PlainProblem

        return PlainProblem(self.definition, self._workings.judge)

    @property
    def _declared(self) -> Mapping[str, Variable]:
        return self._workings.resolution.declared


@dataclass
class Workings:
    """The inside of a problem, for Drawbar's own code. It is not a public member, so that it may change."""

    recipe: Recipe
    resolution: Resolution
    model: Model

    @classmethod
    def of(
        cls,
        recipe: Recipe,
        function: Callable[..., Any],
        vectorized: bool,
        origin: Origin,
        failure_policy: FailurePolicy,
    ) -> "Workings":
        resolution = resolve(recipe)
        model = bound_model(function, vectorized, resolution, origin, failure_policy)
        if isinstance(model.function, OutsideModel):
            definition, told = resolution.definition, model.function.notices
            notices = (*definition.notices, *(item for item in told if not isinstance(item, Inferred)))
            inferred = (*definition.inferred, *(item for item in told if isinstance(item, Inferred)))
            resolution = replace(resolution, definition=replace(definition, notices=notices, inferred=inferred))
        return cls(recipe, resolution, model)

    @property
    def origin(self) -> Origin:
        return self.model.info.origin

    @property
    def failure_policy(self) -> FailurePolicy:
        return self.model.info.failure_policy

    def check_outside_model(self) -> None:
        """Raise if a program or an FMU would not get what a search of this problem sends it."""
        if not isinstance(self.model.function, OutsideModel):
            return
        definition = self.resolution.definition
        self._require_sent(self.recipe.given)
        preflight.check_ranges(self.model, definition)
        if definition.is_robust:
            self.check_builds({item.name: np.array([middle(item)]) for item in definition.variables})

    def check_builds(self, design: Columns) -> None:
        """Raise if a program or an FMU would not see the scatter of this design's builds."""
        if isinstance(self.model.function, OutsideModel):
            self._require_sent({item.name for item in self.resolution.definition.tolerances})
            preflight.check_tolerances(self.model, self.resolution.definition, design)

    def _require_sent(self, names: Set[str]) -> None:
        """A parameter that is set or varied must reach the program, unless the problem's own functions take it."""
        unsent = [name for name in getattr(self.model.function, "unsent", ()) if name in names]
        if not unsent:
            return
        functions = [part for part in vars(self.recipe.declaration).values() if callable(part)]
        taken = {name for part in functions for name in wanted(part, self.resolution.values, "function")}
        taken |= {name for arguments, _ in self.resolution.steps for name in arguments}
        for name in unsent:
            if name not in taken:
                raise InputError(
                    f"The program never gets {name}, so it has no effect. Put {{{{{name}}}}} in a template."
                )

    def perturbed(self, with_outputs: bool = False) -> PerturbedModel:
        return PerturbedModel(self.recipe, self.resolution, self.model, with_outputs)

    @functools.cached_property
    def judge(self) -> Evaluable:
        """The model, with the pass rate among its outputs if the problem asks for that."""
        ordered = [vector for vector in self.resolution.definition.vectors if vector.order]
        return InOrder(self.screened, ordered) if ordered else self.screened

    @functools.cached_property
    def screened(self) -> Evaluable:
        if not self.resolution.definition.is_robust:
            return self.model
        from drawbar.optimizer.robust.reliability_estimate import ReliabilityEstimate

        return ReliabilityEstimate(self.model, self.perturbed(), self.resolution.definition.least_pass_rate)

    def table(self, variables: Mapping[str, Any], needs_all: bool = True) -> pd.DataFrame:
        """As `Problem.evaluate`, but with stand-ins where that has blanks."""
        designs = given_designs(self.resolution, variables, needs_all)
        self._require_sent(self.recipe.given)
        self.model.require_sendable(designs, {})
        if self.failure_policy == FailurePolicy():
            outputs = self.judge(designs)
        else:
            with evaluating(self.judge) as evaluator:
                outputs = concat(list(evaluator(designs)))
        outputs = with_impossible_undefined(self.resolution, designs, outputs)
        return design_table(self.resolution.definition, designs | outputs)


def workings_of(problem: Problem) -> Workings:
    return problem._workings  # noqa: SLF001 (the way in that the class's own module offers)


def remade(problem: Problem, recipe: Recipe) -> Problem:
    """The problem's code with another recipe."""
    old, new = workings_of(problem), copy.copy(problem)
    new._workings = Workings.of(recipe, old.model.function, old.model.vectorized, old.origin, old.failure_policy)  # noqa: SLF001
    return new


def handled(problem: Problem, origin: Origin | None = None, failure_policy: FailurePolicy | None = None) -> Problem:
    """The same problem, known to come from elsewhere or run with other care."""
    old, new = workings_of(problem), copy.copy(problem)
    model = bound_model(
        old.model.function,
        old.model.vectorized,
        old.resolution,
        origin or old.origin,
        failure_policy or old.failure_policy,
    )
    new._workings = Workings(old.recipe, old.resolution, model)  # noqa: SLF001
    return new


def as_in_run(problem: Problem, stored: Definition, failure_policy: FailurePolicy) -> Problem:
    """The problem's code with a stored run's inputs, bounds, objectives and limits."""
    return handled(
        remade(problem, recipe_of_run(workings_of(problem).recipe.declaration, stored)), failure_policy=failure_policy
    )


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
    recipe = workings_of(problem).recipe
    limits = tuple(limit for limit in recipe.limits if limit.name != PASS_RATE)
    found = remade(problem, replace(recipe, limits=limits, objectives=goals))
    return None if found.definition.is_robust else found


def shared_tolerances(problem: Problem, perturbed: PerturbedModel) -> Array:
    """Preparing a built-in problem takes too long to do for each build."""
    return np.asarray(perturbed.is_slow & workings_of(problem).origin.built_in)
