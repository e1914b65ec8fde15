"""Filling in a program's input files and arguments."""

import csv
import io
import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.documents import Document
from drawbar.optimizer.definition.variables import Real, Variable
from drawbar.optimizer.evaluation.outside.interface import Failure
from drawbar.optimizer.tables.table import Table

_FIELD = re.compile(r"\{\{\s*([^{}:\n]+?)\s*(?::([^{}\n]*?))?\s*\}\}")
_PROBES = 38
_NOTICEABLE, _NOTICEABLE_IN_BUILDS = 1e-3, 0.05


def fields(template: str) -> list[tuple[str, int]]:
    """The names in it, each with its line."""
    return [(match[1], template.count("\n", 0, match.start()) + 1) for match in _FIELD.finditer(template)]


def formats(template: str) -> list[tuple[str, str]]:
    """The names that have a format, each with that."""
    return [(match[1], match[2]) for match in _FIELD.finditer(template) if match[2]]


def is_coarse(form: str, variable: Variable, definition: Definition) -> bool:
    """Whether the format loses a noticeable part of the variable's range, or of its tolerance."""
    if not isinstance(variable, Real):
        return False
    values = np.linspace(variable.low, variable.high, _PROBES)
    allowed = _NOTICEABLE * (variable.high - variable.low)
    if tolerance := next((item for item in definition.tolerances if item.name == variable.name), None):
        allowed = _NOTICEABLE_IN_BUILDS * np.abs(tolerance.applied(values, 1.0) - tolerance.applied(values, -1.0)).max()
    elif variable.step:
        values = np.rint(values / variable.step) * variable.step
    try:
        written = np.array([float(format(value, form)) for value in values.tolist()])
    except ValueError:
        return False  # the first design says what is wrong with it
    return bool(np.abs(written - values).max() > max(allowed, 1e-12 * abs(variable.high)))


def filled(template: str, values: Mapping[str, Any]) -> str:
    """A number keeps every digit, unless a format such as {{diameter:10.3f}} says otherwise."""

    def fill(match: re.Match[str]) -> str:
        try:
            return _text(values[match[1]], match[2] or "")
        except (ValueError, TypeError) as error:
            raise Failure(f"{match[0]} cannot be filled in: {error}") from None

    return _FIELD.sub(fill, template)


def _text(value: Any, form: str) -> str:
    if isinstance(value, Document):
        return value.text
    if isinstance(value, Table):
        sheet = io.StringIO()
        columns = [[_text(cell, form if cell.dtype.kind == "f" else "") for cell in value[name]] for name in value]
        csv.writer(sheet, lineterminator="\n").writerows([list(value), *zip(*columns, strict=True)])
        return sheet.getvalue()
    if isinstance(value, np.ndarray | tuple | list):
        return ", ".join(_text(item, form) for item in value)
    return format(value.item() if isinstance(value, np.generic) else value, form)


def as_json(values: Mapping[str, Any]) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, Table):
            return dict(value.columns)
        if isinstance(value, Document):
            return value.text
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)

    return json.dumps(values, indent=1, default=plain)
