"""Conversion of a pymoo problem to a Drawbar problem."""

import sys
from typing import Any

import numpy as np
from pymoo.core.problem import Problem as PymooProblem

from drawbar.optimizer.algorithms.pymoo_space import EQUALITY_TOLERANCE, named_variable, numbered_variables
from drawbar.optimizer.definition.introspection import Wrapper, origin_of
from drawbar.optimizer.definition.limits import Limit
from drawbar.optimizer.definition.objectives import Minimize, Output
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.problem import Problem


def from_pymoo(problem: Any) -> Problem:
    """Convert a pymoo problem to a Drawbar problem.

    Args:
        problem: A pymoo problem, such as `get_problem("zdt1")`.

    Returns:
        A problem with the variables x1, x2 and so on, unless pymoo's problem names them. Its objectives f1, f2, ... are
        minimised. Its limits are g1 <= 0, ... and h1 = 0 ± 0.0001, ...
    """
    if not isinstance(problem, PymooProblem):
        raise InputError(f'from_pymoo needs a pymoo problem, such as get_problem("zdt1"), not {problem!r}.')
    if getattr(problem, "vars", None):
        variables = [named_variable(name, item) for name, item in problem.vars.items()]
    else:
        variables = numbered_variables(problem)
    counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    names = {
        kind: [f"{kind.lower()}{number}" for number in range(1, size + 1)] for kind, size in counts.items() if size
    }
    converted = Problem(
        problem.name(),
        _Model(problem, [item.name for item in variables], names),
        variables,
        outputs=[Output(name) for group in names.values() for name in group],
        objectives=[Minimize(name) for name in names["F"]],
        constraints=[
            *(Limit(name, max=0) for name in names.get("G", ())),
            *(Limit(name, equals=0, tolerance=EQUALITY_TOLERANCE) for name in names.get("H", ())),
        ],
        vectorized=not problem.elementwise,
    )
    return converted.replaced(origin=origin_of(sys._getframe(1).f_globals))  # noqa: SLF001 (it is documented)


class _Model(Wrapper):
    """A model that evaluates a pymoo problem. `outputs` holds the output names for each of "F", "G" and "H"."""

    def __init__(self, problem: Any, variables: list[str], outputs: dict[str, list[str]]) -> None:
        self.inner = problem
        self._variables = variables
        self._outputs = outputs

    def __call__(self, /, **values: Any) -> dict[str, Any]:
        columns = [np.atleast_1d(values[name]) for name in self._variables]
        if getattr(self.inner, "vars", None):
            rows = zip(*(column.tolist() for column in columns), strict=True)
            designs = np.array([dict(zip(self._variables, row, strict=True)) for row in rows])
        else:
            designs = np.array(columns).T.copy()
        found = self.inner.evaluate(designs, return_values_of=list(self._outputs), return_as_dictionary=True)
        return {name: found[kind][:, at] for kind, group in self._outputs.items() for at, name in enumerate(group)}
