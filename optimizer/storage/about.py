"""What the user has said about a whole run."""

import contextlib
from pathlib import Path

from pydantic import BaseModel

from drawbar.optimizer.storage.files import save

ABOUT = "about.json"


class About(BaseModel):
    note: str = ""
    archived: bool = False

    @classmethod
    def of(cls, folder: Path) -> "About":
        with contextlib.suppress(OSError, ValueError):
            return cls.model_validate_json((folder / ABOUT).read_bytes())
        return cls()

    def save(self, folder: Path) -> None:
        save(folder / ABOUT, self.model_dump_json(indent=1).encode())
