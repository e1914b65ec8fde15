"""The symbols of a stick diagram, on a canvas whose units are equal both ways."""

from typing import Any

import numpy as np

from drawbar.problems.components.theme import BLUE, INK, ORANGE, sketch

Point = tuple[float, float]
RADIUS = 0.5
"""Of a pump or motor."""
_TOOTH = 0.2  # half the width of a gear's face
_GAP = 0.06  # half the space between two faces in mesh
_PLATE = 0.28  # half the width of a clutch
_SUN, _PLANET = 0.8, 1.0  # the sun's radius and a planet's diameter
PIN, RING = _SUN + _PLANET / 2, _SUN + _PLANET + 0.45
"""Heights above the sun's shaft: of the planet's pin, and of the ring's back."""


class Drawing:
    def __init__(self, height: int) -> None:
        self.figure: Any = sketch(height)
        self.figure.update_yaxes(scaleanchor="x").update_layout(showlegend=False)

    def stroke(self, *points: Point, colour: str = INK, width: float = 1.6, fill: str | None = None) -> None:
        x, y = zip(*points, strict=True)
        style = {"line": {"color": colour, "width": width}, "fill": "toself" if fill else None, "fillcolor": fill}
        self.figure.add_scatter(x=x, y=y, mode="lines", hoverinfo="skip", **style)

    def shaft(self, *points: Point) -> None:
        self.stroke(*points, width=2.6)

    def joint(self, x: float, y: float) -> None:
        self.figure.add_scatter(x=[x], y=[y], mode="markers", marker={"color": INK, "size": 6}, hoverinfo="skip")

    def label(self, x: float, y: float, words: str, side: str = "center", colour: str = INK) -> None:
        font = {"size": 10, "color": colour}
        self.figure.add_annotation(x=x, y=y, text=words, showarrow=False, xanchor=side, align=side, font=font)

    def box(self, x: float, y: float, width: float, words: str) -> None:
        """From x to the right."""
        left, right, low, high = x, x + width, y - 0.55, y + 0.55
        self.stroke((left, low), (right, low), (right, high), (left, high), (left, low), fill="white")
        self.label(x + width / 2, y, words)

    def _face(self, x: float, y: float, colour: str = INK, half: float = _TOOTH) -> None:
        self.stroke((x - half, y), (x + half, y), colour=colour)

    def gear_pair(self, x: float, top: float, bottom: float, words: str = "", side: str = "right") -> None:
        """Between the shafts at two heights. The words stand beside the mesh, anchored by their `side`."""
        mesh = (top + bottom) / 2
        for end, face in ((top, mesh + _GAP), (bottom, mesh - _GAP)):
            self.stroke((x, end), (x, face))
            self._face(x, face)
        if words:
            self.label(x + (_TOOTH if side == "left" else -_TOOTH), mesh, words, side)

    def clutch(self, x: float, top: float, bottom: float, words: str) -> None:
        middle = (top + bottom) / 2
        for end, plate in ((top, middle + 2 * _GAP), (bottom, middle - 2 * _GAP)):
            self.stroke((x, end), (x, plate))
            self.stroke((x - _PLATE, plate), (x + _PLATE, plate), width=3.5)
        self.label(x + _PLATE, middle, words, "left")

    def planetary(self, x: float, y: float, words: str) -> None:
        """The upper half of a set whose sun is on the shaft at y. Its carrier and ring are left to be joined."""
        planet_low, planet_high = y + _SUN + _GAP, y + _SUN + _PLANET - _GAP
        members = [(y, y + _SUN - _GAP), (planet_low, planet_high), (y + RING, y + _SUN + _PLANET + _GAP)]
        for start, face in members:
            self.stroke((x, start), (x, face), colour=BLUE)
            self._face(x, face, BLUE)
        self._face(x, planet_low, BLUE)
        for side in (-_TOOTH, _TOOTH):  # an internal gear's rim
            self.stroke((x + side, planet_high + 2 * _GAP), (x + side, planet_high - _GAP), colour=BLUE)
        self.joint(x, y)
        self.label(x, y - 0.55, words, colour=BLUE)

    def machine(self, x: float, y: float, is_variable: bool, is_pump: bool) -> None:
        """A triangle at each port points out of a pump and into a motor. An arrow marks a variable stroke."""
        turn = np.linspace(0, 2 * np.pi, 49)
        self.stroke(*zip(x + RADIUS * np.cos(turn), y + RADIUS * np.sin(turn), strict=True), fill="white")
        for port in (RADIUS, -RADIUS):
            tip, base = (0.98 * port, 0.5 * port) if is_pump else (0.45 * port, 0.93 * port)
            corners = (x - 0.15, y + base), (x + 0.15, y + base), (x, y + tip)
            self.stroke(*corners, colour=ORANGE, width=0.5, fill=ORANGE)
        if is_variable:
            reach = 1.3 * RADIUS
            ends = {"x": x + reach, "y": y + reach, "ax": x - reach, "ay": y - reach, "axref": "x", "ayref": "y"}
            self.figure.add_annotation(text="", arrowhead=2, arrowwidth=1.2, arrowcolor=INK, **ends)

    def oil_lines(self, x: float, top: float, bottom: float) -> None:
        """The closed circuit between the machines at two heights."""
        for side in (-0.16, 0.16):
            self.stroke((x + side, top - 0.9 * RADIUS), (x + side, bottom + 0.9 * RADIUS), colour=ORANGE)

    def oil_branch(self, x: float, other: float, height: float, bottom: float) -> None:
        """From the circuit at x to a second motor."""
        for side in (-0.16, 0.16):
            corners = (x + side, height + side), (other + side, height + side), (other + side, bottom + 0.9 * RADIUS)
            self.stroke(*corners, colour=ORANGE)

    def wheel(self, x: float, y: float) -> None:
        """Seen from behind, with its axle arriving from the left."""
        left, right, low, high = x, x + 0.5, y - 0.8, y + 0.8
        self.stroke((left, low), (right, low), (right, high), (left, high), (left, low), fill=INK)
