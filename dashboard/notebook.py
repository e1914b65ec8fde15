"""The dashboard's figure and report, for `Run.plot` and `Run.export`."""

from pathlib import Path

import plotly.graph_objects as go

from drawbar.dashboard.figures import front_figures
from drawbar.dashboard.problem_loader import ProblemLoader
from drawbar.dashboard.report import decided_review, report
from drawbar.dashboard.review import Review, columns
from drawbar.dashboard.view import View
from drawbar.optimizer import Problem, Run
from drawbar.optimizer.errors import unknown
from drawbar.optimizer.run import for_review
from drawbar.optimizer.storage.files import save


def front_figure(run: Run, x: str | None, y: str | None, colour: str | None) -> go.Figure:
    """Return the scatter plot of a run's front. An axis or colour that is None takes its default."""
    axes = {key: name for key, name in (("x", x), ("y", y), ("colour", colour)) if name}
    for name in axes.values():
        if name not in columns(run):
            raise unknown("variable or output", name, columns(run))
    figure = go.Figure(front_figures.scatter(Review(for_review(run), View.model_validate(axes)), list(run.pins)))
    return figure.update_layout(dragmode="zoom")


def save_report(run: Run, path: Path, problem: Problem | None) -> None:
    """Write a run's report. `problem` supplies the model of a run that is not of a built-in problem."""
    save(path, report(decided_review(run), ProblemLoader(own=problem)).encode())
