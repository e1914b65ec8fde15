"""The tractor with its kind of transmission, its tyres and its duty: all that a design is evaluated with."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from drawbar.models.powertrain.jobs import Bands
from drawbar.models.powertrain.running_gear import builds_of
from drawbar.models.powertrain.tractor import LimitingFactor, Tractor, Work
from drawbar.models.quantities import Array
from drawbar.optimizer import Real
from drawbar.optimizer.definition.overrides import column_of
from drawbar.optimizer.errors import Setting, blaming
from drawbar.problems.powertrain.duty import HOUR, Duty
from drawbar.problems.powertrain.transmissions import Batch, Kind
from drawbar.problems.powertrain.tyres import AXLES, Tyres

CAUSES = {
    LimitingFactor.FRONT_LIFTS: "the front lifts",
    LimitingFactor.SLIP: "too much slip",
    LimitingFactor.POWER: "too little power",
    LimitingFactor.GEARING: "no gear fits the engine's window",
}
_BALLAST = [
    Real("front_ballast", 0, 1500, unit="kg", possible=(0, None), about="for the whole year"),
    Real("rear_ballast", 0, 3000, unit="kg", possible=(0, None), about="for the whole year"),
]


@dataclass(frozen=True)
class Vehicle:
    tractor: Tractor
    kind: Kind
    tyres: Tyres
    year: Duty
    fuel_density: float

    @property
    def variables(self) -> list[Any]:
        return [*self.kind.variables, *_BALLAST, *self.tyres.variables]

    @property
    def baseline(self) -> dict[str, Any]:
        return self.kind.baseline | {"front_ballast": 600, "rear_ballast": 1000} | self.tyres.baseline

    def present(self, given_baseline: Mapping[str, Any]) -> dict[str, Array]:
        """Return the baseline as a batch of one design."""
        values = self.baseline | dict(given_baseline)
        design = {}
        for item in self.variables:
            with blaming(Setting("baseline", item.name)):
                design[item.name] = column_of(item, values[item.name])
        return design

    def one(self, design: Mapping[str, Any]) -> dict[str, Array]:
        """Return a design, which may have outputs too, as a batch of one."""
        names = [*(item.name for item in self.variables), "diameter"]
        return {name: np.array([design[name]]) for name in names if design.get(name) is not None}

    def builds(self, designs: Mapping[str, Array], draft_scale: Any = 1.0) -> Any:
        tyres = [self.tyres.chosen(axle, designs) for axle in AXLES]
        return builds_of(designs["front_ballast"], designs["rear_ballast"], tyres[0], tyres[1], draft_scale)

    def at_work(self, designs: Mapping[str, Array], draft_scale: Any = 1.0, bands: Bands | None = None) -> "AtWork":
        """Put the designs to work at the duty, or at other jobs."""
        bands = bands or self.year.bands
        with np.errstate(all="ignore"):
            batch = self.kind.batch(designs)
        builds = self.builds(designs, draft_scale)
        return AtWork(self, batch, builds, bands, self.tractor.work(batch.transmission, bands.points, builds))


@dataclass(frozen=True)
class AtWork:
    """A batch of designs at their jobs. The properties are designs × jobs."""

    vehicle: Vehicle
    batch: Batch
    builds: Any
    bands: Bands
    points: Work

    @cached_property
    def centres(self) -> Work:
        """The work at each job's own speed and draft."""
        return self.points.at(self.bands.centres)

    @property
    def litres(self) -> Array:
        return self.bands.summed(self.points.fuel) / (1e3 * self.vehicle.fuel_density)

    @property
    def hours(self) -> Array:
        return self.bands.summed(self.points.time) / HOUR

    @property
    def missed(self) -> Array:
        """The number of points that are not done."""
        return self.bands.summed(np.isnan(self.points.speed).astype(float))

    def mean(self, values: Array) -> Array:
        """Average designs × points over each job's time."""
        return np.asarray(self.bands.summed(values * self.points.time) / self.bands.summed(self.points.time))
