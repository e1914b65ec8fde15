"""An engine and a converter as a problem's prepared input, and the outputs of transmissions built from them."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from drawbar.models import double_flow, matching
from drawbar.models.double_flow import Survey
from drawbar.models.engine import Engine
from drawbar.models.quantities import RPM, Array
from drawbar.models.torque_converter import Converter
from drawbar.optimizer.definition.flags import EXTRAPOLATED, first_fault, flags_where

_SIMILAR_SIZES = (0.15, 1.0)  # m; one table is taken to hold for these, as converters are made in them
_MEMBERS = np.array([double_flow.members(scheme) for scheme in double_flow.SCHEMES], dtype=object)


def characteristic_of(teeth: Any) -> Array:
    """k from tooth sets written as sun/planet/ring."""
    names, which = np.unique(teeth, return_inverse=True)
    return np.array([int(name.split("/")[2]) / int(name.split("/")[0]) for name in names])[which]


@dataclass(frozen=True)
class Drive:
    engine: Engine
    """Less the load of any pump or PTO."""
    converter: Converter
    gear_efficiency: float
    free_engine: Engine
    """Without that load."""
    _surveyed: dict[tuple[int, float], Array] = field(default_factory=dict, repr=False)

    def survey(self, scheme: Array, k: Array) -> Survey:
        """Each pair of scheme and k is scanned once, as the scan depends on nothing else."""
        pairs = list(zip(scheme.tolist(), k.tolist(), strict=True))
        if new := [pair for pair in dict.fromkeys(pairs) if pair not in self._surveyed]:
            found = double_flow.survey(self.converter, *(np.array(values) for values in zip(*new, strict=True)))
            rows = np.column_stack([getattr(found, item.name) for item in fields(Survey)])
            self._surveyed.update(zip(new, rows, strict=True))
        return Survey(*np.array([self._surveyed[pair] for pair in pairs]).T)

    def load_factor(self, scheme: Array, k: Array, ratio: Any, diameter: Array) -> Array:
        """Return the torque that a size takes at rated speed and at its design point, over the rated torque."""
        coefficient, density = self.survey(scheme, k).design_coefficient, self.converter.density
        return matching.load_factor(self.engine, coefficient, density, diameter, ratio, self.gear_efficiency)

    def outputs(
        self, scheme: Array, k: Array, ratio: Any, load_factor: Array | None = None, diameter: Array | None = None
    ) -> dict[str, Any]:
        """Every output of the transmissions, which are sized by the diameter, or else by the load factor."""
        engine, density, found = self.engine, self.converter.density, self.survey(scheme, k)
        ratio = np.where(np.asarray(ratio) > 0, ratio, np.nan)
        per_size = matching.load_factor(engine, found.design_coefficient, density, 1, ratio, self.gear_efficiency)
        size = (load_factor / per_size) ** (1 / 5) if diameter is None else diameter
        sizing = {"load_factor": per_size * size**5} if load_factor is None else {"diameter": size}
        covered = np.isfinite(found.stall_ratio)
        peak = np.where(covered, found.peak_coefficient, np.nan)
        lowest = engine.speed_under(matching.engine_load(peak, density, size, ratio, self.gear_efficiency))
        input_rpm = np.where(covered, self.free_engine.high_idle / ratio / RPM, np.nan)
        at_stall = matching.engine_load(found.stall_coefficient, density, size, ratio, self.gear_efficiency)
        return sizing | {
            "efficiency": found.efficiency * self.gear_efficiency,
            "stall_ratio": found.stall_ratio,
            "planet_speed": found.planet_speed * input_rpm,
            "mismatch": matching.mismatch(engine, per_size * size**5, lowest),
            "k": np.where(scheme == 0, np.nan, k),
            "pump_speed": found.pump_speed * input_rpm,
            "lowest_engine_speed": lowest / RPM,
            "lug_margin": (lowest - engine.peak_torque_speeds[0]) / RPM,
            "stall_speed": engine.speed_under(at_stall) / RPM,
            "free_stall_speed": self.free_engine.speed_under(at_stall) / RPM,
            "useful_range": found.useful_range,
            "transparency": peak / found.design_coefficient,
            "best_speed_ratio": found.best_speed_ratio,
            "design_point": found.design_point,
            "circulating_power": found.circulating_power,
            "members": _MEMBERS[scheme],
            **self._verdict(found, size, lowest),
        }

    def _verdict(self, found: Survey, diameter: Array, lowest: Array) -> dict[str, Array]:
        converter, covered = self.converter, np.isfinite(found.stall_ratio)
        uncovered = np.maximum(converter.first - found.stall_point, found.stall_point - converter.last)
        faults = {
            "this scheme cannot stall": (np.isinf(found.stall_point), 10.0),
            "stall not covered by the data": (~covered, 1 + np.abs(uncovered)),
            "no working range below the coupling point": (np.isnan(found.efficiency), 1.0),
            "the matching ratio and the load factor must be positive": (~(diameter > 0), 1.0),
            "the engine stalls under the heaviest load": (np.isnan(lowest), 0.01 * found.transparency),
        }
        conditions, violations = zip(*faults.values(), strict=True)
        extrapolated = converter.is_extrapolated(np.where(covered, found.stall_point, found.design_point))
        extrapolated = extrapolated | (diameter < _SIMILAR_SIZES[0]) | (diameter > _SIMILAR_SIZES[1])
        at_edge = found.design_point >= converter.coupling_point - 1e-6
        edge = "coupling point" if converter.torque_ratios.min() <= 1 else "table's end"
        return {
            "reason": first_fault(dict(zip(faults, conditions, strict=True))),
            "violation": np.select(conditions, violations, 0.0),
            "flags": flags_where({EXTRAPOLATED: extrapolated, f"matched at the {edge}": at_edge}),
        }
