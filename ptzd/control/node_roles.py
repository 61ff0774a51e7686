"""A node's life: it waits as a standby, and patrols for each term that it wins."""

import asyncio
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import structlog

from ptzd.cluster.etcd import EtcdError
from ptzd.cluster.membership import Membership
from ptzd.cluster.mirror import Mirror
from ptzd.cluster.offers import Offers
from ptzd.cluster.roster import digests_of
from ptzd.cluster.store import ClusterStore
from ptzd.cluster.term import Term
from ptzd.cluster.upkeep import Upkeep
from ptzd.control.commands.dispatch import Reply
from ptzd.control.daemon import Extras, is_ticking, patrolling, reload_on_a_signal, running
from ptzd.control.http.port import Port
from ptzd.control.mqtt.broker import Broker
from ptzd.control.mqtt.status import contradict_late_wills, mark_offline_unless_succeeded
from ptzd.control.node_standing import Standing
from ptzd.control.reloading import read_again
from ptzd.control.standby import standby_routes
from ptzd.errors import Failure
from ptzd.runtime.clock import now, wait_for
from ptzd.runtime.drivers import open_driver
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.site.keeper import open_site
from ptzd.runtime.site.lasting import error_for, judged, lasting_site, read_draft
from ptzd.runtime.storage.store import Directory
from ptzd.site import Site
from ptzd.site.diagnostics import dotted
from ptzd.site.edits.compose import site_in_force
from ptzd.site.readers.site_file import SiteFile

_COPY_EVERY = 5.0
_TO_BE_TAKEN_IN = 10.0
log = structlog.get_logger()


class Roles:
    """A node's two roles, standby and active, with its copy of the site and its patrol while it has one."""

    def __init__(
        self, site: Site, site_path: Path, state_dir: Path, port: Port, membership: Membership, upkeep: Upkeep
    ) -> None:
        self.site = site
        self._left_online: tuple[str, str] | None = None
        """The prefix whose status was left to a successor, and by which term."""
        self._site_path = site_path
        self._state_dir = state_dir
        self._port = port
        self._membership = membership
        self._mirror = Mirror(
            state_dir, lambda reason: self.announce("state_problem", warn=True, reason=reason)
        )
        self._offers = Offers(membership, self._mirror)
        self._standing = Standing(membership, upkeep, self.announce)
        self._patrol: Patrol | None = None
        self._offered = asyncio.Event()
        membership.observed.connect(lambda _: self._offered.set() if membership.roster.offers else None)

    def is_alive(self) -> bool:
        """Return whether the node is a standby, or has a patrol that still ticks."""
        return self._patrol is None or is_ticking(self._patrol)

    def announce(self, kind: str, *, warn: bool = False, **details: Any) -> None:
        """Announce an event through the patrol. A standby publishes nothing, so it only logs the event."""
        if self._patrol:
            self._patrol.signals.announce(kind, warn=warn, **details)
        else:
            (log.warning if warn else log.info)(kind, **details)

    async def stand_by(self) -> Term:
        """Answer as a standby until this node has won a term, and return the term."""
        log.info("standby", node=self._membership.node.name)
        routes = standby_routes(self.site.name, self._standing, self.reload)
        async with self._port.answering(routes), running(self._keep_offering()):
            return await self._membership.next_term()

    async def be_active(self, term: Term) -> None:
        """Patrol for a term, and return once this node steers nothing and has saved what it may."""
        try:
            store = await ClusterStore.open(self._membership, term, self._mirror)
        except EtcdError as error:
            log.warning("takeover_failed", reason=str(error))
            await asyncio.sleep(1)
            return
        opened = await asyncio.to_thread(open_site, self.site, store, self._state_dir, time.time())
        patrol = Patrol(
            opened, self._state_dir, store=store, open_driver=partial(open_driver, permit=term.permit)
        )
        patrol.signals.site.connect(lambda _: self._use(patrol.keeper.in_force.draft.file))
        for path, fault in opened.in_force.faults.items():
            patrol.signals.announce("site_warning", warn=True, reason=f"{dotted(path)}: {fault}")
        self._patrol = patrol
        try:
            async with running(store.run()):
                await self._patrol_for(term, patrol)
            await store.close()
        finally:
            self._patrol = None

    async def see_to_the_status(self) -> None:
        """Mark the site offline on the broker, if it was left online for a successor that does not come.

        Call this once the site has been given up.
        """
        left, self._left_online = self._left_online, None
        if left and self.site.mqtt:
            await mark_offline_unless_succeeded(self.site.mqtt, *left)

    async def reload(self) -> Reply:
        """Read this node's site file again, and return the reply to the `reload` command.

        Each node has its own site file, so this goes no further than the node that is asked.
        """
        if self._patrol:
            return await reload_on_a_signal(self._patrol, self._site_path, self._port)
        try:
            file, waiting = await asyncio.to_thread(read_again, self._site_path, self.site)
            whole = await asyncio.to_thread(self._checked, file)
        except Failure as error:
            self.announce("reload_failed", warn=True, reason=str(error))
            return Reply.error(str(error), 400)
        site, warnings = whole.site, list(map(str, whole.serious_warnings))
        warnings += await self._port.logins.certificate.read_again()
        self._use(file.site)
        self.announce("reloaded", needs_restart=waiting, warnings=warnings)
        try:
            async with asyncio.timeout(_TO_BE_TAKEN_IN):
                while await self._offers.make():
                    await asyncio.sleep(0.5)
        except OSError as error:  # a timeout is one
            reason = error.strerror or "no active node has taken it in"
            return Reply.error(
                f"reloaded, but what was saved on this machine is not in the cluster yet: {reason}", 409
            )
        counts = {"cameras": len(site.cameras), "targets": len(site.targets)}
        return Reply({"status": "ok", "data": counts | {"needs_restart": waiting, "warnings": warnings}})

    def _checked(self, file: SiteFile) -> SiteFile:
        """Judge the file with this node's copy of the edits, as the active node would. Raises SiteError."""
        copies, unix_time = Directory(self._state_dir), time.time()
        before, after = (read_draft(site, copies, None, unix_time)[0] for site in (self.site, file.site))
        known, lasting = site_in_force(before.file, before.edits).faults, lasting_site(after, copies)
        if added := {path: text for path, text in lasting.composed.faults.items() if path not in known}:
            raise error_for(file, added, after.edits)
        whole = judged(file, lasting, after.edits, lasting.composed.faults)
        whole.require_urls()
        return whole

    async def _patrol_for(self, term: Term, patrol: Patrol) -> None:
        membership, site = self._membership, patrol.site
        node = membership.node.name
        broker = Broker(site.mqtt, site.name, term.may_steer) if site.mqtt else None
        if broker:
            contradict_late_wills(broker)
        extras = Extras(self._standing.as_json, {"node": node, "term": term.token.decode()}, [self._standing])
        patrol.signals.announce("node_active", node=node)
        self._standing.tell_again()
        async with (
            patrolling(patrol, self._site_path, self._port, broker, extras),
            running(self._keep_taking_in(patrol)),
        ):
            await term.ended()
            reason = "; ".join(filter(None, [term.reason, membership.trouble]))
            patrol.signals.announce("node_stood_down", warn=term.is_lost, node=node, reason=reason)
            if broker and membership.others and term.is_held:
                broker.has_successor = True
                self._left_online = (broker.prefix, term.token.decode())

    def _use(self, site: Site) -> None:
        if site is not self.site and site != self.site:
            self.site = site
            self._membership.node = self._membership.node.model_copy(update={"sections": digests_of(site)})

    async def _keep_offering(self) -> None:
        while True:
            with suppress(EtcdError):
                await self._offers.make()
            await asyncio.sleep(_COPY_EVERY)

    async def _keep_taking_in(self, patrol: Patrol) -> None:
        while True:
            await wait_for(self._offered, now() + _COPY_EVERY)
            with suppress(Failure):
                await patrol.take_in()
