"""A command-line program as a model."""

import contextlib
import hashlib
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.errors import InputError, Notice, Weight, join_names, unknown
from drawbar.optimizer.evaluation.external import results, templates
from drawbar.optimizer.evaluation.external.base import (
    LOG,
    Failure,
    OutsideModel,
    Reading,
    ending_text,
    home_of_caller,
    log_ending,
    require_room,
)
from drawbar.optimizer.evaluation.external.histories import split_summary
from drawbar.optimizer.evaluation.options import worker_context
from drawbar.optimizer.tables.files import user_path

_INPUTS, _OUTPUTS = "inputs.json", "outputs.json"
_PRINTED = "stdout"
_PYTHON = "{{python}}"
_SHELL_OPERATORS = {
    "<": 'To give the program a file as its input, set stdin = "FILE".',
    **dict.fromkeys([">", ">>", "2>&1"], 'To read what it prints, set outputs = "stdout".'),
    **dict.fromkeys(["|", "&&"], "Put the steps in a script, and run that."),
}
_LONGEST_QUOTE = 120  # letters of the log's last line
_LARGEST_READ = 2**24  # bytes of a file that count toward the model's state
Picks = Mapping[str, str] | None


class Program(OutsideModel):
    """A model that is another program. It runs once for each design, in a folder of its own and without a shell.

    Args:
        command: The program and its arguments, as a list, or as text that is split at its spaces. An argument that
            names a file beside the script, or in `folder`, is made absolute. Arguments may have fields, as templates
            do, and "{{python}}" stands for the running Python.
        inputs: The template of each file to write, by the file's name. A template is a file or text, with fields such
            as {{diameter}} or {{diameter:10.3f}}, which are filled in with values in their declared units. Without
            `inputs`, all values are written to inputs.json.
        outputs: The file to read, or a list of them: JSON, CSV, or text with lines of `name = value`. "stdout" is what
            the program prints. By default it is outputs.json. To pick values, give each file a dict, as in
            {"history.csv": {"stress": "max(sigma)"}, "stdout": {"mass": r"Mass is (\\S+)"}}. A pick may use first,
            last, min, max, mean or peak. A value that comes with a unit is converted to its output's declared unit.
        stdin: One of the `inputs`, or a file beside the script, that the program reads as its standard input.
        exit_status: The status, or a list of those, with which the program ends well. Any other fails the design.
        folder: Where the program, its files and the templates are looked for. By default it is the folder of the
            calling script.
    """

    def __init__(
        self,
        command: Sequence[str | Path] | str,
        inputs: Mapping[str, str | Path] | None = None,
        outputs: str | Sequence[str] | Mapping[str, Picks] = _OUTPUTS,
        *,
        stdin: str | None = None,
        exit_status: int | Sequence[int] = 0,
        folder: str | Path | None = None,
    ) -> None:
        super().__init__()
        self._home = home_of_caller(folder)
        if not isinstance(inputs, Mapping | None):
            raise InputError(f'inputs is {inputs!r}. Give each file its template, as in {{"job.inp": "job.template"}}.')
        self._sources = {_inside(name): template for name, template in (inputs or {}).items()}
        self._templates = {name: self._template(given) for name, given in self._sources.items()}
        self._picks = _picks(outputs)
        if both := [name for name in self._picks if name in self._templates or (name == _INPUTS and not inputs)]:
            raise InputError(f"{both[0]} is both an input and an output, so it could be stale. Use two names.")
        self._stdin = None if stdin is None else _inside(stdin)
        self._fixed_files: dict[str, str] = {}
        if self._stdin and self._stdin not in (self._templates or [_INPUTS]):
            self._fixed_files[self._stdin] = self._template(Path(self._stdin))
        self._good_statuses = list(exit_status) if isinstance(exit_status, Sequence) else [exit_status]
        if not self._good_statuses or any(type(status) is not int for status in self._good_statuses):
            raise InputError(f"exit_status is {exit_status!r}. Give whole numbers, such as [0, 4].")
        self._words = self._split(command)
        self._command = self._resolved(self._words)
        self._roundings: dict[str, templates.Rounding] = {}
        self._formatted: dict[templates.Field, str] = {}
        """The fields that have a format, each with its place."""

    def __repr__(self) -> str:
        return f"<Program {self.description}>"

    @property
    def description(self) -> str:
        """The command line that will be run."""
        return shlex.join(self._command) + (f" < {self._stdin}" if self._stdin else "")

    @property
    def state(self) -> str:
        """A digest of the command, its files and the templates, which changes when the model does."""
        digest = hashlib.sha256(repr((self._templates, self._picks)).encode(errors="replace"))
        if self._stdin or self._good_statuses != [0]:
            digest.update(repr((self._stdin, self._fixed_files, self._good_statuses)).encode(errors="replace"))
        for word in self._command:
            path = Path(word)
            if path.is_absolute() and _is_file(path):
                with path.open("rb") as file:
                    digest.update(file.read(_LARGEST_READ))
            else:
                digest.update(word.encode(errors="replace"))
        return digest.hexdigest()

    def _template(self, given: str | Path) -> str:
        """Return a template's text.

        Bytes that are not UTF-8 pass through, so a mesh or an old deck can be a template.
        """
        if isinstance(given, str) and ("{{" in given or "\n" in given):
            return given
        path = self._home / user_path(given)
        try:
            return path.read_bytes().decode(errors="surrogateescape")
        except OSError as error:
            raise InputError(f"The template {path} cannot be read: {error.strerror}. Check its name.") from None

    def _split(self, command: Sequence[str | Path] | str) -> list[str]:
        if isinstance(command, str | Path):
            command = [command] if os.path.exists(self._home / command) else _words_of(str(command))  # noqa: PTH110
        words = list(map(str, command))
        if not words:
            raise InputError('The command is empty. Give the program and its arguments, as in ["solver", "job.inp"].')
        is_a_shell = PurePath(words[0]).stem.lower() in ("cmd", "powershell", "pwsh")
        for word in words:
            if word in _SHELL_OPERATORS and not is_a_shell:
                raise InputError(f'The command has "{word}", but it is run without a shell. {_SHELL_OPERATORS[word]}')
        return words

    def _resolved(self, words: Sequence[str]) -> list[str]:
        """Make the program's path absolute, and that of each argument that names a file beside the script."""
        # A copy of one of these beside the script is left over from a run by hand.
        own = {PurePath(name) for name in (_INPUTS, *self._templates, *self._picks)}
        command = [_find_program(words[0], self._home)]
        for word in words[1:]:
            if word and PurePath(word) not in own and _is_file(self._home / word):
                word = str(self._home / word)
            command.append(sys.executable if word == _PYTHON else word)
        return command

    def _files(self) -> list[Path]:
        paths = [Path(word) for word in self._command if word != sys.executable]
        files = [path for path in paths if path.is_relative_to(self._home) and _is_file(path)]
        scripts = [path for path in files if path.suffix == ".py"]
        neighbours = [other for script in scripts for other in script.parent.glob("*.py")]  # that it may import
        return list(dict.fromkeys([*files, *neighbours]))

    def _relocate(self, moved: Mapping[Path, Path]) -> None:
        command = [str(moved[Path(word)]) if Path(word) in moved else word for word in self._command]
        command = [sys.executable if word == _PYTHON else own for word, own in zip(self._words, command, strict=True)]
        if not _is_file(Path(command[0])):  # it is installed elsewhere here
            command[0] = _find_program(PureWindowsPath(self._words[0]).name, self._home)
        self._command = command

    def _check(self, definition: Definition, available: Sequence[str]) -> None:
        texts = {self._title(name): text for name, text in self._templates.items()}
        used = set()
        self._formatted = {}
        for title, text in (texts | {"the command": " ".join(self._command)}).items():
            for field in templates.fields(text):
                place = f"{title}, line {field.line}" if title in texts else title
                if field.name not in available:
                    raise unknown("name", field.name, available, place)
                used.add(field.name)
                if field.form:
                    self._formatted.setdefault(field._replace(line=0), place)
        used |= {name for vector in definition.vectors if vector.name in used for name in vector.elements}
        used |= {name for name, own in definition.catalogues.items() if used & {f"{name}_{column}" for column in own}}
        if self._templates and (unused := [name for name in definition.variable_names if name not in used]):
            raise InputError(
                f"The program never gets the variable {join_names(unused)}. Put {{{{{unused[0]}}}}} in a template."
            )
        self._roundings = templates.roundings(definition)
        used |= {bound.set_by for bound in definition.bounds}
        values = [item.name for item in definition.parameters if item.kind == "value"]
        self.unsent = [name for name in values if name not in used] if self._templates else []
        notice = Notice(f"The program never gets {join_names(self.unsent)}: no template has it.", Weight.CHANGES)
        self.notices = [notice] if self.unsent else []

    def require_sendable(self, values: Mapping[str, Any], precision: Mapping[str, float]) -> None:
        """Raise Failure if a field's format would distort a value.

        Args:
            values: One design's variables and parameters, by name, in their declared units.
            precision: The most that a format may round away from some of the values, in the same units.
        """
        for field, place in self._formatted.items():
            rounding = self._roundings.get(field.name, templates.Rounding())
            rounding = rounding._replace(most=min(rounding.most, precision.get(field.name, math.inf)))
            try:
                templates.field_text(field, values[field.name], rounding)
            except Failure as failure:
                raise Failure(f"{place}: {failure}") from None

    def _title(self, name: str) -> str:
        given = self._sources[name]
        return f"the template of {name}" if given == self._templates[name] else Path(given).name

    def _run(self, values: Mapping[str, Any], folder: Path) -> dict[str, Reading]:
        files = {name: templates.filled(text, values, self._roundings) for name, text in self._templates.items()}
        files = files or {_INPUTS: templates.as_json(values)}
        for name, text in (files | self._fixed_files).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text.encode(errors="surrogateescape"))
        command = [templates.filled(word, values, self._roundings) for word in self._command]
        source = folder / self._stdin if self._stdin else Path(os.devnull)
        with source.open("rb") as stdin, (folder / LOG).open("wb") as log, worker_context.get().timed():
            try:
                status = subprocess.call(command, cwd=folder, stdin=stdin, stdout=log, stderr=log)
            except OSError as error:
                raise Failure(f"the program could not be started: {error.strerror}") from None
        has_failed = status not in self._good_statuses
        require_room(folder, has_failed)
        if has_failed:
            raise Failure(f"the program {ending_text(status)}{_last_log_line(folder)}{self._hint(folder, status)}")
        return self._readings(folder)

    def _hint(self, folder: Path, status: int) -> str:
        """Suggest `exit_status` if a program that seems to have failed has still written all its results."""
        with contextlib.suppress(Failure):
            if status > 0 and self._expected and self._readings(folder).keys() >= set(self._expected):
                return f". It did give its results: if that status is no fault, set exit_status = [0, {status}]"
        return ""

    def _readings(self, folder: Path) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        for name, picks in self._picks.items():
            own = results.read_results(folder / (LOG if name == _PRINTED else name), name, picks, self._expected)
            if twice := [key for key in self._expected if key in own and readings.get(key, own[key]) != own[key]]:
                raise Failure(f'{name} has another "{twice[0]}" than an earlier output. Pick it from one of them')
            readings |= own
        return readings


def _words_of(command: str) -> list[str]:
    """Split a command at its spaces, but not within quotes. On Windows a backslash belongs to a path."""
    try:
        return shlex.split(command.replace("\\", "\\\\") if sys.platform == "win32" else command)
    except ValueError as error:
        raise InputError(f"The command {command} cannot be split ({error}). Give it as a list of arguments.") from None


def _find_program(word: str, home: Path) -> str:
    """Find a program beside the script or on the PATH. On Windows its .exe or .bat may be left out."""
    if word == _PYTHON:
        return sys.executable
    word = word.strip('"')
    endings = os.environ.get("PATHEXT", ".EXE").lower().split(";") if sys.platform == "win32" else []
    beside = [str(home / word) + ending for ending in ("", *endings)]
    if found := next(filter(None, map(shutil.which, [*beside, word])), None):
        return str(Path(found).absolute())
    remedy = f'Give its whole path, or put it on the PATH. For a Python script, start with "{_PYTHON}".'
    raise InputError(f'The program "{word}" is not found, or cannot be run. {remedy}')


def _is_file(path: Path) -> bool:
    """Tell whether the path is a file. Unlike Path.is_file, this accepts a line of code that is too long for a name."""
    return os.path.isfile(path)  # noqa: PTH113


def _inside(name: str) -> str:
    """Return a file's name, or raise if it leads out of the design's own folder."""
    path = PurePath(name)
    if path.anchor or ".." in path.parts or not path.name:
        remedy = "Give a plain name."
        raise InputError(f'"{name}" is not inside the design\'s own folder, so designs would share it. {remedy}')
    return str(name)


def _picks(outputs: Any) -> dict[str, Picks]:
    if not isinstance(outputs, Mapping):
        outputs = dict.fromkeys([outputs] if isinstance(outputs, str | Path) else outputs)
    for file, picks in outputs.items():
        if not isinstance(picks, Mapping | None) or not all(isinstance(pick, str) for pick in (picks or {}).values()):
            raise InputError(
                f'outputs has {picks!r} for "{file}". Name the file first, as in {{"out.txt": {{"mass": "Mass"}}}}.'
            )
        for name, pick in (picks or {}).items():
            try:
                is_sound = not results.is_pattern(pick, file) or re.compile(split_summary(pick)[1]).groups == 1
            except re.error as error:
                raise InputError(f'The pattern for {name}, "{pick}", is faulty: {error}.') from None
            if not is_sound:
                raise InputError(f'The pattern for {name}, "{pick}", needs one pair of brackets, around the number.')
    return {_inside(file): dict(picks) if picks else None for file, picks in outputs.items()}


def _last_log_line(folder: Path) -> str:
    lines = log_ending(folder, 8 * _LONGEST_QUOTE).strip().splitlines()
    return f": {' '.join(lines[-1].split())[:_LONGEST_QUOTE]}" if lines else ""
