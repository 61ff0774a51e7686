"""Which daemon a command is meant for."""

import os
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ptzd.control.address import Address, running_daemon
from ptzd.errors import BadInput, Failure
from ptzd.runtime.storage.state_dir import (
    INSTANCE_SITES,
    INSTANCE_STATES,
    SERVICE_SITE,
    SERVICE_STATE,
    state_dir_for,
    user_state_root,
)

if TYPE_CHECKING:
    from ptzd.cluster.etcd import Etcd
    from ptzd.site import Site
    from ptzd.site.model.connections import Cluster

T = TypeVar("T")
_DEFAULT = Address("http://127.0.0.1:8750")


def find_daemon(site_path: Path | None, state_dir: Path | None) -> Address:
    """Return the address of the daemon for a site or a state directory, or else of the only one that runs."""
    if site_path:
        from ptzd.cli.whole_site import read_settings

        site = read_settings(site_path)
        host = "127.0.0.1" if site.http.host in ("0.0.0.0", "::") else site.http.host
        found = daemon_of(site, state_dir_for(site.name, site_path, state_dir))
        return found or Address(
            f"http{'s' if site.http.tls else ''}://{host}:{site.http.port}", site.http.shared_token
        )
    if state_dir:
        if found := running_daemon(state_dir):
            return found
        raise Failure(f"no ptzd is running on {state_dir}; if one is, and that disk is full, give --url")
    places = [SERVICE_STATE, *sorted(INSTANCE_STATES.glob("*")), *sorted(user_state_root().glob("*"))]
    running = {place: found for place in places if (found := running_daemon(place))}
    if len(running) > 1:
        raise BadInput(
            f"several daemons are running; give --state-dir as one of {', '.join(map(str, running))}"
        )
    return next(iter(running.values()), _DEFAULT)


def daemon_of(site: "Site", state_dir: Path) -> Address | None:
    """Find a site's daemon: the one on this machine, or else the active node of its cluster."""
    if (found := running_daemon(state_dir)) or site.cluster is None:
        return found
    from ptzd.cluster.roster import read_roster

    if (active := ask_etcd(site.cluster, lambda etcd: read_roster(etcd, site.name)).active) is None:
        return None
    if active.reachable_url is None:
        raise Failure(
            f"{active.name} is active, but listens only on its own machine; go there, or set http.host"
        )
    return Address(
        active.reachable_url, site.http.shared_token or os.environ.get("PTZD_TOKEN", ""), active.certificate
    )


def ask_etcd(settings: "Cluster", question: Callable[["Etcd"], Awaitable[T]]) -> T:
    """Connect to etcd, and return the answer to one question. Raises Failure."""
    import asyncio

    from ptzd.cluster.etcd import Etcd, EtcdError

    async def ask() -> T:
        async with Etcd(settings) as etcd:
            return await question(etcd)

    try:
        return asyncio.run(ask())
    except EtcdError as error:
        raise Failure(str(error)) from None


def service_sites() -> list[Path]:
    """List the site files of the installed services."""
    return [path for path in (SERVICE_SITE, *sorted(INSTANCE_SITES.glob("*.yaml"))) if path.exists()]


def find_state_dir(site_path: Path | None, state_dir: Path | None) -> Path:
    """Return a command's state directory. By default, it is the service's, or the only one that this user has."""
    from ptzd.cli.whole_site import read_settings

    if site_path:
        return state_dir_for(read_settings(site_path).name, site_path, state_dir)
    if state_dir:
        return state_dir
    places = [SERVICE_STATE] if SERVICE_STATE.exists() else list(user_state_root().glob("*"))
    if len(places) != 1:
        raise BadInput("name the site file, or give --state-dir")
    return places[0]
