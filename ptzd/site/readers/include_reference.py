"""How the site file names a file, and the sections that may."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator

from ptzd.site.model.camera import Camera, Mount
from ptzd.site.model.site import Area, Landmark, Obstacle, PrivacyZone, Target
from ptzd.site.model.values import Section

SECTIONS: dict[str, type[BaseModel]] = {
    "cameras": Camera,
    "mounts": Mount,
    "targets": Target,
    "landmarks": Landmark,
    "obstacles": Obstacle,
    "areas": Area,
    "privacy": PrivacyZone,
}
OUTLINE_KEYS = {"obstacles": "footprint", "areas": "polygon", "privacy": "polygon"}
"""The sections that have no points."""
OWN_METRES = "site"


class Reference(Section):
    file: str
    """Perhaps with a folder, layer or sheet after a #."""
    defaults: dict[str, Any] = {}
    columns: dict[str, str | None] = {}
    """By ptzd's key, the file's heading. None takes that key from no column."""
    ignore: Annotated[
        tuple[str, ...], BeforeValidator(lambda own: [own] if isinstance(own, str) else own)
    ] = ()
    crs: str | None = None

    @property
    def name(self) -> str:
        return self.file.partition("#")[0].strip()

    @property
    def layer(self) -> str:
        return self.file.partition("#")[2].strip()


def is_reference(written: Any) -> bool:
    """An entry that is called `file` holds keys, not text."""
    return isinstance(written, str) or (isinstance(written, dict) and isinstance(written.get("file"), str))
