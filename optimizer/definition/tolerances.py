"""Tolerances: how far a built machine, or its load, may lie from the nominal one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.parsing import split_range
from drawbar.optimizer.definition.variables import plain
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.units import canonical, difference, pretty, unit_of, with_shared_unit

SIGMAS = 3
"""A normal tolerance is this many standard deviations to each side, as on a drawing."""
_SCORES = np.linspace(-5, 5, 401)  # at which any other distribution is kept, as plain numbers
_FORM = re.compile(r"\s*(uniform|normal)?\s*(±|\+/?[-−])?\s*(.*)", re.IGNORECASE | re.DOTALL)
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

    @property
    def text(self) -> str:
        """The tolerance as a user would write it, or a summary if its distribution is tabulated."""
        factor, unit = (100, "%") if self.is_relative else (1, pretty(self.unit))
        low, high = (float(f"{factor * end:.10g}") for end in (self.low, self.high))
        if self.distribution == "tabulated":
            return f"your own distribution, with 99.7 % from {low:.3g} to {high:+.3g} {unit}".strip()
        ends = f"±{high:.10g}" if low == -high else f"{low:.10g}..{high:+.10g}"
        return f"{'uniform' if self.distribution == 'uniform' else ''} {ends} {unit}".strip()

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


def read_tolerance(name: str, given: Any, unit: str) -> Tolerance:
    """Read a tolerance in `unit` from a number, text, a pint quantity or a frozen `scipy.stats` distribution."""
    place = f'The tolerance of "{name}"'
    given = plain(given)
    if isinstance(given, Tolerance):
        return replace(given, name=name)
    if hasattr(given, "ppf") or isinstance(given, Mapping):
        return _tabulated(name, given, unit, place)
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise InputError(f"{place} is {given!r}. {_FORMS}")
    if isinstance(given, str) and given.endswith(_MARK):
        return replace(read_tolerance(name, given.removesuffix(_MARK), unit), illustrative=True)
    shape, plus_minus, rest = _FORM.fullmatch(str(given)).groups()  # type: ignore[union-attr]
    texts = split_range(rest, place)
    if any(unit_of(text) is None for text in texts):
        raise InputError(f'{place} is "{given}". {_FORMS}')
    has_sign = rest.startswith(("+", "-", "−"))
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
