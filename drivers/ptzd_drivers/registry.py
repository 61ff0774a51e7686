"""From a URL scheme to its driver. Imports wait until a scheme is used, as some are heavy."""

from ptzd_drivers.driver import Driver
from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.head import Head


def create_driver(endpoint: Endpoint, head: Head) -> Driver:
    """A driver for the camera at `endpoint`, not yet connected. Call it inside a running event loop."""
    match endpoint.parts.scheme:
        case "onvif":
            from ptzd_drivers.protocols.onvif.driver import OnvifDriver

            return OnvifDriver(endpoint, head)
        case "axis":
            from ptzd_drivers.protocols.axis import AxisDriver

            return AxisDriver(endpoint, head)
        case "dlink":
            from ptzd_drivers.protocols.dlink.driver import DLinkDriver

            return DLinkDriver(endpoint, head)
        case _:
            from ptzd_drivers.sim.camera import SimCamera
            from ptzd_drivers.sim.driver import drive

            return drive(SimCamera(head), endpoint)


def preload(scheme: str) -> None:
    """Does now what would delay that scheme's first move. It blocks."""
    if scheme == "onvif":
        from ptzd_drivers.protocols.onvif import driver  # noqa: F401
        from ptzd_drivers.protocols.onvif.soap.requests import load_schemas

        load_schemas()
