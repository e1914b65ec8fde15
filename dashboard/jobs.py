"""Uploads, and runs started from the browser. Everything is written inside the runs folder."""

import base64
import binascii
import hashlib
import re
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from drawbar.dashboard.library import Library
from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.storage.files import safe_name, save
from drawbar.optimizer.storage.folder import new_folder
from drawbar.optimizer.tables.files import MAX_BYTES, too_large
from drawbar.problems.loading.study_text import study_text

_FOLDER = "uploads"


class Jobs:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._started: dict[str, subprocess.Popen[bytes]] = {}

    def _own(self, name: str) -> Path:
        path = self._library.folder / _FOLDER / name
        if not self._library.is_inside(path):
            raise InputError(f'The folder "{_FOLDER}" leads outside the runs folder. Remove that link.')
        return path

    def keep(self, filename: str, contents: str) -> str:
        """Save an upload, and return the token that names it."""
        try:
            content = base64.b64decode(contents.rpartition(",")[2], validate=True)
        except binascii.Error:
            raise InputError(f"{filename} did not arrive whole. Upload it again.") from None
        if len(content) > MAX_BYTES:
            raise too_large(filename, "over 20 MB")
        given = PureWindowsPath(filename)
        token = f"{hashlib.sha256(content).hexdigest()[:12]}/{safe_name(given.stem)}.{safe_name(given.suffix)}"
        save(self._own(token), content)
        return token

    def upload(self, token: str) -> Path:
        if not re.fullmatch(r"[0-9a-f]{12}/[\w-]+\.[\w-]+", token):
            raise InputError("That upload is not known. Upload the file again.")
        return self._own(token)

    def start(
        self, problem: Problem, source: str, name: str, options: Mapping[str, Any], files: Mapping[str, str]
    ) -> str:
        """Start a run as a process of its own, which outlives the page and the server. Returns the run's name."""
        runs = self._library.folder
        folder = runs / safe_name(name) if name.strip() else new_folder(runs, problem.name)
        if folder.exists() or folder.is_symlink() or folder.name == _FOLDER or self.is_starting(folder.name):
            raise InputError(f'The name "{folder.name}" is taken. Choose another.')
        study = self._own(f"{folder.name}.toml")
        save(study, study_text(problem.definition, source, options, files).encode())
        detached: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            detached = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        command = [sys.executable, "-P", "-X", "utf8", "-m", "drawbar.cli", "run", str(study), "--out", str(folder)]
        with self._own(f"{folder.name}.log").open("wb") as log:
            self._started[folder.name] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **detached
            )
        return folder.name

    def is_starting(self, name: str) -> bool:
        return name in self._started and self._started[name].poll() is None

    def failure(self, name: str) -> str:
        """The last words of a run that ended before it stored anything."""
        if name not in self._started:
            return ""
        return self._own(f"{name}.log").read_text(encoding="utf-8", errors="replace").strip().rpartition("\n")[2]
