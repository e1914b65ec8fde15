"""A planar machine: rigid bodies that bounce and pitch, joined by springs and dampers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh

from drawbar.models.quantities import GRAVITY, Array

GROUND = "ground"


@dataclass(frozen=True)
class Body:
    """A rigid body of a machine.

    Args:
        name: Its name, by which links refer to it.
        mass: In kg.
        inertia: In pitch, in kg·m². Without one it cannot pitch.
        position: Of its centre of gravity, in m forward.
    """

    name: str
    mass: float
    inertia: float | None = None
    position: float = 0.0


@dataclass(frozen=True)
class Link:
    """A spring and damper between two bodies.

    Args:
        body: The body that it carries.
        on: The body that it stands on, or "ground".
        stiffness: In N/m.
        damping: In N·s/m.
        x: How far it is ahead of the carried body's centre of gravity, in m.
        contact_length: On the ground it feels the mean of two road points so far apart, in m, as a bogie does.
    """

    body: str
    on: str
    stiffness: float
    damping: float = 0.0
    x: float = 0.0
    contact_length: float = 0.0


def _motions(body: Body) -> tuple[str, ...]:
    return ("bounce", "pitch") if body.inertia else ("bounce",)


@dataclass(frozen=True)
class Machine:
    """Bodies on springs. Each bounces (up) and, if it has inertia, pitches (nose up).

    Args:
        bodies: The masses.
        links: The springs and dampers between them.
    """

    bodies: Sequence[Body]
    links: Sequence[Link]

    def __post_init__(self) -> None:
        names = [body.name for body in self.bodies]
        if not names:
            raise ValueError("the machine has no bodies. Add one")
        for body in self.bodies:
            if body.name == GROUND or names.count(body.name) > 1:
                raise ValueError(f'the body name "{body.name}" is taken. Rename it')
            for quantity, value in (("mass", body.mass), ("inertia", body.inertia)):
                if value is not None and not value > 0:
                    raise ValueError(f'body "{body.name}" has {quantity} {value:g}. Give a positive one')
        for number, link in enumerate(self.links, start=1):
            for name, known in ((link.body, names), (link.on, [*names, GROUND])):
                if name not in known:
                    raise ValueError(f'link {number} names the unknown body "{name}". Choose from: {", ".join(known)}')
            if link.body == link.on:
                raise ValueError(f'link {number} joins "{link.body}" to itself. Name what it stands on')
            if not link.damping >= 0:
                raise ValueError(f"link {number} has damping {link.damping:g}. Give zero or more")
        values, shapes = eigh(self.stiffness, self.mass)
        if not values[0] > 1e-10 * abs(values[-1]):
            loose, motion = self.coordinates[np.argmax(np.diag(self.mass) * shapes[:, 0] ** 2)]
            raise ValueError(f'body "{loose}" is not supported in {motion}. Give it a stiff link that holds it')

    @cached_property
    def coordinates(self) -> list[tuple[str, str]]:
        return [(body.name, motion) for body in self.bodies for motion in _motions(body)]

    def body(self, name: str) -> Body:
        for body in self.bodies:
            if body.name == name:
                return body
        raise ValueError(f'there is no body "{name}". Choose from: {", ".join(body.name for body in self.bodies)}')

    def point(self, body: str, x: float = 0.0) -> Array:
        """The row that gives the rise of a point `x` ahead of a body's centre of gravity. Also a unit force there."""
        name = self.body(body).name
        rise = {"bounce": 1.0, "pitch": x}
        return np.array([rise[motion] if owner == name else 0.0 for owner, motion in self.coordinates])

    def position(self, link: Link) -> float:
        return self.body(link.body).position + link.x

    @cached_property
    def extensions(self) -> Array:
        """Links × coordinates."""
        rows = np.zeros((len(self.links), len(self.coordinates)))
        for row, link in zip(rows, self.links, strict=True):
            row += self.point(link.body, link.x)
            if link.on != GROUND:
                row -= self.point(link.on, self.position(link) - self.body(link.on).position)
        return rows

    @cached_property
    def mass(self) -> Array:
        return np.diag([float(value) for body in self.bodies for value in (body.mass, body.inertia) if value])

    @cached_property
    def stiffness(self) -> Array:
        return np.asarray(self.extensions.T * [link.stiffness for link in self.links] @ self.extensions)

    def modes(self) -> tuple[Array, Array]:
        """Undamped natural frequencies (Hz), and the mode shapes as columns."""
        values, shapes = eigh(self.stiffness, self.mass)
        return np.sqrt(values) / (2 * np.pi), shapes

    def damping_ratios(self) -> Array:
        """Each mode's share of critical damping, as it is while the damping is light."""
        frequencies, shapes = self.modes()
        damping = [link.damping for link in self.links] @ (self.extensions @ shapes) ** 2
        return np.asarray(damping / (4 * np.pi * frequencies))

    def strongest_motions(self) -> list[tuple[str, float]]:
        """For each mode, the motion with most of its kinetic energy, such as "cab pitch", and that share."""
        energies = (self.mass @ self.modes()[1] ** 2).T
        return [(" ".join(self.coordinates[energy.argmax()]), float(energy.max())) for energy in energies]

    def link_loads(self) -> Array:
        """The compressive force in each link at rest."""
        weights = GRAVITY * sum(body.mass * self.point(body.name) for body in self.bodies)
        return np.asarray(
            self.extensions @ np.linalg.solve(self.stiffness, weights) * [k.stiffness for k in self.links]
        )

    def link_impedances(self, frequency: ArrayLike) -> Array:
        """Frequencies × links: each one's complex stiffness."""
        omega = 2 * np.pi * np.atleast_1d(frequency)[:, None]
        return np.asarray([link.stiffness for link in self.links] + 1j * omega * [link.damping for link in self.links])

    def impedance(self, frequency: ArrayLike) -> Array:
        """Frequencies × coordinates × coordinates: ``K - ω² M + i ω D``."""
        links = (self.extensions.T * self.link_impedances(frequency)[:, None, :]) @ self.extensions
        return np.asarray(links - (2 * np.pi * np.atleast_1d(frequency)[:, None, None]) ** 2 * self.mass)

    def response(self, frequency: ArrayLike, force: ArrayLike) -> Array:
        """Frequencies × coordinates: complex amplitudes under a harmonic force (N), at frequencies in Hz."""
        return np.linalg.solve(self.impedance(frequency), np.atleast_2d(force)[..., None])[..., 0]

    def road_force(self, wavenumber: Array, speed: float) -> Array:
        """Wavenumbers (cycles/m) × coordinates: the force from a road wave of unit height."""
        cycles = np.pi * wavenumber[:, None]
        heights = np.cos(cycles * [link.contact_length for link in self.links])
        heights = heights * np.exp(2j * cycles * [self.position(link) for link in self.links])
        on_ground = [link.on == GROUND for link in self.links]
        return np.asarray((self.link_impedances(wavenumber * speed) * heights * on_ground) @ self.extensions)

    def with_masses(self, masses: Mapping[str, float]) -> "Machine":
        return replace(self, bodies=[replace(body, mass=masses.get(body.name, body.mass)) for body in self.bodies])

    def with_links(self, changes: Mapping[int, Mapping[str, Any]]) -> "Machine":
        """The machine with some fields of some links changed, by position."""
        return replace(self, links=[replace(link, **changes.get(at, {})) for at, link in enumerate(self.links)])
