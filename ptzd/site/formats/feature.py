"""One thing on a map."""

from dataclasses import dataclass, field
from typing import Any, Literal

Kind = Literal["point", "line", "polygon", "row", "other"]
"""A row of a table has its place among its properties."""


@dataclass(frozen=True, eq=False)
class Feature:
    """A point, line or polygon of a map, or a row of a table, with its properties."""

    properties: dict[str, Any]
    line: int
    """0 where the format gives none."""
    kind: Kind
    places: list[list[Any]] = field(default_factory=list)
    """Longitude, latitude and perhaps altitude: one for a point, and the corners for the rest."""
    holes: list[list[list[Any]]] = field(default_factory=list)
    above_ground: bool = False
    """Altitudes count from the ground."""
    ground_level: float | None = None
    """An altitude that is written though the feature is clamped to the ground."""
    folders: tuple[str, ...] = ()
    trouble: str | None = None
    """Why it cannot be used."""

    @property
    def is_closed(self) -> bool:
        """Whether it is a polygon, or a line that ends where it starts."""
        return self.kind == "polygon" or (len(self.places) > 3 and self.places[0][:2] == self.places[-1][:2])

    @property
    def layers(self) -> set[str]:
        """The names of its folders and its layer, in lower case."""
        named = (str(value) for key, value in self.properties.items() if key.lower() == "layer")
        return {name.strip().lower() for name in (*self.folders, *named)}
