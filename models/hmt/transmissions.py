"""Batches of transmissions with losses, driven at a prescribed output speed.

Prescribing the speed and not the stroke avoids poles: the input and output fix every shaft's speed through the
mechanical elements alone, and leakage changes only the strokes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.hmt.machines import Losses, SpeedLimits, Unit
from drawbar.models.hmt.schemes import Scheme, element_rows, planet_rows
from drawbar.models.quantities import Array

_ZERO = 1e-9


@dataclass(frozen=True)
class Operation:
    """Designs × points, in Pa and W; NaN where there is no steady state."""

    pressure: Array
    pump_stroke: Array
    motor_stroke: Array
    input_power: Array
    """With the charge pump's."""
    circulating_power: Array


def _determinant(block: Array) -> Array:
    if block.shape[-1] == 2:  # the catalogue's size, for which LAPACK's overhead is ten times the work
        return np.asarray(block[..., 0, 0] * block[..., 1, 1] - block[..., 0, 1] * block[..., 1, 0])
    return np.asarray(np.linalg.det(block))


def _solved(block: Array, right: Array) -> Array:
    """The solutions, which are NaN where the determinant vanishes."""
    determinant = _determinant(block)
    regular = (np.abs(determinant) > _ZERO)[..., None, None]
    if block.shape[-1] == 2:
        adjugate = block[..., ::-1, ::-1].swapaxes(-1, -2) * [[1, -1], [-1, 1]]
        return np.asarray(adjugate @ right / np.where(regular, determinant[..., None, None], np.nan))
    return np.where(regular, np.linalg.solve(np.where(regular, block, np.eye(block.shape[-1])), right), np.nan)


def _locks(balances: Array) -> Array:
    determinants = _determinant(balances[:, :, 2:])
    return np.asarray(~((determinants > _ZERO).all(axis=1) | (determinants < -_ZERO).all(axis=1)))


@dataclass(frozen=True)
class Transmissions:
    """Designs whose schemes have the same number of shafts. The first axis of each array is the design."""

    ports: Array
    machines: Array
    k: Array
    unit: Array
    """Designs × (pump size, motor size, pump ratio, motor ratio)."""
    shaft_lines: Array
    """Designs × shafts × 2: each speed's factors on the input's and the output's. NaN for a singular design."""

    @classmethod
    def of(cls, scheme: Scheme, k: Sequence[ArrayLike], unit: Unit) -> "Transmissions":
        """Designs of one scheme."""
        constants, sizes = np.atleast_2d(scheme.constants(k)), np.atleast_2d(np.stack(unit.arrays, axis=-1))
        count = max(len(constants), len(sizes))
        arrays = (scheme.ports[None], scheme.machines[None], constants, sizes)
        return cls.from_arrays(*(np.broadcast_to(array, (count, *array.shape[1:])) for array in arrays))

    @classmethod
    def from_arrays(cls, ports: Array, machines: Array, k: Array, unit: Array) -> "Transmissions":
        rows = element_rows(ports, k)
        inner = _solved(rows[..., 2:], -rows[..., :2])
        return cls(
            ports, machines, k, unit, np.concatenate([np.broadcast_to(np.eye(2), (len(k), 2, 2)), inner], axis=1)
        )

    def __getitem__(self, designs: Array) -> "Transmissions":
        return Transmissions(*(array[designs] for array in vars(self).values()))

    @property
    def singular(self) -> Array:
        return np.asarray(np.isnan(self.shaft_lines).any(axis=(1, 2)))

    def _machine_lines(self, input_speed: float) -> Array:
        return np.asarray(self.unit[:, 2:, None] * (self.machines @ self.shaft_lines) * [input_speed, 1])

    def reversals(self, input_speed: float) -> Array:
        """The output speeds at which a machine or a mesh changes direction, and its friction with it. NaN if never."""
        meshes = (self.ports[:, :, 0] - self.ports[:, :, 2]) @ self.shaft_lines * [input_speed, 1]
        lines = np.concatenate([self._machine_lines(input_speed), meshes], axis=1)
        return np.asarray(-lines[..., 0] / np.where(np.abs(lines[..., 1]) > _ZERO, lines[..., 1], np.nan))

    def speed_range(
        self, input_speed: float, limits: SpeedLimits, least_stroke: float, needed: Array
    ) -> tuple[Array, Array, Array]:
        """The lossless range of output speed around standstill, in which all speeds and the strokes are within limits.

        Returns its ends (designs × 2; NaN if standstill itself fails), the worst relative excess between the two
        `needed` speeds, and what has it: 0 pump, 1 motor, 2 a shaft, 3 planets, 4 the motor's least stroke.
        """
        shafts, machines = self.shaft_lines * [input_speed, 1], self._machine_lines(input_speed)
        machine_limits = np.stack(np.broadcast_arrays(limits.pump, limits.motor), axis=-1)[..., None]
        planets = planet_rows(self.ports, self.k) @ shafts
        lines = np.concatenate([machines / machine_limits, shafts / limits.shaft, planets / limits.planet], axis=1)
        kinds = np.array([0, 1, *[2] * shafts.shape[1], *[3] * planets.shape[1], 4])
        start, slope = lines[..., 0], lines[..., 1]
        pump, motor = machines[:, 0] * self.unit[:, :1], machines[:, 1] * self.unit[:, 1:2] * least_stroke

        with np.errstate(divide="ignore", invalid="ignore"):
            stroke_roots = np.column_stack([-line[:, 0] / line[:, 1] for line in (pump - motor, pump + motor)])
            roots = np.concatenate([(1 - start) / slope, (-1 - start) / slope, stroke_roots], axis=1)
            starved = 1 - np.abs(pump[:, 0] / motor[:, 0])
            # How far inside the needed range the stroke runs out, as a share of the way from that end to standstill.
            depth = 1 - stroke_roots[:, :, None] / needed[:, None, :]
        ends = np.column_stack([np.where(roots < 0, roots, -np.inf).max(1), np.where(roots > 0, roots, np.inf).min(1)])
        ends[~(np.abs(start) <= 1).all(axis=1) | ~(starved <= 0)] = np.nan
        stroke = np.where(starved <= 0, np.where(depth < 1, depth, -1).max(axis=(1, 2)), 1 + np.nan_to_num(starved))
        speed = np.maximum(np.abs(start + slope * needed[:, :1]), np.abs(start + slope * needed[:, 1:])) - 1
        excess = np.column_stack([speed, stroke])
        return ends, excess.max(axis=1), kinds[excess.argmax(axis=1)]

    def _port_torques(self, losses: Losses) -> Array:
        """Designs × elements × direction × port, for a unit sun torque. In direction 0 the sun drives the mesh."""
        is_set = self.ports[:, :, 2].any(axis=-1)
        efficiency = np.where(is_set, losses.set_efficiency, losses.gear_efficiency)
        ring = self.k[..., None] * np.stack([efficiency, 1 / efficiency], axis=-1)
        return np.stack([np.ones_like(ring), -ring, ring - 1], axis=-1)

    def _balances(self, losses: Losses) -> Array:
        """Designs × patterns × shafts × elements: the torque drawn, for each pattern of directions."""
        elements = np.arange(self.k.shape[1])
        directions = np.arange(2**elements.size)[:, None] >> elements & 1
        return np.asarray((self._port_torques(losses) @ self.ports)[:, elements, directions].swapaxes(-1, -2))

    def self_locking(self, losses: Losses) -> Array:
        """Whether friction in the meshes can jam the gears, so that their torques are not unique."""
        return _locks(self._balances(losses))

    def operate(
        self,
        input_speed: float,
        output_speed: ArrayLike,
        load: ArrayLike,
        losses: Losses,
        highest_pressure: float = 63e6,
    ) -> Operation:
        """The steady state at each output speed (rad/s) and load torque (N·m, with the speed's sign when driving).

        Both broadcast to designs × points. Standstill needs a small speed, so that friction has a direction.
        Load, power and efficiency are those of the transmission's output shaft, before the final drive. So
        `losses.final_efficiency` plays no part here: divide the wheels' torque by it to get `load`.
        """
        from drawbar.models.hmt.kernel import solve

        balances, machines = self._balances(losses), self.machines.swapaxes(-1, -2)[:, None]
        suns = _solved(balances[:, :, 2:], -machines[:, :, 2:])
        gains = np.concatenate([balances[:, :, :2] @ suns + machines[:, :, :2], suns], axis=2)
        port_lines = self.ports.reshape(len(self.k), -1, self.ports.shape[-1]) @ self.shaft_lines * [input_speed, 1]
        lines = np.concatenate([self._machine_lines(input_speed), port_lines], axis=1)
        usable = np.where(_locks(balances), np.nan, 1.0)[:, None]
        speeds, loads = np.broadcast_arrays(np.asarray(output_speed, dtype=float), np.asarray(load) * usable)
        units = np.ascontiguousarray(np.column_stack([self.unit, self.unit[:, :2] ** (2 / 3)]))
        lines, torques, gains, speeds, loads = (
            np.array(array, order="C") for array in (lines, self._port_torques(losses), gains, speeds, loads)
        )
        plain = Losses(*map(float, losses))  # other types would each be compiled anew
        results = solve(units, lines, torques, gains, speeds, loads, float(input_speed), float(highest_pressure), plain)
        return Operation(*np.moveaxis(results, -1, 0))
