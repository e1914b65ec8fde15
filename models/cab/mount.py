"""The mount: two pinned curved plates (the corrector) in parallel with two nested coil springs.

Deflection is compression from the position where the plates' chords are horizontal. Fields may be arrays.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.cab.force_law import force_by, stiffness_by
from drawbar.models.quantities import Array, floats

Number = Any  # a float, or an array with one entry per design
DEAD_TURNS = 1.5
_CLEARANCE = 1.15  # travel to solid over the largest deflection


@dataclass(frozen=True)
class Steel:
    """The material of the plates and coils; by default a spring steel.

    Args:
        elastic_modulus: In Pa.
        shear_modulus: In Pa.
        density: In kg/m³.
    """

    elastic_modulus: float = 210e9
    shear_modulus: float = 78.5e9
    density: float = 7850.0


STEEL = Steel()


@dataclass(frozen=True)
class Plates:
    """A corrector of bent plates, whose stiffness is negative.

    The rate comes from linear thin-beam theory, which overrates a shallow arch; `calibration` corrects it to a test.

    Args:
        thickness: A plate's thickness, in m.
        width: A plate's width, in m.
        wrap_angle: The angle of a plate's arc, in rad.
        free_travel: The difference in height of a free plate's pivots, in m.
        base: The horizontal spacing of a plate's pivots, in m.
        calibration: The measured rate over the calculated one.
        steel: The material.
    """

    thickness: Number
    width: Number
    wrap_angle: Number
    free_travel: Number
    base: Number
    calibration: Number = 1.0
    steel: Steel = STEEL

    @cached_property
    def chord(self) -> Number:
        return np.hypot(self.base, self.free_travel)

    @cached_property
    def radius(self) -> Number:
        return self.chord / (2 * np.sin(self.wrap_angle / 2))

    @cached_property
    def rise(self) -> Number:
        return self.radius * (1 - np.cos(self.wrap_angle / 2))

    @cached_property
    def second_moment(self) -> Number:
        return self.width * self.thickness**3 / 12

    @cached_property
    def shape_factor(self) -> Number:
        """Castigliano's bending integral of a pinned arc, over the radius cubed."""
        angle = self.wrap_angle
        return angle + 0.5 * angle * np.cos(angle) - 1.5 * np.sin(angle)

    @cached_property
    def rate(self) -> Number:
        """One plate's stiffness along its chord."""
        return self.calibration * self.steel.elastic_modulus * self.second_moment / (self.radius**3 * self.shape_factor)

    @cached_property
    def shortening(self) -> Number:
        return self.chord - self.base

    @cached_property
    def thrust(self) -> Number:
        """The load on a pivot with the chords horizontal."""
        return self.rate * self.shortening

    @cached_property
    def negative_rate(self) -> Number:
        """The stiffness that both plates take from the coils there."""
        return 2 * self.thrust / self.base

    @cached_property
    def direct_stress(self) -> Number:
        return self.thrust / (self.width * self.thickness)

    @cached_property
    def neutral_shift(self) -> Number:
        """From the centroid in to the neutral axis of the curved section."""
        return self.radius - self.thickness / (2 * np.arctanh(self.thickness / (2 * self.radius)))

    @cached_property
    def stress_factor(self) -> Number:
        """Direct stress over that at the inner fibre of the crown."""
        inner, shift = self.radius - self.thickness / 2, self.neutral_shift
        return 1 / (1 + self.rise * (self.thickness / 2 - shift) / (shift * inner))

    @cached_property
    def stress(self) -> Number:
        return self.direct_stress / self.stress_factor

    @cached_property
    def shallowness(self) -> Number:
        """Shortening times chord over rise squared. Beam theory holds to about 3 % up to 0.15."""
        return self.shortening * self.chord / self.rise**2

    @cached_property
    def mass(self) -> Number:
        return 2 * self.steel.density * self.width * self.thickness * self.radius * self.wrap_angle


@dataclass(frozen=True)
class Coil:
    """A helical spring.

    Args:
        wire: The wire's diameter, in m.
        index: The mean diameter over the wire's.
        turns: The number of active turns.
        steel: The material.
    """

    wire: Number
    index: Number
    turns: Number
    steel: Steel = STEEL

    @cached_property
    def diameter(self) -> Number:
        return self.index * self.wire

    @cached_property
    def rate(self) -> Number:
        return self.steel.shear_modulus * self.wire / (8 * self.index**3 * self.turns)

    @cached_property
    def wahl_factor(self) -> Number:
        return (4 * self.index - 1) / (4 * self.index - 4) + 0.615 / self.index

    @cached_property
    def polar_moment(self) -> Number:
        return np.pi * self.wire**4 / 32

    @cached_property
    def polar_modulus(self) -> Number:
        return np.pi * self.wire**3 / 16

    @cached_property
    def solid_length(self) -> Number:
        return (self.turns + 1) * self.wire

    def stress(self, deflection: Number) -> Number:
        return (
            self.wahl_factor * self.steel.shear_modulus * deflection / (np.pi * self.index**2 * self.wire * self.turns)
        )

    def pitch(self, deflection: Number) -> Number:
        """The free pitch that keeps the turns apart at the largest deflection."""
        return self.wire + _CLEARANCE * deflection / self.turns

    def helix_angle(self, deflection: Number) -> Number:
        return np.arctan(self.pitch(deflection) / (np.pi * self.diameter))

    def free_length(self, deflection: Number) -> Number:
        return self.solid_length + _CLEARANCE * deflection

    def mass(self, dead_turns: float = DEAD_TURNS) -> Number:
        return self.steel.density * np.pi**2 / 4 * self.index * self.wire**3 * (self.turns + dead_turns)


@dataclass(frozen=True)
class Mount:
    """A cab mount of two nested coils, with or without a corrector of plates.

    Args:
        outer: The outer coil.
        wire_ratio: The outer coil's wire diameter over the inner one's.
        plates: The corrector. Without one it is a plain coil mount.
        damping: In N·s/m.
    """

    outer: Coil
    wire_ratio: Number
    plates: Plates | None = None
    damping: Number = 0.0

    @cached_property
    def inner(self) -> Coil:
        """It has the outer coil's stress and active solid length."""
        return Coil(
            self.outer.wire / self.wire_ratio, self.outer.index, self.outer.turns * self.wire_ratio, self.outer.steel
        )

    @cached_property
    def coil_rate(self) -> Number:
        return self.outer.rate + self.inner.rate

    @cached_property
    def coil_gap(self) -> Number:
        return (self.outer.diameter - self.inner.diameter - self.outer.wire - self.inner.wire) / 2

    @cached_property
    def surge_frequency(self) -> Number:
        return 0.5 * np.sqrt(self.coil_rate / (self.outer.mass(0) + self.inner.mass(0)))

    @cached_property
    def mass(self) -> Number:
        return self.outer.mass() + self.inner.mass() + (self.plates.mass if self.plates else 0)

    @cached_property
    def law(self) -> tuple[Number, Number, Number, Number]:
        """The coils' rate, and a plate's rate, chord and base."""
        plates = self.plates
        return (self.coil_rate, *((plates.rate, plates.chord, plates.base) if plates else (0.0, 1.0, 1.0)))

    def force(self, deflection: ArrayLike) -> Array:
        """The load above the one that the preload shim sets. Past the free travel the plates are in tension."""
        return np.asarray(force_by(self.law, np.asarray(deflection, dtype=float)))

    def stiffness(self, deflection: ArrayLike) -> Array:
        """The slope of the force. The mount is bistable if this is negative at 0."""
        return np.asarray(stiffness_by(self.law, np.asarray(deflection, dtype=float)))

    def deflection(self, load: ArrayLike) -> Array:
        """The inverse of `force`. Of a bistable mount's rest points, it is the one on the load's side."""
        from drawbar.models.cab.kernel import rest_points

        points = np.stack(floats(*self.law, load), axis=-1)
        found = np.empty(points.shape[:-1])
        rest_points(points.reshape(found.size, points.shape[-1]), found.reshape(-1))
        return found


def papers_mount(damping: float = 400.0) -> Mount:
    """Build the design of the paper's Tables 2 and 3.

    Args:
        damping: In N·s/m. The paper gives none, so the default is our assumption.

    Returns:
        The mount, which carries 3625 N.
    """
    travel = 3625 / 520e3
    angle = 2 * np.arcsin(np.hypot(0.05, travel) / (2 * 0.04295))
    return Mount(Coil(0.012, 8.5, 0.57613), 4 / 3, Plates(0.004, 0.045, angle, travel, 0.05), damping)
