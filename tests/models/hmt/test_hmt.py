"""Expected values are closed forms, the 2016 paper's lists, and an independent calculation of three designs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq, fsolve

from drawbar import problems
from drawbar.models.hmt.duty import Duty, assess, drive, efficiency
from drawbar.models.hmt.gearing import find_torques, room_for
from drawbar.models.hmt.kinematics import Kinematics
from drawbar.models.hmt.schemes import Gear, Planetary, Scheme, catalogue, element_rows, scheme
from drawbar.models.hmt.transmissions import Transmissions
from drawbar.models.hydrostatics.machines import CC, LOSSLESS, PREMIUM, STANDARD, SpeedLimits, Unit, control_range
from drawbar.models.quantities import KMH

ENGINE = 2250 * np.pi / 30
BASELINE = problems.get("hmt").definition.baseline
HYDROSTATIC = Scheme("plain", [], pump="I", motor="O")
any_scheme = st.sampled_from(catalogue(extra_layouts=True))
constants = st.tuples(st.floats(-5, -3.3), st.floats(-3.1, -1.5))


def test_catalogue():
    assert (len(catalogue()), len(catalogue(extra_layouts=True))) == (300, 372)
    assert scheme("a2").sets == (Planetary(sun="I", ring="X", carrier="O"), Planetary(sun="Y", ring="X", carrier="O"))
    with pytest.raises(ValueError, match=r"in1\.\.in6"):
        scheme("in7")


def test_poles_of_the_input_split():
    poles = [float(Kinematics(scheme(f"in{variant}"), [-3]).pole) for variant in range(1, 7)]
    assert poles == approx([0.75, 4 / 3, 0.25, 4, -3, -1 / 3])
    assert np.isnan(Kinematics(scheme("out1"), [-3]).pole)
    assert Kinematics(scheme("a2"), [-3, [-3, -2]]).singular.tolist() == [True, False]


def test_the_papers_pump_speeds():
    speeds = Kinematics(scheme("in1"), [-3]).speeds([0.5, 0.6, 0.7, 0.8, 0.9, 1])[:, 2] * ENGINE
    assert speeds == approx([-235.619, -392.699, -1178.097, 1178.097, 392.699, 235.619], abs=0.001)


@pytest.mark.parametrize(
    ("name", "edges"), [("in1", [-1, 0.584537, 0.938721, 1]), ("in5", [-0.352590, 1]), ("in6", [0.549137, 1])]
)
def test_operable_intervals(name, edges):
    found = Kinematics(scheme(name), [-3]).operable(ENGINE, SpeedLimits(), control_range("A", 0.25))
    assert np.ravel(found) == approx(edges, abs=1e-6)


@given(any_scheme, constants, st.sampled_from("AB"))
def test_operable_intervals_against_a_grid(graph, k, mode):
    design, span = Kinematics(graph, k, Unit(90 * CC, 140 * CC, 1.2, 0.9)), control_range(mode, 0.25)
    control = np.linspace(*span, 1001)[1:-1] + 1e-7
    speeds = design.speeds(control) * ENGINE
    within = np.all([np.abs(speeds @ row) <= limit for row, limit in design.watched(SpeedLimits()).values()], axis=0)
    inside = sum((control > low) & (control < high) for low, high in design.operable(ENGINE, SpeedLimits(), span))
    assert (inside == within).all()


@pytest.mark.parametrize(
    ("name", "ratio", "share"),
    [
        ("out1", 11 / 5, -9 / 11),
        ("in1", -1, 5),
        ("a1", 11 / 15, 6 / 11),
        ("b1", 3 / 7, 10 / 7),
        ("c1", 13 / 21, 60 / 91),
        ("h1", 13 / 21, 60 / 91),
        ("d1", 1 / 5, 6),
        ("e1", -3, 10),
        ("f1", -3, 10 / 3),
        ("g1", 1 / 9, 20 / 3),
    ],
)
def test_speed_ratio_and_hydraulic_share(name, ratio, share):
    design = Kinematics(scheme(name), [-3, -2])
    flow = design.power_flow(0.6)
    assert (design.speeds(0.6)[1], flow.input_torque, flow.hydraulic_share) == approx((ratio, ratio, share))
    if len(design.scheme.sets) == 1:
        assert flow.circulating_power == approx(abs(ratio) * max(0, -share, share - 1))


@pytest.mark.parametrize(
    ("name", "k", "unit", "final", "span", "creep", "working", "objectives"),
    [
        ("out5", [-2.7], (90, 110, 1.5, 1.7), 28, (-6.7856, 20.7044), (31.3110, -0.464185, 1),
         (33.4326, 0.112598, 0.775771), (20.7044, 0.754920, 58.9616)),
        ("in5", [-2.3], (125, 210, 0.7, 0.6), 54, (-12.4316, 22.7927), (37.1355, 0.066591, 1),
         (27.4392, 0.817918, 0.739720), (22.7527, 0.719117, 0)),
        ("c6", [-3.6, -2.2], (70, 165, 0.85, 1.35), 35, (-5.1139, 17.9888), (25.1180, -1, 0.813023),
         (20.6006, 0.407439, 0.848535), (17.9888, 0.827728, 63.7235)),
    ],
)  # fmt: skip
def test_reference_designs(name, k, unit, final, span, creep, working, objectives):
    batch, final = Transmissions.of(scheme(name), k, Unit(unit[0] * CC, unit[1] * CC, *unit[2:])), np.array([final])
    speed = np.array([0.01, 8]) * KMH
    state = drive(batch, final, speed, Duty(), STANDARD)
    pressure, share = np.abs(state.pressure[0]) / 1e6, efficiency(state, speed, Duty())[0]
    assert (pressure[0], state.pump_stroke[0, 0], state.motor_stroke[0, 0]) == approx(creep, rel=1e-4)
    assert (pressure[1], state.pump_stroke[0, 1], share[1]) == approx(working, rel=1e-4)
    found = {key: values.item() for key, values in assess(batch, final, Duty(), STANDARD).items()}
    assert (found["kinematic_reverse"] / KMH, found["kinematic_forward"] / KMH) == approx(span, rel=1e-4)
    reached = (found["top_speed"] / KMH, found["efficiency"], found["circulating_power"] / 1e3)
    assert reached == approx(objectives, rel=1e-4)
    assert assess(batch, final, Duty(), LOSSLESS)["efficiency"] == approx(1, abs=1e-8)


@pytest.mark.parametrize(("losses", "expected"), [(STANDARD, (0.927, 0.776)), (PREMIUM, (0.931, 0.895))])
def test_efficiency_of_the_bare_unit(losses, expected):
    bare, batch = losses._replace(gear_efficiency=1, charge_share=0), Transmissions.of(HYDROSTATIC, [], Unit())

    def off_target(point):
        state = batch.operate(ENGINE, *point, bare)
        return state.pressure.item() / 30e6 - 1, (state.pump_stroke / state.motor_stroke).item() - 1

    speed, load = fsolve(off_target, [210, 560])
    power = batch.operate(ENGINE, speed, load, bare).input_power.item()
    assert (speed / ENGINE, speed * load / power) == approx(expected, abs=0.001)


def test_no_load_is_an_ordinary_point():
    # The baseline, by an independent calculation.
    unit = Unit(
        **{name: BASELINE[name] * CC for name in ("pump_size", "motor_size")},
        pump_ratio=BASELINE["pump_ratio"],
        motor_ratio=BASELINE["motor_ratio"],
    )
    state = Transmissions.of(scheme(BASELINE["scheme"]), [BASELINE["k1"]], unit).operate(ENGINE, 141.1765, 0, STANDARD)
    found = (state.pressure.item() / 1e6, state.pump_stroke.item(), state.input_power.item() / 1e3)
    assert found == approx((0.035808, 0.734865, 6.16471), rel=1e-4)


@given(any_scheme, constants, st.floats(0.1, 0.9))
def test_without_losses_the_solver_agrees_with_the_closed_form(graph, k, control):
    unit = Unit(90 * CC, 140 * CC, 1.2, 0.9)
    design = Kinematics(graph, k, unit)
    speed, flow = design.speeds(control)[1] * ENGINE, design.power_flow(control)
    load = np.sign(speed) * 10e6 / np.abs(flow.pressure)
    state = Transmissions.of(graph, k, unit).operate(ENGINE, speed, load, LOSSLESS)
    assert (abs(state.pressure.item()), state.pump_stroke.item()) == approx((10e6, control), rel=1e-6)
    assert state.input_power.item() == approx(speed * load, rel=1e-6)
    assert state.circulating_power.item() == approx(flow.circulating_power * abs(load) * ENGINE, rel=1e-6, abs=1e-3)


def test_power_balance_on_random_designs():
    """Every loss is summed anew from the reported pressure and strokes, with the gear torques found by iteration."""
    rng, oil, checked = np.random.default_rng(4), STANDARD, 0
    for graph in rng.choice(catalogue(extra_layouts=True), 150):
        k, size, ratio = rng.uniform(-5, -1.5, 2), rng.uniform(60, 200, 2) * CC, rng.uniform(0.6, 1.6, 2)
        batch, output = Transmissions.of(graph, k, Unit(*size, *ratio)), rng.uniform(-150, 300)
        load = np.sign(output) * 300
        state = batch.operate(ENGINE, output, load, oil)
        pressure, stroke = state.pressure.item(), np.array([state.pump_stroke.item(), state.motor_stroke.item()])
        if np.isnan(pressure):
            continue
        willis = element_rows(graph.ports, graph.constants(k))
        shafts = np.r_[ENGINE, output, np.linalg.solve(willis[:, 2:], -willis[:, :2] @ [ENGINE, output])]
        speed = ratio * (graph.machines @ shafts)
        leaked = pressure * (oil.leakage * size / oil.viscosity + np.abs(stroke * size * speed) / oil.bulk_modulus)
        assert (stroke * size * speed) @ [1, -1] == approx(leaked.sum())
        dry = oil.friction * abs(pressure) + oil.churning * abs(stroke) * oil.density * size ** (2 / 3) * speed**2 / 2
        friction = size * (oil.viscous * oil.viscosity * speed + np.sign(speed) * dry)
        taken = ([1, -1] * stroke * size * pressure + friction) * speed
        at_shafts = np.where(taken > 0, taken / oil.gear_efficiency, taken * oil.gear_efficiency)
        draws = (at_shafts / (graph.machines @ shafts)) @ graph.machines
        meshing, factor = (graph.ports[:, 0] - graph.ports[:, 2]) @ shafts, np.ones(len(graph.sets))
        for _ in range(5):
            ring = (k[: len(factor)] * factor)[:, None]
            rows = graph.ports[:, 0] - ring * graph.ports[:, 1] + (ring - 1) * graph.ports[:, 2]
            suns = np.linalg.solve(rows.T[2:], -draws[2:])
            factor = np.where(suns * meshing > 0, oil.set_efficiency, 1 / oil.set_efficiency)
        charge = 0.1 * size.sum() * 2.5e6 * ENGINE
        lost = [
            *(pressure * leaked),
            *(friction * speed),
            *(at_shafts - taken),
            *(suns * meshing * (1 - factor)),
            charge,
        ]
        assert min(lost) >= 0
        assert state.input_power.item() == approx(load * output + sum(lost), rel=1e-8)
        checked += 1
    assert checked > 80  # snapshot; it keeps the test from being empty


def test_a_users_scheme_with_a_gear_pair():
    # An output split behind a 2:1 step-up: by Willis, n_O = (2 + 3 r) / 4 for k = -3.
    own = Scheme("own", [Planetary("S", "X", "O")], pump="I", motor="X", gears=[Gear("I", "S", 2)])
    design = Kinematics(own, [-3])
    assert design.speeds(0.5)[1] == approx(0.875)
    assert design.power_flow(0.5).hydraulic_share == approx(1.5 / 3.5)
    state = Transmissions.of(own, [-3], Unit()).operate(ENGINE, 0.875 * ENGINE, 400, LOSSLESS)
    assert (state.pump_stroke.item(), state.pressure.item()) == approx((0.5, 300 / (130 * CC)))


@pytest.mark.parametrize(
    ("sets", "pump", "motor", "message"),
    [
        ([("I", "X", "X")], "X", "O", "two ports on one shaft"),
        ([("I", "X", "O")], "Z", "O", 'shaft "X" leads nowhere'),
        ([("I", "X", "O"), ("X", "I", "O")], "X", "O", "3 shafts and 3 elements"),
    ],
)
def test_faulty_schemes(sets, pump, motor, message):
    with pytest.raises(ValueError, match=message):
        Scheme("own", sets, pump, motor)


def test_self_locking_band():
    # Two sets share their suns and rings, so their torque balance is singular where k1 / k2 = eta^2.
    @np.errstate(all="ignore")  # as in a kernel
    def locks(k1):
        return find_torques(room_for(2), graph.ports, graph.machines, np.array([k1, -3]), STANDARD) - 0.5

    graph = Scheme("twin", [("X", "Y", "I"), ("X", "Y", "O")], "X", "Y")
    assert brentq(locks, -3, -2) == approx(-3 * 0.97**2)
