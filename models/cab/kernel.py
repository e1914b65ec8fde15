"""Statistical linearisation of a cab on nonlinear mounts, compiled because each design needs its own iteration."""

import numpy as np

from drawbar.models.cab.force_law import force_by, stiffness_by
from drawbar.models.compiling import compiled, compiled_for_sums, on_all_cores, part_of_kernel
from drawbar.models.quantities import Array

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_WEIGHTS /= _WEIGHTS.sum()
_MOST_NEWTON_STEPS = 24
_LAST_NEWTON_STEP = 1e-12  # m; the error after it is of the order of its square
_STEPS, _TOLERANCE, _LEAST_SHARE = 200, 1e-6, 0.25

_force, _stiffness = part_of_kernel(force_by), part_of_kernel(stiffness_by)


@compiled
def rest_points(points: Array, deflections: Array) -> None:
    """`Mount.deflection`, for rows of a law and a load."""
    for row in range(deflections.size):
        coils, plate, chord, base, load = points[row, 0], points[row, 1], points[row, 2], points[row, 3], points[row, 4]
        law = coils, plate, chord, base
        # The force is convex, so Newton's method falls steadily from this upper bound.
        deflection = (abs(load) + 2 * plate * chord) / (coils + 2 * plate)
        for _ in range(_MOST_NEWTON_STEPS):
            step = (_force(law, deflection) - abs(load)) / _stiffness(law, deflection)
            deflection -= step
            if not abs(step) > _LAST_NEWTON_STEP:
                break
        deflections[row] = np.sign(load) * deflection


@compiled_for_sums
def _averages(mean: float, spread: float, law: Array) -> tuple[float, float]:
    """`Mount.force` and `Mount.stiffness`, averaged over a Gaussian deflection."""
    coils, plate, chord, base = law[0], law[1], law[2], law[3]
    sine, cube = 0.0, 0.0
    for node in range(_NODES.size):
        deflection = mean + spread * _NODES[node]
        inverse = 1 / np.sqrt(base * base + deflection * deflection)
        sine += _WEIGHTS[node] * deflection * inverse
        cube += _WEIGHTS[node] * inverse * inverse * inverse
    return (coils + 2 * plate) * mean - 2 * plate * chord * sine, coils + 2 * plate * (1 - chord * base * base * cube)


@compiled_for_sums
def _settled(mean: float, spread: float, load: float, law: Array) -> tuple[float, float]:
    """The mean deflection that carries the load, by Newton's method within a bracket, and the stiffness there."""
    far = (load + np.sign(load) * 2 * law[1] * law[2]) / (law[0] + 2 * law[1])
    low, high = min(far, 0.0), max(far, 0.0)
    mean = min(max(mean, low), high)
    for _ in range(60):
        force, stiffness = _averages(mean, spread, law)
        if abs(force - load) <= 1e-7 * abs(load) or high == low:
            break
        low, high = (mean, high) if force < load else (low, mean)
        mean -= (force - load) / stiffness
        if not low <= mean <= high:
            mean = (low + high) / 2
    return mean, stiffness


@compiled_for_sums
def _expand(terms: Array, omega: Array, damping: float, work: Array) -> None:
    """With the damping fixed, write the denominator and both deflections' numerators in terms of stiffness alone."""
    for at in range(omega.size):
        damper = 1j * omega[at] * damping
        c0, c1, c2, c3 = terms[0, 0, at], terms[0, 1, at], terms[0, 2, at], terms[0, 3, at]
        plain, front, rear = c0 + (c1 + c2 + c3 * damper) * damper, c1 + c3 * damper, c2 + c3 * damper
        work[0, at], work[1, at], work[2, at], work[3, at] = plain.real, front.real, rear.real, c3.real
        work[4, at], work[5, at], work[6, at], work[7, at] = plain.imag, front.imag, rear.imag, c3.imag
        for station in range(2):  # a station's numerator holds only the other station's impedance
            slope = terms[1 + station, 2 - station, at]
            start = terms[1 + station, 0, at] + slope * damper
            work[8 + 3 * station, at] = start.real**2 + start.imag**2
            work[9 + 3 * station, at] = 2 * (start.real * slope.real + start.imag * slope.imag)
            work[10 + 3 * station, at] = slope.real**2 + slope.imag**2


@compiled_for_sums
def _spreads(work: Array, front: float, rear: float) -> tuple[float, float]:
    first, second = 0.0, 0.0
    for at in range(work.shape[1]):
        real = work[0, at] + work[1, at] * front + (work[2, at] + work[3, at] * front) * rear
        imaginary = work[4, at] + work[5, at] * front + (work[6, at] + work[7, at] * front) * rear
        inverse = 1 / (real * real + imaginary * imaginary)
        first += (work[8, at] + (work[9, at] + work[10, at] * rear) * rear) * inverse
        second += (work[11, at] + (work[12, at] + work[13, at] * front) * front) * inverse
    return np.sqrt(first), np.sqrt(second)


@compiled_for_sums
def _ride(terms: Array, omega: Array, damping: float, front: float, rear: float) -> float:
    total = 0.0
    for at in range(omega.size):
        a, b = complex(front, omega[at] * damping), complex(rear, omega[at] * damping)
        top = terms[3, 0, at] + terms[3, 1, at] * a + (terms[3, 2, at] + terms[3, 3, at] * a) * b
        bottom = terms[0, 0, at] + terms[0, 1, at] * a + (terms[0, 2, at] + terms[0, 3, at] * a) * b
        total += (top.real**2 + top.imag**2) / (bottom.real**2 + bottom.imag**2)
    return float(np.sqrt(total))


def linearise(laws: Array, loads: Array, terms: Array, omega: Array) -> Array:
    """(Ride, then mean, spread and stiffness at both stations) × builds × cases × designs.

    `laws` are designs × builds × (`Mount.law` and the damping, which a design's builds share). `loads` are
    designs × cases × stations, and each case has its own `terms`.
    """

    def stretch(own_laws: Array, own_loads: Array, places: Array) -> None:
        _linearise(own_laws, own_loads, places, results, terms, omega, np.empty((14, omega.size)))

    results = np.full((7, laws.shape[1], len(terms), len(laws)), np.nan)
    on_all_cores(stretch, [laws, loads, np.arange(len(laws))])
    return results


@compiled_for_sums
def _linearise(
    laws: Array, loads: Array, places: Array, results: Array, terms: Array, omega: Array, work: Array
) -> None:  # fmt: skip
    for design in range(laws.shape[0]):
        for case in range(terms.shape[0]):
            _expand(terms[case], omega, laws[design, 0, 4], work)
            for build in range(laws.shape[1]):
                law, load = laws[design, build], loads[design, case]
                if np.isfinite(law.sum() + load.sum()):
                    _iterate(law, load, terms[case], omega, work, results[:, build, case, places[design]])


@compiled_for_sums
def _iterate(law: Array, load: Array, terms: Array, omega: Array, work: Array, results: Array) -> None:
    """Until the stiffness gives the motion that gives that stiffness. The results are left alone if it never does."""
    front, rear, front_mean, rear_mean = law[0], law[0], load[0] / law[0], load[1] / law[0]
    last_front_miss, last_rear_miss, share = 0.0, 0.0, 1.0
    for _ in range(_STEPS):
        front_spread, rear_spread = _spreads(work, front, rear)
        front_mean, new_front = _settled(front_mean, front_spread, load[0], law)
        rear_mean, new_rear = _settled(rear_mean, rear_spread, load[1], law)
        if abs(new_front - front) <= _TOLERANCE * front and abs(new_rear - rear) <= _TOLERANCE * rear:
            ride = _ride(terms, omega, law[4], front, rear)
            for place, value in enumerate((ride, front_mean, rear_mean, front_spread, rear_spread, front, rear)):
                results[place] = value
            return
        # Aitken's rule: the share of the step that would have closed the last one's miss.
        front_miss, rear_miss = new_front - front, new_rear - rear
        front_change, rear_change = front_miss - last_front_miss, rear_miss - last_rear_miss
        if last_front_miss != 0 or last_rear_miss != 0:
            along = last_front_miss * front_change + last_rear_miss * rear_change
            share = min(max(-share * along / (front_change**2 + rear_change**2), _LEAST_SHARE), 1.0)
        front, rear = front + share * front_miss, rear + share * rear_miss
        last_front_miss, last_rear_miss = front_miss, rear_miss
