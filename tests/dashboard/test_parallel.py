"""What the parallel coordinates draw."""

import numpy as np
from support import two_goals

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


def test_an_axis_with_infinite_and_missing_values():
    def model(x, y):
        return {"a": x, "b": 1 - x + y, "life": np.select([x < 0.2, x > 0.8], [np.inf, np.nan], 1 + x)}

    review = Review(solve(two_goals(model), 300), View(brushes={"life": [[1.3, 1.5]]}))
    life = lines(review)["data"][0]["dimensions"][-1]
    assert life["ticktext"][0] == "none"
    assert 1 < life["range"][0] < 1.2 < life["range"][1] <= 1.8
