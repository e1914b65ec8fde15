"""Declared names as an engineer would write them, with their meaning on hover. Commands and exports keep the names."""

import re
from collections.abc import Iterable
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from drawbar.optimizer import Run
from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.definition.definition import RESERVED, Definition

_VERBATIM = (html.Pre, html.Code, html.Blockquote, html.H1, html.Button)
_NOT_SHOWN = ("template", "meta", "uirevision", "selectionrevision", "customdata", "hovertemplate")
_LONGEST_LIST = 100  # of labels; a longer one is data
_SIGNS = {" <= ": " ≤ ", " >= ": " ≥ ", " &lt;= ": " ≤ ", " &gt;= ": " ≥ "}


def declared(text: str, names: Iterable[str]) -> str:
    """Return a typed line with the declared name in place of a label at its start, and with ≤ and ≥ in ASCII."""
    for name in sorted(names, key=len, reverse=True):
        text = re.sub(rf"^\s*{re.escape(label(name))}(?=\s*[<>=≤≥.])", lambda _, name=name: name, text)  # type: ignore[misc]
    return text.replace("≤", "<=").replace("≥", ">=")


class Words:
    """A rewriter that replaces declared names by readable labels in text, components and figures."""

    def __init__(self, definition: Definition | None, undeclared: Iterable[str] = ()) -> None:
        items = (*definition.variables, *definition.parameters, *definition.outputs) if definition else ()
        self._about = dict.fromkeys(undeclared, "") | {item.name: item.about for item in items}
        self._names = {label(name): name for name in self._about}
        joined = "|".join(re.escape(name) for name in sorted(self._about, key=len, reverse=True) if "_" in name)
        # Not where it is to be typed, as in name=3 or "set name", nor in a file's name.
        self._pattern = re.compile(rf"(?<![\w./-])(?<![Ss]et )(?:{joined or '(?!)'})(?![\w=]|\.\w)")

    @classmethod
    def of(cls, run: Run) -> "Words":
        """Return the rewriter for a run's names, including outputs that its model did not declare."""
        return cls(run.definition, [name for name in run.designs if name not in RESERVED])

    def text(self, text: str) -> str:
        """Return text with labels in place of names, and with ≤ and ≥ in place of their ASCII forms."""
        for sign, printed in _SIGNS.items():
            text = text.replace(sign, printed)
        return self._pattern.sub(lambda match: label(match[0]), text)

    def meaning(self, name: str) -> str:
        """Return the tooltip of a name: its description, and its spelling in files if that differs from its label."""
        spelling = f"in files and commands: {name}" if "_" in name else ""
        return "; ".join(filter(None, [self._about.get(name), spelling]))

    def within(self, part: Any, may_wrap: bool = False) -> Any:
        """Rewrite the text of components and figures, and return them. Components are changed in place.

        With `may_wrap`, a string that starts with a label is wrapped in a span that has its tooltip.
        """
        if isinstance(part, str):
            return self._explained(self.text(part)) if may_wrap else self.text(part)
        if isinstance(part, list | tuple):
            return [self.within(item, may_wrap) for item in part]
        if isinstance(part, dict):
            return self._in_figure(part)
        own: Any = part
        if isinstance(part, dcc.Graph) and hasattr(part, "figure"):
            own.figure = self._in_figure(own.figure)
        elif isinstance(part, Component) and not isinstance(part, _VERBATIM) and getattr(part, "children", None):
            is_cell = isinstance(part, html.Td | html.Th | html.Span) and not getattr(part, "title", None)
            own.children = self.within(own.children, is_cell)
        return part

    def _explained(self, text: str) -> Any:
        name = self._names.get(re.split(r" [\[↓↑≤≥]", text)[0], "")
        meaning = self.meaning(name)
        return html.Span(text, title=meaning, className="meant") if meaning else text

    def _in_figure(self, part: Any) -> Any:
        if isinstance(part, str):
            return self.text(part)
        if isinstance(part, list | tuple) and len(part) <= _LONGEST_LIST:
            return [self._in_figure(item) for item in part]
        if not isinstance(part, dict):
            return part
        kept = (*_NOT_SHOWN, "name") if "values" in part else _NOT_SHOWN  # an axis's name is its key
        return {key: item if key in kept else self._in_figure(item) for key, item in part.items()}
