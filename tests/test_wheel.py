"""The wheel, built from the source archive and installed in a clean environment far from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import urllib.request
import venv

import pytest
from support import ROOT

from drawbar import problems


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("CI"), reason="installs every dependency again; set CI=true to run it")
def test_every_problem_and_the_dashboard(tmp_path):
    shutil.copytree(ROOT, "source", ignore=shutil.ignore_patterns(".*", "build", "runs", "*.egg-info", "__pycache__"))
    subprocess.run([sys.executable, "-m", "build", "--outdir", "dist", "source"], check=True, capture_output=True)
    shutil.rmtree("source")
    venv.create("clean", with_pip=True)
    programs = tmp_path / "clean" / ("Scripts" if os.name == "nt" else "bin")
    subprocess.run([programs / "pip", "install", "--quiet", "--no-compile", *tmp_path.glob("dist/*.whl")], check=True)

    def drawbar(*arguments):
        return subprocess.run([programs / "drawbar", *arguments], check=True, capture_output=True, text=True).stdout

    for name in problems.names():
        assert json.loads(drawbar("run", name, "--evaluations", "3000", "--out", f"runs/{name}", "--json"))["front"]
    command = [programs / "drawbar", "dashboard", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[3]
            for path, words in (
                ("", "drawbar.css"),
                ("assets/drawbar.js", "gather"),
                ("download/report?run=hmt", "Link speeds"),
            ):
                assert words in urllib.request.urlopen(address + path).read().decode()
        finally:
            server.terminate()
