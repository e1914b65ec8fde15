"""The lossless model of any scheme: speeds, poles, operable intervals and power flow, all in closed form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.hmt.schemes import Scheme, element_rows, planet_rows
from drawbar.models.hydrostatics.machines import SpeedLimits, Unit, strokes
from drawbar.models.quantities import Array

_ZERO = 1e-9


def _quotient(top: Array, bottom: Array) -> Array:
    return np.asarray(top / np.where(np.abs(bottom) > _ZERO, bottom, np.nan))


@dataclass(frozen=True)
class PowerFlow:
    """For a torque of 1 N·m on the output and an input speed of 1 rad/s."""

    torques: Array
    """Elements × shafts: what each set, each gear pair and, last, the hydrostatic unit draws from each shaft."""
    input_torque: Array
    pressure: Array
    hydraulic_power: Array
    circulating_power: Array
    """The largest power at any element's port, less the input's. With two sets it is a lower bound."""

    @property
    def hydraulic_share(self) -> Array:
        """Hydraulic over input power; NaN where the output stands still."""
        return _quotient(self.hydraulic_power, self.input_torque)


class Kinematics:
    """The speeds of a scheme with given planetary constants.

    Only one row of ``C @ speeds = 0`` holds the control (pump stroke over motor stroke). So the speeds are
    proportional to ``control * slope - offset``, where both vectors are signed minors of C.

    Args:
        scheme: The layout.
        k: Each set's constant, which is negative for a simple set. Each may be an array.
        unit: The pump and the motor; by default `Unit()`.

    Example:
        >>> from drawbar.models.hmt.schemes import scheme
        >>> float(Kinematics(scheme("in1"), [-3]).pole.round(9))
        0.75
    """

    def __init__(self, scheme: Scheme, k: Sequence[ArrayLike], unit: Unit | None = None) -> None:
        self.scheme, self.unit = scheme, unit or Unit()
        self._k = scheme.constants(k)
        self._rows = element_rows(scheme.ports, self._k)
        self.slope = self._minors(scheme.machines[0]) * self.unit.full_ratio[..., None]
        self.offset = self._minors(scheme.machines[1])

    def _matrix(self, hydrostatic_row: Array) -> Array:
        shape = np.broadcast_shapes(self._rows.shape[:-2], hydrostatic_row.shape[:-1])
        rows = np.broadcast_to(self._rows, shape + self._rows.shape[-2:])
        return np.concatenate([rows, np.broadcast_to(hydrostatic_row[..., None, :], (*shape, 1, rows.shape[-1]))], -2)

    def _minors(self, hydrostatic_row: Array) -> Array:
        shafts = np.arange(len(self.scheme.shafts))
        others = np.array([shafts[shafts != shaft] for shaft in shafts])
        minors = np.linalg.det(np.moveaxis(self._matrix(hydrostatic_row)[..., others], -2, -3))
        return np.asarray(np.where(np.abs(minors) > _ZERO, minors, 0) * (-1.0) ** shafts)

    @property
    def singular(self) -> Array:
        """Whether the input cannot turn at any stroke."""
        return np.asarray((self.slope[..., 0] == 0) & (self.offset[..., 0] == 0))

    @property
    def pole(self) -> Array:
        """The control at which speeds grow without bound; NaN if there is none."""
        return _quotient(self.offset[..., 0], self.slope[..., 0])

    def speeds(self, control: ArrayLike) -> Array:
        """Each shaft's speed over the input's, along the last axis in the order of `scheme.shafts`."""
        minors = np.asarray(control, dtype=float)[..., None] * self.slope - self.offset
        return _quotient(minors, minors[..., :1])

    def power_flow(self, control: ArrayLike) -> PowerFlow:
        speeds = self.speeds(control)
        ratio = (np.asarray(control, dtype=float) * self.unit.full_ratio)[..., None]
        matrix = self._matrix(ratio * self.scheme.machines[0] - self.scheme.machines[1])
        balance, solvable = np.swapaxes(matrix, -1, -2)[..., 1:, :], np.isfinite(speeds[..., 0])
        balance = np.where(solvable[..., None, None], balance, np.eye(matrix.shape[-2]))
        multipliers = np.where(solvable[..., None], -np.linalg.inv(balance)[..., 0], np.nan)
        torques = multipliers[..., None] * matrix
        input_torque = torques[..., 0].sum(axis=-1)
        _, motor_size, _, motor_ratio = self.unit.arrays
        largest = np.abs(torques * speeds[..., None, :]).max(axis=(-1, -2))
        return PowerFlow(
            torques=torques,
            input_torque=input_torque,
            pressure=multipliers[..., -1] / (strokes(control)[1] * motor_size * motor_ratio),
            hydraulic_power=multipliers[..., -1] * (speeds @ self.scheme.machines[1]),
            circulating_power=np.maximum(largest - np.abs(input_torque), 0),
        )

    def watched(self, limits: SpeedLimits) -> dict[str, tuple[Array, ArrayLike]]:
        """Every limited speed, as the row that gives it from the shaft speeds, with its limit."""
        scheme, (_, _, pump_ratio, motor_ratio) = self.scheme, self.unit.arrays
        planets, each = planet_rows(scheme.ports, self._k), np.eye(len(scheme.shafts))
        return {
            **{f"shaft {name}": (row, limits.shaft) for name, row in zip(scheme.shafts, each, strict=True)},
            "pump": (pump_ratio[..., None] * scheme.machines[0], limits.pump),
            "motor": (motor_ratio[..., None] * scheme.machines[1], limits.motor),
            **{f"planets {at + 1}": (planets[..., at, :], limits.planet) for at in range(len(scheme.sets))},
        }

    def pieces(self, input_speed: float, limits: SpeedLimits, span: tuple[float, float]) -> tuple[Array, Array]:
        """The span of the control, cut wherever a speed meets its limit: the edges, and which pieces are operable."""
        watched = list(self.watched(limits).values())
        slope, offset = (
            np.stack(np.broadcast_arrays(*((row * minors).sum(-1) * input_speed / at for row, at in watched)), -1)
            for minors in np.broadcast_arrays(self.slope, self.offset)
        )
        own_slope, own_offset = self.slope[..., :1], self.offset[..., :1]
        roots = [_quotient(offset + sign * own_offset, slope + sign * own_slope) for sign in (1, -1)]
        ends = np.broadcast_to(span, (*slope.shape[:-1], 2))
        edges = np.sort(np.clip(np.nan_to_num(np.concatenate([*roots, ends], -1), nan=span[0]), *span))
        middle = (edges[..., 1:] + edges[..., :-1]) / 2
        fastest = np.abs(middle[..., None] * slope[..., None, :] - offset[..., None, :]).max(axis=-1)
        return edges, fastest < np.abs(middle * own_slope - own_offset)

    def operable(self, input_speed: float, limits: SpeedLimits, span: tuple[float, float]) -> list[tuple[float, float]]:
        """One design's intervals of the control in which every speed is within its limit."""
        edges, operable = self.pieces(input_speed, limits, span)
        if edges.ndim > 1:
            raise ValueError("operable takes one design; use pieces for arrays of them")
        intervals: list[tuple[float, float]] = []
        for low, high in zip(edges[:-1][operable].tolist(), edges[1:][operable].tolist(), strict=True):
            if intervals and low - intervals[-1][1] < _ZERO:
                intervals[-1] = (intervals[-1][0], high)
            elif high - low > _ZERO:
                intervals.append((low, high))
        return intervals
