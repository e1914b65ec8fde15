"""What the parallel coordinates draw."""

import numpy as np

from drawbar import problems
from drawbar.dashboard.figures.parallel import lines
from drawbar.dashboard.review import Review
from drawbar.dashboard.view import View
from drawbar.optimizer import solve


def test_a_variable_that_a_design_lacks_is_drawn_at_none():
    # Only a layout with three ranges or more has a second step. The baseline has two.
    run = solve(problems.get("cvt").with_values(layout=["OC2", "IG4"]), 10_000, progress=False)
    axes = {axis["name"]: axis for axis in lines(Review(run, View()))["data"][0]["dimensions"]}
    layout, step = axes["layout"], axes["second_step"]
    has_two_ranges = np.isclose(layout["values"], layout["tickvals"][layout["ticktext"].index("OC2")], atol=0.01)
    assert has_two_ranges[-1] and not has_two_ranges.all()
    assert step["ticktext"][0] == "none"
    assert (np.isclose(step["values"], step["tickvals"][0], atol=0.01) == has_two_ranges).all()
    assert step["tickvals"][0] < min(step["values"][~has_two_ranges])
