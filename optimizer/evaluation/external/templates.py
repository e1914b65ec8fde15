"""Fill in a program's input files and arguments, and refuse formats that would distort a value."""

import contextlib
import csv
import io
import json
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.documents import Document
from drawbar.optimizer.definition.variables import Real
from drawbar.optimizer.evaluation.external.base import Failure
from drawbar.optimizer.tables.table import Table

_FIELD = re.compile(r"\{\{\s*([^{}:\n]+?)\s*(?::([^{}\n]*?))?\s*\}\}")
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d+)")
_LONGEST_NUMBER = 19  # letters without the sign; CalculiX reads 20, and says nothing of the rest
_NOTICEABLE = 1e-3  # of a value
_NARROW = 10  # a range counts as no wider than so many times its span


class Field(NamedTuple):
    """A placeholder such as {{diameter:10.3f}}, with its format and its line in the template."""

    name: str
    form: str
    line: int

    def __str__(self) -> str:
        return f"{{{{{self.name}:{self.form}}}}}" if self.form else f"{{{{{self.name}}}}}"


def fields(template: str) -> list[Field]:
    """Return the fields of a template, in order."""
    found = []
    line, start = 1, 0
    for match in _FIELD.finditer(template):
        line += template.count("\n", start, match.start())
        start = match.start()
        found.append(Field(match[1], match[2] or "", line))
    return found


class Rounding(NamedTuple):
    """How much of a value a format may round away."""

    least: float = 0.0
    """The error that is always allowed. Next to zero, a share of the value itself would ask too much."""
    most: float = math.inf

    def allowed(self, value: float) -> float:
        """Return the largest acceptable rounding error for the value, in its own unit."""
        return min(max(_NOTICEABLE * abs(value), self.least), self.most)


def roundings(definition: Definition) -> dict[str, Rounding]:
    """Return what each variable's range asks of a format, and what the tolerance of a value near zero does."""
    absolute = [item for item in definition.tolerances if not item.is_relative]
    found = {item.name: Rounding(_NOTICEABLE * (item.high - item.low)) for item in absolute}
    for item in definition.variables:
        if isinstance(item, Real) and (span := item.high - item.low):
            least = _NOTICEABLE * span if item.low <= 0 <= item.high else 0.0
            found[item.name] = Rounding(least, _NOTICEABLE * _NARROW * span)
    return found | {vector.name: found.get(vector.elements[0], Rounding()) for vector in definition.vectors}


def filled(template: str, values: Mapping[str, Any], allowed: Mapping[str, Rounding]) -> str:
    """Return the template with each field replaced by its value. `allowed` limits the rounding of each name."""

    def fill(match: re.Match[str]) -> str:
        return field_text(Field(match[1], match[2] or "", 0), values[match[1]], allowed.get(match[1], Rounding()))

    return _FIELD.sub(fill, template)


def field_text(field: Field, value: Any, rounding: Rounding) -> str:
    """Write a value into its field. Raises Failure if the program would read something else from it."""
    if isinstance(value, Document):
        return value.text
    if isinstance(value, Table):
        sheet = io.StringIO()
        columns = [_column_text(field, value[name]) for name in value]
        csv.writer(sheet, lineterminator="\n").writerows([list(value), *zip(*columns, strict=True)])
        return sheet.getvalue()
    if isinstance(value, np.ndarray | tuple | list):
        return ", ".join(field_text(field, item, rounding) for item in value)
    value = value.item() if isinstance(value, np.generic) else value
    if not field.form:
        return _plain(value)
    try:
        is_whole = field.form.endswith("d") and isinstance(value, float) and value.is_integer()
        text = format(int(value) if is_whole else value, field.form)
    except (ValueError, TypeError) as error:
        raise Failure(f"{field} cannot be filled in with {value}: {error}. Give it another format") from None
    if (width := _WIDTH.match(field.form)) and len(text) > int(width[1]) > 0:
        raise Failure(
            f'{field} is too narrow for "{text}", which would shift the fields after it. '
            "Give it fewer decimals, or an exponent as in 8.2e"
        )
    is_decimal = isinstance(value, int | float) and field.form[-1] not in "bcoxX%"
    if is_decimal and abs(_read_back(text, value) - value) > rounding.allowed(value):
        raise Failure(
            f'{field} writes {value:.10g} as "{text.strip()}". '
            "Give the format more digits or an exponent, or give the variable that step"
        )
    return text


def _column_text(field: Field, cells: Array) -> list[str]:
    if cells.dtype.kind != "f":
        return list(map(str, cells))
    rounding = Rounding(_NOTICEABLE * float(np.nanmax(np.abs(cells), initial=0)) / _NARROW)
    return [field_text(field, cell, rounding) for cell in cells]


def _plain(value: Any) -> str:
    """Keep as many digits as fit into 20 letters, with a sign."""
    if not isinstance(value, float):
        return str(value)
    texts = [repr(value), *(f"{value:.{digits}g}" for digits in range(16, 0, -1))]
    return next(text for text in texts if len(text.lstrip("-")) <= _LONGEST_NUMBER)


def _read_back(text: str, value: float) -> float:
    with contextlib.suppress(ValueError):  # it is padded with some other letter
        return float(text.replace(",", ""))
    return value


def as_json(values: Mapping[str, Any]) -> str:
    """Return the values as JSON, with tables as dicts of columns and documents as text."""

    def plain(value: Any) -> Any:
        if isinstance(value, Table):
            return dict(value.columns)
        if isinstance(value, Document):
            return value.text
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)

    return json.dumps(values, indent=1, default=plain)
