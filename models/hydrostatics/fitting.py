"""A pump's or motor's efficiencies from its loss coefficients, and the coefficients from a maker's efficiencies."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from drawbar.models.hydrostatics.machines import Losses
from drawbar.models.quantities import Array

# The coefficients of each kind of loss, with a size that is usual for each.
_FLOW = {"leakage": 3e-9, "dead_volume": 1.0, "swept_volume": 1.0}
_TORQUE = {"viscous": 50_000.0, "friction": 0.03, "churning": 50.0}
# In efficiency: the cost of moving a coefficient by its usual size. So what the points leave open stays as it was.
_RELUCTANCE = 3e-4


@dataclass(frozen=True)
class Points:
    """Where a machine was tested: in rad/s, Pa and m³/rad, all positive."""

    is_pump: bool
    speed: Array
    pressure: Array
    stroke: Array
    size: Array

    def efficiencies(self, losses: Losses) -> tuple[Array, Array]:
        """Volumetric and total."""
        flow = self._flow_terms(losses) @ [getattr(losses, name) for name in _FLOW]
        torque = self._torque_terms(losses) @ [getattr(losses, name) for name in _TORQUE]
        volumetric, mechanical = (1 - flow, 1 / (1 + torque)) if self.is_pump else (1 / (1 + flow), 1 - torque)
        return volumetric, volumetric * mechanical

    def fitted(self, volumetric: Array, total: Array, start: Losses) -> Losses:
        """The coefficients that give these efficiencies best. Both losses are linear in them, and none is negative."""
        mechanical = total / volumetric
        if self.is_pump:
            flow, torque = 1 - volumetric, 1 / mechanical - 1
        else:
            flow, torque = 1 / volumetric - 1, 1 - mechanical
        found = _fit(self._flow_terms(start), flow, _FLOW, start) | _fit(
            self._torque_terms(start), torque, _TORQUE, start
        )
        return start._replace(**found)

    def _flow_terms(self, oil: Losses) -> Array:
        """Points × coefficients: the lost flow over the swept flow, for a coefficient of 1."""
        squeeze = self.pressure / oil.bulk_modulus
        terms = [self.pressure / (oil.viscosity * self.speed), squeeze, squeeze * self.stroke]
        return np.asarray(np.column_stack(terms) / self.stroke[:, None])

    def _torque_terms(self, oil: Losses) -> Array:
        """The same for the lost torque over the ideal torque."""
        churning = self.stroke * oil.density * self.size ** (2 / 3) * self.speed**2 / 2
        terms = [oil.viscosity * self.speed, self.pressure, churning]
        return np.asarray(np.column_stack(terms) / (self.stroke * self.pressure)[:, None])


def _fit(terms: Array, loss: Array, usual: dict[str, float], start: Losses) -> dict[str, float]:
    sizes = np.array(list(usual.values()))
    before = np.array([getattr(start, name) for name in usual]) / sizes
    weight = 1 / (1 + loss)  # so that a point at a low efficiency does not outweigh the others
    matrix = np.vstack([terms * sizes * weight[:, None], _RELUCTANCE * np.eye(len(usual))])
    wanted = np.concatenate([loss * weight, _RELUCTANCE * before])
    found = lsq_linear(matrix, wanted, bounds=(0, np.inf), method="bvls").x * sizes
    return dict(zip(usual, found.tolist(), strict=True))
