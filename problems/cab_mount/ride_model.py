"""The bodies and links of a machine file, as a planar model of the ride."""

from pathlib import Path
from typing import Any

import numpy as np

from drawbar.models.cab.machine import Body, Link, Machine
from drawbar.models.cab.suspension import Suspension
from drawbar.optimizer import InputError
from drawbar.optimizer.definition.documents import Document, Form, read_document
from drawbar.optimizer.units import format_value, number
from drawbar.problems.components.machine_file import MachineForm

T150 = Path(__file__).with_name("t150.toml")
_UNITS = {"mass": "kg", "inertia": "kg*m^2", "stiffness": "N/m", "damping": "N*s/m"}
_UNITS |= dict.fromkeys(("position", "x", "contact_length"), "m")
_MOST_SAG = 1.0  # m
_USUAL_LOWEST_MODE = (0.5, 20)  # Hz
LEAST_DAMPING = 0.01
"""Of critical. The road's frequencies lie 1.3 % apart, and a sharper resonance falls between them by chance."""


def read_machine(path: str | Path = T150) -> Machine:
    """Read a machine's bodies and links from a file.

    Args:
        path: A machine file; by default the T-150's.

    Returns:
        The machine, in SI units.
    """
    return machine_of(read_document(path))


def machine_of(document: Document) -> Machine:
    form = document.parse(MachineForm)
    if not form.body or not form.link:
        raise InputError(
            f"{document.name} has no [[body]] and [[link]] tables, which the ride needs. "
            "For an example, run: drawbar init cab-mount"
        )

    def fields(kind: str, at: int, item: Form) -> dict[str, Any]:
        return {
            key: number(value, _UNITS[key], f"{document.place(kind, at, key)}: {key}") if key in _UNITS else value
            for key, value in item
            if key != "mount" and value is not None
        }

    bodies = [Body(**fields("body", at, item)) for at, item in enumerate(form.body)]
    links = [Link(**fields("link", at, item)) for at, item in enumerate(form.link)]
    try:
        machine = Machine(bodies, links)
    except ValueError as error:
        raise InputError(f"{document.name}: {error}.") from None
    for at, (link, load) in enumerate(zip(links, machine.link_loads(), strict=True)):
        if abs(load) > _MOST_SAG * abs(link.stiffness):
            raise InputError(
                f"{document.place('link', at, 'stiffness')}: at {format_value(link.stiffness, 'N/m')} this link sags "
                f'{abs(load / link.stiffness):.3g} m. A bare number is in N/m; for another unit write "981 kN/m".'
            )
    return machine


def undamped_modes(machine: Machine, below: float = np.inf) -> list[str]:
    """The modes below a frequency in Hz that are too sharp for the ride to be worked out."""
    modes = zip(machine.modes()[0], machine.damping_ratios(), machine.strongest_motions(), strict=True)
    return [
        f"{motion} at {hertz:.3g} Hz" for hertz, ratio, (motion, _) in modes if ratio < LEAST_DAMPING and hertz < below
    ]


def doubts(name: str, machine: Machine, below: float = np.inf) -> list[str]:
    """What to know before relying on results for this machine, on a road that shakes it below a frequency."""
    found, lowest = [], machine.modes()[0][0]
    if not _USUAL_LOWEST_MODE[0] <= lowest <= _USUAL_LOWEST_MODE[1]:
        found.append(f"{name}: a lowest natural frequency of {lowest:.3g} Hz is unusual. Check the units.")
    if modes := undamped_modes(machine, below):
        found.append(
            f"{name}: {', '.join(modes)} {'has' if len(modes) == 1 else 'have'} under {100 * LEAST_DAMPING:g} % of "
            "critical damping, so ride, travel and coil stress on the road are unreliable. Give the links damping."
        )
    return found


def suspension_of(document: Document, shaking_force: float = 1000.0, shaking_frequency: float = 33.33) -> Suspension:
    form, machine = document.parse(MachineForm), machine_of(document)
    stations = sorted((at for at, link in enumerate(form.link) if link.mount), key=lambda at: -machine.links[at].x)
    carried = {machine.links[at].body for at in stations}
    if len(stations) != 2 or len(carried) != 1:
        raise InputError(
            f"{document.name}: {len(stations)} links have mount = true, under {len(carried)} bodies. "
            "Mark the two that carry the cab, front and rear."
        )
    for role, name in (("engine", form.engine), ("seat", form.seat)):
        try:
            machine.body(name)
        except ValueError as error:
            raise InputError(f"{document.place(role)}: for the {role}, {error}.") from None
    if form.seat in carried:
        raise InputError(
            f'{document.place("seat")}: the seat cannot be the cab, "{form.seat}". Give it a body and link.'
        )
    if form.mounts_per_station < 1:
        raise InputError(f"{document.place('mounts_per_station')}: mounts_per_station must be 1 or more.")
    roles = (form.seat, form.engine, form.mounts_per_station)
    suspension = Suspension(machine, (stations[0], stations[1]), *roles, shaking_force, shaking_frequency)
    if not suspension.is_determinate:
        raise InputError(
            f'{document.name}: the loads on the mounts depend on their stiffness. Give "{suspension.cab}" an inertia, '
            "and let the two marked links alone carry it."
        )
    if (suspension.loads <= 0).any():
        raise InputError(f"{document.name}: one station carries no load. Put the cab's weight between the two.")
    return suspension
