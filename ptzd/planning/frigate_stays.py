"""Whether a tour's stays are long enough for Frigate to detect anything."""

from ptzd.planning.plan import Tour

_LEAST_STAY = 3.0
"""Seconds. Its motion detector takes up to 2 s to get used to a new scene, and an object needs a few frames."""


def too_short_for_frigate(tour: Tour) -> str | None:
    """Return a warning if a moving tour has a stay that is too short for Frigate, and otherwise None."""
    if len(tour.stops) < 2 or min(stop.dwell for stop in tour.stops) >= _LEAST_STAY:
        return None
    return (
        f"some of its stays are shorter than the {_LEAST_STAY:g} s that Frigate needs to detect anything; "
        f"set planning.dwell to {_LEAST_STAY:g} or more"
    )
