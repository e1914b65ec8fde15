"""A machine whose cab stands on two stations of mounts, reduced to the two impedances that a design changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.cab.machine import Machine
from drawbar.models.cab.mount import Mount
from drawbar.models.cab.road import Road
from drawbar.models.quantities import Array, floats


def responses(terms: Array, front: Array, rear: Array) -> Array:
    """The amplitude of each row of reduced terms, on mounts of these impedances."""
    bottom, *tops = (np.abs(c0 + c1 * front + (c2 + c3 * front) * rear) for c0, c1, c2, c3 in terms)
    return np.asarray(np.array(tops) / bottom)


@dataclass(frozen=True)
class Suspension:
    """A machine whose cab mounts can be exchanged.

    Args:
        machine: The machine. Its links' own stiffness and damping stand for the present rubber mounts.
        stations: The positions, among its links, of the two that carry the cab; front first.
        seat: The name of the body whose ride counts.
        engine: The name of the body that is shaken, at its centre of gravity.
        mounts_per_station: How many mounts stand side by side.
        shaking_force: The amplitude of the engine's force, in N.
        shaking_frequency: Its frequency, in Hz.
    """

    machine: Machine
    stations: tuple[int, int]
    seat: str = "seat"
    engine: str = "engine"
    mounts_per_station: int = 2
    shaking_force: float = 1000.0
    shaking_frequency: float = 33.33

    @property
    def cab(self) -> str:
        return self.machine.links[self.stations[0]].body

    def loaded(self, fuel: float, driver: float) -> "Suspension":
        """With fuel at the cab's centre of gravity, and `driver` as the seat's whole mass."""
        masses = {self.cab: self.machine.body(self.cab).mass + fuel, self.seat: driver}
        return replace(self, machine=self.machine.with_masses(masses))

    def on_mounts(self, stiffness: ArrayLike, damping: float) -> Machine:
        """The machine on mounts of this stiffness, front and rear."""
        rates, count = np.broadcast_to(stiffness, 2).tolist(), self.mounts_per_station
        changes = [{"stiffness": count * rate, "damping": count * damping} for rate in rates]
        return self.machine.with_links(dict(zip(self.stations, changes, strict=True)))

    @cached_property
    def loads(self) -> Array:
        """The static load on one mount, front and rear."""
        return np.asarray(self.machine.link_loads()[list(self.stations)] / self.mounts_per_station)

    @property
    def is_determinate(self) -> bool:
        """Whether the loads are the same on any mounts."""
        rate = self.machine.links[self.stations[0]].stiffness
        return bool(np.allclose(replace(self, machine=self.on_mounts([rate / 30, rate], 0)).loads, self.loads))

    @property
    def rubber(self) -> Array:
        """The present mounts, as (stiffness, damping) × (front, rear)."""
        links = [self.machine.links[station] for station in self.stations]
        return np.asarray(np.array([[link.stiffness, link.damping] for link in links]).T / self.mounts_per_station)

    @property
    def floor(self) -> Array:
        """The rows that give the cab's motion at both stations."""
        return np.array([self.machine.point(self.cab, self.machine.links[station].x) for station in self.stations])

    def _reduced(self, frequency: Array, force: Array, rows: Array) -> Array:
        """(1 + rows) × 4 × frequencies: a common denominator, then each row's numerator.

        With mount impedances a and b, each is ``c0 + c1 a + c2 b + c3 a b``, as Cramer's rule shows.
        """
        machine, stations = self.machine, list(self.stations)
        links = machine.extensions[stations]
        own = (links.T * machine.link_impedances(frequency)[:, None, stations]) @ links
        loads = np.dstack([np.broadcast_to(links.T, (len(frequency), *links.T.shape)) * self.mounts_per_station, force])
        motion = np.linalg.solve(machine.impedance(frequency) - own, loads)
        (g11, g12, u1), (g21, g22, u2) = np.moveaxis(links @ motion, 0, -1)
        h1, h2, free = (rows @ motion).T
        denominator = np.array([np.ones_like(g11), g11, g22, g11 * g22 - g12 * g21])
        both = h1 * (g22 * u1 - g12 * u2) + h2 * (g11 * u2 - g21 * u1)
        taken = np.stack([np.zeros_like(both), h1 * u1, h2 * u2, both], axis=1)
        return np.concatenate([denominator[None], free[:, None] * denominator - taken])

    def floor_amplitude(self, stiffness: ArrayLike, damping: ArrayLike, frequency: ArrayLike | None = None) -> Array:
        """The larger cab amplitude of the two stations. The last axis goes from front and rear to frequency."""
        terms = self.shaken[:3] if frequency is None else self._shaking(np.atleast_1d(frequency), self.floor)
        stiffness, damping = floats(stiffness, damping)
        omega = 2 * np.pi * np.atleast_1d(self.shaking_frequency if frequency is None else frequency)
        front, rear = np.moveaxis(stiffness[..., None] + 1j * omega * damping[..., None], -2, 0)
        return np.asarray(responses(terms, front, rear).max(axis=0))

    def _shaking(self, frequency: Array, rows: Array) -> Array:
        force = np.tile(self.shaking_force * self.machine.point(self.engine), (len(frequency), 1))
        return self._reduced(frequency, force, rows)

    @cached_property
    def shaken(self) -> Array:
        """The terms at `shaking_frequency`, for the floor at both stations and then for both mounts' deflections."""
        rows = np.vstack([self.floor, self.machine.extensions[list(self.stations)]])
        return self._shaking(np.array([self.shaking_frequency]), rows)

    def on_road(self, road: Road) -> "Ride":
        rows = np.vstack([self.machine.extensions[list(self.stations)], self.machine.point(self.seat)])
        terms = self._reduced(road.frequencies, self.machine.road_force(road.wavenumbers, road.speed), rows)
        terms *= np.sqrt([np.ones_like(road.variances), road.variances, road.variances, road.ride_variances])[:, None]
        return Ride(np.ascontiguousarray(terms), 2 * np.pi * road.frequencies)


@dataclass(frozen=True)
class RideResult:
    """By design; all but `ride` also by station. NaN where the iteration did not converge."""

    ride: Array
    """Weighted RMS acceleration of the seat."""
    mean: Array
    spread: Array
    """RMS deflection about the mean."""
    stiffness: Array
    """The equivalent linear one."""


@dataclass(frozen=True)
class Ride:
    """A suspension on a random road: the reduced responses of both stations and the seat, weighted by the spectrum."""

    terms: Array
    omega: Array

    def linear(self, stiffness: ArrayLike, damping: ArrayLike) -> tuple[float, Array]:
        """The ride and the RMS deflections on linear mounts, given front and rear."""
        stiffness, damping = floats(np.broadcast_to(stiffness, 2), damping)
        front, rear = stiffness[:, None] + 1j * self.omega * damping[:, None]
        rms = np.linalg.norm(responses(self.terms, front, rear), axis=1)
        return float(rms[2]), rms[:2]

    def linearised(self, mount: Mount, excess_load: ArrayLike) -> RideResult:
        """Statistical linearisation, with `excess_load` on each mount, front and rear, above what its shim is set for.

        The deflection is taken as Gaussian, and the mount as its mean stiffness over that motion.
        """
        loads = np.atleast_2d(np.asarray(excess_load, dtype=float)).T
        found = linearised_together(self.terms[None], self.omega, [mount], loads[None])
        return RideResult(found.ride[0, 0], found.mean[0, 0].T, found.spread[0, 0].T, found.stiffness[0, 0].T)


def linearised_together(terms: Array, omega: Array, builds: Sequence[Mount], excess_loads: Array) -> RideResult:
    """`Ride.linearised` for builds of a mount that share their damping, in cases that each have their own terms.

    The loads are cases × stations × designs, and the results builds × cases × stations × designs.
    """
    from drawbar.models.cab.kernel import linearise

    values = floats(*(value for mount in builds for value in (*mount.law, mount.damping)))
    laws = np.stack(values, axis=-1).reshape(-1, len(builds), len(values) // len(builds))
    loads = np.broadcast_to(excess_loads.transpose(2, 0, 1), (len(laws), len(terms), 2))
    found = linearise(np.array(laws, order="C"), np.array(loads, order="C"), terms, omega)
    return RideResult(found[0], *(found[first : first + 2].transpose(1, 2, 0, 3) for first in (1, 3, 5)))
