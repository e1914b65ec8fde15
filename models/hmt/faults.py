"""Why a transmission cannot do its duty."""

import enum


class Fault(enum.IntEnum):
    """Why a design cannot do the duty. The first four overspeed."""

    PUMP = 0
    MOTOR = 1
    SHAFT = 2
    PLANETS = 3
    STROKE = 4
    SINGULAR = 5
    SELF_LOCKING = 6
    UNSOLVED = 7
    NONE = 8
