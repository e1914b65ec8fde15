"""What the user is looking at. It lives in the URL, so a page can be reloaded or sent to a colleague."""

import json
from typing import Any, Literal
from urllib.parse import parse_qsl, urlencode

from pydantic import BaseModel, ValidationError


class View(BaseModel):
    """The state of a page: the run, the axes, the brushes, the limits and the open design."""

    page: Literal["runs", "compare", "new", "import", "machines", "machine"] = "runs"
    run: str = ""
    runs: list[str] = []
    problem: str = ""
    machine: str = ""
    preset: str = ""
    """The word of a parameter that gives others their defaults, such as a kind of vehicle."""
    tab: Literal["explore", "limits", "choose", "inputs"] = "explore"
    x: str = ""
    y: str = ""
    z: str = ""
    colour: str = ""
    show: list[str] = []
    """The ticked boxes, among "dominated", "infeasible" and "beating"."""
    brushes: dict[str, list[tuple[float, float]]] = {}
    limits: dict[str, tuple[str, str]] | None = None
    """The lower and upper limits, as typed. None leaves the run's own, as it does for the objectives."""
    objectives: dict[str, Literal["min", "max"]] | None = None
    design: int | str | None = None
    sort: tuple[str, Literal["asc", "desc"]] | None = None
    method: Literal["weights", "targets"] = "weights"
    wishes: dict[str, str] = {}
    """Weights and targets as typed, under "weights:name" and "targets:name"."""
    sweep: str = ""
    sweeping: str = ""
    """The design and the name for which the user has asked to sweep a slow model. It is no part of the address."""

    @classmethod
    def of(cls, values: dict[str, Any]) -> "View":
        """Return a view of these values, leaving out any invalid one, as in a link that was cut short."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faulty = {fault["loc"][0] for fault in error.errors()}
            return cls.model_validate({key: value for key, value in values.items() if key not in faulty})

    @classmethod
    def from_query(cls, query: str) -> "View":
        """Return the view that a URL's query describes. Fields that are not plain text are read as JSON."""
        values: dict[str, Any] = dict(parse_qsl(query.lstrip("?")))
        values.pop("sweeping", None)
        for key in values.keys() & cls.model_fields.keys():
            if not isinstance(cls.model_fields[key].default, str):
                try:
                    values[key] = json.loads(values[key])
                except (ValueError, RecursionError):
                    del values[key]
        return cls.of(values)

    @property
    def criteria(self) -> str:
        """The limits and objectives as one string, for use as a cache key."""
        return json.dumps([self.limits, self.objectives])


def link(**values: Any) -> str:
    """Return the address of the view with these fields."""
    fields = {key: value if isinstance(value, str) else json.dumps(value) for key, value in values.items()}
    return f"/?{urlencode(fields)}"
