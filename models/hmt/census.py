"""The paper's screening of a scheme: whether a pole falls in the control range, for any planetary constants."""

import itertools
from dataclasses import dataclass

import numpy as np

from drawbar.models.hmt.kinematics import Kinematics
from drawbar.models.hmt.schemes import Scheme
from drawbar.models.hydrostatics.machines import SpeedLimits, Unit
from drawbar.models.quantities import Array

_EDGE = 1e-9  # the ends of a range belong to it


@dataclass(frozen=True)
class Screening:
    poles: int
    """How many points of the sample have a pole in range."""
    lowest: tuple[float, ...]
    """The lowest such pole followed by the constants that give it; empty if there is none."""
    highest: tuple[float, ...]
    operable: float
    """The largest share of the range, over the sample, in which every speed is within its limit."""


def screen(sample: Kinematics, k: Array, span: tuple[float, float], speed: float, limits: SpeedLimits) -> Screening:
    """One control range of a scheme, over a sample of constants (points × sets)."""
    poles, sets = sample.pole, len(sample.scheme.sets)
    inside = np.flatnonzero((poles >= span[0] - _EDGE) & (poles <= span[1] + _EDGE))
    ends = [inside[pick(poles[inside])] for pick in (np.argmin, np.argmax) if inside.size]
    lowest, highest = [(float(poles[at]), *k[at, :sets].tolist()) for at in ends] or [(), ()]
    edges, operable = sample.pieces(speed, limits, span)
    share = (np.diff(edges) * operable).sum(axis=-1).max() / (span[1] - span[0])
    return Screening(inside.size, lowest, highest, float(share))


def corners(scheme: Scheme, k_range: tuple[float, float], unit: Unit) -> Kinematics:
    return Kinematics(scheme, list(np.array(list(itertools.product(k_range, repeat=len(scheme.sets)))).T), unit)


def pole_in_box(box: Kinematics, span: tuple[float, float]) -> bool:
    """Whether any constants between the `corners` put a pole in range.

    The input's minor is affine in each constant and in the control, so its values at the corners decide.
    """
    values = np.multiply.outer(span, box.slope[..., 0]) - box.offset[..., 0]
    return bool(box.slope[..., 0].any() and values.min() <= _EDGE and values.max() >= -_EDGE)


def twin(scheme: Scheme) -> tuple[str, str] | None:
    """The two shafts that equal constants force to one speed, if any."""
    if len(scheme.sets) != 2:
        return None
    differing = [pair for pair in zip(*scheme.sets, strict=True) if pair[0] != pair[1]]
    return differing[0] if len(differing) == 1 else None  # with two members shared, the third is tied
