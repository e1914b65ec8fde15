"""The ten layouts."""

from dataclasses import dataclass

HYDROSTATIC, OUTPUT_COUPLED, GEARED_NEUTRAL, HYDROSTATIC_START = range(4)
"""The families. The last two are input-coupled."""
MOST_RANGES = 4


@dataclass(frozen=True)
class Layout:
    family: int
    ranges: int
    other_parts: int
    """The pump, planetary sets and clutches: all but the motors."""

    @property
    def is_input_coupled(self) -> bool:
        return self.family >= GEARED_NEUTRAL

    @property
    def about(self) -> str:
        families = ("hydrostatic", "output-coupled", "geared neutral", "hydrostatic start")
        return f"{families[self.family]}, {self.ranges} range{'s' if self.ranges > 1 else ''}"

    @property
    def unused(self) -> list[str]:
        """The variables that have no effect on it."""
        is_unused = {
            "k": self.family == HYDROSTATIC,
            "motor_ratio": self.family == HYDROSTATIC,
            "range_step": self.ranges < 2,
            "second_step": self.ranges < 3,
            "motors": self.is_input_coupled,
        }
        return [name for name in is_unused if is_unused[name]]


LAYOUTS = {
    "HS1": Layout(HYDROSTATIC, 1, other_parts=1),
    "HS2": Layout(HYDROSTATIC, 2, other_parts=3),
    "OC1": Layout(OUTPUT_COUPLED, 1, other_parts=2),
    "OC2": Layout(OUTPUT_COUPLED, 2, other_parts=4),
    "IG2": Layout(GEARED_NEUTRAL, 2, other_parts=7),
    "IG3": Layout(GEARED_NEUTRAL, 3, other_parts=9),
    "IG4": Layout(GEARED_NEUTRAL, 4, other_parts=10),
    "IH2": Layout(HYDROSTATIC_START, 2, other_parts=6),
    "IH3": Layout(HYDROSTATIC_START, 3, other_parts=8),
    "IH4": Layout(HYDROSTATIC_START, 4, other_parts=9),
}
