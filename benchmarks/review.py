"""How long the dashboard takes to answer, for five objectives: review.py

The server's time is that of all the panels that an action redraws. The browser's is from the action until the new
count and scatter are on the page, in headless Chromium. Its first row also loads and compiles the scripts.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright
from plotly.io.json import to_json_plotly

from drawbar import problems
from drawbar.dashboard.library import Library
from drawbar.dashboard.panels import PANELS
from drawbar.dashboard.view import View
from drawbar.optimizer import solve

OWN = {"pump_speed": ("", "3000"), "efficiency": ("0.8", ""), "lug_margin": ("0", ""), "diameter": ("0.25", "0.5")}
OWN |= {"planet_speed": ("", "6000"), "stall_ratio": ("1.5", "")}
ACTIONS = {
    "brush": ("brushes", {"diameter": [(0.3, 0.4)]}),
    "limit on an objective": ("limits", OWN | {"diameter": ("0.25", "0.4")}),
    "limit on another output": ("limits", OWN | {"pump_speed": ("", "2600")}),
}
WATCH = """() => {
    [window.before, window.redrawn] = [document.querySelector(".counts").innerText, false];
    document.querySelector("#scatter .js-plotly-plot").once("plotly_react", () => (window.redrawn = true));
}"""


def redraw(library, view, changed):
    start = time.perf_counter()
    for panel in PANELS.values():
        if panel.tab in ("", "explore") and (changed is None or changed in panel.keys):
            to_json_plotly(panel.draw(library.review(view), library))
    return time.perf_counter() - start


def on_server(folder, name):
    library, base = Library(folder), {"run": name, "sweep": "matching_ratio"}
    redraw(library, View(**base | {"run": "small"}), None)  # imports are not timed
    times = [redraw(library, View(**base), None)]
    times += [redraw(library, View(**base, **{key: value}), key) for key, value in ACTIONS.values()]
    library._background.shutdown()
    return times


def in_browser(page, address, name):
    def until(condition, action):
        start = time.perf_counter()
        action()
        page.wait_for_function(condition, polling=20, timeout=120_000)
        return time.perf_counter() - start

    opened = until("document.querySelector('#scatter .point')", lambda: page.goto(f"{address}?run={name}"))
    page.wait_for_selector("#swept .js-plotly-plot", timeout=120_000)
    changes = ['{state: "brushes"}, {data: {diameter: [[0.3, 0.4]]}}', '{limit: 2, side: "max"}, {value: "0.38"}']
    times = [opened]
    for change in changes:
        page.wait_for_timeout(4000)
        page.evaluate(WATCH)
        differs = "redrawn && document.querySelector('.counts').innerText !== before"
        times.append(until(differs, lambda change=change: page.evaluate(f"dash_clientside.set_props({change})")))
    return times


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, sync_playwright() as playwright:
        folder, sizes = Path(temporary), {"small": 500, "100000": 100_000, "1000000": 1_000_000}
        for name, size in sizes.items():
            solve(problems.get("converter"), size, out=folder / name, progress=False)
        print(f"| Designs | Where | open | {' | '.join(ACTIONS)} |\n" + "| --- " * 6 + "|")
        for name in list(sizes)[1:]:
            print(f"| {sizes[name]:,} | server | {' | '.join(f'{took:.2f}' for took in on_server(folder, name))} |")
        command = [sys.executable, "-m", "drawbar.cli", "dashboard", temporary, "--port", "0", "--no-browser"]
        quiet = ["--disable-background-networking", "--disable-component-update", "--enable-unsafe-swiftshader"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = server.stdout.readline().split()[3]
                page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet).new_page()
                for name, size in sizes.items():
                    times = in_browser(page, address, name)
                    print(f"| {size:,} | browser | {' | '.join(f'{took:.2f}' for took in times)} | |")
            finally:
                server.terminate()
