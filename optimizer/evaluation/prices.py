"""The price of a limit that binds."""

from dataclasses import dataclass

_NOTHING = 5e-4  # a relative change below this is within the local search's error


@dataclass(frozen=True)
class Price:
    name: str
    """Of the output or variable."""
    binding: str
    """The limit or bound, in words, as is the next."""
    eased: str
    changes: dict[str, float]
    """Relative, in each objective alone, with no other getting worse."""

    @property
    def gains(self) -> dict[str, float]:
        """Those that are worth telling, the largest first."""
        worth = [name for name, change in self.changes.items() if abs(change) >= _NOTHING]
        return {name: self.changes[name] for name in sorted(worth, key=lambda name: -abs(self.changes[name]))}

    @property
    def text(self) -> str:
        gains = (f"{name} {100 * change:+.{1 if abs(change) >= 0.01 else 2}f} %" for name, change in self.gains.items())
        return ", or ".join(gains).replace(" -", " −") or "nothing by itself"
