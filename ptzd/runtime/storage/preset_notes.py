"""Which presets ptzd has stored on a camera that hides their names."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ValidationError

from ptzd.runtime.storage.calibrations import FOLDER
from ptzd.runtime.storage.store import Store


class _Saved(BaseModel):
    version: Literal[1] = 1
    presets: dict[str, tuple[str, str]]


@dataclass(frozen=True)
class PresetNotes:
    """The stored notes of the presets that ptzd has put on one camera."""

    store: Store
    camera: str

    def load(self) -> dict[str, tuple[str, str]]:
        """Return the notes, or none if they are lost. Their presets then count as the owner's."""
        try:
            return _Saved.model_validate_json(self.store.read(name_of(self.camera)) or b"").presets
        except (OSError, ValidationError):
            return {}

    async def save(self, notes: dict[str, tuple[str, str]]) -> None:
        """Replace the stored notes. Raises OSError."""
        await self.store.write(name_of(self.camera), _Saved(presets=notes).model_dump(mode="json"))


def name_of(camera: str) -> str:
    """Return the name in the store of a camera's preset notes."""
    return f"{FOLDER}/{camera}.presets"
