import ast
import doctest
import importlib
import subprocess
import sys
import tomllib

import pytest
from support import ROOT

FOLDERS = ("models", "optimizer", "problems", "dashboard", "cli")
SOURCES = [path for folder in FOLDERS for path in sorted((ROOT / folder).rglob("*.py"))]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def module_name(path):
    return ".".join(["drawbar", *path.relative_to(ROOT).with_suffix("").parts])


def test_physics_needs_only_numerical_libraries():
    used = {name.split(".")[0] for path in (ROOT / "models").rglob("*.py") for name in imports(path)}
    assert used - sys.stdlib_module_names <= {"drawbar", "numpy", "scipy", "numba"}


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {module_name(path.parent) for path in SOURCES}


def test_help_loads_no_heavy_library():
    code = "import sys, drawbar.cli.app; print({'numpy', 'pandas', 'dash', 'pymoo'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("path", [path for path in SOURCES if ">>>" in path.read_text("utf-8")], ids=module_name)
def test_docstring_examples(path):
    failed, tried = doctest.testmod(importlib.import_module(module_name(path)))
    assert tried and not failed
