"""Compiled kernels follow their source."""

import os
import subprocess
import sys

import pytest
from support import ROOT

pytestmark = pytest.mark.slow

KERNEL = """
from drawbar.models.compiling import compiled
from drawbar.models.law import slip

@compiled
def kernel(force):
    return slip(force)
"""
LAW = "from drawbar.models.compiling import part_of_kernel\n@part_of_kernel\ndef slip(force):\n    return {} * force"


@pytest.fixture
def slip(write, tmp_path):
    for name in ("__init__.py", "compiling.py", "quantities.py"):
        write(f"site/drawbar/models/{name}", (ROOT / "models" / name).read_bytes())
    write("site/drawbar/models/kernel.py", KERNEL)

    def slip(factor, **environment):
        write("site/drawbar/models/law.py", LAW.format(factor))
        command = [sys.executable, "-B", "-c", "from drawbar.models.kernel import kernel; print(kernel(1.0))"]
        return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": "site"} | environment))

    return slip


def test_a_change_in_another_file_reaches_the_kernel(slip, tmp_path):
    assert [slip(0.131), slip(0.2)] == [0.131, 0.2]
    assert len(list(tmp_path.rglob("*.nbi"))) == 2


def test_with_nowhere_to_keep_the_code(slip, write):
    write("site/drawbar/models/__pycache__", "a file, so that even root cannot make the folder")
    assert slip(0.2, HOME=os.devnull, XDG_CACHE_HOME=os.devnull) == 0.2
