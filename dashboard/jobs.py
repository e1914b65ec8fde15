"""Uploads, and runs started from the browser. Everything is written inside the runs folder."""

import hashlib
import re
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from drawbar.dashboard.run_cache import RunCache
from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.storage.files import safe_name, save
from drawbar.optimizer.storage.run_folder import new_folder, read_manifest
from drawbar.optimizer.tables.files import MAX_BYTES, too_large
from drawbar.problems.loading.study_text import study_text

_FOLDER = "uploads"
_LONGEST_START, _PAUSE = 15, 0.1  # seconds that a resume is watched, to tell at once if it is refused
_REFUSED = 2  # exit status


class Jobs:
    def __init__(self, run_cache: RunCache) -> None:
        self._run_cache = run_cache
        self._started: dict[str, subprocess.Popen[bytes]] = {}

    def _own(self, name: str) -> Path:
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
        if not self._own(token).exists():
            save(self._own(token), content)
        return token

    def upload(self, token: str) -> Path:
        if not re.fullmatch(r"[0-9a-f]{12}/[\w-]+\.[\w-]+", token):
            raise InputError("That upload is not known. Upload the file again.")
        return self._own(token)

    def start(
        self,
        problem: Problem,
        source: str,
        name: str,
        options: Mapping[str, Any],
        files: Mapping[str, str],
        workers: int = 1,
    ) -> str:
        """Start a run as a process of its own, which outlives the page and the server. Returns the run's name."""
        folder = self.unused_folder(name, problem.name)
        study = self._own(f"{folder.name}.toml")
        save(study, study_text(problem.definition, source, options, files).encode())
        self._launch(folder.name, "run", str(study), "--out", str(folder), "--workers", str(workers))
        return folder.name

    def resume(self, name: str, evaluations: int) -> None:
        """With a script from the dashboard's own command line, and never the one that the run names."""
        folder, code = self._run_cache.path(name), self._run_cache.loader
        manifest = read_manifest(folder)
        source = code.get(code.key(manifest))[0]
        if manifest.status == "running" or self.is_starting(name):
            raise InputError(f'"{name}" is still running.')
        if evaluations < manifest.evaluations or (
            evaluations == manifest.evaluations and manifest.status == "finished"
        ):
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

    def unused_folder(self, name: str, title: str) -> Path:
        """For a run of that name, or without one of a name that follows from the title."""
        runs = self._run_cache.folder
        folder = runs / safe_name(name) if name.strip() else new_folder(runs, title)
        if folder.exists() or folder.is_symlink() or folder.name == _FOLDER or self.is_starting(folder.name):
            raise InputError(f'The name "{folder.name}" is taken. Choose another.')
        return folder

    def _log(self, name: str) -> Path:
        return self._own(f"{safe_name(name)}.log")

    def _launch(self, name: str, *arguments: str) -> None:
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
        return name in self._started and self._started[name].poll() is None

    def failure(self, name: str) -> str:
        """The last words of a run that ended before it stored anything."""
        if name not in self._started:
            return ""
        return self._log(name).read_text(encoding="utf-8", errors="replace").strip().rpartition("\n")[2]
