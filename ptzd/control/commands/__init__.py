"""Every command. Importing a module here registers its commands."""

from ptzd.control.commands import (
    calibration,
    cameras,
    detections,
    holds,
    patrol,
    pixels,
    privacy,
    settings,
    targets,
    users,
)
from ptzd.control.commands.registry import COMMANDS, Caller

__all__ = [
    "COMMANDS",
    "Caller",
    "calibration",
    "cameras",
    "detections",
    "holds",
    "patrol",
    "pixels",
    "privacy",
    "settings",
    "targets",
    "users",
]
