"""Who should be active next. etcd decides who is; this only sets who asks first."""

from collections.abc import Sequence

from ptzd.cluster.roster import Roster
from ptzd.runtime.clock import now

_HEAD_START = 0.8
_MOST_AHEAD = 2
_STEADY = 30.0
"""Seconds for which a preferred node must have been back, so that one in a crash loop unsettles nothing."""


class Succession:
    """Decides when this node asks for the site, and when it makes way for another."""

    def __init__(self, node: str, prefer: Sequence[str]) -> None:
        self._node = node
        self._prefer = prefer
        self._vacant_since: float | None = None
        self._seen_since: dict[int, float] = {}
        self._roster = Roster()

    def observe(self, roster: Roster) -> None:
        """Take in the latest roster."""
        self._roster = roster
        self._vacant_since = None if roster.holder else self._vacant_since or now()
        self._seen_since = {lease: self._seen_since.get(lease, now()) for lease in roster.nodes}

    @property
    def is_my_turn(self) -> bool:
        """Whether the site has been vacant for longer than the head start of the preferred nodes."""
        request = self._roster.request
        present = {node.name for node in self._roster.nodes.values()}
        ahead = present.intersection(self._ahead_in([request.to, *self._prefer] if request else self._prefer))
        wait = _HEAD_START * min(len(ahead), _MOST_AHEAD)
        return self._vacant_since is not None and now() - self._vacant_since >= wait

    def reason_to_yield(self, token: bytes) -> str | None:
        """Say why the term with this token should end, or return None.

        A preferred node that was there when the term began has been passed over on purpose.
        """
        roster = self._roster
        if roster.request and roster.request.term.encode() == token:
            return f"it was asked to hand over to {roster.request.to}"
        for lease in roster.newcomers:
            name = roster.nodes[lease].name
            if name in self._ahead_in(self._prefer) and now() - self._seen_since[lease] >= _STEADY:
                return f"{name} is preferred, and is back"
        return None

    def _ahead_in(self, order: Sequence[str]) -> Sequence[str]:
        return order[: order.index(self._node)] if self._node in order else order
