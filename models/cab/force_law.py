"""A mount's force and stiffness against its deflection, for arrays and for compiled code alike."""

from typing import Any

import numpy as np


def force_by(law: tuple[Any, ...], deflection: Any) -> Any:
    """Return the force in N at a deflection in m, by the coefficients of `Mount.law`."""
    coils, plate, chord, base = law
    return (coils - 2 * plate * (chord / np.sqrt(base**2 + deflection**2) - 1)) * deflection


def stiffness_by(law: tuple[Any, ...], deflection: Any) -> Any:
    coils, plate, chord, base = law
    span_squared = base**2 + deflection**2
    return coils + 2 * plate * (1 - chord * base**2 / (span_squared * np.sqrt(span_squared)))
