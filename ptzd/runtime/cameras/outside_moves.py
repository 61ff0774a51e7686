"""Giving way when a person, a recorder or the camera's own timer moves a head."""

from collections import defaultdict

from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.holds import OPERATOR, OUTSIDER, Hold
from ptzd.runtime.clock import now
from ptzd.runtime.rate_limit import RateLimit

_LEAST_YIELD = 1.5
_QUIET = 10.0


class OutsideMoves:
    """The response to a head that something else has moved.

    It takes a hold for the mover, as for an operator. If the camera already has a hold of that rank or more, it
    goes back to that hold's goal instead.
    """

    def __init__(self, fleet: Fleet, context: SiteContext) -> None:
        self._fleet = fleet
        self._context = context
        self._warnings: dict[str, RateLimit] = defaultdict(lambda: RateLimit.once_in(_QUIET))

    def note(self, name: str) -> None:
        """Give way to whatever moved a camera, unless the camera is lent, paused or firmly held."""
        hold = self._fleet.holds[name].top
        yielding = hold is not None and hold.holder == OUTSIDER
        lent = hold is not None and hold.goal is None and not yielding
        if lent or (name in self._fleet.paused and hold is None):
            return
        outranked = hold is not None and not yielding and hold.priority >= OPERATOR
        seconds = 0.0 if outranked else self._context.visibility.problem.site.operation.yield_for
        if not yielding and self._warnings[name].take():
            self._fleet[name].health.note_outside_move()
            self._context.signals.announce("camera_moved", warn=True, camera=name, yield_for=seconds)
        if not outranked:
            self._fleet.hold(name, Hold(None, now() + max(seconds, _LEAST_YIELD), OPERATOR, OUTSIDER))
