"""Camera drivers: degrees in, degrees out. The names below are the public API."""

from ptzd_drivers.driver import Abilities, Driver, Status
from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.errors import DriverError, LoginRefused, Misconfigured, Rejected, Unreachable, Unsupported
from ptzd_drivers.head import Head, Pose
from ptzd_drivers.kinds import DriverKind
from ptzd_drivers.registry import create_driver

__all__ = [
    "Abilities",
    "Driver",
    "DriverError",
    "DriverKind",
    "Endpoint",
    "Head",
    "LoginRefused",
    "Misconfigured",
    "Pose",
    "Rejected",
    "Status",
    "Unreachable",
    "Unsupported",
    "create_driver",
]
