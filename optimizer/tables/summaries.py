"""Rows that sum up the others, known by their label or by their arithmetic."""

import re
from collections.abc import Sequence

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.notices import Weight
from drawbar.optimizer.tables.grids import Grid, Row
from drawbar.optimizer.tables.numerals import has_number, readings, rounding, split_unit

_TOTAL = re.compile(
    r"(grand |sub-?|zwischen)?(totale?s?|sum|summe|gesamt|insgesamt|итого|всего|сумма|σ|∑)\W*", re.IGNORECASE
)
# A soil or a load can be "average", so these need their arithmetic too.
_STATISTIC = re.compile(
    r"\b(mean|average|avg|max(imum)?|min(imum)?|peak|(sub-?)?totals?|overall|moyenne|media|promedio|ø|"
    r"mittel\w*|durchschnitt|средн\w+|макс\w*|мин\w*)\b",
    re.IGNORECASE,
)
_MOST_SEARCHED = 40  # rows, for subtotals
_AGREEMENT = 0.005
_WHOLES = (1, 100)  # what shares add up to


def label_of(row: Row) -> str:
    """The row's first cell, if it is words."""
    first = next((cell for cell in row.cells if cell != ""), "")
    return first if isinstance(first, str) and not has_number(first) else ""


def is_summary_word(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label) or _STATISTIC.search(label))


def without_summaries(grid: Grid, rows: list[Row], numeric: Sequence[int], is_curve: bool) -> list[Row]:
    """The rows of data. A curve's points could add up by chance, so there a summary needs a label."""
    skipped = [row for row in rows if _TOTAL.fullmatch(label_of(row))]
    data = [row for row in rows if not _TOTAL.fullmatch(label_of(row))]
    if not is_curve and numeric and len(data) <= _MOST_SEARCHED:
        subtotals = _subtotals(data, numeric)
        skipped, data = skipped + subtotals, [row for row in data if row not in subtotals]
    unlabelled = [row for row in data if not is_summary_word(label_of(row))]
    if len(unlabelled) >= 2 and len(unlabelled) < len(data):
        others = _values(unlabelled, numeric)
        labelled = [row for row in data if is_summary_word(label_of(row))]
        skipped += [row for row in labelled if _is_labelled_summary(row, numeric, others, data)]
        data = [row for row in data if not any(row is other for other in skipped)]
    if not is_curve and not skipped and len(data) > 2 and numeric:
        for row, rest in ((data[-1], data[:-1]), (data[0], data[1:])):
            if _is_summary(grid, row, numeric, _values(rest, numeric)):
                skipped, data = [row], rest
                break
    _note_skipped(grid, skipped)
    return data


def without_totals(grid: Grid, rows: list[Row], never_blank: Sequence[int]) -> list[Row]:
    """The same where cells may be blank. Arithmetic then shows little, so a summary must lack what every row has."""

    def is_summary(row: Row) -> bool:
        lacks_a_value = any(row.cell(at) == "" for at in never_blank)
        return bool(_TOTAL.fullmatch(label_of(row)) or (lacks_a_value and _STATISTIC.fullmatch(label_of(row))))

    _note_skipped(grid, list(filter(is_summary, rows)))
    return [row for row in rows if not is_summary(row)]


def _note_skipped(grid: Grid, skipped: list[Row]) -> None:
    for row in skipped:
        text = ", ".join(f"{cell:g}" if isinstance(cell, float) else cell for cell in row.cells if cell != "")[:60]
        advice = "" if _TOTAL.fullmatch(label_of(row)) else " If it is data, rename it and move it among the others."
        grid.note(f'{grid.place(row)}: "{text}" sums up the other rows, so it is skipped.{advice}', Weight.MAY_CHANGE)


def _subtotals(rows: list[Row], numeric: Sequence[int]) -> list[Row]:
    """Named rows that add up a run of those above them in one column, and average or add them in all the others."""
    values = _values(rows, numeric)
    if len(numeric) < 2 or _completes_a_whole(values):
        return []
    data: list[int] = []
    for at, row in enumerate(rows):
        runs = [values[data[start:]] for start in range(len(data) - 1)] if label_of(row) else []
        sums = [_matches(row, numeric, run.sum(axis=0)) for run in runs]
        means = [_matches(row, numeric, _means(run)) for run in runs]
        is_subtotal = any(
            is_sum.any() and (is_sum | is_mean).all() for is_sum, is_mean in zip(sums, means, strict=True)
        )
        if not is_subtotal:
            data.append(at)
    # Rows can add up by chance, so leaving them out must make the shares whole.
    is_confirmed = _completes_a_whole(values[[at for at in data if not is_summary_word(label_of(rows[at]))]])
    found = [row for at, row in enumerate(rows) if at not in data]
    return [row for row in found if is_confirmed or is_summary_word(label_of(row))]


def _values(rows: Sequence[Row], numeric: Sequence[int]) -> Array:
    cells = [[split_unit(row.cell(at))[0] for at in numeric] for row in rows]
    return np.array([[min(readings(cell).values(), default=np.nan) for cell in row] for row in cells])


def _matches(row: Row, numeric: Sequence[int], figures: Array) -> Array:
    """For each column, whether the row shows one of the figures, which are statistics × columns."""
    own = _values([row], numeric)[0]
    slack = np.maximum([rounding(row.cell(at)) for at in numeric], _AGREEMENT * np.abs(own))
    return np.asarray((np.abs(np.atleast_2d(figures) - own) <= slack).any(axis=0))


def _means(others: Array) -> Array:
    """The plain mean of each column, and its mean weighted by each other column."""
    with np.errstate(all="ignore"):
        weighted = others.T @ others / others.sum(axis=0)[:, None]
    np.fill_diagonal(weighted, np.nan)
    return np.vstack([others.mean(axis=0), weighted])


def _is_labelled_summary(row: Row, numeric: Sequence[int], others: Array, data: list[Row]) -> bool:
    is_blank = np.array([row.cell(at) in ("", label_of(row)) for at in numeric])
    is_mean_or_sum = _matches(row, numeric, np.vstack([_means(others), others.sum(axis=0)]))
    is_extreme = _matches(row, numeric, np.array([others.min(axis=0), others.max(axis=0)]))
    if is_blank.any() or is_extreme.all():
        return True
    return bool(is_mean_or_sum.all()) and not _completes_a_whole(_values(data, numeric))


def _completes_a_whole(values: Array) -> bool:
    """Whether some column adds up to 100 or to 1 with every row, as shares of 25, 25 and 50 do."""
    return bool(np.isclose(values.sum(axis=0)[:, None], _WHOLES).any())


def _is_summary(grid: Grid, row: Row, numeric: Sequence[int], others: Array) -> bool:
    own = _values([row], numeric)[0]
    is_sum, is_mean = _matches(row, numeric, others.sum(axis=0)), _matches(row, numeric, _means(others))
    has_copy = (others == own).all(axis=1).any()
    if (
        not (is_sum | is_mean | (is_sum.any() & np.isnan(own))).all()
        or has_copy
        or _completes_a_whole(np.vstack([others, own]))
    ):
        return False
    is_uneven = any(len(f"{abs(value):g}".replace(".", "").strip("0")) >= 3 for value in own[~np.isnan(own)])
    if is_uneven or (is_sum.any() and len(numeric) > 1):
        return True
    if is_sum.any() or label_of(row):  # 10, 20 and 30 may well be three loads
        what = "sum" if is_sum.any() else "mean"
        notice = f"{grid.place(row)} equals the {what} of the other rows, but is read as data."
        grid.note(f"{notice} If it is a summary, remove it.", Weight.MAY_CHANGE)
    return False
