"""Find the shadow price of each binding limit: ease it, and optimise the design again by local search."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.algorithms.descent import Descent
from drawbar.optimizer.algorithms.sampling import lptau
from drawbar.optimizer.algorithms.scores import normal_score, scores
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.analysis import diagnostics
from drawbar.optimizer.analysis.investigation import free, is_at_bound, value_at
from drawbar.optimizer.analysis.ranking import design_costs
from drawbar.optimizer.arrays import Array, Columns, concat, rows
from drawbar.optimizer.decisions.verification import evaluated
from drawbar.optimizer.definition.definition import PASS_RATE, Definition
from drawbar.optimizer.definition.limits import Bound
from drawbar.optimizer.definition.objectives import sign
from drawbar.optimizer.definition.scatter import without_pass_rate
from drawbar.optimizer.definition.variables import Integer, Real, possible_ends
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.robust.reliability_estimate import ReliabilityEstimate, easing_column
from drawbar.optimizer.storage.annotations import Price
from drawbar.optimizer.units import format_value, number

log = logging.getLogger("drawbar")
RELAX = 0.05
MOST_VARIABLES = 500
_FEWEST_PRICED, _PRICING_EFFORT = 5, 64_000  # cases; and cases times the square of the variables
_TRUST = 0.05  # of the variables' ranges, for the linear programme
_LEAST_DEMAND = 5e-5  # of the variables' ranges
_MOST_STEPS, _USUAL_STEPS = 120, 60
_NO_WORSE = 1e-6  # of another objective's value
_AT_BOUND = 0.01  # of a variable's range
_NEAR = 3  # times the margin that counts as binding: a search leaves its designs about so far short of a limit
_FOR_USUAL_MARGIN = 64  # designs
_WITHIN_REACH = 1.0  # standard deviations beyond the wanted pass rate: a limit this near shares in setting it
_LARGEST_BATCH = 4096


@dataclass(frozen=True)
class _Case:
    """The problem with one limit or bound eased, or with none."""

    problem: Problem
    definition: Definition
    design: Mapping[str, Any]
    reals: list[Real]
    binding: Bound | None = None
    eased: Bound | None = None
    easing: Mapping[str, float] = field(default_factory=dict)
    """The amount of easing by its column's name, for the estimate of a pass rate."""
    is_touched: bool = True
    """Whether the design is at the limit. One that is only near counts as binding if easing it gains something."""


def limit_prices(
    problem: Problem,
    design: Any,
    relax: float = RELAX,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Return what each objective would gain if each limit that binds a design were eased.

    Each limit, or bound of a variable, is eased in turn. The real variables are then optimised again for one
    objective at a time, with no other getting worse. So the gains in one row are alternatives, and do not add up.

    Args:
        problem: The problem, with at most 500 free real variables.
        design: A feasible design: a mapping of its variables, a row such as `run.front.iloc[0]`, or a one-row table.
        relax: How far each limit is eased, as a share of its value, between 0 and 1. For a limit at zero it is a
            share of the usual margin.
        workers: The number of local processes that evaluate the model.
        scheduler: The address of a Dask scheduler to evaluate on, in place of local workers.
        progress: Whether to show a progress bar. By default it is shown in a terminal or a notebook.

    Returns:
        A row for each binding limit or bound, the most valuable first, and a column for each objective. Each figure
        is the relative change in that objective, so -0.02 means 2 % less.

    Raises:
        InputError: If the design has no result, or breaks a limit by more than 1 %.
    """
    prices = prices_of(problem, design, relax, ExecutionOptions(workers, scheduler, None, progress))
    table = pd.DataFrame([item.changes for item in prices], columns=problem.definition.objective_names, dtype=float)
    return table.set_axis(pd.Index([item.name for item in prices], name="limit", dtype="str"))


def prices_of(problem: Problem, design: Any, relax: float | str, execution: ExecutionOptions) -> list[Price]:
    """Return the prices of the limits that bind a design, the most valuable first. See `limit_prices`."""
    share = number(relax, "", "relax")
    definition = problem.definition
    if not 0 < share < 1:
        raise InputError(f'relax is {relax}. Give a share from 0 to 1, such as 0.05 or "5 %".')
    row = evaluated(problem, design).iloc[0].to_dict()
    reals = [_reaching(item, row[item.name]) for item in free(definition.variables) if isinstance(item, Real)]
    if len(reals) > MOST_VARIABLES:
        raise InputError(f"Prices are for up to {MOST_VARIABLES} real variables, not {len(reals):,}. Fix some of them.")
    plain = _Case(problem, definition, row, reals)
    cases = _most_promising([*_eased_limits(plain, share), *_eased_bounds(plain, share)], plain, execution)
    own = design_costs(row, definition.objectives)
    with execution.watched("pricing the limits") as show:
        least = _least_costs([plain, *cases] if cases else [], own, execution, show)

    prices: dict[str, Price] = {}
    for case, found in zip(cases, least[1:], strict=True):
        # What the design could gain without any easing is not the limit's doing.
        gains = np.minimum(found - least[0], 0)
        changes = np.divide(gains, np.abs(own), out=np.where(gains == 0, 0, np.nan), where=own != 0)
        signed = {
            goal.name: sign(goal) * change + 0.0
            for goal, change in zip(definition.objectives, changes.tolist(), strict=True)
        }
        assert case.binding and case.eased
        eased = format_value(case.eased.value, case.eased.unit)
        price = Price(case.binding.name, str(case.binding), eased, signed, _without_redesign(case, plain))
        is_always_touched = case.binding.value in diagnostics.possible_range(price.name, definition)
        if not price.gains and (is_always_touched or not case.is_touched):
            continue
        if price.name not in prices or _worth(price) > _worth(prices[price.name]):
            prices[price.name] = price
    return sorted(prices.values(), key=lambda price: -_worth(price))


def _without_redesign(case: _Case, plain: _Case) -> dict[str, float]:
    """Return the relative changes that the eased limit's parameter makes alone, as when it redefines an objective."""
    if case.problem is plain.problem:
        return {}
    before = plain.design
    after = case.problem.design_table({name: before[name] for name in plain.definition.variable_names}).iloc[0]
    names = [name for name in plain.definition.objective_names if before[name] and np.isfinite(after[name])]
    return {name: float((after[name] - before[name]) / abs(before[name])) for name in names}


def _worth(price: Price) -> float:
    return max(map(abs, price.gains.values()), default=0)


def _reaching(variable: Real, value: float) -> Real:
    """Return the variable without its step, and with its range widened to include the value."""
    low, high = min(variable.low, value), max(variable.high, value)
    return replace(variable, low=low, high=high, step=None, log=variable.log and value > 0)


def _eased(bound: Bound, amount: float, definition: Definition) -> Bound:
    """Return the bound eased by an amount, but no further than any machine could go."""
    low, high = diagnostics.possible_range(bound.name, definition)
    if bound.side == "max":
        return replace(bound, value=max(bound.value, min(bound.value + amount, math.inf if high is None else high)))
    return replace(bound, value=min(bound.value, max(bound.value - amount, -math.inf if low is None else low)))


def _eased_limits(plain: _Case, share: float) -> Iterator[_Case]:
    problem = plain.problem
    definition = plain.definition
    row = plain.design
    of_builds = without_pass_rate(definition).bounds
    at_risk = _at_risk(plain)
    for bound in (bound for bound in definition.bounds if not definition.lacking(bound.name, row)):
        size = abs(bound.value) or _usual_margin(problem, bound)
        if bound.margin(row[bound.name]) < -diagnostics.BINDING * size:
            raise InputError(
                f'This design breaks "{bound}", at {format_value(row[bound.name], bound.unit)}. Price a feasible one.'
            )
        is_touched = bound in at_risk or bool(diagnostics.binds(bound, row[bound.name], size, definition))
        if not is_touched and not diagnostics.binds(bound, row[bound.name], _NEAR * size, definition):
            continue
        eased = _eased(bound, share * size, definition)
        if eased == bound:
            continue
        case = replace(plain, binding=bound, eased=eased, is_touched=is_touched)
        if bound.set_by:
            moved = problem.with_values(**{bound.set_by: eased.value})
            yield replace(case, problem=moved, definition=moved.definition)
        else:
            bounds = tuple(eased if other == bound else other for other in definition.bounds)
            easing = {}
            if definition.is_robust and bound.name != PASS_RATE:
                easing[easing_column(of_builds.index(bound))] = abs(eased.value - bound.value)
            yield replace(case, definition=replace(definition, bounds=bounds), easing=easing)


def _at_risk(plain: _Case) -> list[Bound]:
    """Return the limits that bind through the pass rate, although the nominal design keeps clear of them."""
    estimate = plain.problem.reliability_model
    wanted = plain.definition.least_pass_rate
    if not isinstance(estimate, ReliabilityEstimate) or wanted is None:
        return []
    design = {name: np.array([plain.design[name]]) for name in plain.definition.variable_names}
    distances = estimate.distances(design)[0]
    pairs = zip(without_pass_rate(plain.definition).bounds, distances, strict=True)
    return [bound for bound, distance in pairs if distance < normal_score(wanted) + _WITHIN_REACH]


def _usual_margin(problem: Problem, bound: Bound) -> float:
    variables = problem.definition.variables
    points = lptau(_FOR_USUAL_MARGIN, len(variables)).T
    designs = {item.name: value_at(item, at) for item, at in zip(variables, points, strict=True)}
    size = diagnostics.size_of(bound, pd.DataFrame({bound.name: np.nan} | designs | problem.outputs(**designs)))
    return size if size > 0 else 1.0


def _eased_bounds(plain: _Case, share: float) -> Iterator[_Case]:
    """Yield a case for each variable's bound that the design is at, unless it is zero or a physical limit."""
    used = plain.definition.displayed(plain.design)
    for item in free(plain.definition.variables):
        if not isinstance(item, Real | Integer) or used[item.name] is None:
            continue
        value = plain.design[item.name]
        for bound in (Bound(item.name, "min", item.low, item.unit), Bound(item.name, "max", item.high, item.unit)):
            can_move = bound.value not in (0, *possible_ends(item))
            if not can_move or not is_at_bound(item, value, bound.value, _AT_BOUND):
                continue
            if isinstance(item, Integer):
                eased = _eased(bound, math.ceil(share * abs(bound.value)), plain.definition)
                case = replace(plain, design={**plain.design, item.name: int(eased.value)})
            else:
                eased = _eased(bound, share * abs(bound.value), plain.definition)
                reals = [_reaching(real, eased.value) if real.name == item.name else real for real in plain.reals]
                case = replace(plain, reals=reals)
            yield replace(case, binding=bound, eased=eased)


def _most_promising(cases: list[_Case], plain: _Case, execution: ExecutionOptions) -> list[_Case]:
    """Keep as many cases as can be afforded: those that gain most to first order, by their Lagrange multipliers."""
    most = max(_FEWEST_PRICED, _PRICING_EFFORT // max(len(plain.reals), 1) ** 2)
    if len(cases) <= most or not plain.reals:
        return cases
    gains = _first_order_gains(plain, execution)

    def gain(case: _Case) -> float:
        assert case.binding and case.eased
        slope = math.inf if case.easing or case.problem is not plain.problem else gains.get(case.binding, math.inf)
        return slope * abs(case.eased.value - case.binding.value)

    log.warning(f"Of the {len(cases)} limits and bounds that bind, the {most} that promise most are priced.")
    return sorted(cases, key=gain, reverse=True)[:most]


def _first_order_gains(plain: _Case, execution: ExecutionOptions) -> dict[Bound, float]:
    """Return the largest relative gain in any objective, for easing each limit or bound by one of its units."""
    from scipy.optimize import linprog

    search = _Search(plain, 0, np.zeros(len(plain.definition.objectives)))
    designs = search.designs()
    with execution.evaluator(plain.problem.search_model) as evaluator:
        cost, violation = scores(plain.definition, designs | evaluator.whole(designs, _LARGEST_BATCH, lambda _: None))
    values = np.column_stack([cost / np.where(cost[0] == 0, 1, np.abs(cost[0])), violation[:, :-1]])
    start = np.array([designs[item.name][0] for item in plain.reals])
    probed = np.array([designs[item.name][row] for row, item in enumerate(plain.reals, start=1)])
    slopes = np.where(violation[1:, -1] == 0, (values[1:] - values[0]).T / (probed - start), 0)
    room = np.r_[np.zeros(cost.shape[1]), np.maximum(-values[0, cost.shape[1] :], 0)]
    low, high = np.array([(item.low, item.high) for item in plain.reals]).T
    reach = _TRUST * (high - low)
    box = np.column_stack([np.maximum(low - start, -reach), np.minimum(high - start, reach)])
    bounds = [*plain.definition.bounds]
    bounds += [Bound(item.name, "min", item.low, item.unit) for item in plain.reals]
    bounds += [Bound(item.name, "max", item.high, item.unit) for item in plain.reals]
    gains = np.zeros(len(bounds))
    for goal in range(cost.shape[1]):
        found = linprog(slopes[goal], slopes, room, bounds=box)
        if found.success:
            multipliers = np.r_[found.ineqlin.marginals[cost.shape[1] :], found.lower.marginals, found.upper.marginals]
            gains = np.maximum(gains, np.abs(multipliers))
    return dict(zip(bounds, gains.tolist(), strict=True))


def _least_costs(cases: list[_Case], own: Array, execution: ExecutionOptions, show: Callable[[float], None]) -> Array:
    """Return the least cost found, as cases × objectives.

    The cases that share a model descend side by side, so that each step is one batch.
    """
    least = np.tile(own, (len(cases), 1))
    problems = list({id(case.problem): case.problem for case in cases}.values())
    for done, problem in enumerate(problems):
        searches = [
            (place, _Search(case, goal, own))
            for place, case in enumerate(cases)
            if case.problem is problem
            for goal in range(len(own))
        ]
        with execution.evaluator(problem.search_model) as evaluator:
            for step in range(_MOST_STEPS):
                going = [search for _, search in searches if not search.is_done]
                if not going:
                    break
                designs = concat([search.designs() for search in going])
                easing_names = [name for name in designs if name not in problem.definition.units]
                easings = {name: np.nan_to_num(designs[name]) for name in easing_names}
                found = designs | evaluator.whole(designs | easings, _LARGEST_BATCH, lambda _: None)
                blocks = np.split(np.arange(len(going) * going[0].size), len(going))
                for search, block in zip(going, blocks, strict=True):
                    search.tell(rows(found, block))
                show((done + min(step / _USUAL_STEPS, 1)) / len(problems))
        for place, search in searches:
            least[place, search.goal] = min(search.cost, own[search.goal])
    return least


class _Search:
    """A local search that minimises one objective in one case, while no other objective may get worse."""

    def __init__(self, case: _Case, goal: int, own: Array) -> None:
        self._case = case
        self.goal = goal
        self.size = 1 + len(case.reals)
        self._others = np.flatnonzero(np.arange(len(own)) != goal)
        self._ceilings = (own + _NO_WORSE * np.abs(own))[self._others]
        self.cost = math.inf
        self.is_done = False
        if case.reals:
            self._space = Space(case.reals)
            start = self._space.points(np.array([[case.design[item.name] for item in case.reals]]))[0]
            self._descent = Descent(start.clip(0, 1), np.arange(len(start)), _LEAST_DEMAND, touching=len(self._others))

    def designs(self) -> Columns:
        """Return the next designs to evaluate: the current point, and a probe along each real variable."""
        case = self._case
        held = {name: case.design[name] for name in case.definition.variable_names} | dict(case.easing)
        designs = {name: np.full(self.size, value) for name, value in held.items()}
        return designs | (self._space.designs(self._space.codes(self._descent.points())) if case.reals else {})

    def tell(self, found: Columns) -> None:
        """Take the results for `designs`, keep the best feasible cost, and make one step."""
        cost, violation = scores(self._case.definition, found)
        worse = cost[:, self._others] - self._ceilings
        if (violation[0] <= 0).all() and (worse[0] <= 0).all():
            self.cost = min(self.cost, cost[0, self.goal])
        if self._case.reals:
            self._descent.tell(cost[:, self.goal], np.column_stack([worse, violation]))
        self.is_done = not self._case.reals or self._descent.is_done
