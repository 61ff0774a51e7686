"""Heads that can be sent to a pan, tilt and zoom: those that know where they are, and those that count steps."""

from dataclasses import replace

from ptzd_drivers.head import Goal, Pose, clamp
from ptzd_drivers.positioning.commanded import CommandedSteering
from ptzd_drivers.positioning.position import NEAR, SAME, Position
from ptzd_drivers.positioning.steering import as_pose, assumed, now

_ZOOM_PATIENCE = 0.25


class AbsoluteSteering(CommandedSteering):
    """Steering for a head that can be sent to a pan, tilt and zoom."""

    async def _send(self, goal: Goal) -> None:
        await self.driver.move_to(self._uncorrected(as_pose(goal)))

    def _due(self, began: float, expected: float, before: Position) -> float:
        """Return when the head should be there, with a steady picture.

        Readings show the motors stop, but not the picture steady.
        """
        due = super()._due(began, expected, before)
        return min(due, began + expected + self.head.settle) if before.measured else due

    async def _arrive(self, goal: Goal, before: Position, expected: float, deadline: float) -> Position:
        return await self._arrive_at_pose(as_pose(goal), 1 + expected / 4, deadline)

    async def _arrive_at_pose(self, goal: Pose, patience: float, deadline: float) -> Position:
        def steady_for(reading: Pose) -> float | None:
            if reading.is_near(goal, *SAME):
                return None
            if reading.is_near(goal, *NEAR):
                return 0.0
            return _ZOOM_PATIENCE if self.zoom_differs and reading.angle_to(goal) <= NEAR[0] else patience

        if (rest := await self._await_rest(steady_for, deadline)) is None:
            return assumed(goal)
        assert rest.pose
        # Lenses round their zoom, clamp it, or report it on another scale: that is no failure to arrive.
        if rest.since is not None and rest.pose.angle_to(goal) <= NEAR[0]:
            self.zoom_differs |= not rest.pose.is_near(goal, *NEAR)
            return replace(rest, goal=goal)
        self.readback.moves_without_change += 1
        return assumed(goal) if self.readback.doubted else rest

    def _uncorrected(self, goal: Pose) -> Pose:
        pan, tilt = self.readback.correction
        if not (pan or tilt):
            return goal
        turned = goal.pan - pan
        return self.head.nearest(
            Pose(clamp(turned, self.head.pan) if self.head.pan else turned, goal.tilt - tilt, goal.zoom)
        )


class CountingSteering(AbsoluteSteering):
    """Steering for a head that counts steps, and finds its place by driving into the end stops."""

    @property
    def needs_zero(self) -> bool:
        return self.driver.needs_zero

    async def repeat(self) -> None:
        """Send nothing, because by its count the head is there already."""

    async def zero(self, *, thorough: bool = False) -> None:
        self.trip = None
        self.position = Position()
        self.position = assumed(await self.driver.zero(thorough=thorough))
        self.moves_since_zero = 0

    def _after_a_refusal(self, before: Position) -> Position:
        return Position()  # it may have taken some of its steps

    def _due(self, began: float, expected: float, before: Position) -> float:
        return now()  # the driver has waited out each step
