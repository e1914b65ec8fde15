"""Any pymoo problem's variables as a design space, and the LPτ sampling of it."""

from typing import Any

import numpy as np
from pymoo.core import variable as pymoo_variable
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from drawbar.optimizer.algorithms.run_problem import RunProblem
from drawbar.optimizer.algorithms.sampling import Sample
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.variables import Choice, Integer, Real, Variable
from drawbar.optimizer.errors import InputError

EQUALITY_TOLERANCE = 1e-4  # pymoo's own


class PymooSpace(Space):
    """The design space of a pymoo problem, with real, whole, binary or mixed variables.

    Args:
        problem: It needs bounds, or else `vars`.
    """

    def __init__(self, problem: Problem) -> None:
        self._declared: dict[Any, Any] = getattr(problem, "vars", None) or {}
        if self._declared:
            variables = [_by_position(f"x{at}", item) for at, item in enumerate(self._declared.values(), start=1)]
        else:
            variables = numbered_variables(problem)
        super().__init__(variables)

    def x(self, codes: Array) -> Array:
        """Return designs as the problem takes them: rows of an array, or one dict each for mixed variables."""
        columns = list(self.designs(codes).values())
        if not self._declared:
            return np.column_stack(columns)
        values = [column.tolist() for column in columns]
        for at, item in enumerate(self._declared.values()):
            if isinstance(item, pymoo_variable.Choice):
                options = list(item.options)
                values[at] = [options[position] for position in values[at]]
        return np.array([dict(zip(self._declared, design, strict=True)) for design in zip(*values, strict=True)])


def numbered_variables(problem: Problem) -> list[Variable]:
    """Return x1, x2 and so on, for a pymoo problem that does not name its variables."""
    names = [f"x{number}" for number in range(1, problem.n_var + 1)]
    kind = np.dtype(problem.vtype or float).kind
    if kind == "b":
        return [Choice(name, [False, True]) for name in names]
    if problem.xl is None or problem.xu is None or not names:
        raise InputError(f"{problem.name()} has no bounds, which a search needs. Give it n_var, xl and xu.")
    make: Any = Integer if kind in "iu" else Real
    return [make(name, float(low), float(high)) for name, low, high in zip(names, problem.xl, problem.xu, strict=True)]


def named_variable(name: str, item: Any) -> Variable:
    """Return one of the `vars` of a pymoo problem as a variable."""
    if isinstance(item, pymoo_variable.Binary):
        return Choice(name, [False, True])
    if isinstance(item, pymoo_variable.Choice):
        return Choice(name, list(item.options))
    make: Any = Integer if isinstance(item, pymoo_variable.Integer) else Real
    variable: Variable = make(name, *item.bounds)
    return variable


def _by_position(name: str, item: Any) -> Variable:
    """Return a variable in which positions stand for a choice's options, as those may be any objects."""
    if isinstance(item, pymoo_variable.Choice):
        return Choice(name, list(range(len(item.options))))
    return named_variable(name, item)


class LPTauSampling(Sampling):  # type: ignore[misc]
    """A pymoo sampling that spreads the first population evenly, as a scrambled LPτ (Sobol) sequence.

    It takes no arguments, suits real, whole, binary and mixed variables, and follows the algorithm's seed.

    Example:
        `NSGA2(pop_size=100, sampling=LPTauSampling())`
    """

    def _do(self, problem: Problem, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> Array:
        if isinstance(problem, RunProblem):
            return problem.first_population(n_samples, random_state)
        space = PymooSpace(problem)
        return space.x(space.codes(Sample(space.dimensions, random_state).take(n_samples)))
