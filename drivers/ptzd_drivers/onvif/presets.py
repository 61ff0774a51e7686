"""Which preset a user means, and whether it is safe to call."""

from collections.abc import Mapping

from ptzd_drivers.errors import Rejected
from ptzd_drivers.onvif.brands import BRANDS


def is_command(token: str, brand: str | None) -> bool:
    """Return whether this brand takes the preset's number as a command, such as a reboot."""
    return brand in BRANDS and token.isdecimal() and len(token) < 9 and int(token) in BRANDS[brand].commands


def resolve(wanted: str, stored: Mapping[str, str], brand: str | None) -> str:
    """Return the token for a preset's token or name.

    Raise Rejected if several presets have that name, or if the preset is a command.
    """
    named = [token for token, name in stored.items() if name == wanted]
    if wanted not in stored and len(named) > 1:
        raise Rejected(f"{len(named)} presets are called {wanted!r}; use the token that `ptzd probe` lists")
    token = named[0] if named and wanted not in stored else wanted
    if is_command(token, brand):
        raise Rejected(
            f"preset {token} is a command on {brand} cameras (94 reboots); store the view under a number below 33"
        )
    return token
