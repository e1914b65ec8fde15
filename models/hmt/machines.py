"""The public names for pumps and motors."""

from drawbar.models.hydrostatics.machines import (
    CC,
    LOSSLESS,
    PREMIUM,
    STANDARD,
    Losses,
    SpeedLimits,
    Unit,
    control_range,
)

__all__ = ["CC", "LOSSLESS", "PREMIUM", "STANDARD", "Losses", "SpeedLimits", "Unit", "control_range"]
