"""From a camera's URL to its driver."""

from ptzd_drivers.driver import Driver
from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.head import Head
from ptzd_drivers.kinds import kind_of


def create_driver(endpoint: Endpoint, head: Head) -> Driver:
    """Return a driver for the camera at `endpoint`, not yet connected. This needs a running event loop."""
    kind = kind_of(f"{endpoint.parts.scheme}://")
    assert kind
    return kind.create(endpoint, head)


def preload(scheme: str) -> None:
    """Do now what would delay the first move of that scheme's driver. This blocks."""
    if kind := kind_of(f"{scheme}://"):
        kind.preload()
