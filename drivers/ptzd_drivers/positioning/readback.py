"""A camera's readings of its position, and how far to trust them."""

import asyncio

from ptzd_drivers.driver import Driver
from ptzd_drivers.errors import BadReply, Rejected, Unreachable
from ptzd_drivers.head import Pose
from ptzd_drivers.positioning.position import NEAR, SAME

MOVES_TO_DOUBT_FEEDBACK = 2
_LOST_AFTER = 1.5


class Readback:
    """A camera's readings of its position, with whether they are true and what was read at each preset."""

    def __init__(self, driver: Driver, trusted: bool | None) -> None:
        self._driver = driver
        self.trusted = trusted
        """None until the position has been seen to change."""
        self.correction = (0.0, 0.0)
        """Degrees of pan and tilt by which the head points beyond its readings."""
        self.moves_without_change = 0
        self.presets: dict[str, Pose] = {}
        self.moved_presets: dict[str, Pose] = {}
        """Those that now end somewhere else."""
        self._first: Pose | None = None
        self._lost_since: float | None = None

    @property
    def doubted(self) -> bool:
        """Whether the camera reports a position that no move has changed, so that it is discarded."""
        return self.trusted is None and self.moves_without_change >= MOVES_TO_DOUBT_FEEDBACK

    @property
    def expected(self) -> bool:
        """Whether the camera has given readings, so that a missing one is a fault."""
        return self._first is not None and not self.doubted

    async def read(self) -> Pose | None:
        """Return the camera's pose with the correction added, or None if it gives none to be trusted."""
        try:
            pose = (await self._driver.status()).pose
        except BadReply:
            return None  # it is alive, and this reading is lost
        except Rejected as error:
            raise Unreachable(str(error)) from None  # no goal is to blame
        if pose is None or self.trusted is False:
            return None
        self._first = self._first or pose
        self._lost_since = None
        if pose.angle_to(self._first) > SAME[0]:
            self.trusted = True
        return (
            None
            if self.doubted
            else Pose(pose.pan + self.correction[0], pose.tilt + self.correction[1], pose.zoom)
        )

    def note_missing(self) -> None:
        """Note a lost reading. One is forgiven, but raise Unreachable if they stay lost."""
        time = asyncio.get_running_loop().time()
        self._lost_since = time if self._lost_since is None else self._lost_since
        if time - self._lost_since > _LOST_AFTER:
            raise Unreachable("it no longer says where it points; to drive it blind, set `feedback: false`")

    def is_at(self, preset: str, reading: Pose) -> bool:
        """Return whether a reading is near the one on record for a preset."""
        return preset in self.presets and reading.is_near(self.presets[preset], *NEAR)

    def note_arrival(self, preset: str, reading: Pose) -> None:
        """Record that the head turned to a preset and stopped at `reading`, and whether that has moved."""
        self.presets.setdefault(preset, reading)
        self.moved_presets.pop(preset, None)
        if not self.is_at(preset, reading):
            self.moved_presets[preset] = reading

    def accept_moved_presets(self) -> None:
        """Take the places where moved presets now end as their proper ones."""
        self.presets |= self.moved_presets
        self.moved_presets = {}
