"""What the forms share. assets/forms.js keeps all that is entered as one dict, by each field's key."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dash import Dash, Input, Output, dcc, html, set_props

from drawbar.dashboard.components.advice import for_browser
from drawbar.dashboard.components.parts import in_browser, labelled, notes
from drawbar.dashboard.components.react_components import Field
from drawbar.dashboard.jobs import Jobs
from drawbar.optimizer import InputError
from drawbar.optimizer.definition.parsing import split_setting
from drawbar.optimizer.errors import counted
from drawbar.optimizer.evaluation.options import whole
from drawbar.optimizer.tables.workbooks import WORKBOOKS
from drawbar.optimizer.units import number

GENERAL = ""
"""The key, in place of a field's, for a fault that lies in no single field."""


class Form:
    """The entries of a form, and the faults that have been found in them, both by field key."""

    def __init__(
        self, entries: Mapping[str, Any] | None, jobs: Jobs, defaults: Mapping[str, str] | None = None
    ) -> None:
        self.entries = dict(defaults or {}) | {key: str(text) for key, text in (entries or {}).items()}
        self.faults: dict[str, str] = {}
        self._jobs = jobs

    def __getitem__(self, key: str) -> str:
        return self.entries.get(key, "").strip()

    def lines(self, key: str) -> list[str]:
        """Return the lines of a field that are not blank."""
        return [line for line in self[key].splitlines() if line.strip()]

    @contextlib.contextmanager
    def checking(self, key: str) -> Iterator[None]:
        """Catch an InputError and note it at this field, so that the checking goes on."""
        try:
            yield
        except InputError as error:
            self.refuse(key, str(error))

    def refuse(self, key: str, message: str) -> None:
        """Add a message to a field's faults."""
        self.faults[key] = "\n".join(dict.fromkeys(filter(None, [self.faults.get(key), for_browser(message)])))

    def file(self, table: str) -> str:
        """Return the path of what was pasted or uploaded for a table, or "". No typed text can name another file."""
        if refusal := self[f"refusal:{table}"]:
            raise InputError(refusal)
        if f"cells:{table}" in self.entries:
            stem = self[f"file:{table}"].rpartition("/")[2].rpartition(".")[0] or table
            token = self._jobs.keep(f"{stem}-edited.tsv", self.entries[f"cells:{table}"].encode())
            return str(self._jobs.upload(token))
        if not (token := self[f"file:{table}"]):
            return ""
        path = self._jobs.upload(token)
        sheet = self[f"sheet:{table}"]
        return f"{path}#{sheet}" if sheet and path.suffix.lower() in WORKBOOKS else str(path)

    def sheet_field(self, table: str) -> Any:
        """Return the box for a sheet's name, which shows only if the upload is a workbook."""
        is_workbook = self[f"file:{table}"].lower().endswith(WORKBOOKS) and f"cells:{table}" not in self.entries
        box = Field(field=f"sheet:{table}", placeholder="sheet, if there are several")
        return html.Div(box if is_workbook else None, className="sheet")

    def refusal(self, outcome: str = "Not started") -> Any:
        """Mark the faulty fields and return the message for beside the button. The page scrolls to the first fault."""
        set_props("faults", {"data": self.faults})
        set_props("refused", {"data": self.faults})
        at_fields = len(self.faults.keys() - {GENERAL})
        marked = f"{outcome}: {counted(at_fields, 'field')} to mend, marked in red." if at_fields else ""
        return notes(filter(None, [self.faults.get(GENERAL), marked]), "bad")


def typed_count(text: str, name: str, least: int) -> int:
    """Read a whole number, which may be written as the page shows it: 200,000."""
    is_grouped = re.fullmatch(r"\s*\d{1,3}([, ]\d{3})+\s*", text)
    return whole(number(re.sub(r"\D", "", text) if is_grouped else text, "", name), name, least)


def typed_pairs(text: str, what: str) -> dict[str, str]:
    """Parse lines of the form NAME = VALUE. `what` names them in an error message."""
    found: dict[str, str] = {}
    for line in filter(str.strip, text.splitlines()):
        name, value = split_setting(line) or ("", "")
        if not value or name in found:
            raise InputError(f'"{line.strip()}" will not do among the {what}. Give each name once, as NAME = VALUE.')
        found[name] = value
    return found


def stores() -> list[Any]:
    """Return the stores that every form needs."""
    return [dcc.Store(key) for key in ("entries", "faults", "refused", "form-open", "done")]


def field(title: str, key: str, value: str = "", about: str = "", name: str = "", **options: Any) -> Any:
    """Return a labelled field, with `value` as its default and `about` in small print below."""
    parts = [Field(field=key, value=value, name=name or None, **options), html.Small(about) if about else None]
    return labelled(title, html.Div(parts), **{"data-name": name or key.partition(":")[2]})


def choices(values: Sequence[Any]) -> list[list[str]]:
    """Return the options of a `Field`, each as its value and its label."""
    return [[str(value), str(value)] for value in values]


def clear_button() -> Any:
    """Return the button that clears the form."""
    return html.Button("Clear the form", id="forget", className="quiet")


def register(app: Dash) -> None:
    """Register the browser-side callbacks that the forms share."""
    later: dict[str, Any] = {"script": "forms", "prevent_initial_call": True}
    in_browser(app, "open", Output("entries", "data"), Input("form-open", "data"), script="forms")
    in_browser(app, "mark", Input("faults", "data"), **later)
    in_browser(app, "refused", Input("refused", "data"), **later)
    in_browser(app, "done", Input("done", "data"), **later)
    in_browser(app, "forget", Input("forget", "n_clicks"), **later)
