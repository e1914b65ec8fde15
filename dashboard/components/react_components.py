"""The components that the scripts in assets/ define."""

from typing import Any

from dash.development.base_component import Component


def _component(kind: str, *properties: str) -> Any:
    """Return the Dash class of the React component named `kind`."""
    names = ["id", *properties]

    def initialise(self: Any, **given: Any) -> None:
        """Set the attributes that Dash expects of a generated component."""
        vars(self).update(_prop_names=names, _valid_wildcard_attributes=[])
        vars(self).update(available_properties=names, available_wildcard_properties=[])
        Component.__init__(self, **given)  # type: ignore[no-untyped-call]

    members = {"_type": kind, "_namespace": "drawbar_parts", "_children_props": [], "_base_nodes": ["children"]}
    return type(kind, (Component,), members | {"__init__": initialise, "__module__": __name__})


Box = _component("Box", "value", "name", "placeholder", "title", "disabled", "lines", "steers")
"""A text box that a callback reads. One that `steers` is part of the view."""
Note = _component("Note", "run", "design", "value", "placeholder")
Field = _component("Field", "field", "value", "options", "name", "placeholder", "lines", "title")
"""A field of a form. Its `value` is the default, and what differs from that is in the form's entries, under `field`."""
Upload = _component("Upload", "table", "editable")
Cells = _component("Cells", "table", "value")
RunList = _component("RunList", "rows", "stamp")
RunActions = _component("RunActions", "run", "note", "archived", "resumes", "budget", "vehicle")
