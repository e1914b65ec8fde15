"""The machines that are kept in the runs folder. Each is a folder with a machine file and the files that it names."""

import shutil
import tempfile
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from drawbar.dashboard.run_cache import MACHINES, RunCache
from drawbar.optimizer import InputError, Run
from drawbar.optimizer.definition.documents import Document, read_document
from drawbar.optimizer.definition.overrides import is_nothing, with_dotted_names
from drawbar.optimizer.run import is_baseline_the_users
from drawbar.optimizer.storage.files import safe_name, save
from drawbar.problems.components.machine_file import MachineForm
from drawbar.problems.components.machine_names import FILES, PARAMETERS, VARIABLES
from drawbar.problems.loading.machines import NEEDED, readiness
from drawbar.problems.loading.study_text import inline, with_unit

FILE = "machine.toml"
RIDE = ("body", "link", "engine", "seat", "mounts_per_station")
"""The keys of a machine file that describe its ride."""


def named_files(content: Mapping[str, Any]) -> list[str]:
    """Return the paths that a machine file's content names."""
    tables = (with_dotted_names(content.get(key) or {}) for key in ("parameters", "present"))
    values = [
        content.get("calibration"),
        *(value for table in tables for name, value in table.items() if name in FILES),
    ]
    return [value for value in values if isinstance(value, str) and not is_nothing(value)]


def self_contained(document: Document) -> dict[str, Any]:
    """Return an uploaded machine file's content, or raise if it names other files, which a browser does not send."""
    content = document.parse(MachineForm).model_dump(exclude_unset=True)
    if files := named_files(content):
        raise InputError(
            f'{document.name} names the file "{files[0]}". Enter this machine under Machines, with its tables.'
        )
    return content


class Machines:
    """The store of machines."""

    def __init__(self, run_cache: RunCache) -> None:
        self._run_cache, self._folder = run_cache, run_cache.folder / MACHINES

    def names(self) -> list[str]:
        """Return the machines' names, in order."""
        files = (file for file in self._folder.glob(f"[!.]*/{FILE}") if self._run_cache.is_inside(file))
        return sorted(file.parent.name for file in files)

    def file(self, name: str) -> Path:
        """Return a machine's file, or raise if there is none or it names a file outside the runs folder."""
        if name not in self.names():
            raise InputError(f'There is no machine "{name}". Choose one under Machines.')
        file = self._folder / name / FILE
        for named in named_files(read_document(file).parse(MachineForm).model_dump()):
            if named.startswith("~") or not self._run_cache.is_inside(file.parent / named.replace("\\", "/")):
                raise InputError(
                    f'The machine "{name}" names "{named}", outside the runs folder. Put a copy beside it.'
                )
        return file

    def content(self, name: str) -> dict[str, Any]:
        """Return what a machine's file holds."""
        return tomllib.loads(read_document(self.file(name)).text)

    def save(self, title: str, before: str, fill: Callable[[Path], object]) -> str:
        """Store a machine whole or not at all, and return its name.

        Args:
            title: What the user calls it.
            before: The machine that it starts as a copy of, and replaces if it keeps that name. Empty for none.
            fill: Writes the files into a folder, or raises.
        """
        if not title.strip():
            raise InputError("The machine has no name. Type one.")
        folder = self._folder / safe_name(title)
        if folder.name != before and folder.exists():
            raise InputError(f'There is a machine "{folder.name}" already. Choose another name.')
        if not self._run_cache.is_inside(folder):
            raise InputError(f'The folder "{MACHINES}" leads outside the runs folder. Remove that link.')
        self._folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=self._folder) as scratch:
            draft = Path(scratch) / folder.name
            if before:
                shutil.copytree(self.file(before).parent, draft, symlinks=True)
            fill(draft)
            list(readiness(read_document(draft / FILE)))
            if folder.exists():
                folder.rename(Path(scratch) / ".earlier")
            draft.rename(folder)
        return folder.name

    def save_inputs(self, title: str, run: Run) -> str:
        """Store a run's own data and its baseline as a machine, and return its name."""
        definition = run.definition
        if not run.manifest.origin.built_in or definition.name not in NEEDED:
            raise InputError(f"{definition.name} takes no machine file, so its inputs cannot be kept as a machine.")
        own = [item for item in definition.parameters if item.name not in definition.defaults and not item.illustrative]
        content: dict[str, Any] = {"name": title.strip()}
        content["parameters"] = {item.name: inline(item) for item in own if item.name in PARAMETERS - {"cvt_design"}}
        if is_baseline_the_users(run) and not definition.baseline_reference:
            built = definition.displayed(definition.baseline) if not definition.present_variables else {}
            units = definition.units | definition.present_units
            values = {
                name: value for name, value in (built | definition.present_variables).items() if value is not None
            }
            given = (values.keys() & VARIABLES) - {*definition.stand_ins}
            content["present"] = {name: with_unit(values[name], units.get(name, "")) for name in given}
            content["present"] |= {item.name: inline(item) for item in definition.present_parameters}
        for document in (item.value for item in own if item.name == "machine" and isinstance(item.value, Document)):
            content |= {key: value for key, value in tomllib.loads(document.text).items() if key in RIDE}
        return self.save(title, "", lambda folder: write(folder, content))


def write(folder: Path, content: Mapping[str, Any]) -> Path:
    """Write a machine file into a folder, and return it."""
    save(folder / FILE, tomlkit.dumps(content).encode())
    return folder / FILE
