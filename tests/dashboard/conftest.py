import contextlib
import os
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright
from support import COMMAND

from drawbar.optimizer.storage.json_store import JsonStore
from drawbar.optimizer.storage.schema import format3

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def browser():
    names = [os.environ.get("DRAWBAR_BROWSER", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("no Chromium on the PATH; install it or set DRAWBAR_BROWSER")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=path, args=[*quiet, "--enable-unsafe-swiftshader"])


@pytest.fixture(scope="session")
def serving():
    @contextlib.contextmanager
    def serving(*arguments, **options):
        command = [*COMMAND, *map(str, arguments), "--port", "0", "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as server:
            try:
                yield server.stdout.readline().split()[3]
            finally:
                server.terminate()

    return serving


@pytest.fixture
def page(browser):
    """A page that fails its test on any console error or request to another host."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.faults = faults
    page.on("pageerror", lambda error: faults.append(str(error)))
    local = ("http://127.0.0.1:", "data:", "blob:", "file:")
    page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
    yield page
    page.close()
    assert faults == []


@pytest.fixture(autouse=True)
def _undecided(request):
    """Tests that share a folder of runs each start without the limits that another has left in a decision."""
    if {"runs", "address"} <= set(request.fixturenames):
        for file in request.getfixturevalue("runs").rglob("decisions.json"):
            with JsonStore(file, format3.Decisions).changing() as stored:
                vars(stored)["choice"] = format3.Choice()
