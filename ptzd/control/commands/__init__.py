"""Every command. Importing a module here registers its commands."""

from ptzd.control.commands import calibration, holds, patrol, pixels, targets
from ptzd.control.commands.registry import COMMANDS, Caller

__all__ = ["COMMANDS", "Caller", "calibration", "holds", "patrol", "pixels", "targets"]
