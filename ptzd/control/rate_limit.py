"""A limit on how often something may happen."""

from ptzd.runtime.clock import now


class RateLimit:
    """A token bucket."""

    def __init__(self, per_second: float, burst: int) -> None:
        self.per_second = per_second
        self._burst = burst
        self._left = float(burst)
        self._counted_at = now()

    def take(self) -> bool:
        """Whether there was one to take."""
        self._left = min(self._burst, self._left + (now() - self._counted_at) * self.per_second)
        self._counted_at = now()
        if self._left < 1:
            return False
        self._left -= 1
        return True
