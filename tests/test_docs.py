"""The manual's examples run, its links lead somewhere, and its list of public names is the real one.

A fenced block with a file name after its language is saved. `sh` blocks and unnamed `python` blocks are run.
"""

import importlib
import re
import shlex

import pytest
from support import ROOT

from drawbar import optimizer, problems

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
API = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
LISTED = {
    owner: re.findall(r"`(\w+)`", re.sub(r"\(.*\)", "", names))
    for owner, names in re.findall(r"^\| `(\S+)` \| (.*)", API, re.M)
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples_run(page, drawbar, write):
    for language, name, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            write(name, text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), {})
        else:
            for program, *arguments in map(shlex.split, text.splitlines()):
                assert (language, program) == ("sh", "drawbar")
                assert drawbar(*arguments).out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("module", [name for name in LISTED if name.startswith("drawbar.")])
def test_public_names_of_modules(module):
    imported = importlib.import_module(module)
    assert set(LISTED[module]) <= set(vars(imported))
    assert set(getattr(imported, "__all__", LISTED[module])) == set(LISTED[module])


def test_public_members():
    problem = problems.get("traction")
    for item in (problem, optimizer.solve(problem, 10)):
        assert set(LISTED[type(item).__name__]) <= set(dir(item))


def test_public_names_have_docstrings():
    for owner, names in LISTED.items():
        holder = importlib.import_module(owner) if owner.startswith("drawbar.") else getattr(optimizer, owner)
        members = {name: vars(holder).get(name) for name in names}
        code = {name: item for name, item in members.items() if callable(item) or hasattr(item, "__get__")}
        # A dataclass without a docstring gets its signature as one.
        assert [name for name, item in code.items() if (item.__doc__ or f"{name}(").startswith(f"{name}(")] == []
