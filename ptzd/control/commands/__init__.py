"""Every command. Importing a module here registers its commands."""

from ptzd.control.commands import calibration as fitting
from ptzd.control.commands import holds, patrol, targets
from ptzd.control.commands import pixels as pointing
from ptzd.control.commands.registry import COMMANDS, Caller

__all__ = ["COMMANDS", "Caller", "fitting", "holds", "patrol", "pointing", "targets"]
