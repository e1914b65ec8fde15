"""Draws the manual's pictures again, from its own examples: python docs/pictures.py [PROBLEM | tutorial]..."""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import plotly.graph_objects as go
from playwright.sync_api import sync_playwright

from drawbar import problems
from drawbar.dashboard.figures.canvas import marked
from drawbar.dashboard.problem_loader import ProblemLoader
from drawbar.optimizer import load

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FIGURE = {
    "converter": 1,
    "hmt": 2,
    "cvt": 0,
    "cab-mount": 1,
    "traction": 0,
    "gear-ratio": 0,
    "tractor": 1,
    "powertrain": 1,
    "work-cycle": 0,
}
WEIGHTS = {"cab-mount": {"ride": 1}}  # for a design whose plates do some work
COMMAND = [sys.executable, "-P", "-m", "drawbar.cli"]


def example(page, is_whole=False):
    """Runs the page's first block of commands in the working folder, or all, and gives the run that is exported."""
    for language, name, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "sh":
            for _, *words in map(shlex.split, text.splitlines()):
                subprocess.run([*COMMAND, *words], check=True, capture_output=True)
            if not is_whole:
                break
    return load(words[1])


def shoot(page, file, picture, width, height):
    page.set_viewport_size({"width": width, "height": height})
    page.goto(Path(file).resolve().as_uri())
    page.wait_for_selector(".main-svg")
    page.screenshot(path=picture)


def shoot_dashboard(page, run):
    command = [*COMMAND, "dashboard", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.set_viewport_size({"width": 1366, "height": 768})
            page.goto(f"{server.stdout.readline().split()[3]}?run={run}")
            page.wait_for_selector("#swept .main-svg")  # it is drawn last
            page.screenshot(path=DOCS / "dashboard.png")
        finally:
            server.terminate()


def shoot_model(page, name):
    run = example(DOCS / "models" / f"{name}.md")
    design = run.rank(WEIGHTS.get(name)).iloc[0][run.definition.variable_names]
    figure = list(ProblemLoader().of_run(run).figures(**design).values())[FIGURE[name]]
    height = figure.layout.height or 380
    go.Figure(marked(figure.to_dict(), run)).write_html("figure.html", config={"displayModeBar": False})
    shoot(page, "figure.html", DOCS / "models" / f"{name}.png", 720, height + 20)


def shoot_tutorial(page, name):
    run = example(DOCS / f"{name}.md", is_whole=True)
    shoot(page, "decision.html", DOCS / "decision.png", 1080, 1275)
    shoot_dashboard(page, run.path.name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for name in sys.argv[1:] or [*problems.names(), "tutorial"]:
            (shoot_tutorial if name == "tutorial" else shoot_model)(browser, name)
