"""The Problem class, which joins a model to its variables, objectives and limits, and variants of a problem."""

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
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
from drawbar.optimizer.definition.documents import read_document
from drawbar.optimizer.definition.introspection import Origin, call, origin_of
from drawbar.optimizer.definition.limits import Limit, as_limit, as_limits
from drawbar.optimizer.definition.load_cases import with_own_table
from drawbar.optimizer.definition.objectives import AtEqual, Objective, Output
from drawbar.optimizer.definition.overrides import is_nothing, one_value
from drawbar.optimizer.definition.parameters import AnyParameter
from drawbar.optimizer.definition.scatter import NO_TOLERANCES
from drawbar.optimizer.definition.spec import Spec, items_of
from drawbar.optimizer.definition.uncertainties import read_calibration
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

_SWEEP_SIZE, _SCALAR_SWEEP_SIZE = 81, 21  # designs in a sweep; fewer where each is a call of its own
_BASELINE = "baseline."
T = TypeVar("T")
Dependent: TypeAlias = Union[T, Callable[..., T]]  # noqa: UP007 (a type variable cannot start an alias with |)
"""A part of a problem, or a function that takes parameters by name and returns that part."""
Step: TypeAlias = Callable[..., Mapping[str, Any]]
_BASELINE_VALUES = "baseline_values"


class Problem:
    """A design problem. It is immutable: the `with_` methods return a new one.

    `variables`, `objectives`, `outputs`, `constraints`, `baseline`, `tolerances`, `uncertainties` and `as_built` may
    each be a function that takes parameters and prepared values by name and returns that part.

    Five names are reserved in what `prepare` returns:

    - "notices": messages for the user
    - "unused": the parameters that the other settings leave without effect, and the outputs that they leave out
    - "idle": the choices with which a design does not have some output, such as {"k": {"scheme": [0]}}
    - "references": the outputs of other things to compare with, by name
    - "yardstick": the name of the reference that gains are counted against, unless the user gives a baseline

    Args:
        name: The problem's name, as results show it.
        model: A function that takes variables, parameters and prepared values by name and returns a dict of outputs,
            all in the declared units. It may also be a `Program` or an `Fmu`.
        variables: What the search may change, as a list of `Real`, `Integer` and `Choice`.
        objectives: A list of `Minimize` and `Maximize`, each naming an output or a variable.
        parameters: The inputs that are the same for every design, as a list of `Parameter`, `TableParameter` and
            `FileParameter`.
        outputs: A list of `Output`, which gives the model's results their units. It may be left out.
        constraints: A list of `Limit`, all of which a feasible design meets.
        baseline: The design that the others are compared with, as a value for each variable.
        present: A function that takes parameters and `given_baseline`, and returns the parameters' values that this
            implies for the present machine, where the user has not stated them.
        vectorized: Whether the model takes each variable as an array with one entry per design. If false, it is called
            with one design at a time.
        prepare: A function that takes parameters and returns a dict of further values, computed once, for all the other
            functions to take. In a list of such functions, each can also take what those before it returned. They can
            also take `given_baseline`, what the user has said of the baseline, and `present_values`, the present
            machine's own parameters and prepared values, which is None unless its parameters differ.
        figures: A function that takes parameters and one design's variables and outputs, and returns Plotly figures by
            title. It can also take `baseline_values`: all of these for the baseline, or None if there is none.
        tables: A function that takes the same, and returns tables by title: DataFrames or dicts of columns, with units
            in the headers as in "torque [N*m]". One that is titled "Summary" goes on the report's first page.
        rounding: A function that takes parameters and designs as the model does, and returns the nearest values of some
            variables that can be made, such as ratios of whole teeth. Rounding a design applies it.
        tolerances: Tolerances by name, in the forms that `with_tolerances` takes.
        uncertainties: Uncertainties by name, in the same forms.
        tests: For tests that are not rows of the problem's own inputs and outputs, a function that takes the problem,
            the table and the columns that the user has named, and returns its `Tests`, or None for the usual ones.
        at_equal: An `AtEqual`, if gains are to be counted at an equal value of some output.
        as_built: The names of what is sized from the nominal inputs and then stays as it is made: prepared values, and
            outputs that the model also takes as arguments, with None as their default.
        cases: `LoadCases`, or just their table. The model then runs once for each row.
        evaluations: The default budget of a search, in designs.
        about: A description of the problem.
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
        present: Callable[..., Mapping[str, Any]] | None = None,
        vectorized: bool = True,
        prepare: Step | Sequence[Step] | None = None,
        figures: Callable[..., Mapping[str, Any]] | None = None,
        tables: Callable[..., Mapping[str, Any]] | None = None,
        rounding: Callable[..., Mapping[str, Any]] | None = None,
        tolerances: Dependent[Mapping[str, Any]] | None = None,
        uncertainties: Dependent[Mapping[str, Any]] | None = None,
        tests: Callable[..., Any] | None = None,
        at_equal: AtEqual | None = None,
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
                "present": present,
                "tolerances": tolerances,
                "uncertainties": uncertainties,
                "at_equal": at_equal,
                "as_built": as_built,
            },
            load_cases=cases,
            parameters=own_parameters,
        )
        self.name = name
        self.evaluations = evaluations
        self._figures = figures
        self._tables = tables
        self.rounding = rounding
        self.own_tests = tests
        self._bind(spec, bound_model(model, vectorized, spec, origin, FailurePolicy()))

    def _bind(self, spec: Spec, model: Model) -> None:
        self.spec = spec
        self.model = model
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
        """The problem as plain data: its names, units, values and roles, with every setting applied."""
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
        """Call the model directly, to reuse it in another model.

        Args:
            **variables: An array for every variable, in its unit, with one entry per design.

        Returns:
            The model's outputs by name, as arrays in their declared units. No limit is checked.
        """
        designs = {name: np.asarray(values) for name, values in variables.items()}
        if any(pd.isna(designs[name]).any() for name in self.definition.conditional if name in designs):
            designs = given_designs(self.spec, designs)
        return self.model(designs)

    def with_values(self, /, **values: Any) -> "Problem":
        """Set parameters, and fix or narrow variables.

        Args:
            **values: Settings by name. A number is in the declared unit, and text may have its own: `torque="1.2
                kN*m"`. A variable takes one value, a range (`diameter="30..50"`, `"30..50 by 5"` or the tuple `(30,
                50)`), or a list of values (`scheme=[1, 7]`). A list is never a range, even with two entries. A name
                such as "baseline.diameter" sets the baseline, and one such as "engine.torque" says which column of a
                table to read.

        Returns:
            A new problem with these settings.
        """
        baseline_names = [name for name in values if name.startswith(_BASELINE)]
        baseline = {name.removeprefix(_BASELINE): values.pop(name) for name in baseline_names}
        changed = self.replaced(self.spec.with_values(values))
        return changed.with_baseline(**baseline) if baseline else changed

    def with_limits(self, *limits: Limit | str, defaults: bool = True) -> "Problem":
        """Add limits, each in place of any on the same side of the same output or variable.

        A new value for a limit that a parameter sets goes to that parameter.

        Args:
            *limits: `Limit` objects, or text such as "stress <= 100 MPa". "stress <= none" lifts a limit.
            defaults: Whether the earlier limits stay. If false, only those given here hold, and those that a parameter
                sets.

        Returns:
            A new problem with these limits.
        """
        return self.replaced(self.spec.with_limits(list(map(as_limit, limits)), defaults))

    def with_tolerances(self, /, defaults: bool | str = True, **tolerances: Any) -> "Problem":
        """Give tolerances to variables, parameters, values as built or a table's columns.

        Args:
            defaults: Whether the earlier tolerances stay. With False or "none", only those given here hold.
            **tolerances: Tolerances by name. `diameter="0.3 mm"`, or a number in the declared unit, is ±3σ of a normal
                distribution. Other forms are "10 %", "uniform 0.3 mm", "-0.1..+0.3 mm" and a frozen `scipy.stats`
                distribution of the deviation. "none" lifts a tolerance. A column is named as "engine.torque". Text may
                end in a correlation, as in `load="60, correlated -0.8 with strength"`.

        Returns:
            A new problem with these tolerances.
        """
        return self.replaced(self.spec.with_tolerances(tolerances, _keeps(defaults, "tolerance")))

    def with_uncertainty(self, /, defaults: bool | str = True, **uncertainties: Any) -> "Problem":
        """Say how well some parameters are known. The present machine and a design share each unknown value.

        Args:
            defaults: Whether the earlier uncertainties stay. With False or "none", only those given here hold.
            **uncertainties: Uncertainties of parameters or of a table's columns, by name, in the forms of a tolerance:
                `draft_scale="30 %"` is ±3σ.

        Returns:
            A new problem with these uncertainties.
        """
        return self.replaced(self.spec.with_uncertainties(uncertainties, _keeps(defaults, "uncertainty")))

    def with_calibration(self, file: str | Path) -> "Problem":
        """Take the values that were fitted to tests, with their joint uncertainty.

        Args:
            file: A file that `drawbar calibrate` or `Calibration.save` has written.

        Returns:
            A new problem with those values.
        """
        document = read_document(file)
        if (names := read_calibration(document).keys()) and names.isdisjoint(
            item.name for item in self.spec.parameters
        ):
            raise InputError(f"{document.name} has {join_names(names)}, and {self.name} has no such parameter.")
        return self.replaced(self.spec.with_calibration(document))

    def with_objectives(self, *objectives: Objective) -> "Problem":
        """Replace the objectives.

        Args:
            *objectives: One or more of `Minimize` and `Maximize`.

        Returns:
            A new problem with these objectives.
        """
        spec = self.spec
        if objectives == self.definition.objectives and not callable(spec.parts["objectives"]):
            return self.replaced(spec)
        return self.replaced(replace(spec, objectives=objectives))

    def with_baseline(self, /, **variables: Any) -> "Problem":
        """Set the design that the others are compared with, such as the machine now in production.

        Args:
            **variables: One value for each variable, in its unit or as text with a unit. Those left out keep their
                value in the present baseline. A parameter's name gives the baseline its own value of that parameter,
                such as another type of transmission.

        Returns:
            A new problem with this baseline.
        """
        given = by_element(self.definition.vectors, variables, is_design=True)
        baseline, stand_ins = {**(self.spec.baseline or {}), **given}, self.spec.stand_ins - given.keys()
        return self.replaced(replace(self.spec, baseline=baseline, stand_ins=stand_ins, yardstick=None))

    def evaluate(self, /, **variables: Any) -> pd.DataFrame:
        """Evaluate the given designs, which may lie outside the variables' ranges.

        Args:
            **variables: One value or a list for each variable, in its unit or as text with a unit. Lists must be of one
                length. Variables that are left out take the value that you have fixed, or else the baseline's.

        Returns:
            A row for each design, with its variables, its outputs, `feasible`, `reason` and `flags`.
        """
        return blanked(self.definition, self.design_table(variables))

    def sweep(self, variable: str, /, **design: Any) -> pd.DataFrame:
        """Evaluate one design while one variable goes across its range.

        A parameter can be swept too, or a table's column, which is scaled. The hardware then stays as built.

        Args:
            variable: The name of a variable, a parameter, or a table's column such as "engine.torque".
            **design: The design's variables, as for `evaluate`. The values of a swept parameter, or the factors on a
                column, go under its own name, as a list or as "LOW..HIGH". By default they run 30 % to each side.

        Returns:
            A row for each value, with the columns that `evaluate` gives, and one for a swept parameter.
        """
        if variable not in self.definition.variable_names:
            values = design.pop(variable, None)
            return swept(self.perturbed_model(), variable, values, self.design_table(design))
        is_fixed = variable in self.definition.fixed
        declared = self.spec.declared[variable] if is_fixed else self.definition.variable(variable)
        design = {name: value for name, value in design.items() if not is_blank(value)}
        design = by_element(self.definition.vectors, design, is_design=True)
        given = self.definition.baseline | self.definition.fixed | design
        centre = one_value(self.spec.declared[variable], given[variable]) if variable in given else extent(declared)[0]
        values = sweep_values(declared, centre, _SWEEP_SIZE if self.model.vectorized else _SCALAR_SWEEP_SIZE)
        return self.design_table(given | {variable: values}, needs_all=False)

    def figures(self, /, **variables: Any) -> dict[str, Any]:
        """Draw the problem's own figures of one design.

        Args:
            **variables: The design, as for `evaluate`.

        Returns:
            Plotly figures by title. The dict is empty if the problem has no `figures` function.
        """
        if self._figures is None:
            return {}
        figures = self._for_one_design(self._figures, variables, "figures function")
        if not isinstance(figures, Mapping) or not all(hasattr(item, "to_plotly_json") for item in figures.values()):
            raise InputError('The figures function must return Plotly figures by title, such as {"Stress": figure}.')
        return dict(figures)

    def tables(self, /, **variables: Any) -> dict[str, pd.DataFrame]:
        """Work out the problem's own tables of one design, such as its jobs or its load spectrum.

        Args:
            **variables: The design, as for `evaluate`.

        Returns:
            DataFrames by title, with units in their headers. The dict is empty if the problem has no `tables` function.
        """
        if self._tables is None:
            return {}
        tables = self._for_one_design(self._tables, variables, "tables function")
        try:
            frames = {str(title): pd.DataFrame(table).rename(columns=str) for title, table in tables.items()}
        except (AttributeError, ValueError, TypeError) as error:
            example = '{"Loads": {"speed [rpm]": speeds, "torque [N*m]": torques}}'
            raise InputError(f"The tables function must return tables by title, such as {example}: {error}.") from None
        return {title: frame for title, frame in frames.items() if len(frame.columns)}

    def _for_one_design(self, function: Callable[..., Any], variables: Mapping[str, Any], role: str) -> Any:
        """Call a function with the values, and with one design's variables and outputs."""
        arguments = self._values_of(variables)
        if _BASELINE_VALUES in inspect.signature(function).parameters:
            present, definition = self.present_machine, self.definition
            has_baseline = definition.yardstick and definition.baseline and not definition.baseline_reference
            arguments[_BASELINE_VALUES] = (
                Problem._values_of(present, present.definition.baseline) if has_baseline else None
            )
        with np.errstate(all="ignore"):
            return call(function, arguments, role)

    def _values_of(self, variables: Mapping[str, Any]) -> dict[str, Any]:
        table = self.design_table(variables)
        designs = {name: np.array(table[name].tolist()) for name in self.spec.declared}
        design = {name: derive(designs)[0] for name, derive in derivations(self.spec).items()}
        return {**self.values, **design, **table.to_dict("records")[0]}

    def to_pymoo(self) -> PlainProblem:
        """Convert the problem for use with pymoo's own `minimize`.

        Returns:
            A pymoo problem whose X holds the free variables in their own units, and a choice as its position in the
            list of values. Objectives to maximise are negated, so that all are minimised.
        """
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

    @property
    def draws_baseline(self) -> bool:
        """Whether a design's figures show the baseline too."""
        return self._figures is not None and _BASELINE_VALUES in inspect.signature(self._figures).parameters

    @property
    def present_machine(self) -> "Problem":
        """The problem whose baseline is the present machine, with that machine's own parameters."""
        return self.replaced(self.spec.present) if self.spec.present else self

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


def _keeps(defaults: bool | str, kind: str) -> bool:
    if not isinstance(defaults, bool) and not is_nothing(defaults):
        raise InputError(f'The {kind} "defaults" is "{defaults}". Only "none" will do, which lifts them all.')
    return defaults is True


def _with_notices(definition: Definition, messages: Sequence[Any]) -> Definition:
    notices = [item for item in messages if not isinstance(item, Inferred)]
    inferred = [item for item in messages if isinstance(item, Inferred)]
    return replace(definition, notices=(*definition.notices, *notices), inferred=(*definition.inferred, *inferred))


def as_in_run(problem: Problem, stored: Definition, failure_policy: FailurePolicy) -> Problem:
    """Return the problem's code with a stored run's inputs, bounds, objectives and limits."""
    return problem.replaced(problem.spec.as_in_run(stored), failure_policy=failure_policy)


def with_pass_rate(problem: Problem, rate: float | str) -> Problem:
    """Return the problem with a lower limit on its pass rate, such as 0.99 or "99 %"."""
    if not problem.definition.tolerances:
        raise InputError(NO_TOLERANCES)
    robust = problem.with_limits(Limit(PASS_RATE, min=number(rate, "", PASS_RATE)))
    if not robust.definition.is_robust:
        raise InputError(f'This problem has something of its own that is called "{PASS_RATE}". Rename that.')
    require_affordable(builds_for(robust.definition.least_pass_rate), len(robust.definition.tolerances))
    return robust


def nominal_problem(problem: Problem) -> Problem | None:
    """Return the problem without its pass rate, or None if that is its only objective or a declared limit."""
    objectives = tuple(item for item in problem.definition.objectives if item.name != PASS_RATE)
    if not objectives:
        return None
    spec = problem.spec
    limits = tuple(limit for limit in spec.limits if limit.name != PASS_RATE)
    nominal = problem.replaced(replace(spec, limits=limits, objectives=objectives))
    return None if nominal.definition.is_robust else nominal


def shared_tolerances(problem: Problem, perturbed: PerturbedModel) -> Array:
    """Tell for each tolerance whether many builds must share one draw of it.

    These are the tolerances that need a built-in problem to be prepared again, which is too slow to do for each build.
    """
    return np.asarray(perturbed.is_slow & problem.origin.built_in)
