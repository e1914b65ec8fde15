"""The paper's claim of a cab that shakes 50 times less, and what is left of it with real loads and damping."""

import numpy as np

from drawbar.models.cab.machine import Body, Link, Machine
from drawbar.models.cab.mount import papers_mount
from drawbar.models.cab.suspension import Suspension
from drawbar.problems.cab_mount import read_machine

TONNE_PER_METRE = 9810


def three_masses(engine_rate, cab_mass, cab_rate):
    return Machine(
        [Body("frame", 4000), Body("engine", 1900), Body("cab", cab_mass)],
        [
            Link("frame", "ground", 395.2 * TONNE_PER_METRE),
            Link("engine", "frame", engine_rate * TONNE_PER_METRE),
            Link("cab", "frame", cab_rate),
        ],
    )


def three_mass_amplitudes(engine_rate, cab_mass, cab_rate):
    """Frame, engine and cab, undamped, with 1 N on the frame at 33.33 Hz."""
    machine = three_masses(engine_rate, cab_mass, cab_rate)
    return machine.response(33.33, machine.point("frame"))[0].real


def papers_gain(engine_rate, cab_mass, cab_rate):
    """How many times less the cab moves on four mounts of the printed 10.67 N/mm."""
    before, after = (three_mass_amplitudes(engine_rate, cab_mass, rate)[2] for rate in (cab_rate, 4 * 10.67e3))
    return before / after


def planar_gain(fuel, driver, damping, shims=None):
    """The same on the planar T-150, against undamped rubber. The shims suit a full tank and 100 kg unless given."""
    empty, mount = Suspension(read_machine(), stations=(5, 6)), papers_mount()
    tractor = empty.loaded(fuel, driver)
    stiffness = mount.stiffness(mount.deflection(tractor.loads - (shims or empty.loaded(346, 100).loads)))
    return (tractor.floor_amplitude(tractor.rubber[0], 0) / tractor.floor_amplitude(stiffness, damping)).item()


CASES = {
    "as tuned": (346, 100, None),
    "driver 130 kg": (346, 130, None),
    "driver 50 kg": (346, 50, None),
    "empty tank": (0, 100, None),
    "all four set for 3625 N": (346, 100, 3625),
}

if __name__ == "__main__":
    print(f"Three masses as tabulated: {papers_gain(520, 1130, 200 * TONNE_PER_METRE):.1f} times (printed: 52.6)")
    print(f"Three masses as inferred:  {papers_gain(600, 1450, 4 * 520e3):.1f} times\n")
    print(f"{'Planar T-150':26}undamped  400 N·s/m")
    for name, (fuel, driver, shims) in CASES.items():
        gains = np.array([planar_gain(fuel, driver, damping, shims) for damping in (0, 400)])
        print(f"{name:26}{gains[0]:8.2f} {gains[1]:10.2f}")
