"""The study file and the commands that repeat a run."""

import shlex
from pathlib import PureWindowsPath
from typing import Any

from dash import html

from drawbar.dashboard.components.parts import goals_text
from drawbar.optimizer import Run
from drawbar.optimizer.definition.limits import changes
from drawbar.problems.loading.study_text import study_text


def _source_of(run: Run) -> str:
    name, origin = run.definition.name, run._manifest.origin
    return name if origin.built_in else f"{origin.script or 'script.py'}:{origin.variable or name}"


def study_of(run: Run) -> str:
    manifest = run._manifest
    options = {"evaluations": len(run.designs), "seed": run.seed, "algorithm": manifest.algorithm}
    return study_text(run.definition, _source_of(run), options)


def instructions(run: Run) -> list[Any]:
    """How to repeat the run as it was searched, and then the review."""
    review, run = run.definition, run._source or run
    manifest, windows = run._manifest, bool(PureWindowsPath(_source_of(run)).drive)
    versions = ", ".join(f"{name} {version}" for name, version in manifest.versions.items())
    study = html.Details([html.Summary("study.toml, with every input and table"), html.Pre(study_of(run))])
    words = ["study.toml"]
    if manifest.settings is not None:
        words = [_source_of(run), *manifest.settings, "--evaluations", str(len(run.designs)), "--seed", str(run.seed)]
        words += ["--algorithm", manifest.algorithm] * (manifest.algorithm != "auto")
    commands = [_command("run", *words, windows=windows)]
    if review.bounds != run.definition.bounds:
        limits = [
            f"--limit={limit.name}{sign}{value}"
            for limit in changes(run.definition.bounds, review.bounds)
            for sign, value in ((">=", limit.min), ("<=", limit.max))
            if value is not None
        ]
        script = [] if manifest.origin.built_in else ["--script", _source_of(run)]
        export = _command("export", "again", "report.html", *limits, *script, windows=windows)
        commands = [f"{commands[0]} --out again", export]
    changed = f"Then set these objectives in the dashboard: {goals_text(review)}. " * (
        review.objectives != run.definition.objectives
    )
    return [
        html.Pre("\n".join(commands), className="command"),
        study,
        html.P(f"{changed}Made with {versions}.", className="hint"),
    ]


def _command(*words: str, windows: bool) -> str:
    def quoted(word: str) -> str:  # double quotes work in every shell, unless a POSIX one would expand the text
        return (
            shlex.quote(word) if shlex.quote(word) == word or (set(word) & set('"$`!') and not windows) else f'"{word}"'
        )

    return " ".join(["drawbar", *map(quoted, words)])
