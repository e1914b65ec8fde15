"""Figures of one motor and reducer."""

from itertools import cycle
from typing import Any

import numpy as np

from drawbar.models import reducer
from drawbar.models.quantities import RPM
from drawbar.problems.components.theme import BLUE, GREY, INK, ORANGE, PALETTE, chart, line, marks, stacked, text
from drawbar.problems.gear_ratio.motors import Task


def figures(task: Task, load_scale: float, motor: str, ratio: float, torque_share: float) -> dict[str, Any]:
    task = task.loaded(load_scale)
    row = task.motors.rows("motor", motor)
    drive = task.drive(row, torque_share)
    move = reducer.move(drive, ratio, task.reducer_efficiency)
    return {
        "Move time against ratio, at full torque with a lossless reducer": _times(task, ratio, move),
        "One cycle": _profile(move, task.dwell, float(task.motors["rated_torque"][row])),
        "The paper's K–μ chart, for this motor and torque": _chart(drive),
    }


def _times(task: Task, ratio: float, move: reducer.Move) -> Any:
    figure, drives = chart("ratio", "move time [s]"), task.drive()
    best = reducer.best_ratio(drives)
    fastest = reducer.move(drives, best).time
    ratios = np.geomspace(min(best.min() / 3, ratio), max(best.max() * 3, ratio), 300)
    curves = reducer.move(drives, ratios[:, None]).time.T
    for name, curve, colour in zip(task.motors["motor"], curves, cycle(PALETTE)):
        figure.add_trace(line(ratios, curve, text(name), colour, legend=len(curves) <= len(PALETTE)))
    figure.add_traces([marks(best, fastest, "optimum"), marks([ratio], [move.time], "this design", INK, "x")])
    top = 1.1 * np.fmax(1.5 * fastest.max(), move.time)
    return figure.update_xaxes(
        type="log", tickvals=np.outer(10.0 ** np.arange(-2, 5), [1, 2, 5]).ravel()
    ).update_layout(yaxis_range=[0, top], height=400)


def _profile(move: reducer.Move, dwell: float, rated: float) -> Any:
    figure = stacked("time [s]", ["motor speed [rpm]", "motor torque [N·m]"])
    time = np.cumsum([0, move.starting, move.running, move.braking, dwell])
    figure.add_trace(line(time, np.array([0, 1, 1, 0, 0]) * move.peak_speed / RPM, "speed", BLUE, legend=False), 1, 1)
    torque = [move.torque, move.running_torque, -move.torque, 0, 0]
    figure.add_trace(line(time, np.array(torque), "torque", BLUE, legend=False).update(line_shape="hv"), 2, 1)
    for name, level, colour, dash in (("rated", rated, GREY, "dash"), ("RMS", move.rms_torque(dwell), ORANGE, "dot")):
        figure.add_trace(line(time[[0, -1]], np.full(2, level), f"{name} torque", colour, dash), 2, 1)
    return figure


def _chart(drive: reducer.Drive) -> Any:
    figure = chart("μ, the load's share of the motor's torque", "K, best ratio / first guess")
    start = float(drive.load / (drive.torque * reducer.first_guess(drive)))
    k = float(reducer.correction(start))
    top = max(1.4, 1.2 * k)
    factor = np.linspace(1, top, 200)
    figure.add_trace(line(np.sqrt(1 - factor**-1.5), factor, "K = (1 − μ²)<sup>−2/3</sup>", BLUE))
    figure.add_trace(line(start / factor, factor, f"μ = {start:.3f} / K", ORANGE))
    return figure.add_trace(marks([start / k], [k], f"K = {k:.4f}")).update_layout(yaxis_range=[0.99, top], height=340)
