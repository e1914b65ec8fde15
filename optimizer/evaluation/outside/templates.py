"""Filling in a program's input files and arguments."""

import csv
import io
import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from drawbar.optimizer.definition.documents import Document
from drawbar.optimizer.evaluation.outside.interface import Failure
from drawbar.optimizer.tables.table import Table

_FIELD = re.compile(r"\{\{\s*([^{}:\n]+?)\s*(?::([^{}\n]*?))?\s*\}\}")


def fields(template: str) -> list[tuple[str, int]]:
    """The names in it, each with its line."""
    return [(match[1], template.count("\n", 0, match.start()) + 1) for match in _FIELD.finditer(template)]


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
