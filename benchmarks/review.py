"""How long the dashboard takes to answer, for five objectives: review.py [MOST DESIGNS]

The times are in headless Chromium. A brush or a limit "shows" once the drawn points outside it have faded on the
screen, and is "exact" once the server's counts and scatter are there. The first row also loads the scripts.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from drawbar import problems
from drawbar.optimizer import solve

WATCH = """() => {
    [window.before, window.redrawn] = [document.querySelector(".counts").innerText, false];
    document.querySelector("#scatter .js-plotly-plot").once("plotly_react", () => (window.redrawn = true));
}"""


SHOWN = """(change) => new Promise((resolve) => {
    const start = performance.now();
    eval(change);
    const isFaded = document.querySelector("#scatter .outside") !== null;
    requestAnimationFrame(() => setTimeout(() => resolve(isFaded ? (performance.now() - start) / 1000 : NaN)));
})"""
BRUSH = "drawbar.brushTo({diameter: [[0.3, 0.4]]}, false)"
LIMIT = """{ const box = document.querySelector("[data-name=diameter] input[placeholder='at most']");
    box.value = "0.38";
    box.dispatchEvent(new Event("input", {bubbles: true}));
    box.dispatchEvent(new KeyboardEvent("keydown", {key: "Enter", bubbles: true})); }"""


def in_browser(page, address, name):
    def until(condition, action):
        start = time.perf_counter()
        action()
        page.wait_for_function(condition, polling=20, timeout=120_000)
        return time.perf_counter() - start

    opened = until("document.querySelector('#scatter .point')", lambda: page.goto(f"{address}?run={name}"))
    page.wait_for_selector("#swept .js-plotly-plot", timeout=120_000)
    times, shown = [opened], []
    for change in (BRUSH, LIMIT):
        page.wait_for_timeout(5000)
        page.evaluate(WATCH)
        differs = "redrawn && document.querySelector('.counts').innerText !== before"
        exact = until(differs, lambda change=change: shown.append(page.evaluate(SHOWN, change)))
        times += [shown[-1], exact]
    return times


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, sync_playwright() as playwright:
        folder, sizes = Path(temporary), {"small": 500, "100000": 100_000, "1000000": 1_000_000}
        sizes = {name: size for name, size in sizes.items() if size <= int(sys.argv[1] if sys.argv[1:] else size)}
        for name, size in sizes.items():
            solve(problems.get("converter"), size, out=folder / name, progress=False)
        print("| Designs | Open, s | Brush shows, s | exact, s | Limit shows, s | exact, s |\n" + "| --- " * 6 + "|")
        command = [sys.executable, "-m", "drawbar.cli", "dashboard", temporary, "--port", "0", "--no-browser"]
        quiet = ["--disable-background-networking", "--disable-component-update", "--enable-unsafe-swiftshader"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = server.stdout.readline().split()[3]
                page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet).new_page()
                for name, size in sizes.items():
                    times = in_browser(page, address, name)
                    print(f"| {size:,} | {' | '.join(f'{took:.2f}' for took in times)} |")
            finally:
                server.terminate()
