"""Finding out what a camera is, and whether it does what it declares."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field, replace

from ptzd_drivers.driver import Abilities, Driver
from ptzd_drivers.errors import DriverError, Rejected, Unreachable, Unsupported
from ptzd_drivers.head import Head, Pose, Span, clamp
from ptzd_drivers.http.jpeg import stated_size
from ptzd_drivers.onvif.brands import brand_of
from ptzd_drivers.timing import Stopwatch, TakePicture, Timing, time_axes, turns_endlessly
from ptzd_drivers.zeroing import CountingDriver

NOTHING_MOVES = "moves are accepted but nothing moves; use presets"
_TEST_TURN = 20.0
_TOO_SLOW_TO_TIME_BY = 0.5
"""Seconds for one picture."""


@dataclass
class Findings:
    """What a probe has found out about a camera.

    Angles are the driver's readings, which in generic units may be far from the truth.
    """

    abilities: Abilities
    assumed: Head
    """As the driver was told it."""
    head: Head
    """As far as it is known; the rest is as assumed."""
    pose: Pose | None = None
    resolution: tuple[int, int] | None = None
    picture_seconds: float = 0.0
    from_stream: bool = False
    picture_delay: float = 0.0
    """Seconds after the head has settled until its pictures are fresh and in focus."""
    presets: dict[str, str] = field(default_factory=dict)
    moves: bool | None = None
    """None until tried, and so too `feedback`."""
    feedback: bool | None = None
    timing: Timing = field(default_factory=Timing)
    warnings: list[str] = field(default_factory=list)

    @property
    def brand(self) -> str | None:
        """The camera's key in `BRANDS`, or None if its brand is not known."""
        return brand_of(self.abilities.model, self.presets)


async def inspect(driver: Driver, assumed: Head) -> Findings:
    """Connect, and return what the camera says of itself. This never moves the head."""
    abilities = await driver.connect()
    found = Findings(
        abilities, assumed, _declared_head(abilities, assumed), warnings=list(abilities.warnings)
    )
    found.pose = (await driver.status()).pose
    try:
        found.presets = await driver.presets()
    except (Rejected, Unsupported, Unreachable) as error:
        found.warnings.append(f"no presets: {error}")
    return found


async def try_a_picture(take: TakePicture, found: Findings) -> None:
    """Take one picture, and note its size and how long it took, or else a warning."""
    clock = asyncio.get_running_loop().time
    try:
        asked = clock()
        picture = await take()
        found.picture_seconds = clock() - asked
        found.resolution = picture_size(picture)
    except DriverError as error:
        found.warnings.append(f"no picture: {error}")


@asynccontextmanager
async def put_back_afterwards(driver: Driver, found: Findings) -> AsyncIterator[Pose]:
    """Yield a zoomed-out pose near where the head is, and send the head back when the block ends."""
    head, home = found.head, found.pose
    if isinstance(driver, CountingDriver):
        home = await driver.believed_pose()
        driver.assume(home)
    start = head.nearest(home or Pose(head.middle, sum(head.tilt) / 2))
    try:
        yield start._replace(zoom=1.0)
    finally:
        with suppress(DriverError):
            await driver.move_to(home or start)
    if home is None or (found.feedback is False and not found.abilities.zeroing):
        found.warnings.append("the camera does not say where it was, so it could not be put back exactly")


async def try_moving(driver: Driver, found: Findings, start: Pose, take: TakePicture) -> None:
    """Move the head, and note whether it moves, whether it reports that, and how fast it is."""
    watch = await _working_stopwatch(driver, found, start, take)
    if watch is None or (not found.feedback and found.picture_seconds > _TOO_SLOW_TO_TIME_BY):
        return
    try:
        found.timing = await time_axes(watch, found.head, start)
        found.head = replace(found.head, **found.timing.measured)
        if found.head.pan is None and not await turns_endlessly(watch, found.head, start):
            found.head = replace(found.head, pan=(-180, 180))
    except Rejected as error:
        found.warnings.append(f"a move within its stated travel was refused: {error}")


async def _working_stopwatch(
    driver: Driver, found: Findings, start: Pose, take: TakePicture
) -> Stopwatch | None:
    """Return a stopwatch that sees the head move, by position or else by pictures, or None."""
    head = found.head
    side = 1 if start.pan < found.head.middle else -1
    aside = head.nearest(start._replace(pan=start.pan + side * _TEST_TURN))
    # From sky or a bare wall, a small turn shows no change.
    away = head.nearest(
        Pose(start.pan + side * 6 * _TEST_TURN, max(head.tilt, key=lambda end: abs(end - start.tilt)))
    )
    for by_pictures in (False, True):
        if not (found.resolution if by_pictures else found.pose):
            continue
        watch = Stopwatch(driver, take if by_pictures else None)
        try:
            for goal in [aside, away] if by_pictures else [aside]:
                found.moves = any([(await watch.time(goal)).seconds, (await watch.time(start)).seconds])
                if found.moves:
                    break
        except Rejected as error:
            found.moves = False
            found.warnings.append(f"a move was refused: {error}")
            return None
        if found.moves:
            found.feedback = not by_pictures
            if by_pictures and found.pose:
                found.warnings.append(
                    "the picture moves but the reported position does not, so that is false"
                )
            return watch
        if by_pictures and not (found.pose or watch.saw_detail):
            found.moves = None
    unverifiable = "with no position and no clear picture, moves cannot be checked from here"
    found.warnings.append(NOTHING_MOVES if found.moves is False else unverifiable)
    return None


def _declared_head(abilities: Abilities, assumed: Head) -> Head:
    def within(span: Span, limit: float) -> Span:
        return round(clamp(span[0], (-limit, limit)), 2), round(clamp(span[1], (-limit, limit)), 2)

    pan = within(abilities.pan, 360) if abilities.pan else assumed.pan
    endless = pan is not None and pan[1] - pan[0] >= 360 and not abilities.zeroing
    return replace(
        assumed,
        pan=None if endless else pan,
        tilt=within(abilities.tilt or assumed.tilt, 90),
        zoom=abilities.zoom or assumed.zoom,
    )


def picture_size(jpeg: bytes) -> tuple[int, int]:
    """Return a JPEG's width and height. Raise Unreachable if its header is damaged."""
    if not (size := stated_size(jpeg)) or not all(size):
        raise Unreachable("snapshot: the picture is damaged")
    return size
