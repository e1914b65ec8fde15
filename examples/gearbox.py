"""A two-stage helical gearbox, with whole teeth, standard modules and catalogue bearings.

Run it with: drawbar run examples/gearbox.py

The stresses are a rough form of ISO 6336, and the bearings' data are illustrative. Put your own in their place.
"""

import numpy as np

from drawbar.optimizer import Catalogue, Choice, Integer, Limit, Minimize, Output, Parameter, Problem, Real

MODULES = [1.5, 2, 2.5, 3, 3.5, 4, 5]
HELIX = np.radians(15)
BEARINGS = {
    "bearing": ["6205", "6305", "6306", "6307", "6308", "6309", "6310"],
    "bore [mm]": [25, 25, 30, 35, 40, 45, 50],
    "rating [kN]": [14.8, 23.4, 29.6, 35.1, 42.3, 55.3, 65.0],
    "mass [kg]": [0.13, 0.23, 0.35, 0.46, 0.63, 0.83, 1.05],
}


def mesh(pinion, wheel, module, width, torque):
    """Return one pair's tooth force in N, its flank and root stresses in MPa, its mass in kg and its centres in mm."""
    small, large = pinion * module / np.cos(HELIX), wheel * module / np.cos(HELIX)
    force = 2e3 * torque / small
    load = 1.5 * force / width  # with the factors for shocks and for uneven contact
    flank = 385 * np.sqrt(load / small * (1 + small / large))
    root = load / module * (2.5 + 7 / pinion)
    mass = 7.85e-6 * np.pi / 4 * width * (small**2 + 0.65 * large**2)
    return force, flank, root, mass, (small + large) / 2


def bearing_life(rating, load, speed):
    """Return the hours of a ball bearing, from its rating in kN, its load in N and its speed in rpm."""
    return (1e3 * rating / load) ** 3 * 1e6 / (60 * speed)


def gearbox(
    pinion_1, wheel_1, module_1, width_1, pinion_2, wheel_2, module_2, width_2,
    lay_rating, lay_mass, output_rating, output_mass, output_bore, torque, speed,
):  # fmt: skip
    first = wheel_1 / pinion_1
    ratio = first * wheel_2 / pinion_2
    force_1, flank_1, root_1, mass_1, centres_1 = mesh(pinion_1, wheel_1, module_1, width_1, torque)
    force_2, flank_2, root_2, mass_2, centres_2 = mesh(pinion_2, wheel_2, module_2, width_2, torque * first)
    lay_life = bearing_life(lay_rating, 0.4 * force_1 + 0.75 * force_2, speed / first)
    output_life = bearing_life(output_rating, 0.75 * force_2, speed / ratio)
    return {
        "mass": mass_1 + mass_2 + 2 * (lay_mass + output_mass),
        "centres": centres_1 + centres_2,
        "ratio": ratio,
        "flank_stress": np.maximum(flank_1, flank_2),
        "root_stress": np.maximum(root_1, root_2),
        "life": np.minimum(lay_life, output_life),
        "shaft_stress": 16e3 * torque * ratio / (np.pi * output_bore**3),
        "slenderness": np.maximum(width_1 / (module_1 * pinion_1), width_2 / (module_2 * pinion_2)),
        "common_factor": np.maximum(np.gcd(pinion_1, wheel_1), np.gcd(pinion_2, wheel_2)),
    }


problem = Problem(
    "gearbox",
    gearbox,
    variables=[
        Integer("pinion_1", 15, 32),
        Integer("wheel_1", 40, 110),
        Choice("module_1", MODULES, ordered=True, unit="mm"),
        Real("width_1", 12, 70, unit="mm"),
        Integer("pinion_2", 15, 32),
        Integer("wheel_2", 40, 110),
        Choice("module_2", MODULES, ordered=True, unit="mm"),
        Real("width_2", 15, 90, unit="mm"),
        Catalogue("lay", BEARINGS, ordered=True, about="the bearings of the layshaft"),
        Catalogue("output", BEARINGS, ordered=True, about="those of the output shaft"),
    ],
    parameters=[
        Parameter("torque", 95, unit="N*m", illustrative=True, about="at the input"),
        Parameter("speed", 1450, unit="rpm", about="at the input"),
    ],
    outputs=[
        Output("mass", unit="kg", about="of the gears and bearings"),
        Output("centres", unit="mm", about="from the input shaft to the output shaft"),
        Output("ratio"),
        Output("flank_stress", unit="MPa"),
        Output("root_stress", unit="MPa"),
        Output("life", unit="h", about="of the worse bearing"),
        Output("shaft_stress", unit="MPa", about="in torsion, at the output"),
        Output("slenderness", about="a pinion's width / its diameter"),
        Output("common_factor", about="of a pair's teeth; at 1 every tooth meets every other"),
    ],
    objectives=[Minimize("mass"), Minimize("centres")],
    constraints=[
        Limit("ratio", equals=12.5, tolerance=0.12),
        Limit("flank_stress", max=1150),
        Limit("root_stress", max=330),
        Limit("life", min=8000),
        Limit("shaft_stress", max=75),
        Limit("slenderness", max=1.1),
        Limit("common_factor", max=1),
    ],
)
