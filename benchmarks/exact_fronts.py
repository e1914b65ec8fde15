"""Problems of teeth, sizes and catalogue parts, each with a way to list every design that could be on its front."""

import runpy
from pathlib import Path

import moocore
import numpy as np
import pandas as pd

from drawbar.optimizer import Catalogue, Choice, Integer, Limit, Maximize, Minimize, Problem, Real
from drawbar.optimizer.definition.objectives import costs

GEARBOX = runpy.run_path(str(Path(__file__).parent.parent / "examples" / "gearbox.py"))
SPARE = 1 + 1e-9  # keeps a width that is worked out from a limit within that limit


def every(problem, *names):
    """Return all the combinations of some discrete variables."""
    variables = map(problem.definition.variable, names)
    values = [item.values if isinstance(item, Choice) else range(item.low, item.high + 1) for item in variables]
    return pd.MultiIndex.from_product(values, names=names).to_frame(index=False)


def exact_front(problem, parts):
    """Return the objectives of the front of all the designs in some tables."""
    definition, fronts = problem.definition, []
    for part in parts:
        designs = {name: np.array(part[name].tolist()) for name in part}
        outputs = designs | problem.outputs(**designs)
        is_feasible = np.all([bound.margin(outputs[bound.name]) >= 0 for bound in definition.bounds], axis=0)
        fronts.append(pd.DataFrame({name: outputs[name][is_feasible] for name in definition.objective_names}))
    feasible = pd.concat(fronts)
    return feasible[moocore.is_nondominated(costs(feasible, definition.objectives))]


def gearboxes():
    """Each pair gets the least width that its stresses allow."""
    problem = GEARBOX["problem"]
    teeth = every(problem, "pinion_1", "wheel_1", "pinion_2", "wheel_2")
    teeth = teeth.query("abs(wheel_1 * wheel_2 / pinion_1 / pinion_2 - 12.5) <= 0.13")
    designs = teeth.merge(every(problem, "module_1", "module_2"), how="cross")
    for stage, torque in ((1, 95), (2, 95 * designs["wheel_1"] / designs["pinion_1"])):
        pair = (designs[f"{name}_{stage}"] for name in ("pinion", "wheel", "module"))
        _, flank, root, _, _ = GEARBOX["mesh"](*pair, 1.0, torque)
        width, allowed = (
            SPARE * np.maximum((flank / 1150) ** 2, root / 330),
            problem.definition.variable(f"width_{stage}"),
        )
        designs[f"width_{stage}"] = np.where(width <= allowed.high, np.maximum(width, allowed.low), np.nan)
    designs = designs.dropna().query("width_1 <= 1.1 * module_1 * pinion_1 and width_2 <= 1.1 * module_2 * pinion_2")
    designs = designs[
        np.maximum(np.gcd(designs.pinion_1, designs.wheel_1), np.gcd(designs.pinion_2, designs.wheel_2)) == 1
    ]
    for bearings in every(problem, "lay", "output").to_dict("records"):
        yield designs.assign(**bearings)


def planetary_set(sun, planet, planets, module, width, torque):
    """Return the ratio, flank stress, mass, outer diameter, gap between planets and the remainder of assembly."""
    ring = sun + 2 * planet
    force = 2e3 * torque / (module * sun) / planets * (1 + 0.06 * planets)
    flank = 420 * np.sqrt(1.3 * force / (width * module * sun) * (1 + sun / planet))
    mass = 6.2e-6 * width * module**2 * (sun**2 + planets * planet**2 + 24 * ring) + 0.25 * planets
    gap = module * ((sun + planet) * np.sin(np.pi / planets) - planet - 2)
    return 1 + ring / sun, flank, mass, module * (ring + 12), gap, (sun + ring) % planets


def hub_drive(sun_1, planet_1, planets_1, module_1, width_1, sun_2, planet_2, planets_2, module_2, width_2):
    first = planetary_set(sun_1, planet_1, planets_1, module_1, width_1, 300)
    second = planetary_set(sun_2, planet_2, planets_2, module_2, width_2, 300 * first[0])
    return {
        "mass": first[2] + second[2],
        "diameter": np.maximum(first[3], second[3]),
        "ratio": first[0] * second[0],
        "flank": np.maximum(first[1], second[1]),
        "gap": np.minimum(first[4], second[4]),
        "remainder": first[5] + second[5],
    }


def planetary_variables(stage):
    teeth = [Integer(f"sun_{stage}", 14, 34), Integer(f"planet_{stage}", 17, 55), Integer(f"planets_{stage}", 3, 5)]
    return [*teeth, Choice(f"module_{stage}", [1.5, 2, 2.5, 3, 4, 5], ordered=True), Real(f"width_{stage}", 12, 75)]


HUB_DRIVE = Problem(
    "hub drive",
    hub_drive,
    [*planetary_variables(1), *planetary_variables(2)],
    objectives=[Minimize("mass"), Minimize("diameter")],
    constraints=[
        Limit("ratio", equals=24, tolerance=0.2),
        Limit("flank", max=1300),
        Limit("gap", min=2),
        Limit("remainder", max=0),
    ],
)


def hub_drives():
    stages = []
    for stage in (1, 2):
        own = every(HUB_DRIVE, *(f"{name}_{stage}" for name in ("sun", "planet", "planets", "module")))
        ratio, flank, _, _, gap, remainder = planetary_set(*(own[name] for name in own), 1.0, 300)
        own = own.assign(**{f"ratio_{stage}": ratio, f"width_{stage}": SPARE * (flank / 1300) ** 2})
        stages.append(own[(gap >= 2) & (remainder == 0)])
    for ratio, first in stages[0].groupby("ratio_1"):
        designs = first.merge(stages[1][(stages[1]["ratio_2"] * ratio - 24).abs() <= 0.21], how="cross")
        designs = designs.assign(width_2=designs["width_2"] * ratio).query("width_1 <= 75 and width_2 <= 75")
        if len(designs):
            yield designs.drop(columns=["ratio_1", "ratio_2"]).assign(
                width_1=designs["width_1"].clip(12), width_2=designs["width_2"].clip(12)
            )


WIRES = [2.5, 2.8, 3.2, 3.6, 4, 4.5, 5, 5.6, 6.3, 7, 8]
STEELS = {"steel": ["drawn", "oil tempered", "alloy"], "strength": [1000, 1120, 1330], "price": [1, 1.35, 2.3]}


def coil(wire, diameter, turns, strength, price):
    """Return the rate, the stress at 40 mm over that allowed, the solid length, the cost and the index."""
    index, rate = diameter / wire, 81.5e3 * wire**4 / (8 * diameter**3 * turns)
    stress = 8 * 40 * rate * diameter / (np.pi * wire**3) * (index + 0.5) / (index - 0.75)
    cost = price * 1.94e-5 * wire**2 * diameter * (turns + 2)
    return rate, stress / (strength * wire**-0.18), wire * (turns + 2), cost, index


def springs(
    wire_1, diameter_1, turns_1, steel_1_strength, steel_1_price,
    wire_2, diameter_2, turns_2, steel_2_strength, steel_2_price
):  # fmt: skip
    outer = coil(wire_1, diameter_1, turns_1, steel_1_strength, steel_1_price)
    inner = coil(wire_2, diameter_2, turns_2, steel_2_strength, steel_2_price)
    return {
        "cost": outer[3] + inner[3],
        "solid_length": np.maximum(outer[2], inner[2]),
        "outside": diameter_1 + wire_1,
        "rate": outer[0] + inner[0],
        "stress_share": np.maximum(outer[1], inner[1]),
        "clearance": (diameter_1 - wire_1 - diameter_2 - wire_2) / 2,
        "index": np.minimum(outer[4], inner[4]),
    }


def spring_variables(at, least, most):
    sizes = [Integer(f"diameter_{at}", least, most), Integer(f"turns_{at}", 3, 18)]
    return [Choice(f"wire_{at}", WIRES, ordered=True), *sizes, Catalogue(f"steel_{at}", STEELS)]


SPRINGS = Problem(
    "nested springs",
    springs,
    [*spring_variables(1, 30, 75), *spring_variables(2, 15, 55)],
    objectives=[Minimize("cost"), Minimize("solid_length"), Minimize("outside")],
    constraints=[
        Limit("rate", equals=48, tolerance=0.5),
        Limit("stress_share", max=1),
        Limit("clearance", min=1.5),
        Limit("index", min=4.5),
    ],
)


def nested_springs():
    coils, steels = [], pd.DataFrame(STEELS).set_index("steel")
    for at in (1, 2):
        own = every(SPRINGS, *(f"{name}_{at}" for name in ("wire", "diameter", "turns", "steel")))
        rate, stress, *_ = coil(*(own[name] for name in own.columns[:3]), *steels.loc[own[f"steel_{at}"]].to_numpy().T)
        coils.append(own.assign(**{f"rate_{at}": rate})[(stress <= 1) & (rate < 49)])
    for rate, outer in coils[0].groupby(coils[0]["rate_1"].round()):
        inner = coils[1][(coils[1]["rate_2"] + rate - 48).abs() <= 1.01]
        if len(inner):
            yield outer.merge(inner, how="cross").drop(columns=["rate_1", "rate_2"])


BELTS = {
    "belt": ["SPZ", "XPZ", "SPA", "XPA", "SPB", "XPB"],
    "strength": [300, 370, 520, 640, 860, 1050],
    "least_pulley": [63, 50, 90, 71, 140, 112],
    "pitch": [12, 12, 15, 15, 19, 19],
    "price": [4, 6.5, 6.2, 10.5, 11, 19],
}


def belt_drive(small, large, length, belts, belt_strength, belt_least_pulley, belt_pitch, belt_price):
    """Pulleys are counted in 5 mm, and lengths in 50 mm."""
    small, large, length = 5.0 * small, 5.0 * large, 50.0 * length
    half = length / 4 - np.pi * (small + large) / 8
    centres = half + np.sqrt(half**2 - (large - small) ** 2 / 8)  # no result if the belt is too short
    wrap = 1 - 0.16 * (large - small) / centres
    pull = 22e3 / (np.pi * small * 1470 / 60e3)
    carried = belts * belt_strength * wrap * (1 - 0.55 * belt_least_pulley / small)
    return {
        "cost": belts * (belt_price * length / 1e3 + 1.1e-5 * belt_pitch * (small**2 + large**2)) + 0.04 * large,
        "reserve": carried / pull,
        "ratio": large / small,
        "centres": centres,
        "width": belts * belt_pitch,
        "bend": small / belt_least_pulley,
    }


BELT_DRIVE = Problem(
    "belt drive",
    belt_drive,
    [
        Integer("small", 12, 60),
        Integer("large", 30, 160),
        Integer("length", 20, 90),
        Integer("belts", 1, 10),
        Catalogue("belt", BELTS),
    ],
    objectives=[Minimize("cost"), Maximize("reserve")],
    constraints=[
        Limit("ratio", equals=2.83, tolerance=0.02),
        Limit("centres", equals=710, tolerance=6),
        Limit("reserve", min=1.2, max=4),
        Limit("width", max=100),
        Limit("bend", min=1),
    ],
)


def belt_drives():
    pulleys = every(BELT_DRIVE, "small", "large").query("abs(large / small - 2.83) < 0.021")
    yield pulleys.merge(every(BELT_DRIVE, "length", "belts", "belt"), how="cross")


PROBLEMS = {
    "gearbox": (GEARBOX["problem"], gearboxes),
    "hub_drive": (HUB_DRIVE, hub_drives),
    "springs": (SPRINGS, nested_springs),
    "belt_drive": (BELT_DRIVE, belt_drives),
}
