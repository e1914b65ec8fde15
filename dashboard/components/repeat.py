"""The study file and the commands that repeat a run."""

import shlex
from pathlib import PureWindowsPath
from typing import Any

from dash import html

from drawbar.dashboard.components.parts import goals_text
from drawbar.optimizer import Run
from drawbar.optimizer.definition.amendments import changes
from drawbar.optimizer.run import as_searched, manifest_of
from drawbar.optimizer.workflows.command_line import limit_options
from drawbar.problems.loading.study_text import study_text


def _source_of(run: Run) -> str:
    name, origin = run.definition.name, manifest_of(run).origin
    return name if origin.built_in else f"{origin.script or 'script.py'}:{origin.variable or name}"


def study_of(run: Run) -> str:
    manifest = manifest_of(run)
    options = {"evaluations": len(run.designs), "seed": run.seed, "algorithm": manifest.algorithm}
    return study_text(run.definition, _source_of(run), options)


def instructions(run: Run) -> list[Any]:
    """How to repeat the run as it was searched, and then the review."""
    review, run = run.definition, as_searched(run)
    manifest, windows = manifest_of(run), bool(PureWindowsPath(_source_of(run)).drive)
    versions = ", ".join(f"{name} {version}" for name, version in manifest.versions.items())
    study = html.Details([html.Summary("study.toml, with every input and table"), html.Pre(study_of(run))])
    words = ["study.toml"]
    if manifest.settings is not None:
        words = [_source_of(run), *manifest.settings, "--evaluations", str(len(run.designs)), "--seed", str(run.seed)]
        if manifest.algorithm != "auto":
            words += ["--algorithm", manifest.algorithm]
    commands = [_command("run", *words, windows=windows)]
    if review.bounds != run.definition.bounds:
        limits = limit_options(changes(run.definition.bounds, review.bounds), review)
        script = [] if manifest.origin.built_in else ["--script", _source_of(run)]
        export = _command("export", "again", "report.html", *limits, *script, windows=windows)
        commands = [f"{commands[0]} --out again", export]
    changed = ""
    if review.objectives != run.definition.objectives:
        changed = f"Then set these objectives in the dashboard: {goals_text(review)}. "
    return [
        html.Pre("\n".join(commands), className="command"),
        study,
        html.P(f"{changed}Made with {versions}.", className="hint"),
    ]


def _command(*words: str, windows: bool) -> str:
    return " ".join(["drawbar", *(_quoted(word, windows) for word in words)])


def _quoted(word: str, windows: bool) -> str:
    """Double quotes work in every shell, unless a POSIX one would expand the text."""
    needs_none = shlex.quote(word) == word
    would_expand = not windows and any(sign in word for sign in '"$`!')
    return shlex.quote(word) if needs_none or would_expand else f'"{word}"'
