"""The one limit on how often something may happen, or how much time it may take."""

from typing import Self

from ptzd.runtime.clock import now


class RateLimit:
    """A token bucket. Work whose cost is known only afterwards may put it in debt."""

    def __init__(self, per_second: float, burst: int = 0) -> None:
        self.per_second = per_second
        self._burst = burst
        self._left = float(burst)
        self._counted_at = now()

    @classmethod
    def once_in(cls, seconds: float) -> Self:
        """Make a limit that allows one event in each span of this many seconds."""
        return cls(1 / seconds, burst=1)

    def take(self) -> bool:
        """Take one token, and return whether there was one."""
        if self._refilled() < 1:
            return False
        self._left -= 1
        return True

    def seconds_in_debt(self) -> float:
        """Return the seconds until the bucket is out of debt, or 0 if it has none."""
        return max(0.0, -self._refilled() / self.per_second)

    def spend(self, tokens: float) -> None:
        """Charge for work that began when the bucket was last looked at. A negative cost is a refund."""
        self._left -= tokens

    def _refilled(self) -> float:
        self._left = min(self._burst, self._left + (now() - self._counted_at) * self.per_second)
        self._counted_at = now()
        return self._left
