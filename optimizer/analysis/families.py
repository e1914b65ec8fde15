"""Group a front's designs into a few families, by their choices and binding limits, and describe each in words."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.analysis import diagnostics, ranking
from drawbar.optimizer.analysis.investigation import free, is_at_bound, position
from drawbar.optimizer.analysis.ranking import rival_choices
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.objectives import sign
from drawbar.optimizer.definition.variables import Choice, Variable, extent, is_text, labelled
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.pareto import front_span
from drawbar.optimizer.units import format_value

MOST = 7
_MOST_BY_SPLITTING = 5
_SMALL = 0.03  # of the front; such a family is merged, unless it has the best of some objective
_LEAST_STRETCH = 0.08  # of the front
_LEAST_GAIN = 0.08  # of the front's variance, that a split must explain
_MOSTLY = 0.8  # of a family: a limit that binds so many binds the family
_AT_BOUND = 0.01  # of a variable's range
_CONSTANT = 0.02  # of its range, between the 5th and the 95th percentile
_ALIKE, _SAME = 0.2, 0.005  # of a value's own size
_NOISE = 1e-5  # of its range
_WIDE = 0.4  # of its range
_SLIGHT = 0.03  # of an objective's span
_WELL_FITTED = 0.9  # share of the variance
_TIED = 1e-3  # of an objective's span
_SAMPLE = 2000
_ROWS_PER_TERM = 5
_MOST_RANGES, _MOST_NAMED = 3, 2
_SIDES = ("lower", "upper")


@dataclass(frozen=True)
class _Front:
    data: RunData
    points: Array
    """The costs, scaled from 0 at the best to about 1 at the worst."""
    bindings: pd.DataFrame
    """Whether each limit and each variable's bound binds each design. The column names are used in descriptions."""


@dataclass(frozen=True, eq=False)
class Family:
    """One kind of answer on the front."""

    name: str
    ids: Array
    representative: int
    """Its most balanced design."""
    best: list[float]
    """Its best value of each objective."""
    gaps: list[float]
    """How far each of those is behind the front's best, as a share of the front's range."""
    leads: list[str]
    """The objectives in which no other family is better."""


def grouped(data: RunData) -> list[Family]:
    """Return the families, the largest first."""
    return data.kept("grouped", lambda: _grouped(data) if len(data.front_ids) else [])


def _front_of(data: RunData) -> _Front:
    costs = data.costs[data.front_ids]
    return data.kept("bindings", lambda: _Front(data, (costs - costs.min(axis=0)) / front_span(costs), _bindings(data)))


def _grouped(data: RunData) -> list[Family]:
    front, ids, goals = _front_of(data), data.front_ids, data.definition.objectives
    groups = sorted(_split_by_bindings(front, _group_by_choices(front)), key=lambda members: -len(members))
    found = []
    for name, members in zip(_names(front, groups), groups, strict=True):
        costs, gaps = data.costs[ids[members]], front.points[members].min(axis=0)
        balanced = int(ids[members[ranking.scores(costs, data.definition, None, None).argmin()]])
        best = [sign(goal) * cost for goal, cost in zip(goals, costs.min(axis=0).tolist(), strict=True)]
        leads = [goal.name for goal, gap in zip(goals, gaps, strict=True) if gap <= _TIED]
        found.append(Family(name, ids[members], balanced, best, gaps.clip(0, 1).tolist(), leads))
    return found


def _names(front: _Front, groups: list[Array]) -> list[str]:
    """Name each group by its choices, and where those do not tell it apart, by an objective in which it leads."""
    kinds = [_kind(front.data, members) for members in groups]
    names = list(kinds)
    for kind in set(kinds):
        places = [place for place, own in enumerate(kinds) if own == kind]
        if len(places) > 1:
            for place, strength in zip(places, _strengths(front, [groups[place] for place in places]), strict=True):
                names[place] = ", ".join(filter(None, [kind, strength]))
    counts = [names[: place + 1].count(name) for place, name in enumerate(names)]
    return [f"{name} {count}" if count > 1 else name or "the front" for name, count in zip(names, counts, strict=True)]


def _kind(data: RunData, members: Array) -> str:
    """Return the choices that a group's designs share, such as "layout IG4"."""
    designs = data.front.iloc[members[:: 1 + len(members) // _SAMPLE]]
    choices = [item for item in _choices(data) if data.front[item.name].nunique() > 1]
    used = [item for item in choices if not _is_idle(data, item.name, designs).all()]
    alike = [item for item in used if designs[item.name].nunique() == 1]
    if used and used[0] not in alike:
        return f"other {used[0].name}s"
    return ", ".join(f"{item.name} {format_value(designs[item.name].tolist()[0])}" for item in alike[:_MOST_NAMED])


def _strengths(front: _Front, groups: list[Array]) -> list[str]:
    """Give each objective to one of the groups that reach its best value: the one that is best in it on average."""
    bests = np.array([front.points[members].min(axis=0) for members in groups])
    means = np.array([front.points[members].mean(axis=0) for members in groups])
    leads = np.where(bests <= bests.min(axis=0) + _TIED, means - means.mean(axis=0), 0)
    found = ["compromise"] * len(groups)
    while leads.min() < 0:
        row, column = np.unravel_index(leads.argmin(), leads.shape)
        goal = front.data.definition.objectives[column]
        is_count = bool((front.data.front[goal.name] % 1 == 0).all()) and not front.data.definition.units.get(goal.name)
        less, more = ("few", "many") if is_count else ("low", "high")
        found[row] = f"{more if sign(goal) < 0 else less} {goal.name}"
        leads[row] = leads[:, column] = 0
    return found


def families_of(data: RunData) -> pd.DataFrame:
    """Return a row for each family, the largest first: its size, its most balanced design, its description and name."""
    rows = []
    for family in grouped(data):
        description = _description(_front_of(data), np.flatnonzero(np.isin(data.front_ids, family.ids)))
        rows.append((len(family.ids), family.representative, description, family.name))
    table = pd.DataFrame(rows, columns=["designs", "representative", "description", "name"])
    return table.set_axis(pd.RangeIndex(1, len(rows) + 1, name="family"))


def _choices(data: RunData) -> list[Choice]:
    return [item for item in free(data.definition.variables) if isinstance(item, Choice) and not item.ordered]


def _is_idle(data: RunData, name: str, designs: pd.DataFrame) -> Array:
    return np.broadcast_to(data.definition.is_idle(name, designs), len(designs))


def _bindings(data: RunData) -> pd.DataFrame:
    found: dict[str, Array] = {}
    for bound, binds in zip(data.definition.bounds, diagnostics.binding(data, data.front_ids), strict=True):
        found[bound.name] = binds | found.get(bound.name, False)
    for item in free(data.definition.variables):
        if not isinstance(item, Choice):
            values = data.front[item.name].to_numpy()
            is_used = ~_is_idle(data, item.name, data.front)
            for side, end in zip(_SIDES, extent(item), strict=True):
                found[_bound_name(item, side)] = is_at_bound(item, values, end, _AT_BOUND) & is_used
    return pd.DataFrame(found, index=range(len(data.front_ids)))


def _bound_name(variable: Variable, side: str) -> str:
    return f"the {side} bound of {variable.name}"


def _group_by_choices(front: _Front) -> list[Array]:
    """Group positions on the front by their choices. Small groups, and any beyond `MOST`, are merged into one."""
    data = front.data
    groups = [np.arange(len(front.points))]
    for choices in (_choices(data), rival_choices(data.definition)):  # switches count only if there is room
        if choices:
            values = [
                data.front[item.name].mask(_is_idle(data, item.name, data.front), item.values[0]) for item in choices
            ]
            groups = list(data.front.groupby(values).indices.values())
        if len(groups) <= MOST:
            break
    ends = front.points.argmin(axis=0)
    groups.sort(key=lambda members: (not np.isin(ends, members).any(), -len(members)))
    kept = [members for members in groups if np.isin(ends, members).any() or len(members) >= _SMALL * len(front.points)]
    kept = kept[: MOST if len(kept) == len(groups) <= MOST else MOST - 1]
    rest = groups[len(kept) :]
    return [*kept, np.concatenate(rest)] if rest else kept


def _split_by_bindings(front: _Front, groups: list[Array]) -> list[Array]:
    """Split groups where a limit starts to bind, for as long as a split explains enough of the front's variance."""
    bindings = front.bindings.to_numpy()
    least = max(_LEAST_STRETCH * len(front.points), 2)
    variance = ((front.points - front.points.mean(axis=0)) ** 2).sum()
    while len(groups) < _MOST_BY_SPLITTING:
        splits = []
        for place, members in enumerate(groups):
            for binds in bindings[members].T:
                bound, others = members[binds], members[~binds]
                if min(len(bound), len(others)) >= least:
                    gap = front.points[bound].mean(axis=0) - front.points[others].mean(axis=0)
                    splits.append((gap @ gap * len(bound) * len(others) / len(members), place, bound, others))
        if not splits:
            break
        gain, place, bound, others = max(splits, key=lambda split: split[0])
        if gain < _LEAST_GAIN * variance:
            break
        groups[place : place + 1] = [bound, others]
    return groups


def _description(front: _Front, members: Array) -> str:
    data = front.data
    designs = data.front.iloc[members[:: 1 + len(members) // _SAMPLE]]
    used = [item for item in free(data.definition.variables) if not _is_idle(data, item.name, designs).all()]
    choices = [item for item in _choices(data) if item in used]
    kinds = [_choice_text(item, designs) for item in choices]
    is_mixed = any(designs[item.name].nunique() > 1 for item in rival_choices(data.definition))
    sizes = [item for item in used if item not in choices]
    spans = {item.name: _central_range(item, designs[~_is_idle(data, item.name, designs)]) for item in sizes}
    widths = {item.name: float(np.ptp(position(item, list(spans[item.name])))) for item in sizes}
    constant = [item for item in sizes if widths[item.name] <= _CONSTANT and _are_alike(item, *spans[item.name])]
    wide = [item for item in sizes if widths[item.name] >= _WIDE]
    slight = [] if is_mixed else _without_effect(front, designs, wide, sizes, choices)
    varying = sorted((item for item in sizes if item not in constant + slight), key=lambda item: widths[item.name])
    ranges = [_span_text(item, *spans[item.name]) for item in varying[: 0 if is_mixed else _MOST_RANGES]]
    binding = front.bindings.columns[front.bindings.iloc[members].mean() >= _MOSTLY].tolist()
    rules = []
    for item in constant:
        side = next((side for side in _SIDES if _bound_name(item, side) in binding), None)
        if side:
            binding.remove(_bound_name(item, side))
        rules.append(_rule_text(item, _typical(item, designs), side))

    opening = ", ".join([*kinds, *ranges])
    if binding:
        opening = "; ".join(filter(None, [opening, f"{_and(binding)} {'binds' if len(binding) == 1 else 'bind'}"]))
    sentences = [opening[:1].upper() + opening[1:] if kinds else opening]
    if rules:
        sentences.append(f"{'Constant' if len(members) > 1 else 'It has'}: {join_names(rules)}")
    if slight:
        sentences.append(f"Hardly matters to the objectives: {join_names(item.name for item in slight)}")
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _are_alike(variable: Variable, low: Any, high: Any) -> bool:
    """Tell whether two values are about the same size, or both next to zero in a range that reaches it."""
    if isinstance(variable, Choice) or variable.low <= 0 <= variable.high:
        return True
    return bool(abs(high - low) <= _ALIKE * max(abs(low), abs(high)))


def _rule_text(variable: Variable, value: Any, side: str | None) -> str:
    """Describe a constant variable. Its bound is shown instead only if the two differ by the search's noise."""
    if side is None:
        return f"{variable.name} {format_value(value, variable.unit, 3)}"
    low, high = extent(variable)
    bound = low if side == "lower" else high
    if abs(value - bound) <= (_SAME * abs(bound) or _NOISE * (high - low)):
        return f"{variable.name} {format_value(bound, variable.unit, 3)} (its {side} bound)"
    return f"{variable.name} {format_value(value, variable.unit, 3)} (near its {side} bound)"


def _and(words: list[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _choice_text(choice: Choice, designs: pd.DataFrame) -> str:
    values = designs[choice.name].value_counts().index.tolist()
    if len(values) == 1:
        return f"{choice.name} {labelled(choice, values[0])}"
    words = [format_value(value) for value in values]
    if len(words) > _MOST_RANGES + 1:
        words[_MOST_RANGES:] = [f"{len(words) - _MOST_RANGES} others"]
    return f"{choice.name} {_and(words, 'or')}"


def _central_range(variable: Variable, designs: pd.DataFrame) -> tuple[object, object]:
    """Return the 5th and the 95th percentile, as values that occur."""
    ordered = designs[variable.name].to_numpy()[np.argsort(position(variable, designs[variable.name]))].tolist()
    tail = len(ordered) // 20
    return ordered[tail], ordered[-1 - tail]


def _typical(variable: Variable, designs: pd.DataFrame) -> object:
    values = designs[variable.name]
    return values.mode().iloc[0] if is_text(variable) else float(values.quantile(0.5, interpolation="nearest"))


def _span_text(variable: Variable, low: Any, high: Any) -> str:
    if not isinstance(variable, Choice) and abs(low) < _NOISE * (variable.high - variable.low) and not variable.low:
        low = 0
    return f"{variable.name} from {format_value(low, digits=3)} to {format_value(high, variable.unit, 3)}"


def _without_effect(
    front: _Front, designs: pd.DataFrame, wide: list[Variable], sizes: list[Variable], choices: list[Choice]
) -> list[Variable]:
    """Return the `wide` variables that hardly affect the objectives.

    A polynomial is fitted to the feasible designs near the family. If it fits well, each variable is shuffled in
    turn, to see how far the prediction moves (permutation importance).
    """
    data = front.data
    term_count = 1 + 2 * len(sizes) + len(sizes) * (len(sizes) + 1) // 2
    if not wide or _ROWS_PER_TERM * term_count > _SAMPLE:
        return []
    ids = np.flatnonzero(data.feasible)
    for choice in choices:
        ids = ids[data.designs[choice.name].iloc[ids].isin(designs[choice.name].unique()).to_numpy()]
    ids = ids[:: 1 + len(ids) // (10 * _SAMPLE)]
    neighbours = data.designs.iloc[ids]
    own = np.column_stack([position(item, designs[item.name]) for item in sizes])
    places = np.column_stack([position(item, neighbours[item.name]) for item in sizes])
    is_near = ((places >= own.min(axis=0) - _CONSTANT) & (places <= own.max(axis=0) + _CONSTANT)).all(axis=1)
    places = places[is_near][-_SAMPLE:]
    costs = data.costs[ids[is_near][-_SAMPLE:]] / front_span(data.costs[data.front_ids])

    def terms(at: Array) -> Array:
        first, second = np.triu_indices(len(sizes))
        return np.column_stack([np.ones(len(at)), at, at**3, at[:, first] * at[:, second]])

    matrix = terms(places)
    if len(matrix) < _ROWS_PER_TERM * matrix.shape[1]:
        return []
    fit = np.linalg.lstsq(matrix, costs, rcond=1e-9)[0]
    if ((matrix @ fit - costs).var(axis=0) > np.maximum((1 - _WELL_FITTED) * costs.var(axis=0), _TIED**2)).any():
        return []
    found = []
    for item in wide:
        shuffled = places.copy()
        shuffled[:, sizes.index(item)] = np.random.default_rng(0).permutation(places[:, sizes.index(item)])
        if np.quantile(np.abs((terms(shuffled) - matrix) @ fit), 0.95, axis=0).max() < _SLIGHT:
            found.append(item)
    return found
