"""With extreme but legal inputs, a result is undefined, or flagged, or within what its model's page promises."""

import numpy as np
import pytest
from pytest import approx

from drawbar import problems
from drawbar.models.cab.road import Road
from drawbar.optimizer import InputError, Parameter, solve

G = 9.81
TRIALS = 25


def extreme(problem, random):
    """The problem with a few of its numbers up to 30 times larger or smaller, as far as they may go."""
    numbers = [
        item
        for item in problem.definition.parameters
        if isinstance(item, Parameter) and type(item.value) is float and item.name != "speed_step"
    ]
    values = {}
    for item in random.choice(numbers, min(4, len(numbers)), replace=False):
        low, high = (default if end is None else end for end, default in ((item.min, -np.inf), (item.max, np.inf)))
        values[item.name] = float(np.clip(item.value * 30 ** random.uniform(-1, 1), low, high))
    return problem.with_values(**values)


def converter(designs, values):
    return designs.eval("0 < efficiency <= 1 and 0.15 <= diameter <= 1 and 0 < best_speed_ratio")


def hmt(designs, values):
    return designs.eval("0 < efficiency < 1 and 0 < peak_pressure <= 55 and circulating_power >= 0")


def cvt(designs, values):
    sound = designs.eval("0 < field_efficiency < 1 and 0 < road_efficiency < 1 and 0 < peak_pressure <= 55")
    return sound & (designs["engine_load"] <= 1)


def cab_mount(designs, values):
    floor_acceleration = 1e-9 * designs["cab_amplitude"] * (2 * np.pi * values["shaking_frequency"]) ** 2
    sound = designs.eval("ride > 0 and preload_used <= 1 and shallowness <= 0.15 and travel <= free_travel")
    return sound & (floor_acceleration <= G) & (values["speed"] >= 2)


def traction(designs, values):
    rear_load = (values["rear_mass"] + designs["ballast"]) * G
    rear_load += 1e3 * values["pull"] * values["hitch_height"] / values["wheelbase"]
    rear_load += (
        values["tractor_mass"] * G * values["rolling_resistance"] * values["wheel_radius"] / values["wheelbase"]
    )
    return designs.eval("0 < efficiency < 1 and slip <= 0.3 and front_share >= 0") & (1e3 * values["pull"] <= rear_load)


def gear_ratio(designs, values):
    return designs.eval("move_time >= 0.01 and 0 <= load_share < 1") & (values["reducer_efficiency"] >= 0.5)


def tractor(designs, values):
    sound = designs.eval("0 < efficiency and slip <= 0.3 and pull_reserve >= 1")
    return sound & (designs["efficiency"] < values["axle_efficiency"] * values["gear_efficiency"])


def powertrain(designs, values):
    sound = designs.eval("fuel > 0 and 0 < front_share < 1 and 0.25 <= speed_share <= 1.000001 and hours >= 779")
    return sound & (designs["slip"] <= values["slip_limit"] + 1e-4)


def work_cycle(designs, values):
    books = designs.filter(like="work_").drop(columns="work_engine").sum(axis=1) / designs["work_engine"]
    sound = designs.eval("0 < fuel_per_tonne and 0 < cycle_time and pull_margin > 1 and converter_heat >= 0")
    return sound & (((books - 1).abs() < 0.005) | (designs["lug_speed"] < 1000))


@pytest.mark.parametrize("name", problems.names())
def test_an_unmarked_result_is_within_the_valid_range(name):
    random, unmarked = np.random.default_rng(13), 0
    for _ in range(TRIALS):
        try:
            problem = extreme(problems.get(name), random)
        except InputError:
            continue
        designs = solve(problem, 256, algorithm="lptau").designs
        trusted = designs[(designs["reason"] == "") & ~designs["flags"].str.contains("extrapolated|tension")]
        assert globals()[name.replace("-", "_")](trusted, problem.values).all(), problem.definition.parameters
        assert not designs["reason"].str.contains("model failed").any()
        unmarked += len(trusted)
    assert unmarked > 0


def test_no_axle_pulls_more_than_it_carries(write):
    stiff = write("stiff.csv", "weak stiffness [kN],strong stiffness [kN]\n300,300")
    light = {"pull": 12, "tractor_mass": 600, "rear_mass": 200, "hitch_height": 0, "conditions": stiff}
    assert "spins" in problems.get("traction").with_values(**light).evaluate()["reason"][0]


COILS = {"wire": 16, "spring_index": 7, "turns": 4, "wire_ratio": 1.5, "damping": 400}


def coils(**settings):
    return problems.get("cab-mount").with_values(corrector=False, **settings)


def test_shaking_counts_against_travel_and_stress():
    problem = coils(shaking_force=100, shaking_frequency=2, road_class="A")
    shaken, quiet = problem.evaluate(**COILS).iloc[0], coils(road_class="A").evaluate(**COILS).iloc[0]
    # The whole machine's response, without the reduction that the problem uses.
    case = problem.values["cases"].cases[0]
    machine = case.on_mounts(1e3 * shaken["coil_rate"], COILS["damping"])
    motion = machine.response(np.array([2.0]), 100e3 * machine.point("engine")[None])[0]
    assert shaken["travel"] >= 1e3 * np.abs(machine.extensions[list(case.stations)] @ motion).max() > quiet["travel"]
    assert shaken["coil_stress"] > quiet["coil_stress"]
    assert not shaken["feasible"]


def test_coil_height_is_under_the_lightest_load():
    design = coils().evaluate(**COILS).iloc[0]
    lightest = coils().values["cases"].loads.min()
    assert design["coil_height"] == approx(design["free_length"] - lightest / design["coil_rate"])


def test_the_rated_load_is_the_users_machines(write):
    own = write("own.toml", coils().values["machine"].text + "\n# another machine\n")
    problem = coils(machine=own, overload=1)
    design = problem.evaluate(**COILS).iloc[0]
    assert design["rated_deflection"] * design["coil_rate"] == approx(problem.values["cases"].loads.max())


@pytest.mark.parametrize("speed", [0.1, 0.5, 2.5, 40])
def test_the_roads_band_covers_the_drivers_at_any_speed(speed):
    assert Road("C", speed).frequencies[0] <= 0.4 + 1e-9
    assert Road("C", speed).frequencies[-1] >= 20 - 1e-9


def test_a_creep_is_flagged():
    marks = [coils(speed=speed, road_class="A").evaluate(**COILS)["flags"][0] for speed in (0.5, 2.5)]
    assert ["extrapolated" in flags for flags in marks] == [True, False]


def test_limits_on_absent_parts_are_dropped():
    plain = problems.get("cab-mount").with_limits("span <= 150").with_values(corrector=False)
    assert "span" not in plain.definition.judged
    assert any("limit on span is dropped" in text for text in plain.definition.warnings)
    limited = problems.get("converter").with_limits("k <= 2")
    assert limited.evaluate(scheme=[0, 7], teeth="30/24/78")["feasible"].tolist() == [True, False]
    assert 0 in solve(limited, 1500).front["scheme"].tolist()


def test_the_two_speed_ratios_of_the_design_point():
    design = problems.get("converter").evaluate(scheme=1).iloc[0]
    # Scheme 1 of the double-flow paper: (1 + k i) / (1 + k).
    assert design["best_speed_ratio"] == approx((1 + design["k"] * design["design_point"]) / (1 + design["k"]))
