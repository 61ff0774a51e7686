"""The table of drivers, by URL scheme. Another package adds one with an entry point in the group `ptzd.drivers`."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ptzd_drivers.errors import Misconfigured

if TYPE_CHECKING:
    from ptzd_drivers.driver import Driver
    from ptzd_drivers.endpoint import Endpoint
    from ptzd_drivers.head import Head

ENTRY_POINTS = "ptzd.drivers"
PANTILTCONTROL_TURN = 30
"""The most steps that one command of that D-Link dialect can ask for."""


@dataclass(frozen=True)
class DriverKind:
    """What must be known of a driver without connecting."""

    create: Callable[["Endpoint", "Head"], "Driver"]
    """Makes a driver that is not connected yet."""
    options: Collection[str] = ()
    """The keys that a camera may have under `options`. The driver finds them in `Endpoint.options`."""
    dialects: Collection[str] = ()
    needs_host: bool = True
    counts_steps: Callable[[str], bool] = lambda url: False
    """Whether the camera at a URL has no true read-back, and is zeroed at its end stops."""
    most_steps: Mapping[str | None, int] = field(default_factory=dict)
    """By dialect, where one command can only turn so far. None stands for one that is not known yet."""
    preload: Callable[[], object] = lambda: None
    """Does now what would delay the first move. It may block."""


def _late(path: str) -> Callable[..., Any]:
    """Stand in for a class or function whose module is slow to import."""
    module, _, name = path.partition(":")
    return lambda *arguments: getattr(import_module(f"ptzd_drivers.{module}"), name)(*arguments)


_BUILT_IN = {
    "sim": DriverKind(
        _late("sim.driver:drive_a_new_camera"),
        needs_host=False,
        counts_steps=lambda url: url.lower().startswith("sim://stepper"),
    ),
    "onvif": DriverKind(_late("onvif.driver:OnvifDriver"), preload=_late("onvif.driver:preload")),
    "axis": DriverKind(_late("axis:AxisDriver")),
    "dlink": DriverKind(
        _late("dlink:DLinkDriver"),
        dialects=("nipca", "ptdc", "pantiltcontrol"),
        counts_steps=lambda url: True,
        most_steps={None: PANTILTCONTROL_TURN, "pantiltcontrol": PANTILTCONTROL_TURN},
    ),
}


def schemes() -> list[str]:
    """List the URL schemes that have a driver, the built-in ones first."""
    return [*_BUILT_IN, *(scheme for scheme in _installed() if scheme not in _BUILT_IN)]


def kind_of(url: str) -> DriverKind | None:
    """Return the kind of driver for a URL, or None if there is none.

    Raise Misconfigured if another package's driver cannot be loaded.
    """
    scheme = url.partition("://")[0].lower()
    if scheme in _BUILT_IN or not scheme.isidentifier() or scheme not in _installed():
        return _BUILT_IN.get(scheme)
    try:
        kind = _installed()[scheme].load()
    except Exception as error:
        raise Misconfigured(f"the driver for {scheme}:// cannot be loaded: {error}") from None
    if not isinstance(kind, DriverKind):
        raise Misconfigured(f"the entry point for {scheme}:// must name a ptzd_drivers.DriverKind")
    return kind


def counts_steps(url: str) -> bool:
    """Return whether the camera lacks true read-back. A plan must know that without connecting."""
    return (kind := kind_of(url)) is not None and kind.counts_steps(url)


@cache
def _installed() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}
