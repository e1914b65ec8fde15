"""`drawbar demo`: solve one problem at once, and the others while the dashboard is open."""

import subprocess
import sys
import threading
from pathlib import Path

from drawbar import problems
from drawbar.cli.terminal import notify
from drawbar.dashboard.server import serve
from drawbar.optimizer import InputError, solve
from drawbar.optimizer.storage.run_folder import new_folder, read_manifest

RUNS = Path("runs")


def run_demo(port: int | None, browser: bool) -> None:
    """Solve the built-in problems that have no finished demo run, and serve the dashboard until it is stopped."""
    first, *others = problems.names()
    folders = {name: _folder(name) for name in problems.names()}
    if not folders[first].exists():
        solve(problems.get(first), out=folders[first], progress=True)
    waiting = {name: folders[name] for name in others if not folders[name].exists()}
    if waiting:
        notify(f"Solving {', '.join(waiting)} in the background. They appear in the list of runs.")
    children: list[subprocess.Popen[bytes]] = []
    threading.Thread(target=_solve_in_turn, args=(waiting, children), daemon=True).start()
    try:
        serve(RUNS, [], "127.0.0.1", port, browser, first_run=folders[first].name)
    finally:
        waiting.clear()
        for child in children:
            child.terminate()


def _folder(name: str) -> Path:
    """Return the folder of an earlier demo's finished run, or else an unused one."""
    for folder in sorted(RUNS.glob(f"demo-{name}*")):
        try:
            if read_manifest(folder).status == "finished":
                return folder
        except InputError:
            continue
    plain = RUNS / f"demo-{name}"
    return new_folder(RUNS, plain.name) if plain.exists() else plain


def _solve_in_turn(waiting: dict[str, Path], children: list[subprocess.Popen[bytes]]) -> None:
    while waiting:
        name = next(iter(waiting))
        command = [sys.executable, "-P", "-m", "drawbar.cli", "run", name, "--out", str(waiting.pop(name))]
        children.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        children[-1].wait()
