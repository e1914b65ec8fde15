"""The manual's examples run, its links lead somewhere, and its reference is up to date.

A fenced block with a file name after its language is saved. `sh` blocks and unnamed `python` blocks are run. Each line
of an `output` block must have been printed by the block that ran last.
"""

import importlib
import inspect
import re
import runpy
import shlex
from types import SimpleNamespace

import pytest
from support import ROOT

from drawbar import optimizer, problems

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(\d+(?:\.\d+)?)")
REFERENCE = SimpleNamespace(**runpy.run_path(str(ROOT / "docs" / "reference.py")))


def is_printed(line, printed):
    """Numbers may differ by 1 %, as searches do between computers, and "…" stands for anything within a line."""
    parts = NUMBER.split(line.strip())
    words = [re.sub(r"(\\ )+", " +", re.escape(part)).replace("…", ".*?") for part in parts[::2]]
    wanted = pytest.approx([float(number) for number in parts[1::2]], rel=0.01)
    return any(list(map(float, found.groups())) == wanted for found in re.finditer(NUMBER.pattern.join(words), printed))


def test_a_wrong_value_is_not_taken_as_printed():
    printed = "fuel   312.4 L, design 7, hours 12"
    assert is_printed("fuel 312 L, … hours 12", printed) and not is_printed("fuel 320 L", printed)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_examples_print_what_the_page_says(page, drawbar, write, capsys):
    printed, checked = "", 0
    for language, name, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            write(name, text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), {})
            printed = capsys.readouterr().out
        elif language == "output":
            assert [line for line in text.splitlines() if not is_printed(line, printed)] == [], printed
            checked += bool(re.search(r"\d", text))
        else:
            commands = list(map(shlex.split, text.splitlines()))
            assert language == "sh" and {words[0] for words in commands} == {"drawbar"}
            results = [drawbar(*words[1:]) for words in commands]
            printed = "".join(result.err + result.out for result in results)
    assert checked or not printed, "The page shows no value that its examples give."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("module", REFERENCE.NAMES)
def test_a_module_exports_its_public_names_and_no_others(module):
    names = set(REFERENCE.NAMES[module].split())
    assert set(getattr(importlib.import_module(module), "__all__", names)) == names


def test_public_attributes_exist():
    problem = problems.get("traction")
    for item in (problem, optimizer.solve(problem, 10)):
        assert set(REFERENCE.MEMBERS[type(item).__name__].split()) <= set(dir(item))


def test_public_names_describe_their_arguments_and_results():
    lacking = []
    for _, title, item in REFERENCE.public_items():
        text = inspect.getdoc(item) or ""
        arguments = [own.name for own in REFERENCE.arguments_of(title, item) or ()]
        lacking += [f"{title}: {name}" for name in arguments if not re.search(rf"^    \**{name}: ", text, re.M)]
        gives_a_result = inspect.isroutine(item) and inspect.signature(item).return_annotation is not None
        if item is not None and (not text or (gives_a_result and "Returns:" not in text)):
            lacking.append(title)
    assert lacking == []


def test_the_reference_is_up_to_date():
    assert REFERENCE.PAGE.read_text(encoding="utf-8") == REFERENCE.page(), "Run: python docs/reference.py"
