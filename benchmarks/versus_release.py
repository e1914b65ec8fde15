"""Default runs beside those of an earlier commit, as whole processes: versus_release.py [PROBLEM]...

Both fronts are evaluated again by today's model, as it has been corrected since. Run it in a clone, with its history.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from common import Yardstick, front_costs, whole_process

from drawbar import problems
from drawbar.optimizer import load, solve

RELEASE, SEEDS = "12bb984", (1, 2, 3)
FOLDERS = ("models", "optimizer", "problems", "dashboard", "cli")


def unpacked(folder):
    archive = folder / "release.tar"
    subprocess.run(["git", "archive", "-o", archive, RELEASE, *FOLDERS], cwd=Path(__file__).parent.parent, check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder / "drawbar", filter="data")
    return folder


def timed_run(name, seed, out, source):
    os.environ["PYTHONPATH"] = str(source)
    if seed == SEEDS[0]:  # so that no kernel is compiled in the time
        subprocess.run([sys.executable, "-P", "-m", "drawbar.cli", "evaluate", name], capture_output=True, check=False)
    return whole_process("-P", "-m", "drawbar.cli", "run", name, "--seed", str(seed), "--out", str(out))[0]


def costs_today(problem, folder):
    front = load(folder).front
    again = solve(problem, len(front), algorithm="lptau", start=front, progress=False)
    return front_costs(again, again.shortlist(1000))


if __name__ == "__main__":
    print("| Problem | Release, s | Now, s | Times as fast | Release's hypervolume | Now |\n" + "| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as temporary:
        sources = {"release": unpacked(Path(temporary)), "now": ""}
        for name in sys.argv[1:] or ["hmt", "cab-mount", "tractor", "traction"]:
            folders = {(side, seed): Path(temporary, f"{name}-{side}-{seed}") for seed in SEEDS for side in sources}
            seconds = {(side, seed): timed_run(name, seed, out, sources[side]) for (side, seed), out in folders.items()}
            fronts = {key: costs_today(problems.get(name), out) for key, out in folders.items()}
            yardstick = Yardstick(np.vstack(list(fronts.values())))
            then, now = (np.median([seconds[side, seed] for seed in SEEDS]) for side in sources)
            shares = [[yardstick(fronts[side, seed]) for seed in SEEDS] for side in sources]
            volumes = " | ".join(f"{np.median(own):.1f} ({min(own):.1f})" for own in shares)
            print(f"| `{name}` | {then:.1f} | {now:.1f} | {then / now:.1f} | {volumes} |", flush=True)
