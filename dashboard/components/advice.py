"""Remedies in the browser's terms. The core words them for the command line, whose options mean nothing here."""

import re

_INSTEAD = {
    r"To have a column read, name it: --set \S+": 'To have it read, rename it, or use "Name the columns yourself".',
    r"under \[present\] in a machine file, or with --set baseline\.NAME=VALUE": "under Machines, or as the baseline",
    r'as in --tolerance "(NAME=1 %)" or with_tolerances\(NAME="1 %"\)': "one to a line, as in NAME = 1 %",
    r'as in --uncertainty "NAME=10 %"': "as in NAME = 10 %",
    r"name (it|the column) with --output(, and give it a --limit if it needs one)?": r"call \1 a result",
    r"as in --fit NAME or --fit NAME=LOW\.\.HIGH": 'under "What to fit"',
    r"with --reference-torque": 'under "Reference torque"',
    r"with --hours": 'under "Engine hours of a year"',
    r"use --pto": 'fill in "States with PTO work"',
    r"with --load-from": 'under "Load from"',
    r"with --where COLUMN=VALUE": 'under "Rows of this machine"',
    r'as in --error "(\w+)=3 %"': r'as \1 = 3 % under "Scatter of the tests"',
    r"(?:: | with )--set (log|tests)\.(\w+)=(\w+)": r', as \2 = \3 under "Columns of the \1"',
    r"Start nearer with --set, narrow the bounds as in --fit": "Start nearer, narrow the bounds as in",
    r'name its column by header or by place, as in --set (?!log|tests)\S+="[^"]*"': 'use "Name the columns yourself"',
}
_OPTION = r"--(set|output|fit|error|pto|where|load-from|retry-failed|algorithm|as)\b"
_SENTENCE_WITH_OPTION = re.compile(rf"(?<=[.?]) +(?:(?![.?] ).)*?{_OPTION}(?:(?![.?] ).)*[.?]?")


def for_browser(message: str) -> str:
    """Return a message with its remedy reworded, or without a closing remedy that only the command line offers."""
    for pattern, words in _INSTEAD.items():
        message = re.sub(pattern, words, message)
    return _SENTENCE_WITH_OPTION.sub("", message)
