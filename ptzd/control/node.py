"""`ptzd run` for a site that has a cluster."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import structlog

from ptzd.access.logins import Logins
from ptzd.access.users import digest_of
from ptzd.cluster.etcd import Etcd
from ptzd.cluster.membership import Membership
from ptzd.cluster.roster import Node, digests_of
from ptzd.cluster.upkeep import Upkeep
from ptzd.control.daemon import as_a_service, running
from ptzd.control.http.port import opened
from ptzd.control.node_roles import Roles
from ptzd.site import Site
from ptzd.site.model.connections import is_loopback
from ptzd_drivers.registry import preload

log = structlog.get_logger()


@asynccontextmanager
async def serving_as_a_node(
    site: Site, site_path: Path, state_dir: Path, name: str | None, url: str | None
) -> AsyncIterator[tuple[str, Roles]]:
    """Run a cluster's node until the block ends, and yield its HTTP address on this machine and its roles.

    `url` is the address at which the other nodes reach it.
    """
    settings = site.cluster
    assert settings
    for scheme in {(camera.url or "").partition(":")[0] for camera in site.cameras.values()}:
        preload(scheme)
    async with opened(site.http, site.name, state_dir) as port, Etcd(settings) as etcd:
        machine = socket.gethostname()
        url = url or port.url_on(await asyncio.to_thread(_address_toward, etcd.endpoints))
        node = Node(name=name or machine, url=url, machine=machine, sections=digests_of(site))
        membership = Membership(etcd, site.name, settings, node)
        _share_logins(port.logins, membership)
        upkeep = Upkeep(etcd, compacts=settings.compact)
        roles = Roles(site, site_path, state_dir, port, membership, upkeep)
        stopping = asyncio.Event()
        async with running(membership.run(), upkeep.run()), asyncio.TaskGroup() as tasks:
            tasks.create_task(_take_turns(roles, membership, stopping))
            async with as_a_service(site.name, port, state_dir, roles.reload, roles.is_alive):
                yield port.url, roles
            stopping.set()
            if membership.term:
                membership.term.end("it is stopping", lost=False)
    await roles.see_to_the_status()
    log.info("stopped")


def _share_logins(logins: Logins, membership: Membership) -> None:
    """Let a command on any node's machine reach the active node."""

    def publish(_: None) -> None:
        keys = {
            "machine_token": digest_of(logins.machine_token),
            "certificate": logins.certificate.fingerprint,
        }
        membership.node = membership.node.model_copy(update=keys)

    publish(None)
    logins.certificate.changed.connect(publish)
    logins.node_tokens = lambda: [node.machine_token for node in membership.others]


async def _take_turns(roles: Roles, membership: Membership, stopping: asyncio.Event) -> None:
    async with asyncio.TaskGroup() as tasks:
        stopped = tasks.create_task(stopping.wait())
        while not stopping.is_set():
            waiting = tasks.create_task(roles.stand_by())
            tasks.create_task(roles.see_to_the_status())
            await asyncio.wait([waiting, stopped], return_when=asyncio.FIRST_COMPLETED)
            if stopping.is_set():
                waiting.cancel()
                return
            await roles.be_active(waiting.result())
            if not stopping.is_set():  # or it might win again, before its lease is given up
                membership.finish_term()


def _address_toward(endpoints: list[str]) -> str:
    """Return this machine's address on etcd's network, or else its host name.

    Connecting a UDP socket sends nothing.
    """
    for endpoint in endpoints:
        with suppress(OSError, ValueError):
            family, *_, peer = socket.getaddrinfo(urlsplit(endpoint).hostname, 1, type=socket.SOCK_DGRAM)[0]
            with socket.socket(family, socket.SOCK_DGRAM) as probe:
                probe.connect(peer)
                if not is_loopback(address := probe.getsockname()[0]):
                    return str(address)
    return socket.gethostname()
