"""Uploads, and runs started from the browser. Everything is written inside the runs folder."""

import hashlib
import re
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from drawbar.dashboard.run_cache import MACHINES, RunCache
from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.storage.designs import read_designs
from drawbar.optimizer.storage.files import safe_name, save
from drawbar.optimizer.storage.run_folder import new_folder, read_manifest
from drawbar.optimizer.tables.files import MAX_BYTES, too_large
from drawbar.problems.loading.study_text import study_text

_FOLDER = "uploads"
_LONGEST_START = 15  # seconds that a resume is watched, to tell at once if it is refused
_PAUSE = 0.1  # seconds
_REFUSED = 2  # exit status


class Jobs:
    """The uploaded files, and the processes of the runs that this dashboard has started or resumed."""

    def __init__(self, run_cache: RunCache) -> None:
        self._run_cache = run_cache
        self._started: dict[str, subprocess.Popen[bytes]] = {}
        self._by_request: dict[tuple[str, str], str] = {}
        self._lock = threading.Lock()

    def _upload_path(self, name: str) -> Path:
        """Return the path of a file in the uploads folder, or raise if a link leads it out of the runs folder."""
        path = self._run_cache.folder / _FOLDER / name
        if not self._run_cache.is_inside(path):
            raise InputError(f'The folder "{_FOLDER}" leads outside the runs folder. Remove that link.')
        return path

    def keep(self, filename: str, content: bytes) -> str:
        """Save an upload, and return the token that names it."""
        if len(content) > MAX_BYTES:
            raise too_large(filename, "over 20 MB")
        given = PureWindowsPath(filename)
        token = f"{hashlib.sha256(content).hexdigest()[:12]}/{safe_name(given.stem)}.{safe_name(given.suffix)}"
        if not self._upload_path(token).exists():
            save(self._upload_path(token), content)
        return token

    def upload(self, token: str) -> Path:
        """Return the path of the upload that a token from `keep` names."""
        if not re.fullmatch(r"[0-9a-f]{12}/[\w-]+\.[\w-]+", token):
            raise InputError("That upload is not known. Upload the file again.")
        return self._upload_path(token)

    def start(
        self,
        problem: Problem,
        source: str,
        name: str,
        options: Mapping[str, Any],
        files: Mapping[str, str],
        workers: int = 1,
    ) -> str:
        """Start a run as a process of its own, which outlives the page and the server.

        Args:
            problem: The problem with all its settings.
            source: The built-in name or the script of the problem, as a study file gives it.
            name: The name of the run. If it is blank, one is made from the problem's name.
            options: The search options for the study file.
            files: The path of each table or file parameter that was uploaded, by name.
            workers: The number of worker processes.

        Returns:
            The name of the run.
        """
        spec = problem.spec
        of_machine = [*spec.from_file, *([] if spec.baseline else ["baseline"])] if spec.file else []
        text = study_text(problem.definition, source, options, files, of_machine=of_machine)
        with self._lock:
            if self.is_starting(same := self._by_request.get((name, text), "")):  # a double click
                return same
            folder = self.unused_folder(name, problem.name)
            study = self._upload_path(f"{folder.name}.toml")
            save(study, text.encode())
            self._launch(folder.name, "run", str(study), "--out", str(folder), "--workers", str(workers))
            self._by_request[name, text] = folder.name
        return folder.name

    def resume(self, name: str, evaluations: int) -> None:
        """Resume a run in a process of its own, up to a total of `evaluations` designs.

        Its script comes from the dashboard's own command line, and is never the one that the run names.
        """
        folder = self._run_cache.path(name)
        manifest = read_manifest(folder)
        loader = self._run_cache.loader
        source, _ = loader.get(loader.key(manifest))
        if manifest.status == "running" or self.is_starting(name):
            raise InputError(f'"{name}" is still running.')
        is_whole = manifest.status == "finished" and not read_designs(folder, manifest).damage
        least = manifest.evaluations + is_whole
        if evaluations < least:
            raise InputError(
                f'"{name}" already has {manifest.evaluations:,} designs. Give the total wanted, above that.'
            )
        script = [] if manifest.origin.built_in else ["--script", source]
        self._launch(name, "resume", str(folder), "--evaluations", str(evaluations), *script)
        end = time.monotonic() + _LONGEST_START
        while self.is_starting(name) and read_manifest(folder).status != "running" and time.monotonic() < end:
            time.sleep(_PAUSE)
        if self._started[name].poll() == _REFUSED:
            raise InputError(self.failure(name))

    def unused_folder(self, name: str, title: str, within: Path | None = None) -> Path:
        """Return the folder for a new run, named after `title` if `name` is blank. Raise if the name is taken."""
        runs = within or self._run_cache.folder
        folder = runs / safe_name(name) if name.strip() else new_folder(runs, title)
        if (
            folder.exists()
            or folder.is_symlink()
            or folder.name in (_FOLDER, MACHINES)
            or self.is_starting(folder.name)
        ):
            raise InputError(f'The name "{folder.name}" is taken. Choose another.')
        return folder

    def _log(self, name: str) -> Path:
        return self._upload_path(f"{safe_name(name)}.log")

    def _launch(self, name: str, *arguments: str) -> None:
        """Run a drawbar command as a detached process, with its output in the log of the run `name`."""
        detached: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            detached = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        command = [sys.executable, "-P", "-X", "utf8", "-m", "drawbar.cli", *arguments]
        save(self._log(name), b"")
        with self._log(name).open("wb") as log:
            self._started[name] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **detached
            )

    def is_starting(self, name: str) -> bool:
        """Tell whether the process that was launched for this run is still alive."""
        return name in self._started and self._started[name].poll() is None

    def failure(self, name: str) -> str:
        """Return the last line of a launched run's log, which says why it ended before it stored anything."""
        if name not in self._started:
            return ""
        return self._log(name).read_text(encoding="utf-8", errors="replace").strip().rpartition("\n")[2]
