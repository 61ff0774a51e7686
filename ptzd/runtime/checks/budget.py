"""Keeping all picture checks together to a quarter of a core."""

from ptzd.runtime.rate_limit import RateLimit

_SHARE = 0.23
_PLANNED_SHARE = 0.18
"""Less, which leaves room for the views that are in doubt."""
_FETCHING = 0.004
_CREDIT = 1.0
_CREDIT_IN_DOUBT = 3.0


class CheckBudget:
    """The processor time that picture checks may use, and the mean cost of one check."""

    def __init__(self) -> None:
        self._cost = 0.03
        self._seconds = RateLimit(_SHARE)

    def interval(self, wanted: float, views: int) -> float:
        """Return the seconds between checks of a view: those wanted, or more if the budget needs it."""
        return max(wanted, views * self._cost / _PLANNED_SHARE)

    def has_room(self, *, in_doubt: bool) -> bool:
        """Return whether a check may run now. A view in doubt may run further into debt."""
        return self._seconds.seconds_in_debt() <= (_CREDIT_IN_DOUBT if in_doubt else _CREDIT)

    def take(self, *, in_doubt: bool) -> float | None:
        """Set the seconds for one check aside, and return them. Return None if there is no room now."""
        if not self.has_room(in_doubt=in_doubt):
            return None
        self._seconds.spend(self._cost)
        return self._cost

    def settle(self, set_aside: float, used: float) -> None:
        """Charge the seconds that a check really used in place of those set aside, and update the mean."""
        used += _FETCHING
        self._seconds.spend(used - set_aside)
        self._cost += (min(used, 10 * self._cost) - self._cost) / 20
