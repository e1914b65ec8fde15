"""The study file and the commands that repeat a run."""

import shlex
import sys
from typing import Any

from dash import html

from drawbar.dashboard.components.parts import goals_text
from drawbar.optimizer import InputError, Run
from drawbar.optimizer.definition.definition import changes
from drawbar.optimizer.run import as_searched
from drawbar.optimizer.running.command_line import limit_options
from drawbar.optimizer.storage.designs import START
from drawbar.optimizer.storage.manifest import IMPORTED, script_of, shared_origin, shared_settings, without_folder
from drawbar.problems.loading.study import split_study
from drawbar.problems.loading.study_text import study_text


def _source_of(run: Run, script: str | None) -> str:
    name, origin = run.definition.name, run.manifest.origin
    if script and split_study(script):
        return script
    return name if origin.built_in else f"{script or 'script.py'}:{origin.variable or name}"


def options_of(run: Run) -> dict[str, Any]:
    """Return the search options that repeat a run."""
    manifest = run.manifest
    further = {"batch": manifest.batch, **vars(manifest.failure_policy)}
    if manifest.started_from and run.path:
        further["start"] = str(run.path.absolute() / START)
    options = {"evaluations": len(run.designs), "seed": run.seed, "algorithm": manifest.algorithm}
    return options | {name: value for name, value in further.items() if value or value is False}


def study_of(run: Run) -> str:
    """Return the text of a study file that repeats a run, or raise if the run was imported."""
    if run.manifest.algorithm == IMPORTED:
        raise InputError("This run was imported from a table, so no study can repeat it.")
    return study_text(run.definition, _source_of(run, script_of(run.manifest.origin)), options_of(run))


def instructions(run: Run) -> list[Any]:
    """Show how to repeat the run as it was searched, and then how to apply the review's limits and objectives."""
    if run.manifest.algorithm == IMPORTED:
        return [html.P(f"{run.definition.about}. It was imported, so there is no search to repeat.")]
    review = run.definition
    run = as_searched(run)
    manifest = run.manifest
    options = options_of(run)
    source = _source_of(run, shared_origin(manifest.origin).script)
    settings = shared_settings(manifest)
    if "start" in options and run.path:
        options["start"] = f"{without_folder(str(run.path.resolve()))}/{START}"
    versions = ", ".join(f"{name} {version}" for name, version in manifest.versions.items())
    text = study_text(run.definition, source, options)
    study = html.Details([html.Summary("study.toml, with every input and table"), html.Pre(text)])
    words = ["study.toml"]
    if settings is not None and not split_study(source):
        words = [source, *settings]
        for name, value in options.items():
            if isinstance(value, bool):
                words.append(f"--{name}" if value else f"--no-{name}")
            elif value != "auto":
                words += [f"--{name}", str(value)]
    commands = [_command("run", *words)]
    if review.bounds != run.definition.bounds:
        limits = limit_options(changes(run.definition.bounds, review.bounds), review)
        script = [] if manifest.origin.built_in else ["--script", source]
        commands = [f"{commands[0]} --out again", _command("export", "again", "report.html", *limits, *script)]
    changed = ""
    if review.objectives != run.definition.objectives:
        changed = f"Then set these objectives in the dashboard: {goals_text(review)}. "
    return [
        html.Pre("\n".join(commands), className="command"),
        study,
        html.P(f"{changed}Made with {versions}.", className="hint"),
    ]


def _command(*words: str) -> str:
    return " ".join(["drawbar", *map(_quoted, words)])


def _quoted(word: str) -> str:
    """Quote a word for a shell. Double quotes work in every shell, unless a POSIX one would expand the text."""
    needs_none = shlex.quote(word) == word
    would_expand = sys.platform != "win32" and any(sign in word for sign in '"$`!')
    return shlex.quote(word) if needs_none or would_expand else '"{}"'.format(word.replace('"', '""'))
