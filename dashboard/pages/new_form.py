"""From what was typed into the form for a new run, to a problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from drawbar.dashboard.jobs import Jobs
from drawbar.dashboard.library import Library
from drawbar.dashboard.pages.column_names import named_columns
from drawbar.dashboard.review import Review, is_text
from drawbar.dashboard.view import View
from drawbar.optimizer import Choice, FileParameter, InputError, Parameter, Problem, Real, TableParameter
from drawbar.optimizer.definition.limit_text import limit_text
from drawbar.optimizer.definition.variables import Variable
from drawbar.optimizer.tables.workbooks import WORKBOOKS

_DIGITS = 5


def typed(parameter: Parameter) -> str:
    value = parameter.value
    if isinstance(value, bool):
        return str(value).lower()
    items = value if isinstance(value, tuple) else () if value is None else (value,)
    return ", ".join(str(item).removesuffix(".0") if isinstance(item, float) else str(item) for item in items)


def plain_parameters(problem: Problem) -> list[Parameter]:
    return [item for item in problem.definition.parameters if isinstance(item, Parameter)]


def file_parameters(problem: Problem) -> list[TableParameter | FileParameter]:
    return [item for item in problem.definition.parameters if not isinstance(item, Parameter)]


def starting_point(library: Library, view: View) -> tuple[str, Problem]:
    """The source and the problem that the form starts from: a run under the view's limits, or the defaults."""
    if not view.run:
        return library.code.get(view.problem or library.code.keys[0])
    run = library.review(view).run
    return library.code.get(library.code.key(run))[0], library.code.of_run(run)


def brushed_ranges(review: Review) -> dict[str, str]:
    """Each brushed variable's range, as it would be typed."""
    ranges = {}
    for variable in review.run.definition.variables:
        if bands := review.view.brushes.get(variable.name):
            ranges[variable.name] = _within(review, variable, bands)
    return {name: setting for name, setting in ranges.items() if setting}


def brushed_limits(review: Review) -> list[str]:
    """A limit for each end of a brushed output that cuts the front."""
    run, limits = review.run, []
    for name, bands in review.view.brushes.items():
        if bands and name in run.designs and name not in run.definition.variable_names and not is_text(run, name):
            values, low, high = review.numbers(name, review.front), min(map(min, bands)), max(map(max, bands))
            if (values < low).any():
                limits.append(limit_text(name, "min", low, digits=_DIGITS))
            if (values > high).any():
                limits.append(limit_text(name, "max", high, digits=_DIGITS))
    return limits


def _within(review: Review, variable: Variable, bands: list[tuple[float, float]]) -> str:
    if isinstance(variable, Choice):
        codes = review.coded(variable.name, list(variable.values))
        kept = [
            str(value)
            for value, code in zip(variable.values, codes, strict=True)
            if any(a <= code <= b for a, b in bands)
        ]
        return ",".join(kept)
    low = max(min(band[0] for band in bands), variable.low)
    high = min(max(band[1] for band in bands), variable.high)
    return f"{low:.5g}..{high:.5g}" if isinstance(variable, Real) else f"{round(low)}..{round(high)}"


def uploaded(upload: dict[str, str] | None, sheet: str | None, jobs: Jobs) -> str:
    """The file that an upload has become, with its sheet. Empty if there is none."""
    if not upload:
        return ""
    if "refusal" in upload:
        raise InputError(upload["refusal"])
    path, sheet = jobs.upload(upload["token"]), (sheet or "").strip()
    return f"{path}#{sheet}" if sheet and path.suffix.lower() in WORKBOOKS else str(path)


@dataclass(frozen=True)
class Entries:
    """Each list follows the order of the problem's parameters of that kind."""

    values: list[str]
    uploads: list[dict[str, str] | None]
    """Each has the "token" of a file that was kept, or the "refusal" of one that was not."""
    sheets: list[str]
    column_ids: Sequence[dict[str, int]] = ()
    """With the next two, the state of the controls that name columns."""
    column_places: Sequence[str] = ()
    column_units: Sequence[str] = ()

    def named(self, problem: Problem) -> dict[str, str]:
        return named_columns(file_parameters(problem), self.column_ids, self.column_places, self.column_units)

    def files(self, problem: Problem, jobs: Jobs) -> dict[str, str]:
        files = {}
        for item, upload, sheet in zip(file_parameters(problem), self.uploads, self.sheets, strict=False):
            if file := uploaded(upload, sheet, jobs):
                files[item.name] = file
        return files

    def applied(self, problem: Problem, jobs: Jobs) -> Problem:
        """Files come only from uploads, so nothing that is typed can name one."""
        plain = plain_parameters(problem)
        if len(plain) != len(self.values):
            raise InputError("The form does not suit this problem. Reload the page.")
        changed: dict[str, Any] = {
            item.name: text or "" for item, text in zip(plain, self.values, strict=True) if (text or "") != typed(item)
        }
        return problem.with_values(**changed, **self.files(problem, jobs), **self.named(problem))
