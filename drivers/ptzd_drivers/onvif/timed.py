"""A camera's spaces for continuous and relative moves."""

from typing import Any

from ptzd_drivers.onvif import names
from ptzd_drivers.onvif.spaces import Space, read_all
from ptzd_drivers.onvif.xml import Node


class TimedSpaces:
    """Which continuous and relative moves a camera offers, and the vectors that ask for them."""

    def __init__(self, offered: Node) -> None:
        def generic(tag: str, uri: str) -> Space | None:
            spaces = (space for space in read_all(offered, tag) if space.x[0] < space.x[1])
            return next((space for space in spaces if space.uri == names.SPACES + uri), None)

        self._velocities = (
            generic("ContinuousPanTiltVelocitySpace", "PanTiltSpaces/VelocityGenericSpace"),
            generic("ContinuousZoomVelocitySpace", "ZoomSpaces/VelocityGenericSpace"),
        )
        self._translations = (
            generic("RelativePanTiltTranslationSpace", "PanTiltSpaces/TranslationGenericSpace"),
            generic("RelativeZoomTranslationSpace", "ZoomSpaces/TranslationGenericSpace"),
        )
        self.relative = self._translations[0] is not None
        # ONVIF demands continuous moves, and some cameras have them without listing a space.
        self.continuous = self._velocities[0] is not None or not self.relative
        self.can_zoom = bool(self._velocities[1] or self._translations[1])

    def velocity(self, pan: float, tilt: float, zoom: float) -> dict[str, Any]:
        """Return the Velocity of a ContinuousMove, for values from -1 to 1."""
        return _vector(*self._velocities, pan, tilt, zoom)

    def translation(self, pan: float, tilt: float, zoom: float) -> dict[str, Any]:
        """Return the Translation of a RelativeMove, for values from -1 to 1."""
        return _vector(*self._translations, pan, tilt, zoom)


def _vector(turn: Space | None, lens: Space | None, pan: float, tilt: float, zoom: float) -> dict[str, Any]:
    """Send only the axes that are to move, since some cameras do only the first that they find."""
    vector: dict[str, Any] = {}
    if pan or tilt or not zoom:
        vector["PanTilt"] = {"x": pan, "y": tilt} | ({"space": turn.uri} if turn else {})
    if zoom and lens:
        vector["Zoom"] = {"x": zoom, "space": lens.uri}
    return vector
