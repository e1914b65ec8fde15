"""A command-line program as a model."""

import hashlib
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.errors import InputError, listed, unknown
from drawbar.optimizer.evaluation.attendant import attendant
from drawbar.optimizer.evaluation.outside import results, templates
from drawbar.optimizer.evaluation.outside.interface import (
    LOG,
    Failure,
    OutsideModel,
    Reading,
    ending_text,
    home_of_caller,
)
from drawbar.optimizer.notices import Notice, Weight
from drawbar.optimizer.tables.files import user_path

_INPUTS, _OUTPUTS = "inputs.json", "outputs.json"
_PRINTED = "stdout"
_PYTHON = "{{python}}"
_LONGEST_QUOTE = 120  # letters of the log's last line
_LARGEST_READ = 2**24  # bytes of a file that count toward the model's state
Picks = Mapping[str, str] | None


class Program(OutsideModel):
    """A model that is another program. It runs once for each design, in a folder of its own and without a shell.

    `command` is a list of arguments. One that names a file beside the script, or in `folder`, is made absolute.
    `inputs` gives each file to write its template: a file or text, with fields such as {{diameter}} or
    {{diameter:10.3f}}. Arguments may have fields too. Without `inputs`, all values are written to inputs.json.

    `outputs` is a file, or a list of them: JSON, CSV, or text with lines of `name = value`. "stdout" is what the
    program prints. By default it is outputs.json. To pick values, give each file a dict, as in
    {"history.csv": {"stress": "max(sigma)"}, "stdout": {"mass": r"Mass is (\\S+)"}}.
    """

    def __init__(
        self,
        command: Sequence[str | Path] | str,
        inputs: Mapping[str, str | Path] | None = None,
        outputs: str | Sequence[str] | Mapping[str, Picks] = _OUTPUTS,
        *,
        folder: str | Path | None = None,
    ) -> None:
        self._home = home_of_caller(folder)
        if not isinstance(inputs, Mapping | None):
            raise InputError(f'inputs is {inputs!r}. Give each file its template, as in {{"job.inp": "job.template"}}.')
        self._sources = {_inside(name): template for name, template in (inputs or {}).items()}
        self._templates = {name: self._template(given) for name, given in self._sources.items()}
        self._picks = _picks(outputs)
        if both := [name for name in self._picks if name in self._templates or (name == _INPUTS and not inputs)]:
            raise InputError(f"{both[0]} is both an input and an output, so it could be stale. Use two names.")
        self._command = self._arguments(command)

    def __repr__(self) -> str:
        return f"<Program {self.description}>"

    @property
    def description(self) -> str:
        return shlex.join(self._command)

    @property
    def state(self) -> str:
        digest = hashlib.sha256(repr((self._templates, self._picks)).encode(errors="replace"))
        for word in self._command:
            if _is_there(path := Path(word)) and path.is_absolute() and path.is_file():
                with path.open("rb") as file:
                    digest.update(file.read(_LARGEST_READ))
            else:
                digest.update(word.encode(errors="replace"))
        return digest.hexdigest()

    def _template(self, given: str | Path) -> str:
        """Bytes that are not UTF-8 pass through as they are, so a mesh or an old deck can be one too."""
        if isinstance(given, str) and ("{{" in given or "\n" in given):
            return given
        path = self._home / user_path(given)
        try:
            return path.read_bytes().decode(errors="surrogateescape")
        except OSError as error:
            raise InputError(f"The template {path} cannot be read: {error.strerror}. Check its name.") from None

    def _arguments(self, command: Sequence[str | Path] | str) -> list[str]:
        if isinstance(command, str | Path):
            is_one_file = _is_there(self._home / command)
            command = [command] if is_one_file else shlex.split(str(command), posix=sys.platform != "win32")
        words = [sys.executable if word == _PYTHON else str(word) for word in command]
        if not words:
            raise InputError('The command is empty. Give the program and its arguments, as in ["solver", "job.inp"].')
        # A copy of one of these beside the script is left over from a run by hand.
        own = {PurePath(name) for name in (_INPUTS, *self._templates, *self._picks)}
        is_beside = [word and PurePath(word) not in own and _is_file(self._home / word) for word in words]
        words = [str(self._home / word) if beside else word for word, beside in zip(words, is_beside, strict=True)]
        if not (program := shutil.which(words[0])):
            remedy = f'Give its whole path, or put it on the PATH. For a Python script, start with "{_PYTHON}".'
            raise InputError(f'The program "{words[0]}" is not found, or cannot be run. {remedy}')
        return [str(Path(program).absolute()), *words[1:]]

    def _check(self, definition: Definition, available: Sequence[str]) -> None:
        texts = {self._title(name): text for name, text in self._templates.items()}
        used = set()
        for title, text in (texts | {"the command": " ".join(self._command)}).items():
            for name, line in templates.fields(text):
                if name not in available:
                    raise unknown("name", name, available, f"{title}, line {line}" if title in texts else title)
                used.add(name)
        used |= {name for vector in definition.vectors if vector.name in used for name in vector.elements}
        used |= {name for name, own in definition.catalogues.items() if used & {f"{name}_{column}" for column in own}}
        if self._templates and (unused := [name for name in definition.variable_names if name not in used]):
            raise InputError(
                f"The program never gets the variable {listed(unused)}. Put {{{{{unused[0]}}}}} in a template."
            )

        self.notices = self._doubts(definition, used, [*self._templates.values(), *self._command])

    def _doubts(self, definition: Definition, used: set[str], texts: Sequence[str]) -> list[Notice]:
        forms = [field for text in texts for field in templates.formats(text)]
        doubts = [
            f"The program gets {name} rounded by {{{{{name}:{form}}}}}, so its results and tolerances are not for the "
            "value that is shown. Give the format more digits, or the variable that step."
            for name, form in dict.fromkeys(forms)
            if name in definition.variable_names and templates.is_coarse(form, definition.variable(name), definition)
        ]
        set_limits = {bound.set_by for bound in definition.bounds}
        lost = [
            item.name for item in definition.parameters if item.kind == "value" and item.name not in used | set_limits
        ]
        if self._templates and lost:
            doubts.append(f"The program never gets {listed(lost)}: no template has it.")
        return [Notice(text, Weight.CHANGES) for text in doubts]

    def _title(self, name: str) -> str:
        given = self._sources[name]
        return f"the template of {name}" if given == self._templates[name] else Path(given).name

    def _run(self, values: Mapping[str, Any], folder: Path) -> dict[str, Reading]:
        files = {name: templates.filled(text, values) for name, text in self._templates.items()}
        for name, text in (files or {_INPUTS: templates.as_json(values)}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text.encode(errors="surrogateescape"))
        command = [templates.filled(word, values) for word in self._command]
        with (folder / LOG).open("wb") as log, attendant.get().timed():
            try:
                done = subprocess.run(
                    command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, check=False
                )
            except OSError as error:
                raise Failure(f"the program could not be started: {error.strerror}") from None
        if done.returncode:
            raise Failure(f"the program {ending_text(done.returncode)}{_last_words(folder / LOG)}")
        readings: dict[str, Reading] = {}
        for name, picks in self._picks.items():
            own = results.read_results(folder / (LOG if name == _PRINTED else name), name, picks, self._expected)
            if twice := [key for key in self._expected if key in own and readings.get(key, own[key]) != own[key]]:
                raise Failure(f'{name} has another "{twice[0]}" than an earlier output. Pick it from one of them')
            readings |= own
        return readings


def _is_there(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):  # too long for a file's name, as a line of code is
        return False


def _is_file(path: Path) -> bool:
    return _is_there(path) and path.is_file()


def _inside(name: str) -> str:
    path = PurePath(name)
    if path.anchor or ".." in path.parts or not path.name:
        raise InputError(
            f'"{name}" is not inside the design\'s own folder, so designs would share it. Give a plain name.'
        )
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
                is_sound = not results.is_pattern(pick, file) or re.compile(results.split_summary(pick)[1]).groups == 1
            except re.error as error:
                raise InputError(f'The pattern for {name}, "{pick}", is faulty: {error}.') from None
            if not is_sound:
                raise InputError(f'The pattern for {name}, "{pick}", needs one pair of brackets, around the number.')
    return {_inside(file): dict(picks) if picks else None for file, picks in outputs.items()}


def _last_words(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - 8 * _LONGEST_QUOTE, 0))
        lines = file.read().decode(errors="replace").strip().splitlines()
    return f": {' '.join(lines[-1].split())[:_LONGEST_QUOTE]}" if lines else ""
