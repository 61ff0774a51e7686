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
    """The name of an included file, and how to read it."""

    file: str
    """Perhaps with a folder, layer or sheet after a #."""
    defaults: dict[str, Any] = {}
    columns: dict[str, str | None] = {}
    """By ptzd's key, the file's heading. None takes that key from no column."""
    ignore: Annotated[
        tuple[str, ...], BeforeValidator(lambda written: [written] if isinstance(written, str) else written)
    ] = ()
    crs: str | None = None

    @property
    def name(self) -> str:
        """The file's name, without what follows a #."""
        return self.file.partition("#")[0].strip()

    @property
    def layer(self) -> str:
        """The folder, layer or sheet that is named after a #, or empty text."""
        return self.file.partition("#")[2].strip()


def is_reference(written: Any) -> bool:
    """Return whether a section names a file. An entry that is called `file` holds keys, and not text."""
    return isinstance(written, str) or (isinstance(written, dict) and isinstance(written.get("file"), str))
