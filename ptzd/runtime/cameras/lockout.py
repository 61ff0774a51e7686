"""Not trying a refused login again too soon, since a few refusals lock some cameras."""

from typing import Literal

from ptzd.runtime.clock import now

Use = Literal["control", "snapshots", "stream"]
EARLY_RETRY = 30.0
"""A camera that is busy or starting may refuse the right password for a moment."""
LOGIN_RETRY = 35 * 60.0
"""Longer than the half hour for which some cameras stay locked."""


class Lockout:
    """The times at which one refused login may be tried again, for each use.

    A refusal of control stops every use. Other refusals stop only their own use, because an account may lack
    only the right to pictures.
    """

    def __init__(self) -> None:
        self._until: dict[Use, float] = {}

    def seconds_left(self, use: Use) -> float:
        """Return how long this use must still wait, or 0 if it may go ahead."""
        return max(0.0, max(self._until.get(blocked, 0) for blocked in (use, "control")) - now())

    def note_refusal(self, use: Use) -> None:
        """Start a wait, which is short after the first refusal and long after later ones."""
        self._until[use] = now() + (LOGIN_RETRY if use in self._until else EARLY_RETRY)

    def note_success(self, use: Use) -> None:
        """Forget the earlier refusals of this use."""
        self._until.pop(use, None)

    def lift(self) -> None:
        """End every wait, because someone may have mended the login."""
        self._until.clear()
