"""One design's gears as linear maps of speeds and of torques, compiled because each design has its own."""

from typing import NamedTuple

import numpy as np

from drawbar.models.compiling import part_of_kernel
from drawbar.models.hydrostatics.machines import Losses
from drawbar.models.quantities import Array

ZERO = 1e-9
SUN, RING, CARRIER = 0, 1, 2
_OUTER = 2  # the input and the output come first among the shafts


class Gearing(NamedTuple):
    """Room for one design at a time. A line is a speed's intercept, and its slope against the output's speed."""

    shafts: Array
    """A line for each."""
    links: Array
    """Lines for the pump, the motor, and then each element's sun, ring and carrier."""
    port_torques: Array
    """Elements × direction × port, for a unit sun torque. In direction 0 the sun drives the mesh."""
    gains: Array
    """Patterns of directions × (input, output, each sun) × machine: the torque for a unit draw by that machine."""
    speeds: Array
    """Of the links, at the point in hand."""
    meshing: Array
    """Each element's sun speed less its carrier's, at that point."""
    balance: Array
    """Shafts × elements: the torque drawn, for a unit sun torque."""
    equations: Array
    """One for each element, with two right-hand sides."""


def room_for(elements: int) -> Gearing:
    shafts, links = _OUTER + elements, 2 + 3 * elements
    lines = [(shafts, 2), (links, 2)]
    torques = [(elements, 2, 3), (2**elements, _OUTER + elements, 2)]
    shapes = [*lines, *torques, (links,), (elements,), (shafts, elements), (elements, elements + 2)]
    return Gearing(*map(np.empty, shapes))


@part_of_kernel
def _eliminate(equations: Array) -> float:
    """Gauss and Jordan's method, in place, as a kernel may not allocate. It returns the determinant."""
    size, width = equations.shape
    determinant = 1.0
    for step in range(size):
        best = step
        for row in range(step + 1, size):
            if abs(equations[row, step]) > abs(equations[best, step]):
                best = row
        pivot = equations[best, step]
        determinant *= pivot if best == step else -pivot
        for column in range(width):
            scaled = equations[best, column] / pivot
            equations[best, column] = equations[step, column]
            equations[step, column] = scaled
        for row in range(size):
            factor = 0.0 if row == step else equations[row, step]
            for column in range(width):
                equations[row, column] -= factor * equations[step, column]
    return determinant


@part_of_kernel
def _sum_of_products(first: Array, second: Array, column: int) -> float:
    total = 0.0
    for place in range(first.size):
        total += first[place] * second[place, column]
    return total


@part_of_kernel
def find_speeds(gearing: Gearing, ports: Array, machines: Array, k: Array, unit: Array, input_speed: float) -> bool:
    """Fill in the lines. False if the design is singular."""
    equations, shafts, links, elements = gearing.equations, gearing.shafts, gearing.links, k.size
    for element in range(elements):
        for shaft in range(_OUTER + elements):
            sun, ring, carrier = ports[element, SUN, shaft], ports[element, RING, shaft], ports[element, CARRIER, shaft]
            factor = sun - k[element] * ring + (k[element] - 1) * carrier  # Willis's equation
            if shaft < _OUTER:
                equations[element, elements + shaft] = -factor
            else:
                equations[element, shaft - _OUTER] = factor
    if not abs(_eliminate(equations)) > ZERO:
        return False

    shafts[0, 0], shafts[0, 1], shafts[1, 0], shafts[1, 1] = input_speed, 0.0, 0.0, 1.0
    for inner in range(elements):
        shafts[_OUTER + inner, 0] = equations[inner, elements] * input_speed
        shafts[_OUTER + inner, 1] = equations[inner, elements + 1]
    for term in range(2):
        for machine in range(2):
            links[machine, term] = unit[2 + machine] * _sum_of_products(machines[machine], shafts, term)
        for port in range(3 * elements):
            links[2 + port, term] = _sum_of_products(ports[port // 3, port % 3], shafts, term)
    return True


@part_of_kernel
def is_set(ports: Array, element: int) -> bool:
    """A gear pair has its carrier on no shaft."""
    carriers = 0.0
    for joined in ports[element, CARRIER]:
        carriers += joined
    return carriers > 0


@part_of_kernel
def find_torques(gearing: Gearing, ports: Array, machines: Array, k: Array, losses: Losses) -> bool:
    """Fill in the gains. False if friction in the meshes can jam the gears, so that their torques are not unique."""
    torques, gains, balance, equations = gearing.port_torques, gearing.gains, gearing.balance, gearing.equations
    elements = k.size
    for element in range(elements):
        efficiency = losses.set_efficiency if is_set(ports, element) else losses.gear_efficiency
        for direction, ring in enumerate((k[element] * efficiency, k[element] / efficiency)):
            for port, torque in enumerate((1.0, -ring, ring - 1)):
                torques[element, direction, port] = torque

    first_sign = 0.0
    for pattern in range(gains.shape[0]):
        for element in range(elements):
            for shaft in range(_OUTER + elements):
                own = torques[element, pattern >> element & 1]
                balance[shaft, element] = _sum_of_products(own, ports[element], shaft)
        for inner in range(elements):
            for element in range(elements):
                equations[inner, element] = balance[_OUTER + inner, element]
            for machine in range(2):
                equations[inner, elements + machine] = -machines[machine, _OUTER + inner]
        determinant = _eliminate(equations)
        first_sign = first_sign or np.sign(determinant)
        if not determinant * first_sign > ZERO:
            return False
        for machine in range(2):
            for element in range(elements):
                gains[pattern, _OUTER + element, machine] = equations[element, elements + machine]
            for shaft in range(_OUTER):
                through_gears = _sum_of_products(balance[shaft], equations, elements + machine)
                gains[pattern, shaft, machine] = through_gears + machines[machine, shaft]
    return True
