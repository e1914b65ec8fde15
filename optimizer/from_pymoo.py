"""A pymoo problem as a Drawbar problem."""

import sys
from typing import Any

import numpy as np

from drawbar.optimizer.definition.introspection import Wrapper, origin_of
from drawbar.optimizer.definition.limits import Limit
from drawbar.optimizer.definition.objectives import Minimize, Output
from drawbar.optimizer.definition.variables import Choice, Integer, Real, Variable
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.problem import Problem, handled

_EQUAL = 1e-4  # pymoo's own tolerance


def from_pymoo(problem: Any) -> Problem:
    """Its variables are x1, x2 and so on, unless it names them. Its objectives f1, ... are minimised.

    The limits are g1 <= 0, ... and h1 = 0 ± 0.0001, ...
    """
    from pymoo.core.problem import Problem as PymooProblem

    if not isinstance(problem, PymooProblem):
        raise InputError(f'from_pymoo needs a pymoo problem, such as get_problem("zdt1"), not {problem!r}.')
    variables = _named(problem.vars) if getattr(problem, "vars", None) else _numbered(problem)
    counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    names = {
        kind: [f"{kind.lower()}{number}" for number in range(1, size + 1)] for kind, size in counts.items() if size
    }
    made = Problem(
        problem.name(),
        _Model(problem, [item.name for item in variables], names),
        variables,
        outputs=[Output(name) for own in names.values() for name in own],
        objectives=[Minimize(name) for name in names["F"]],
        constraints=[
            *(Limit(name, max=0) for name in names.get("G", ())),
            *(Limit(name, equals=0, tolerance=_EQUAL) for name in names.get("H", ())),
        ],
        vectorized=not problem.elementwise,
    )
    return handled(made, origin_of(sys._getframe(1).f_globals))  # noqa: SLF001 (it is documented)


class _Model(Wrapper):
    def __init__(self, problem: Any, variables: list[str], outputs: dict[str, list[str]]) -> None:
        self.inner = problem
        self._variables, self._outputs = variables, outputs

    def __call__(self, /, **values: Any) -> dict[str, Any]:
        columns = [np.atleast_1d(values[name]) for name in self._variables]
        if getattr(self.inner, "vars", None):
            rows = zip(*(column.tolist() for column in columns), strict=True)
            designs = np.array([dict(zip(self._variables, row, strict=True)) for row in rows])
        else:
            designs = np.array(columns).T.copy()
        found = self.inner.evaluate(designs, return_values_of=list(self._outputs), return_as_dictionary=True)
        return {name: found[kind][:, at] for kind, own in self._outputs.items() for at, name in enumerate(own)}


def _numbered(problem: Any) -> list[Variable]:
    names = [f"x{number}" for number in range(1, problem.n_var + 1)]
    if problem.vtype is bool:
        return [Choice(name, [False, True]) for name in names]
    if problem.xl is None or problem.xu is None or not names:
        raise InputError(f"{problem.name()} has no bounds, which a search needs. Give it n_var, xl and xu.")
    kind: Any = Integer if problem.vtype is int else Real
    return [kind(name, float(low), float(high)) for name, low, high in zip(names, problem.xl, problem.xu, strict=True)]


def _named(declared: dict[str, Any]) -> list[Variable]:
    from pymoo.core import variable as theirs

    found: list[Variable] = []
    for name, item in declared.items():
        if isinstance(item, theirs.Binary):
            found.append(Choice(name, [False, True]))
        elif isinstance(item, theirs.Choice):
            found.append(Choice(name, list(item.options)))
        else:
            found.append((Integer if isinstance(item, theirs.Integer) else Real)(name, *item.bounds))
    return found
