"""Figures of one tractor's axle."""

from itertools import cycle
from typing import Any

import numpy as np

from drawbar.models.axle import LOCKED, OPEN
from drawbar.problems.components.field import Field
from drawbar.problems.components.theme import BLUE, GREY, ORANGE, PALETTE, chart, line, marks, text


def figures(
    field: Field, pull: float, bias_ratio: float, ballast: float, front_ballast: float, tyre: str | None = None
) -> dict[str, Any]:
    pulls = field.pulls(pull)
    names, working = (
        [text(name) for name in field.names],
        field.pulling(pulls, bias_ratio, ballast, tyre, front_ballast).traction,
    )
    efficiency, tried = chart("drawbar pull [kN]", "slip efficiency"), np.linspace(0, 2 * pulls.max(), 61)
    axles = {"this axle": (bias_ratio, "solid"), "open": (OPEN, "dot"), "locked": (LOCKED, "dash")}
    for axle, (bias, dash) in axles.items():
        curves = field.pulling(tried[:, None], bias, ballast, tyre, front_ballast).traction.slip_efficiency
        for name, curve, colour in zip(names, curves.T, cycle(PALETTE)):
            efficiency.add_trace(line(tried / 1e3, curve, name, colour, dash, legend=dash == "solid").update(text=axle))
        efficiency.add_trace(line([None], [None], axle, GREY, dash).update(legendrank=1001))
    efficiency.add_trace(marks(pulls / 1e3, working.slip_efficiency, "working points").update(legendrank=1002))

    slip = chart("", "slip [%]")
    for name, slips, colour in zip(("weak wheel", "strong wheel"), working.slips, (ORANGE, BLUE), strict=True):
        slip.add_bar(x=names, y=100 * slips, name=name, marker_color=colour, texttemplate="%{y:.1f}")
    return {
        "Slip efficiency, by soil and axle": efficiency.update_layout(height=420),
        "Each wheel's slip": slip.update_xaxes(type="category").update_layout(height=300, bargap=0.4),
    }
