"""Tolerances: how far a built machine, or its load, may lie from the nominal one. Uncertainties take the same forms."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.parsing import split_range
from drawbar.optimizer.definition.variables import plain
from drawbar.optimizer.errors import InputError, join_names, unknown
from drawbar.optimizer.units import canonical, difference, pretty, unit_of, with_shared_unit

SIGMAS = 3
"""A normal tolerance is this many standard deviations to each side, as on a drawing."""
_SCORES = np.linspace(-5, 5, 401)  # at which any other distribution is kept, as plain numbers
_FORM = re.compile(r"\s*(uniform|normal)?\s*(±|\+/?[-−])?\s*(.*)", re.IGNORECASE | re.DOTALL)
_CORRELATED = re.compile(r"[, ]+correlated ([-+−]?(?:\d+\.?\d*|\.\d+)(?:e-?\d+)?) with ([^,]+)$")
_FREEDOM = re.compile(r", (\d+\.?\d*(?:e\+\d+)?) degrees of freedom$")
_ROUNDING = 1e-9  # in an eigenvalue of the correlations
_SHARES = ("percent", "permille", "‰", "ppm")
_MARK = " (illustrative)"
_FORMS = 'Write, say, "0.3 mm", "10 %", "uniform 0.3 mm" or "-0.1..+0.3 mm".'


@dataclass(frozen=True)
class Tolerance:
    """The deviation from a nominal value: in its unit, or if `is_relative` as a share of it."""

    name: str
    distribution: Literal["normal", "uniform", "tabulated"]
    low: float
    high: float
    unit: str = ""
    is_relative: bool = False
    quantiles: tuple[float, ...] = ()
    """The deviations of a tabulated distribution, at evenly spaced standard normal scores."""
    illustrative: bool = False
    correlations: tuple[tuple[str, float], ...] = ()
    """The names of others that vary with it, each with the correlation of their normal scores."""
    freedom: float | None = None
    """The degrees of freedom of a fitted value, whose deviation then follows Student's t."""

    @property
    def text(self) -> str:
        """The tolerance as a user would write it, or a summary if its distribution is tabulated."""
        return self._text(digits=10)

    @property
    def brief(self) -> str:
        """The same with few digits, and without its correlations."""
        return replace(self, correlations=(), freedom=None)._text(digits=3)  # noqa: SLF001 (its own class)

    def _text(self, digits: int) -> str:
        factor, unit = (100, "%") if self.is_relative else (1, pretty(self.unit))
        low, high = (float(f"{factor * end:.{digits}g}") for end in (self.low, self.high))
        if self.distribution == "tabulated":
            return f"your own distribution, with 99.7 % from {low:.3g} to {high:+.3g} {unit}".strip()
        ends = f"±{high:.10g}" if low == -high else f"{low:.10g}..{high:+.10g}"
        parts = [f"{'uniform' if self.distribution == 'uniform' else ''} {ends} {unit}".strip()]
        parts += [f"{self.freedom:.6g} degrees of freedom"] if self.freedom else []
        parts += [f"correlated {value:.12g} with {other}" for other, value in self.correlations]
        return ", ".join(parts)

    @property
    def setting(self) -> str | dict[str, list[float]]:
        """The tolerance as a study file holds it."""
        if self.quantiles:
            return {"quantiles": list(self.quantiles)}
        return self.text.replace("±", "") + (_MARK if self.illustrative else "")

    def deviation(self, score: Any) -> Array:
        """Return the deviation at a standard normal score. Every distribution is sampled through such scores."""
        from scipy.special import ndtr

        if self.distribution == "tabulated":
            return np.asarray(np.interp(score, _SCORES, self.quantiles))
        share = ndtr(score) if self.distribution == "uniform" else (np.asarray(score) + SIGMAS) / (2 * SIGMAS)
        return np.asarray((self.low + self.high) / 2 + (self.high - self.low) * (share - 0.5))

    def applied(self, nominal: Any, score: Any) -> Array:
        """Return the nominal value with the deviation at a standard normal score applied to it."""
        deviation = self.deviation(score)
        return np.asarray(nominal * (1 + deviation) if self.is_relative else nominal + deviation)


def read_tolerance(name: str, given: Any, unit: str, kind: str = "tolerance") -> Tolerance:
    """Read a tolerance in `unit` from a number, text, a pint quantity or a frozen `scipy.stats` distribution."""
    place = f'The {kind} of "{name}"'
    given = plain(given)
    if isinstance(given, Tolerance):
        return replace(given, name=name)
    if hasattr(given, "ppf") or isinstance(given, Mapping):
        return _tabulated(name, given, unit, place)
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise InputError(f"{place} is {given!r}. {_FORMS}")
    if isinstance(given, str) and given.endswith(_MARK):
        return replace(read_tolerance(name, given.removesuffix(_MARK), unit, kind), illustrative=True)
    if isinstance(given, str) and (ending := _CORRELATED.search(given)):
        if not -1 <= (value := float(ending[1].replace("−", "-"))) <= 1:
            raise InputError(f"{place} has the correlation {value:g}. Give one from -1 to 1.")
        rest = read_tolerance(name, given[: ending.start()], unit, kind)
        return replace(rest, correlations=(*rest.correlations, (ending[2].strip(), value)))
    if isinstance(given, str) and kind != "tolerance" and (ending := _FREEDOM.search(given)):
        return replace(read_tolerance(name, given[: ending.start()], unit, kind), freedom=float(ending[1]) or None)
    if isinstance(given, str) and "correlat" in given:
        raise InputError(f'{place} is "{given}". Write a correlation as in "0.3 mm, correlated -0.8 with OTHER".')
    shape, plus_minus, size = _FORM.fullmatch(str(given)).groups()  # type: ignore[union-attr]
    texts = split_range(size, place)
    if any(unit_of(text) is None for text in texts):
        raise InputError(f'{place} is "{given}". {_FORMS}')
    has_sign = size.startswith(("+", "-", "−"))
    if plus_minus and (has_sign or len(texts) > 1):
        raise InputError(f'{place}, "{given}", has both {plus_minus} and signs or ends of its own. {_FORMS}')
    texts = with_shared_unit(texts, unit, place)
    as_shares = {canonical(unit_of(text) or "") in _SHARES for text in texts}
    if len(as_shares) > 1:
        raise InputError(f'{place}, "{given}", mixes per cent with a unit. Give both ends alike.')
    is_relative = as_shares.pop() and canonical(unit) not in _SHARES
    ends = [difference(text, "" if is_relative else unit, place) for text in texts]
    if len(ends) == 1:
        is_one_sided = has_sign and isinstance(given, str)
        ends = sorted([0.0, ends[0]]) if is_one_sided else [-ends[0], ends[0]]
    low, high = ends
    if not low < high:
        raise InputError(
            f'{place}, "{given}", spans nothing. Give a positive size, or the lower end first; "none" lifts it.'
        )
    if is_relative and low <= -1:
        raise InputError(f'{place}, "{given}", reaches down to zero. Give less than 100 %.')
    return Tolerance(name, "uniform" if (shape or "").lower() == "uniform" else "normal", low, high, unit, is_relative)


def _tabulated(name: str, given: Any, unit: str, place: str) -> Tolerance:
    from scipy.special import ndtr

    try:
        values = given["quantiles"] if isinstance(given, Mapping) else given.ppf(ndtr(_SCORES))
        quantiles = np.array(values, dtype=float)
    except (KeyError, TypeError, ValueError):
        quantiles = np.empty(0)
    if quantiles.shape != _SCORES.shape or not np.isfinite(quantiles).all() or not np.ptp(quantiles):
        raise InputError(f"{place} is no distribution of one deviation. Give a frozen one, such as norm(0, 0.1).")
    low, high = np.interp([-SIGMAS, SIGMAS], _SCORES, quantiles).tolist()
    return Tolerance(name, "tabulated", low, high, unit, quantiles=tuple(quantiles.tolist()))


def correlation_matrix(tolerances: Sequence[Tolerance]) -> Array:
    """Return the correlations among these tolerances, or raise if no values could have them all."""
    names = [item.name for item in tolerances]
    matrix = np.eye(len(names))
    for place, item in enumerate(tolerances):
        for other, value in item.correlations:
            if other == item.name or other not in names:
                raise unknown("name", other, set(names) - {item.name}, f'the correlations of "{item.name}"')
            pair = place, names.index(other)
            if matrix[pair] not in (0, value):
                raise InputError(
                    f"{item.name} and {other} have the correlations {matrix[pair]:g} and {value:g}. Keep one."
                )
            matrix[pair] = matrix[pair[::-1]] = value
    linked = np.flatnonzero(np.count_nonzero(matrix, axis=0) > 1)
    if linked.size and np.linalg.eigvalsh(matrix[np.ix_(linked, linked)]).min() < -_ROUNDING:
        involved = join_names(names[place] for place in linked)
        raise InputError(f"The correlations among {involved} contradict each other. Weaken one, or add those left out.")
    return matrix


def correlated(scores: Array, tolerances: Sequence[Tolerance], leading: Array | None = None) -> Array:
    """Turn independent normal scores, as draws × tolerances, into scores with the tolerances' correlations.

    Those marked as `leading` depend on no others' scores.
    """
    if not any(item.correlations for item in tolerances):
        return scores
    order = np.arange(len(tolerances)) if leading is None else np.argsort(~leading, kind="stable")
    matrix = correlation_matrix(tolerances)[np.ix_(order, order)]
    factor = np.linalg.cholesky(matrix + 2 * _ROUNDING * np.eye(len(order)))
    return np.asarray((scores[:, order] @ factor.T)[:, np.argsort(order)])
