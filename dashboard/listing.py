"""The rows of the list of runs: each run's status, best values, settings and actions."""

import contextlib
import hashlib
import itertools
from collections import Counter
from pathlib import Path
from typing import Any

from drawbar.dashboard.run_cache import RunCache, parts_stamp
from drawbar.optimizer import InputError, Parameter
from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.definition.definition import changes
from drawbar.optimizer.definition.flags import ILLUSTRATIVE, joined_flags
from drawbar.optimizer.definition.parameters import value_text
from drawbar.optimizer.definition.variables import range_text
from drawbar.optimizer.storage import files
from drawbar.optimizer.storage.annotations import ABOUT, About, about_store
from drawbar.optimizer.storage.designs import read_designs, stored_count
from drawbar.optimizer.storage.manifest import IMPORTED, Ending, Manifest
from drawbar.optimizer.storage.run_folder import MANIFEST, read_manifest
from drawbar.optimizer.units import format_value
from drawbar.problems.loading.machines import NEEDED

_LARGEST_CHECKED = 2**25  # bytes of designs that are read to see whether they are sound; more are only counted
_EARLY_ENDINGS = {Ending.TIME_LIMIT: "cut short", Ending.PAUSED: "paused"}


def status_of(manifest: Manifest) -> tuple[str, str]:
    """Return the text and the tone of a run's status badge."""
    if manifest.ending is Ending.DAMAGED:
        return "damaged", "bad"
    if manifest.ending in _EARLY_ENDINGS:
        return _EARLY_ENDINGS[manifest.ending], "warning"
    if manifest.algorithm == IMPORTED:
        return IMPORTED, "good"
    return manifest.status, {"finished": "good", "running": "live", "failed": "bad"}.get(manifest.status, "warning")


def actions_of(name: str, folder: Path, manifest: Manifest | None) -> dict[str, Any]:
    """Return the properties of a run's `RunActions` component. `manifest` is None if it cannot be read."""
    about = About()
    resumes, budget = "", 0
    with contextlib.suppress(InputError):  # a damaged note must not hide the list of runs
        about = about_store(folder).read()
    if manifest and manifest.status != "running" and manifest.algorithm != IMPORTED:
        is_complete = manifest.status == "finished" and manifest.ending is not Ending.TIME_LIMIT
        resumes, budget = ("Extend", 2 * manifest.budget) if is_complete else ("Resume", manifest.budget)
    vehicle = bool(manifest and manifest.origin.built_in and manifest.problem.name in NEEDED)
    return {"run": name, **about.model_dump(), "resumes": resumes, "budget": budget, "vehicle": vehicle}


class Listing:
    """The list of runs, with a cache so that a run is read again only when its files have changed."""

    def __init__(self, run_cache: RunCache) -> None:
        self._run_cache = run_cache
        self._rows: dict[str, tuple[Any, dict[str, Any]]] = {}

    def now(self) -> tuple[list[dict[str, Any]], str]:
        """Return the current rows, and a stamp that changes when they do."""
        cached = {name: self._cached_row(name) for name in self._run_cache.names()}
        self._rows = cached
        counts = Counter((row["problem"], setting) for _, row in cached.values() for setting in row["apart"])
        rows = [row | {"apart": _apart(row, counts)} for _, row in cached.values()]
        return rows, hashlib.sha256(repr(rows).encode()).hexdigest()[:16]

    def _cached_row(self, name: str) -> tuple[Any, dict[str, Any]]:
        """Return the stamp of a run's files and its row, from the cache if that is up to date."""
        folder = self._run_cache.folder / name
        before, row = self._rows.get(name, (None, {}))
        stamp = (_modified(folder / MANIFEST), _modified(folder / ABOUT), parts_stamp(folder))
        if stamp != before or (row["tone"] == "live" and not files.is_held(folder)):
            row = self._row(name, folder, sum(size for size, _ in stamp[2]))
        return stamp, row

    def _row(self, name: str, folder: Path, size: int) -> dict[str, Any]:
        """Read a run's row from its folder. `size` is that of its design files, in bytes."""
        try:
            manifest = read_manifest(folder)
        except InputError as error:
            missing = f"Its {MANIFEST} is missing. Restore it from a copy."
            cause = str(error) if (folder / MANIFEST).exists() else missing
            blank = dict.fromkeys(["started", "problem", "marks", "apart"], "") | {"designs": None, "front": None}
            facts = {"status": "damaged", "tone": "bad", "summary": self._shortened(cause)}
            return actions_of(name, folder, None) | blank | facts
        definition = manifest.problem
        damage = ""
        if manifest.status != "running" and (size <= _LARGEST_CHECKED or stored_count(folder) < manifest.evaluations):
            damage = read_designs(folder, manifest).damage
        if damage:
            manifest.status, manifest.ending = "interrupted", Ending.DAMAGED
        status, tone = status_of(manifest)
        best = []
        for goal, value in manifest.best.items():
            amount = format_value(value, definition.units.get(goal, "")).replace(" ", "\N{NO-BREAK SPACE}")
            best.append(f"{label(goal)} {amount}")
        summary = "; ".join(best) or ("the search found nothing feasible" if manifest.evaluations else "")
        return actions_of(name, folder, manifest) | {
            "started": manifest.started[:19].replace("T", " "),
            "problem": definition.name,
            "marks": joined_flags(manifest.marks or ([ILLUSTRATIVE] if definition.illustrative else [])),
            "apart": _changed_settings(manifest),
            "status": f"running, {manifest.evaluations / manifest.budget:.0%}" if status == "running" else status,
            "tone": tone,
            "designs": manifest.evaluations,
            "front": None if damage else manifest.front,
            "summary": self._shortened(damage or (manifest.ending_text if status == "failed" else summary)),
        }

    def _shortened(self, message: str) -> str:
        return message.replace(str(self._run_cache.folder), self._run_cache.folder.name)


def _apart(row: dict[str, Any], counts: Counter[tuple[str, str]]) -> str:
    """Join a run's changed settings, with those that fewest runs of its problem share first."""
    return "; ".join(sorted(row["apart"], key=lambda setting: counts[row["problem"], setting]))


def _modified(path: Path) -> int:
    with contextlib.suppress(OSError):
        return path.stat().st_mtime_ns
    return 0


def _changed_settings(manifest: Manifest) -> list[str]:
    """List a run's own files first, then what else differs from the problem's defaults."""
    definition = manifest.problem
    if manifest.algorithm == IMPORTED:
        return [definition.about]
    settings = manifest.settings or []
    if manifest.usual_budget:  # only format 1 needs the settings, as it has no other record of what was changed
        settings = []
    named = {setting.partition("=")[0] for option, setting in itertools.pairwise(settings) if option == "--set"}
    changed = [
        item
        for item in definition.parameters
        if item.name in named or (manifest.usual_budget and item.name not in definition.defaults)
    ]
    changed.sort(key=lambda item: isinstance(item, Parameter))
    parts = [f"{label(item.name)} {value_text(item)}" for item in changed]
    parts += [
        f"{label(item.name)} {range_text(item, 4)}"
        for item in definition.variables
        if item.name in definition.narrowed or item.name in named
    ]
    moved = changes(definition.own_bounds, definition.bounds)
    parts += [label(str(bound)) for bound in definition.bounds if bound not in definition.own_bounds]
    parts += [
        f"no limit on {label(limit.name)}"
        for limit in moved
        if all(bound.name != limit.name for bound in definition.bounds)
    ]
    if manifest.algorithm != "auto":
        parts.append(manifest.algorithm)
    if manifest.seed != 1:
        parts.append(f"seed {manifest.seed}")
    return parts
