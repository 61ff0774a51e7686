"""Heads without true read-back: drive into the end stops, and count steps from there.

The method is from section 6 of Wang and Chen's ECRS paper.
"""

import asyncio
import math
from abc import abstractmethod
from collections.abc import Awaitable

from ptzd_drivers.driver import Driver, Status
from ptzd_drivers.errors import Misconfigured, Rejected
from ptzd_drivers.head import Head, Pose, wrap
from ptzd_drivers.units import Units

Steps = tuple[int, int]
"""Device units of pan and tilt; positive is right and up."""


class CountingDriver(Driver):
    """A driver that knows where its head is only by counting steps from the end stops.

    Moves return when they are complete, because a further step must not go out before then.
    """

    def __init__(self, head: Head, units: Units) -> None:
        if head.pan is None:
            raise Misconfigured(
                "an endless pan axis cannot be zeroed; give its end stops, like pan: [-170, 170]"
            )
        self._head = head
        self._spans = (head.pan, head.tilt)
        self.degrees_per_step = (units.pan.scale or 1.0, units.tilt.scale or 1.0)
        self.longest_turn: int | None = None
        """Steps in one command."""
        self._count: Steps | None = None
        self._busy_until = -math.inf
        self._turn_taken = asyncio.Lock()

    @abstractmethod
    async def turn(self, steps: Steps) -> None:
        """Send one relative move, once."""

    @abstractmethod
    async def ping(self) -> None:
        """Check that the camera answers. Raise DriverError if it does not."""

    async def turn_to(self, count: Steps, steps: Steps) -> None:
        """Move by `steps` to reach `count`. A driver whose device keeps its own count overrides this."""
        await self.turn(steps)

    @property
    def needs_zero(self) -> bool:
        return self._count is None

    def forget_count(self) -> None:
        self._count = None

    async def believed_pose(self) -> Pose:
        """Return the best guess at the head's pose without zeroing."""
        return Pose(self._head.middle, sum(self._head.tilt) / 2)

    def assume(self, pose: Pose) -> None:
        """Take the head to be at `pose`, for trying it out without zeroing."""
        self._count = self._count_at(pose)

    async def zero(self, *, thorough: bool = False) -> Pose:
        async with self._turn_taken:
            await self._zero(thorough)
        return self._head.zero_corner

    async def move_to(self, pose: Pose) -> None:
        # Rounding the goal and not the move keeps the error below half a step for ever.
        goal = self._count_at(pose)
        async with self._turn_taken:
            pan, tilt = self._count or await self._zero(thorough=True)
            for steps in self._split((goal[0] - pan, goal[1] - tilt)):
                pan, tilt = pan + steps[0], tilt + steps[1]
                await self._wait_for_the_head()
                await self._send(self.turn_to((pan, tilt), steps), steps, then=(pan, tilt))
            await self._wait_for_the_head()

    async def status(self) -> Status:
        await self.ping()
        return Status()

    async def stop(self) -> None:
        """Wait for the step under way to run out. Cutting it short would lose the count."""
        await self._wait_for_the_head()

    async def _zero(self, thorough: bool) -> Steps:
        full = self._count_at(Pose(self._spans[0][1], self._spans[1][1]))
        start = full if thorough or self._count is None else self._count
        pan, tilt = (
            -(count + math.ceil(beyond / size))
            for count, beyond, size in zip(
                start, self._head.zero_overshoot, self.degrees_per_step, strict=True
            )
        )
        for steps in self._split((pan, tilt)):
            await self._wait_for_the_head()
            await self._send(self.turn(steps), steps, then=None)
        self._count = (0, 0)
        await self._wait_for_the_head()
        return self._count

    async def _send(self, request: Awaitable[None], steps: Steps, then: Steps | None) -> None:
        """Send one move, note when it will be over, and set the count to `then`.

        Whatever interrupts the request leaves the count unknown, so the head is zeroed before it moves again.
        """
        loop = asyncio.get_running_loop()
        head = self._head
        turning = max(
            abs(count) * size / speed
            for count, size, speed in zip(
                steps, self.degrees_per_step, (head.pan_speed, head.tilt_speed), strict=True
            )
        )
        self._count = None
        sent = loop.time()
        try:
            await request
            self._count = then
        finally:
            self._busy_until = turning + max(sent + head.settle, loop.time() + head.settle / 2)

    async def _wait_for_the_head(self) -> None:
        if (left := self._busy_until - asyncio.get_running_loop().time()) > 0:
            await asyncio.sleep(left)

    def _split(self, steps: Steps) -> list[Steps]:
        """Split a move into equal parts that the device can take."""
        longest = max(map(abs, steps))
        parts = math.ceil(longest / self.longest_turn) if self.longest_turn else min(longest, 1)
        shares = [
            [total * (part + 1) // parts - total * part // parts for total in steps] for part in range(parts)
        ]
        return [(pan, tilt) for pan, tilt in shares]

    def _count_at(self, pose: Pose) -> Steps:
        counts = []
        angles = (wrap(pose.pan, self._head.middle), pose.tilt)
        for angle, (low, high), size in zip(angles, self._spans, self.degrees_per_step, strict=True):
            if not low - size <= angle <= high + size:
                raise Rejected(f"{angle:.1f} degrees is beyond the end stops, {low:g} to {high:g}")
            counts.append(min(max(0, round((angle - low) / size)), math.floor((high - low) / size + 1e-9)))
        return counts[0], counts[1]
