"""What all of a site's cameras share."""

from dataclasses import dataclass

from ptzd.runtime.coverage.meter import SiteMeter
from ptzd.runtime.coverage.visibility import Visibility
from ptzd.runtime.signals import Signals
from ptzd.runtime.storage.store import Store


@dataclass(frozen=True)
class SiteContext:
    """The signals, gap meter, visibility, tour epoch and store that all cameras share."""

    signals: Signals
    meter: SiteMeter
    visibility: Visibility
    epoch: float
    store: Store
