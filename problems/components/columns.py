"""Columns that a table of jobs or phases may leave out, or leave blank."""

from drawbar.optimizer import Column


def optional_text(name: str, *synonyms: str) -> Column:
    """Return such a column of words."""
    return Column(name, text=True, required=False, blank=True, synonyms=synonyms)
