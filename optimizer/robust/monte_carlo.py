"""The Monte Carlo pass rate of one design, with its confidence interval and each output's spread and sensitivity.

The builds are drawn at scrambled Sobol points (randomised quasi-Monte Carlo).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drawbar.optimizer.arrays import Array, Columns, rows
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.robust.perturbed_model import Outcome, PerturbedModel, with_scores

SCRAMBLES = 8
"""Independent Sobol sets make up a sample, as their scatter shows its error."""
_STUDENT = 2.365  # for 95 %, with one less than that as the degrees of freedom
_FAILURES_SEEN = 40
_TAIL = 0.025
SHARED_BY = 16
"""Builds that share one draw of the slow tolerances, in a built-in problem."""
_SHARED_IN_SHARES = 4
_FOR_SHARES, _FEWEST_FOR_EACH = 4096, 512  # builds in all, and for each tolerance
_FEWEST_FOR_EFFECTS = 256  # builds; with fewer, total effects are mostly noise
_MOST_FOR_EFFECTS = 32  # tolerances; the work for total effects grows with their square
MOST_TOLERANCES, _MOST_SCORES = 1000, 2**26
_WELL_FITTED = 4  # times as much variance is explained as is left
_BINS = 40
_EDGE = 1e-9  # keeps a score finite
_STEADY = 1e-9  # of an output's size: less scatter than this is rounding


@dataclass(frozen=True, eq=False)
class ToleranceStudy:
    """The Monte Carlo pass rate of one design and the spread of its outputs, as `tolerance_study` returns them.

    A build is one copy of the design, with each tolerance drawn at random. Rates and shares run from 0 to 1.

    Args:
        tolerances: The tolerances that were sampled.
        samples: The number of builds.
        seed: The seed of the sample.
        pass_rate: The share of builds that meet all limits at once. An undefined build fails.
        interval: The 95 % confidence interval of the pass rate.
        limits: Each limit's own pass rate, by the name of what it limits.
        outputs: A row for each output, in its own unit, with the columns `nominal`, `mean`, and the percentiles `p1`
            and `p99`.
        shares: Outputs × tolerances: the total-effect share of the variance. They can add up to more than 1. With under
            256 builds or over 32 tolerances they come from a linear fit, and are NaN where that fits badly.
        histograms: For each limited output that varies: the bins' edges in its unit, and the share of the builds in
            each bin.
        undefined: The share of the builds that have no result, for each of the five commonest reasons.
    """

    tolerances: tuple[Tolerance, ...]
    samples: int
    seed: int
    pass_rate: float
    interval: tuple[float, float]
    limits: pd.Series
    outputs: pd.DataFrame
    shares: pd.DataFrame
    histograms: dict[str, tuple[list[float], list[float]]]
    undefined: dict[str, float]

    def __repr__(self) -> str:
        return f"<ToleranceStudy: {rate_text(self.pass_rate)} of {self.samples:,} builds pass>"


def rate_text(rate: float) -> str:
    """Format a rate as a percentage, which is never rounded to 0 % or to 100 %."""
    if rate in (0, 1):
        return f"{100 * rate:.0f} %"
    decimals = 1 if 0.001 <= rate <= 0.999 else 2
    return f"{min(max(100 * rate, 0.01), 99.99):.{decimals}f} %"


def builds_for(rate: float | None) -> int:
    """Return how many builds it takes to confirm a pass rate: a power of two that shows enough failures."""
    return int(2 ** math.ceil(math.log2(_FAILURES_SEEN / (1 - (rate or 0)))))


def require_affordable(builds: int, tolerances: int) -> None:
    """Raise if there are too many tolerances, or too many builds for their number."""
    if tolerances > MOST_TOLERANCES:
        raise InputError(
            f"There are {tolerances:,} tolerances, and at most {MOST_TOLERANCES:,} can be sampled. Lift some."
        )
    if builds * tolerances > _MOST_SCORES:
        raise InputError(
            f"{builds:,} builds are too many with {tolerances} tolerances, which allow {_MOST_SCORES // tolerances:,}. "
            "Ask for fewer samples, or a lower pass rate."
        )


def scrambles(size: int, is_shared: Array, shared_by: int, seed: tuple[int, ...]) -> Array:
    """Return a Monte Carlo sample of standard normal scores, as scrambles × builds × tolerances.

    Args:
        size: The number of builds in each scramble.
        is_shared: For each tolerance, whether several builds share one draw of it.
        shared_by: How many builds in a row share such a draw.
        seed: The seed of the scrambling.
    """
    from scipy.special import ndtri
    from scipy.stats import qmc

    def sobol(count: int, dimensions: int, rng: np.random.Generator) -> Array:
        return np.asarray(qmc.Sobol(dimensions, rng=rng).random_base2((count - 1).bit_length())[:count])

    require_affordable(SCRAMBLES * size, len(is_shared))
    points = np.empty((SCRAMBLES, size, len(is_shared)))
    for own, rng in zip(points, np.random.default_rng(seed).spawn(SCRAMBLES), strict=True):
        own[:] = sobol(size, len(is_shared), rng)
        if is_shared.any():
            draws = sobol(math.ceil(size / shared_by), int(is_shared.sum()), rng)
            own[:, is_shared] = np.repeat(draws, shared_by, axis=0)[:size]
    return np.asarray(ndtri(np.clip(points, _EDGE, 1 - _EDGE)))


def standard_error(rates: Array) -> Array:
    """Return the standard error of the mean of the scrambles' rates, which lie along the last axis."""
    return np.asarray(rates.std(axis=-1, ddof=1) / SCRAMBLES**0.5)


def monte_carlo_pass_rate(
    perturbed: PerturbedModel,
    build: Callable[[Columns], Columns],
    nominal: Columns,
    samples: int,
    seed: int,
    is_shared: Array,
) -> ToleranceStudy:
    """Run a Monte Carlo tolerance study of one design.

    Args:
        perturbed: The model with its tolerances.
        build: Evaluates builds as `perturbed` does, and returns their outputs too.
        nominal: The design, with its nominal outputs.
        samples: The number of builds for the pass rate. Total effects take more.
        seed: The seed of the sample.
        is_shared: For each tolerance, whether several builds share one draw of it.
    """
    definition, axes = perturbed.definition, len(perturbed.tolerances)
    sample = scrambles(math.ceil(samples / SCRAMBLES), is_shared, SHARED_BY, (seed,))
    sample = sample.transpose(1, 0, 2).reshape(-1, axes)[:samples]  # build i is of scramble i % SCRAMBLES
    for_each = max(2 ** int(math.log2(_FOR_SHARES / (1 + axes))), _FEWEST_FOR_EACH)
    has_effects = samples >= _FEWEST_FOR_EFFECTS and axes <= _MOST_FOR_EFFECTS
    for_shares = _one_at_a_time(min(for_each, samples // 2), is_shared, seed) if has_effects else []
    scores = np.vstack([sample, *for_shares])
    found = build(with_scores(rows(perturbed.hardware(nominal), np.zeros(len(scores), dtype=int)), scores))
    outcome = Outcome.read(found)

    names = [name for name in found if name in nominal and found[name].dtype.kind == "f"]
    names = [name for name in names if name in definition.judged or name not in definition.variable_names]
    values = pd.DataFrame({name: np.where(outcome.is_defined, found[name], np.nan) for name in names})
    own = values[:samples].replace([np.inf, -np.inf], np.nan)
    passes = outcome.passes[:samples]
    meets = pd.DataFrame((outcome.margins[:samples] >= 0) & outcome.is_defined[:samples, None])
    reasons = pd.Series(found.get("reason", np.full(len(scores), ""))[:samples])[~outcome.is_defined[:samples]]
    meets_by_name = meets.T.groupby([bound.name for bound in definition.bounds], sort=False).all()
    at_nominal = {name: nominal[name].item() for name in names}
    summary = {"nominal": at_nominal, "mean": own.mean(), "p1": own.quantile(0.01), "p99": own.quantile(0.99)}
    varies = own.std() > _STEADY * own.abs().max()
    if for_shares:
        shares = _total_effects(values[samples:].to_numpy().reshape(1 + axes, -1, len(names)))
    else:
        shares = np.array([_linear_effects(sample, own[name].to_numpy()) for name in names]).reshape(-1, axes)
    return ToleranceStudy(
        tolerances=perturbed.tolerances,
        samples=samples,
        seed=seed,
        pass_rate=float(passes.mean()),
        interval=_interval(passes, samples // SHARED_BY if is_shared.any() else samples),
        limits=meets_by_name.mean(axis=1).astype(float),
        outputs=pd.DataFrame(summary),
        shares=pd.DataFrame(shares, names, [item.name for item in perturbed.tolerances]).where(varies, 0.0, axis=0),
        histograms={bound.name: _histogram(own[bound.name]) for bound in definition.bounds if varies.get(bound.name)},
        undefined=_commonest(reasons.replace("", "a limited output is not a number"), samples),
    )


def _commonest(reasons: pd.Series, samples: int) -> dict[str, float]:
    """Return the shares of the five commonest reasons. Those that differ only in an amount count as the first."""
    kinds = reasons.astype(str).str.replace(r"\d[\d.]* (?=[A-Za-z%°])", "", regex=True)
    counts = reasons.groupby(kinds).transform("first").value_counts()
    return {str(reason): count / samples for reason, count in counts.head(5).items()}


def _one_at_a_time(size: int, is_shared: Array, seed: int) -> list[Array]:
    """Return a set of builds, and then the same set with each tolerance in turn drawn anew."""
    first, second = np.split(scrambles(size, np.tile(is_shared, 2), _SHARED_IN_SHARES, (seed, 1))[0], 2, axis=1)
    return [first, *(np.where(is_anew, second, first) for is_anew in np.eye(len(is_shared), dtype=bool))]


def _total_effects(values: Array) -> Array:
    """Return Sobol total effects as outputs × tolerances, by Jansen's estimator on the sets of `_one_at_a_time`."""
    sets = [pd.DataFrame(own).replace([np.inf, -np.inf], np.nan) for own in values]
    variance = pd.concat(sets).var()
    effects = [((own - sets[0]) ** 2).mean() / 2 / variance.where(variance > 0) for own in sets[1:]]
    return np.column_stack(effects).clip(0, 1)


def _linear_effects(scores: Array, values: Array) -> Array:
    """Return each tolerance's share of the variance by a linear fit, which needs few builds, or NaN if none fits."""
    is_known = np.isfinite(values)
    terms = np.column_stack([scores, np.ones(len(scores))])[is_known]
    values = values[is_known]
    if len(values) < 2 * terms.shape[1]:
        return np.full(scores.shape[1], np.nan)
    slopes = np.linalg.lstsq(terms, values)[0]
    explained, left = slopes[:-1] ** 2, np.var(values - terms @ slopes)
    fits = explained.sum() > _WELL_FITTED * left
    return np.asarray(explained / (explained.sum() + left)) if fits else np.full(scores.shape[1], np.nan)


def _interval(passes: Array, independent: int) -> tuple[float, float]:
    """Return the 95 % interval: Clopper and Pearson's, widened where the scrambles scatter by more.

    The scatter alone would not do. A handful of failures gives a poor estimate of it, and too narrow an interval.
    """
    from scipy.special import betaincinv

    rate = float(passes.mean())
    passed, failed = rate * max(independent, 1), (1 - rate) * max(independent, 1)
    low = betaincinv(passed, failed + 1, _TAIL) if passed else 0.0
    high = betaincinv(passed + 1, failed, 1 - _TAIL) if failed else 1.0
    rates = np.array([passes[first::SCRAMBLES].mean() for first in range(SCRAMBLES)])
    half = _STUDENT * float(standard_error(rates))
    return float(max(min(low, rate - half), 0)), float(min(max(high, rate + half), 1))


def _histogram(values: pd.Series) -> tuple[list[float], list[float]]:
    counts, edges = np.histogram(values.dropna(), _BINS)
    return edges.tolist(), (counts / len(values)).tolist()
