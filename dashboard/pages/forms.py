"""What the forms share. assets/forms.js keeps all that is entered as one dict, by each field's key."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dash import Dash, Input, Output, dcc, html, set_props

from drawbar.dashboard.components.parts import in_browser, labelled, notes
from drawbar.dashboard.components.react_components import Field
from drawbar.dashboard.jobs import Jobs
from drawbar.optimizer import InputError
from drawbar.optimizer.errors import counted
from drawbar.optimizer.tables.workbooks import WORKBOOKS

GENERAL = ""
"""In place of a field, for a fault that lies in no single one."""


class Form:
    """What is entered, and the faults that have been found in it."""

    def __init__(
        self, entries: Mapping[str, Any] | None, jobs: Jobs, defaults: Mapping[str, str] | None = None
    ) -> None:
        self.entries = dict(defaults or {}) | {key: str(text) for key, text in (entries or {}).items()}
        self.faults: dict[str, str] = {}
        self._jobs = jobs

    def __getitem__(self, key: str) -> str:
        return self.entries.get(key, "").strip()

    def lines(self, key: str) -> list[str]:
        return [line for line in self[key].splitlines() if line.strip()]

    @contextlib.contextmanager
    def checking(self, key: str) -> Iterator[None]:
        """A fault is noted at that field, and the checking goes on."""
        try:
            yield
        except InputError as error:
            self.refuse(key, str(error))

    def refuse(self, key: str, message: str) -> None:
        self.faults[key] = "\n".join(dict.fromkeys(filter(None, [self.faults.get(key), message])))

    def file(self, table: str) -> str:
        """The file of what was pasted or uploaded, or nothing. No text that is typed can name another."""
        if refusal := self[f"refusal:{table}"]:
            raise InputError(refusal)
        if f"cells:{table}" in self.entries:
            stem = self[f"file:{table}"].rpartition("/")[2].rpartition(".")[0] or table
            return str(
                self._jobs.upload(self._jobs.keep(f"{stem}-edited.tsv", self.entries[f"cells:{table}"].encode()))
            )
        if not (token := self[f"file:{table}"]):
            return ""
        path, sheet = self._jobs.upload(token), self[f"sheet:{table}"]
        return f"{path}#{sheet}" if sheet and path.suffix.lower() in WORKBOOKS else str(path)

    def sheet_field(self, table: str) -> Any:
        is_workbook = self[f"file:{table}"].lower().endswith(WORKBOOKS) and f"cells:{table}" not in self.entries
        box = Field(field=f"sheet:{table}", placeholder="sheet, if there are several")
        return html.Div(box if is_workbook else None, className="sheet")

    def refusal(self) -> Any:
        """For the place beside the button. The page then scrolls to the first faulty field."""
        set_props("faults", {"data": self.faults})
        set_props("refused", {"data": self.faults})
        at_fields = len(self.faults.keys() - {GENERAL})
        marked = f"Not started: {counted(at_fields, 'field')} to mend, marked in red." if at_fields else ""
        return notes(filter(None, [self.faults.get(GENERAL), marked]), "bad")


def stores() -> list[Any]:
    return [dcc.Store(key) for key in ("entries", "faults", "refused", "form-open")]


def field(title: str, key: str, value: str = "", about: str = "", name: str = "", **options: Any) -> Any:
    parts = [Field(field=key, value=value, name=name or None, **options), html.Small(about) if about else None]
    return labelled(title, html.Div(parts), **{"data-name": name or key.partition(":")[2]})


def choices(values: Sequence[Any]) -> list[list[str]]:
    return [[str(value), str(value)] for value in values]


def clear_button() -> Any:
    return html.Button("Clear the form", id="forget", className="quiet")


def register(app: Dash) -> None:
    later: dict[str, Any] = {"script": "forms", "prevent_initial_call": True}
    in_browser(app, "open", Output("entries", "data"), Input("form-open", "data"), script="forms")
    in_browser(app, "mark", Input("faults", "data"), **later)
    in_browser(app, "refused", Input("refused", "data"), **later)
    in_browser(app, "forget", Input("forget", "n_clicks"), **later)
