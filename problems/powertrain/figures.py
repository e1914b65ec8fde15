"""Figures of one tractor at its jobs."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from drawbar.models.engine import Engine
from drawbar.models.fuel import FuelModel
from drawbar.models.powertrain.cvts import DesignedCvt
from drawbar.models.powertrain.gearboxes import Powershift, WithConverter
from drawbar.models.powertrain.jobs import jobs_of
from drawbar.models.quantities import GRAVITY, KMH, RPM, Array
from drawbar.models.roots import boundary
from drawbar.problems.components import theme
from drawbar.problems.components.fuel_table import Points
from drawbar.problems.components.theme import BLUE, FAINT, GREEN, GREY, INK, ORANGE, RED, SKY, chart, line, marks, text
from drawbar.problems.powertrain.job_sheet import sheet_of
from drawbar.problems.powertrain.vehicle import AtWork, Vehicle

_POINTS = 90  # on each mode's curve
_LEAST_FORCE = 1.0  # N
_LARGEST_MARK = 34  # pixels across, for the longest job
_CONTOURS = np.array([1.005, 1.02, 1.05, 1.1, 1.2, 1.4, 1.8])  # times the least specific consumption
_MOST_NAMED = 10  # jobs; more names would hide each other
_MOST_MARKED = 40  # measured points; more are a map, which would hide the jobs


def figures(
    vehicle: Vehicle,
    engine_curve: Engine,
    fuel_model: FuelModel,
    fuel_points: Points | None,
    load_limit: float,
    draft_scale: float,
    mass: float,
    **design: Any,
) -> dict[str, Any]:
    at_work = vehicle.at_work(vehicle.one(design), draft_scale)
    return {
        "Tractive effort, at full load without the PTO or pump": _tractive_effort(
            at_work, engine_curve, mass * GRAVITY
        ),
        "The duty on the engine's map": _engine_map(at_work, engine_curve, fuel_model, fuel_points, load_limit),
    }


def _full_load_curves(at_work: AtWork, engine: Engine, weight: float) -> tuple[Array, Array]:
    """Modes × points: rim speed, and the highest rim force that the engine's whole curve can give there."""
    from drawbar.models.powertrain.modes import span

    tractor, transmission = at_work.vehicle.tractor, at_work.batch.transmission
    job = jobs_of(lowest_engine_speed=engine.speed[0], highest_engine_speed=engine.high_idle)
    low, high = np.array([span(transmission, 0, job[0], mode) for mode in range(transmission.modes)]).T
    if isinstance(transmission, DesignedCvt):
        high = np.minimum(high, 1.5 * at_work.vehicle.year.jobs.top_speed.max())
    if isinstance(transmission, Powershift | WithConverter):
        shares = np.union1d(np.linspace(0, 1, _POINTS), (engine.speed - engine.speed[0]) / np.ptp(engine.speed))
        speed = low[:, None] + shares * (high - low)[:, None]
    else:
        speed = np.tile(np.linspace(0, high.max(), 3 * _POINTS)[1:], (len(high), 1))
    mode = np.repeat(np.arange(len(low)), speed.shape[1])

    def load(force: Array) -> Array:
        return tractor.load_in(transmission, job, mode, speed.ravel(), force)

    def is_too_much(force: Array) -> Array:
        # An open converter has no state under too light a load, and a designed CVT none under too heavy a one.
        return np.asarray(~(load(force) <= 1) if isinstance(transmission, DesignedCvt) else load(force) > 1)

    force = boundary(is_too_much, np.full(len(mode), _LEAST_FORCE), 50 * weight, steps=24)
    is_real = (load(force) <= 1).reshape(speed.shape) & (speed <= high[:, None])
    return speed, np.where(is_real, force.reshape(speed.shape), np.nan)


def _tractive_effort(at_work: AtWork, engine: Engine, weight: float) -> Any:
    figure, work = chart("rim speed [km/h]", "rim force [kN]"), at_work.centres
    year = at_work.vehicle.year
    speed, force = _full_load_curves(at_work, engine, weight)
    if isinstance(at_work.batch.transmission, WithConverter):
        half = len(speed) // 2
        groups = {"open": (slice(half, None), SKY, "dash"), "locked gears": (slice(half), BLUE, "solid")}
    elif isinstance(at_work.batch.transmission, Powershift):
        groups = {"gears": (slice(None), BLUE, "solid")}
    else:
        speed, force, groups = speed[:1], np.fmax.reduce(force)[None], {"CVT": (slice(None), BLUE, "solid")}
    for name, (modes, colour, dash) in groups.items():
        x, y = (np.pad(values[modes], ((0, 0), (0, 1)), constant_values=np.nan).ravel() for values in (speed, force))
        figure.add_trace(line(x / KMH, y / 1e3, name, colour, dash).update(line_width=1.4))

    moves = (work.speed[0] > 0) & (work.rim_force[0] > 0)
    fastest = max(speed[~np.isnan(force)].max(initial=0), year.jobs.top_speed.max())
    slowest = 0.6 * min(year.jobs.top_speed[year.jobs.top_speed > 0].min(), 4 * KMH)
    everywhere, power = np.geomspace(slowest, 1.1 * fastest, _POINTS), (engine.speed * engine.torque).max()
    figure.add_trace(
        line(everywhere / KMH, power / everywhere / 1e3, f"the engine's {power / 1e3:.0f} kW", GREY, "dot")
    )
    x, y = work.rim_speed[0][moves] / KMH, work.rim_force[0][moves] / 1e3
    names = np.array(year.names)[moves]
    figure.add_trace(marks(x, y, "jobs", ORANGE).update(text=list(map(text, names))))
    span, top = np.log10([slowest / KMH, 1.1 * fastest / KMH]), max(weight / 1e3, 1.2 * y.max(initial=0))
    figure.update_xaxes(type="log", range=span, tickvals=[0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 70])
    figure.update_layout(height=420, yaxis_range=[0, top])
    if len(year.names) <= _MOST_NAMED:
        theme.label_points(figure, np.log10(x), y, _shortened(names))
    return figure


def _shortened(names: Iterable[str]) -> list[str]:
    """Cut the names at their first comma, if that still tells them apart. Those from a log are long."""
    whole = list(names)
    short = [name.partition(",")[0] for name in whole]
    return short if len(set(short)) == len(short) else whole


def _engine_map(at_work: AtWork, engine: Engine, fuel: FuelModel, points: Points | None, load_limit: float) -> Any:
    sheet = sheet_of(at_work).dropna(subset="torque")
    sheet["torque"] = sheet["torque"].clip(lower=0)  # the map has no room for overrun
    figure = chart("engine speed [rpm]", "torque [N·m]")
    speed = np.linspace(engine.speed[0], engine.high_idle, 70)
    torque = np.linspace(0.02, 1, 70)[:, None] * engine.torque.max()
    bsfc = fuel.bsfc(speed, torque)
    least = bsfc[torque <= engine.full_load(speed)].min()
    for place, level in enumerate(np.unique(np.ceil(least * _CONTOURS))):
        levels = {"start": level, "end": level, "coloring": "none", "showlabels": True}
        figure.add_contour(
            x=speed / RPM, y=torque[:, 0], z=bsfc.round(1), name="g/kWh", showlegend=place == 0, hoverinfo="skip",
            contours=levels | {"labelfont": {"size": 10, "color": GREY}}, line={"color": FAINT, "width": 1},
        )  # fmt: skip
    top, rpm = 1.12 * engine.torque.max(), engine.speed / RPM
    beyond = {"fill": "toself", "fillcolor": "white", "mode": "none", "showlegend": False, "hoverinfo": "skip"}
    figure.add_scatter(x=[*rpm, 2 * rpm[-1], 2 * rpm[-1], rpm[0]], y=[*engine.torque, 0, top, top], **beyond)
    figure.add_trace(line(rpm, engine.torque, "full load", INK))
    figure.add_trace(line(rpm, load_limit * engine.torque, "load_limit", RED, "dash"))
    if points is not None:
        size = 9 if len(points.rate) <= _MOST_MARKED else 4
        figure.add_trace(
            marks(points.speed / RPM, points.torque, "measured", GREEN, "diamond").update(marker_size=size)
        )
    across = _LARGEST_MARK * np.sqrt(sheet["hours"] / sheet["hours"].max())
    jobs = marks(sheet["engine_speed"], sheet["torque"], "jobs, by their hours", ORANGE)
    figure.add_trace(jobs.update(marker={"size": across, "opacity": 0.75}, text=list(map(text, sheet["job"]))))
    margin = 0.06 * np.ptp(rpm)
    figure.update_xaxes(range=[rpm[0] - margin, rpm[-1] + margin], showgrid=False)
    figure.update_yaxes(range=[-0.04 * top, top], showgrid=False)
    figure.update_layout(height=420)
    if len(sheet) <= _MOST_NAMED:
        theme.label_points(figure, sheet["engine_speed"], sheet["torque"], _shortened(sheet["job"]), gap=12)
    return figure
