"""Figures of one cab mount."""

import math
from typing import Any

import numpy as np

from drawbar.models.cab.load_cases import LoadCases
from drawbar.models.cab.machine import Machine
from drawbar.models.cab.mount import DEAD_TURNS, Coil, Mount, Plates
from drawbar.problems.cab_mount.bench import Bench
from drawbar.problems.components.theme import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    SKY,
    chart,
    line,
    make_subplots,
    marks,
    sketch,
    stacked,
    theme,
)


def figures(
    bench: Bench,
    travel: float,
    coil_height: float,
    wire: float,
    spring_index: float,
    turns: float,
    wire_ratio: float,
    damping: float,
    plate_thickness: float | None = None,
    plate_width: float | None = None,
    wrap_angle: float | None = None,
    free_travel: float | None = None,
    base: float | None = None,
) -> dict[str, Any]:
    coils, cases = (wire, spring_index, turns, wire_ratio, damping), bench.cases
    mount = bench.mount(coils, plates=(plate_thickness, plate_width, wrap_angle, free_travel, base))
    drawn = {
        "The mount under load, in mm": _drawing(mount, np.fmax(coil_height / 1e3, mount.outer.solid_length)),
        "Force and stiffness": _force_law(mount, cases, travel / 1e3),
        "Cab floor under the engine's shaking, worst load": _response(mount, cases),
    }
    if (stiffness := float(mount.stiffness(0))) > 0:
        drawn["Mode shapes, at the middle load"] = draw_modes(cases.nominal.on_mounts(stiffness, mount.damping))
    return drawn


def _force_law(mount: Mount, cases: LoadCases, travel: float) -> Any:
    figure = stacked("deflection [mm]", ["extra load [kN]", "stiffness [N/mm]"])
    at_rest = mount.deflection(cases.loads - cases.shims)
    deflection = np.linspace(-1, 1, 201) * np.nanmax([travel, 1.2 * np.abs(at_rest).max(), 0.005])
    coils = Mount(mount.outer, mount.wire_ratio)
    for row, law in enumerate((Mount.force, Mount.stiffness), start=1):
        if mount.plates:
            figure.add_trace(
                line(1e3 * deflection, law(coils, deflection) / 1e3, "coils alone", GREY, "dash", row == 1), row, 1
            )
        figure.add_trace(line(1e3 * deflection, law(mount, deflection) / 1e3, "mount", BLUE, legend=row == 1), row, 1)
        for points, name, colour, symbol in zip(
            at_rest.T, ("front", "rear"), (ORANGE, GREEN), ("circle", "diamond"), strict=True
        ):
            trace = marks(1e3 * points, law(mount, points) / 1e3, f"load cases, {name}", colour, symbol, row == 1)
            figure.add_trace(
                trace.update(text=[f"fuel {fuel:g} kg, driver {driver:g} kg" for fuel, driver in cases.masses]), row, 1
            )
    return figure.update_yaxes(rangemode="tozero")


def _response(mount: Mount, cases: LoadCases) -> Any:
    figure, shaking = chart("frequency [Hz]", "amplitude [m]"), cases.nominal.shaking_frequency
    frequency = np.union1d(np.geomspace(0.4, max(60, 1.5 * shaking), 400), shaking)
    rubber = np.max([case.floor_amplitude(case.rubber[0], case.rubber[1], frequency) for case in cases.cases], axis=0)
    own = [
        case.floor_amplitude(built.stiffness(built.deflection(excess)), mount.damping, frequency)
        for built in cases.extremes(mount)
        for case, excess in zip(cases.cases, cases.loads - cases.shims, strict=True)
    ]
    curves = np.array([rubber, np.max(own, axis=0)])
    figure.add_traces(
        [line(frequency, curves[0], "rubber mounts", GREY), line(frequency, curves[1], "this mount", BLUE)]
    )
    figure.add_trace(marks([shaking] * 2, curves[:, frequency == shaking].ravel(), f"at {shaking:g} Hz"))
    figure.update_xaxes(type="log", tickvals=[0.5, 1, 2, 5, 10, 20, 50, 100])
    return figure.update_yaxes(type="log", dtick=1, tickformat="~s").update_layout(height=360)


def draw_modes(machine: Machine) -> Any:
    """Each mode in side view: the bodies at rest in grey, and displaced in colour."""
    frequencies, shapes = machine.modes()
    rows = math.ceil(len(frequencies) / 3)
    figure = make_subplots(
        rows, 3, subplot_titles=[f"{hertz:.2f} Hz" for hertz in frequencies], vertical_spacing=0.2 / rows
    )
    levels = dict.fromkeys((body.name for body in machine.bodies), 0)
    for _ in machine.bodies:
        for link in machine.links:
            levels[link.body] = min(max(levels[link.body], levels.get(link.on, -1) + 1), len(levels))
    ends = []
    for body in machine.bodies:
        stations = [
            machine.position(link) - body.position for link in machine.links if body.name in (link.body, link.on)
        ]
        ends.append(np.array([min(*stations, -0.15), max(*stations, 0.15)]))
    for mode, shape in enumerate(shapes.T):
        rises = [
            [machine.point(body.name, x) @ shape for x in xs] for body, xs in zip(machine.bodies, ends, strict=True)
        ]
        for at, (body, xs, rise) in enumerate(
            zip(machine.bodies, ends, 0.42 * np.array(rises) / np.abs(rises).max(), strict=True)
        ):
            level, x = levels[body.name], body.position + xs
            moved = line(x, level + rise, body.name, PALETTE[at % len(PALETTE)], legend=mode == 0).update(line_width=4)
            figure.add_traces(
                [line(x, [level] * 2, "at rest", FAINT, legend=False), moved], mode // 3 + 1, mode % 3 + 1
            )
    figure.update_xaxes(visible=False).update_yaxes(visible=False, range=[-0.5, max(levels.values()) + 0.5])
    figure.update_annotations(font_size=12).update_traces(hoverinfo="name")
    return figure.update_layout(
        template=theme(), height=70 + 125 * rows, margin={"l": 8, "b": 8}, legend={"y": 0, "yanchor": "top"}
    )


def _drawing(mount: Mount, height: float) -> Any:
    figure, top = sketch(420), 1e3 * height
    radius = 500 * (mount.outer.diameter + mount.outer.wire)
    half = max(radius, 1e3 * mount.plates.base if mount.plates else 0) + 10
    for coil, name, colour in ((mount.inner, "inner", SKY), (mount.outer, "outer", BLUE)):
        _coil(figure, coil, top, name, colour)
    for y in (0, top):
        figure.add_trace(line([-radius - 6, radius + 6], [y, y], "seat", INK, legend=False).update(line_width=4))
    crown = top
    if plates := mount.plates:
        level = top + 12
        crown = level + 1e3 * plates.rise
        _plates(figure, plates, top, level)
        _dimension(
            figure, (-1e3 * plates.base, crown + 14), (1e3 * plates.base, crown + 14), f"span {2e3 * plates.base:.1f}"
        )
        _dimension(figure, (half + 12, level), (half + 12, crown), f"{1e3 * plates.rise:.1f}")
    _dimension(figure, (-radius, -16), (radius, -16), f"Ø {2 * radius:.1f}")
    _dimension(figure, (half + 12, 0), (half + 12, top), f"{top:.1f}")
    figure.update_xaxes(range=[-half - 10, 1.15 * half + 25]).update_yaxes(range=[-34, crown + 36], scaleanchor="x")
    return figure.update_traces(hoverinfo="skip").update_layout(legend={"y": 0, "yanchor": "top", "orientation": "v"})


def _coil(figure: Any, coil: Coil, top: float, name: str, colour: str) -> None:
    wire, halves = 1e3 * coil.wire, max(round(2 * (coil.turns + DEAD_TURNS - 1)), 1)
    x = 500 * coil.diameter * (-1.0) ** np.arange(halves + 1)
    y = np.linspace(wire / 2, top - wire / 2, halves + 1)
    label = f"{name} coil: wire {wire:.1f}, mean Ø {1e3 * coil.diameter:.1f}, {coil.turns:.2f} active turns"
    figure.add_trace(line(x, y, label, colour))
    for centre, level in zip(x, y, strict=True):
        corners = {"x0": centre - wire / 2, "x1": centre + wire / 2, "y0": level - wire / 2, "y1": level + wire / 2}
        figure.add_shape(type="circle", fillcolor=colour, line_width=0, **corners)


def _plates(figure: Any, plates: Plates, top: float, level: float) -> None:
    angle, base = np.linspace(-0.5, 0.5, 41) * plates.wrap_angle, 1e3 * plates.base
    x = base / 2 * (1 + np.sin(angle) / np.sin(angle[-1]))
    y = level + 1e3 * plates.radius * (np.cos(angle) - np.cos(angle[-1]))
    label = (
        f"plates: {1e3 * plates.thickness:.2f} × {1e3 * plates.width:.1f}, free radius {1e3 * plates.radius:.1f}, "
        f"{np.degrees(plates.wrap_angle):.0f}°, free travel {1e3 * plates.free_travel:.1f}"
    )
    figure.add_trace(line(np.r_[-x[::-1], x], np.r_[y, y], label, ORANGE).update(line_width=4))
    figure.add_trace(line([0, 0], [top, level], "stem", INK, legend=False))
    figure.add_trace(marks([0], [level], "pivot on the cab", INK, legend=False))
    figure.add_trace(marks([-base, base], [level] * 2, "pivots on the frame", GREY, "square"))


def _dimension(figure: Any, start: tuple[float, float], end: tuple[float, float], text: str) -> None:
    upright = start[0] == end[0]
    tick = {"symbol": "line-ew" if upright else "line-ns", "size": 9, "line": {"color": GREY, "width": 1}}
    x, y = zip(start, end, strict=True)
    figure.add_scatter(x=x, y=y, mode="lines+markers", line={"color": GREY, "width": 1}, marker=tick, showlegend=False)
    place = {"textangle": -90, "xshift": 12} if upright else {"bgcolor": "white"}
    figure.add_annotation(x=np.mean(x), y=np.mean(y), text=text, showarrow=False, **place)
