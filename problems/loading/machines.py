"""Writing a machine file to fill in, and checking which problems one is enough for."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.definition.documents import Document
from drawbar.optimizer.storage.files import save
from drawbar.optimizer.tables.files import user_path
from drawbar.problems.components.machine_file import MachineForm
from drawbar.problems.loading.catalogue import built_in

_CHASSIS = ("tractor_mass", "rear_mass", "wheelbase")
NEEDED = {
    "powertrain": ("engine", "duty", *_CHASSIS, "front_tyre_diameter", "rear_tyre_diameter"),
    "cvt": ("engine", "tractor_mass", "wheel_radius"),
    "hmt": ("engine_speed", "tractor_mass", "wheel_radius"),
    "converter": ("engine", "converter"),
    "traction": ("conditions", *_CHASSIS, "wheel_radius"),
    "tractor": ("engine", "converter", "conditions", "loads", *_CHASSIS, "wheel_radius"),
    "work-cycle": ("engine", "converter", "cycle", "mass"),
    "cab-mount": (),
}
"""For each vehicle problem, the data without which its results would be those of another machine."""
_TABLES = ("engine", "duty", "converter")


@dataclass(frozen=True)
class Readiness:
    """How far a machine file goes for one problem."""

    name: str
    problem: Problem | None
    """The problem with the machine's data, or None if the file does not describe what it is about."""
    missing: list[str]

    @property
    def illustrative(self) -> list[str]:
        """What else the problem still takes from illustrative defaults."""
        return (
            [name for name in self.problem.definition.illustrative if name not in self.missing] if self.problem else []
        )


def readiness(document: Document) -> Iterator[Readiness]:
    """Give the file to each vehicle problem in turn. A fault in it raises, with its line."""
    form = document.parse(MachineForm)
    for name, needed in NEEDED.items():
        if name == "cab-mount" and not (form.body or form.link):
            yield Readiness(name, None, ["[[body]]", "[[link]]"])
            continue
        if name == "work-cycle" and "cycle" not in (form.parameters or {}):
            yield Readiness(name, None, ["cycle"])
            continue
        problem = built_in(name).with_values(machine=document)
        stand_ins = {*problem.definition.defaults, *problem.definition.illustrative}
        yield Readiness(name, problem, [item for item in needed if item in stand_ins])


def write_template(path: Path) -> list[Path]:
    """Write a commented machine file, and beside it an example of each table. Returns the files."""
    path = user_path(path)
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path.name} is not a machine file's name. End it in .toml.")
    text = Path(__file__).with_name("machine.toml").read_text(encoding="utf-8")
    contents = {path: text.replace("{stem}", path.stem).replace("THIS_FILE", path.name).encode()}
    values = built_in("powertrain").values
    for name in _TABLES:
        contents[path.with_name(f"{path.stem}-{name}.csv")] = Path(values[name].source).read_bytes()
    for file in contents:
        if file.exists():
            raise InputError(f"{file} already exists. Give the machine file another name.")
    for file, content in contents.items():
        save(file, content)
    return list(contents)
