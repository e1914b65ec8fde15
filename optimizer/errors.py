"""The error that users see, and the wording that its messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A fault in a file, a setting or a problem's definition. The message names the place, value and remedy."""


class MissingSetting(InputError):
    """A sound file that needs one more value from the user."""


def listed(names: Iterable[object], most: int = 20) -> str:
    """Names joined by commas, cut short when there are many."""
    words = [str(name) for name in names]
    if len(words) > most:
        return f"{', '.join(words[: most - 1])}, ... {words[-1]} ({len(words)} in all)"
    return ", ".join(words)


def unknown(kind: str, name: object, known: Iterable[object], place: str = "") -> InputError:
    """An error for a misspelt name, with the nearest right one or else all of them."""
    words = {str(word).lower(): str(word) for word in known}
    nearest = difflib.get_close_matches(str(name).lower(), words, n=1)
    remedy = f'Did you mean "{words[nearest[0]]}"?' if nearest else f"Choose from: {listed(words.values())}."
    return InputError(f'Unknown {kind} "{name}"{" in " + place if place else ""}. {remedy}')
