"""A diesel engine's fuel rate at any speed and torque, from one figure, a few measured points or a map."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from drawbar.models.engine import Engine
from drawbar.models.quantities import Array, floats
from drawbar.models.surfaces import Surface

USUAL_SHAPE = np.array([0.06, 0.13, 0.81])
"""The shares of rubbing friction, of pumping and fan losses, and of useful work, at the rated point."""
JOULES_PER_KWH = 3.6e6
_PULL_TO_SHAPE = 0.1  # enough to settle what a few points leave open, and little against what they show
_LEAST_IN_MAP = 3  # speeds, and rows at each


@dataclass(frozen=True, eq=False)
class FuelModel:
    """The Willans line f = θ₁ n + θ₂ n³ + θ₃ n t, with n and t the speed and torque over the rated ones.

    Speeds are in rad/s and torques in N·m. Fuel is in g/s, and specific consumption in g/kWh.

    Args:
        rated_speed: The rated speed, in rad/s.
        rated_torque: The torque at that speed, in N·m.
        coefficients: The three θ, in g/s.
        correction: For a map: the measured rate over the line's.

    Example:
        >>> fuel = FuelModel.from_bsfc(rated_speed=220, rated_torque=680, bsfc=225)
        >>> round(float(fuel.rate(220, 680)), 2), round(float(fuel.bsfc(220, 170)))
        (9.35, 353)
    """

    rated_speed: float
    rated_torque: float
    coefficients: Array
    correction: Surface | None = None

    @classmethod
    def from_bsfc(cls, rated_speed: float, rated_torque: float, bsfc: float) -> "FuelModel":
        """The usual shape, through the specific consumption at the rated point."""
        return cls(rated_speed, rated_torque, USUAL_SHAPE * bsfc * rated_speed * rated_torque / JOULES_PER_KWH)

    @classmethod
    def fitted(
        cls, rated_speed: float, rated_torque: float, speed: ArrayLike, torque: ArrayLike, rate: ArrayLike
    ) -> "FuelModel":
        """The least relative error at one or more measured points.

        Three or more speeds with three or more rows each are a map, and the result then passes through every row.
        """
        speed, torque, rate = (np.ravel(values) for values in floats(speed, torque, rate))
        if not (speed.size and (speed > 0).all() and (torque >= 0).all() and (rate > 0).all()):
            raise ValueError(
                "Give at least one point, each with a positive speed and fuel rate and no negative torque."
            )
        shares = np.column_stack(willans_terms(speed / rated_speed, torque / rated_torque)) / rate[:, None]
        usual = shares @ USUAL_SHAPE
        scale = usual.sum() / (usual**2).sum()
        matrix = np.vstack([scale * shares, _PULL_TO_SHAPE * np.eye(len(USUAL_SHAPE))])
        shape, _ = nnls(matrix, np.r_[np.ones(len(rate)), _PULL_TO_SHAPE * USUAL_SHAPE])
        line = cls(rated_speed, rated_torque, scale * shape)
        if not is_map(speed):
            return line
        return replace(line, correction=Surface.through(speed, torque, rate / line.rate(speed, torque)))

    def rate(self, speed: ArrayLike, torque: ArrayLike) -> Array:
        """The fuel used, in g/s. Under a negative torque it falls to zero, which is the cut-off."""
        speed, torque = floats(speed, torque)
        terms = willans_terms(speed / self.rated_speed, torque / self.rated_torque)
        on_line = np.asarray(np.maximum(np.tensordot(self.coefficients, terms, 1), 0))
        return on_line if self.correction is None else on_line * self.correction(speed, torque)

    def bsfc(self, speed: ArrayLike, torque: ArrayLike) -> Array:
        """The specific consumption, in g/kWh."""
        speed, torque = floats(speed, torque)
        return np.asarray(JOULES_PER_KWH * self.rate(speed, torque) / (speed * torque))


def willans_terms(n: Any, t: Any) -> tuple[Any, Any, Any]:
    """Return what the three θ multiply, at shares n and t of the rated speed and torque."""
    return n, n * n * n, n * t


def is_map(speed: Array) -> bool:
    _, rows = np.unique(speed, return_counts=True)
    return bool(len(rows) >= _LEAST_IN_MAP and rows.min() >= _LEAST_IN_MAP)


class FuelledEngine(NamedTuple):
    """An engine's full-load curve and its fuel, in plain numbers that compiled code can take."""

    speeds: Array
    torques: Array
    rated_speed: float
    rated_torque: float
    coefficients: Array
    correction: Surface

    @classmethod
    def of(cls, engine: Engine, fuel: FuelModel) -> "FuelledEngine":
        correction = fuel.correction or Surface(np.zeros(1), np.zeros(1), np.ones((1, 1)))
        curve = np.array(engine.speed, dtype=float), np.array(engine.torque, dtype=float)
        return cls(*curve, float(engine.rated_speed), engine.rated_torque, np.array(fuel.coefficients), correction)
