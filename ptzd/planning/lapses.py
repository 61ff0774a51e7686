"""What a camera has shown that it cannot do just now. The patrol learns this; no site file says it."""

from collections.abc import Mapping
from dataclasses import dataclass

from ptzd_drivers.head import Goal


@dataclass(frozen=True)
class Lapse:
    """The targets, views and presets that one camera is not counted on for just now."""

    barred: frozenset[str] = frozenset()
    """The targets that it has failed to show, and is not counted on for."""
    failed_views: frozenset[Goal] = frozenset()
    """The goals whose pictures do not show their targets."""
    lost_presets: frozenset[Goal] = frozenset()
    """Those that it cannot go to."""


NO_LAPSE = Lapse()
Lapses = Mapping[str, Lapse]
"""By camera. One that is well is left out."""
