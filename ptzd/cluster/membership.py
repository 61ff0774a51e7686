"""One node's place among those of its site: it holds a lease, and asks for the site when nobody has it."""

import asyncio
import math
from contextlib import suppress

from ptzd.cluster.etcd import Etcd, EtcdError, delete, is_absent, is_equal, put
from ptzd.cluster.keys import Keys
from ptzd.cluster.roster import Node, Roster, read_roster
from ptzd.cluster.succession import Succession
from ptzd.cluster.term import Term, uptime
from ptzd.runtime.clock import now, wait_for
from ptzd.runtime.signals import Signal
from ptzd.site.model.connections import Cluster

_ROUND = 0.3
_AFTER_A_REFUSAL = 5.0
_LEAVING = 1.5


class Membership:
    """One node's lease, what it knows of the other nodes, and its term while it has one."""

    def __init__(self, etcd: Etcd, site: str, settings: Cluster, node: Node) -> None:
        self.node = node
        """A new one is published in the next round."""
        self.etcd = etcd
        self.keys = Keys(site)
        self.roster = Roster()
        self.trouble: str | None = "it has yet to reach etcd"
        self.lease = 0
        self.term: Term | None = None
        self.observed = Signal[None]()
        """After each round."""
        self._site = site
        self._settings = settings
        self._succession = Succession(node.name, settings.prefer)
        self._published: Node | None = None
        self._began = asyncio.Event()
        self._hurry = asyncio.Event()

    @property
    def others(self) -> list[Node]:
        """The site's other nodes."""
        return [node for lease, node in self.roster.nodes.items() if lease != self.lease]

    async def next_term(self) -> Term:
        """Wait until this node becomes the active one."""
        while self.term is None:
            await wait_for(self._began, math.inf)
        return self.term

    def finish_term(self) -> None:
        """Give the site up. Call this once the node steers nothing."""
        self.term = None
        self._hurry.set()

    async def run(self) -> None:
        """Keep the lease, and claim the site when it is this node's turn. Cancelling gives the lease up at once."""
        try:
            while True:
                pause = _ROUND
                try:
                    await self._round()
                    self.trouble = None
                except EtcdError as error:
                    self.trouble = str(error)
                    self._note_silence()
                    pause = _AFTER_A_REFUSAL if error.is_lasting and not self.term else _ROUND
                self.observed.emit(None)
                await wait_for(self._hurry, now() + pause)
        finally:
            with suppress(OSError):  # it runs out by itself
                async with asyncio.timeout(_LEAVING):
                    if self.lease:
                        await self.etcd.revoke(self.lease)

    async def _round(self) -> None:
        sent_at = uptime()
        if self.term and self.term.is_held:
            self._note_silence()  # this round may be the first to fail, and take long over it
        if not (self.lease and await self.etcd.renew(self.lease)):
            self.lease = await self.etcd.grant(math.ceil(self._settings.lease))
            self._published = None
        if (node := self.node) != self._published:
            await self.etcd.change(
                put(self.keys.node(self.lease), node.model_dump_json().encode(), self.lease)
            )
            self._published = node
        # A leader that is cut off renews leases for a moment more. This read needs a quorum.
        self.roster = await read_roster(self.etcd, self._site)
        self._succession.observe(self.roster)
        holder = self.roster.holder
        if self.term:
            await self._continue(self.term, sent_at)
        elif holder and holder.lease == self.lease:
            await self.etcd.change(
                delete(self.keys.holder), only_if=[is_equal(self.keys.holder, holder.value)]
            )
        elif self._succession.is_my_turn:
            term = Term(self._settings.lease, keep_patrolling=self._settings.keep_patrolling)
            if await self._claim(term):
                term.note_renewal(sent_at)
                self.term = term
                self._began.set()

    async def _continue(self, term: Term, sent_at: float) -> None:
        holder = self.roster.holder
        if holder is None and self._settings.keep_patrolling and term.reason is None:
            is_held = await self._claim(term, again=True)
        else:
            is_held = holder is not None and holder.value == term.token
        if not is_held:
            term.end("its lease has run out", lost=True)
            return
        term.note_renewal(sent_at)
        if reason := self._succession.reason_to_yield(term.token):
            term.end(reason, lost=False)

    async def _claim(self, term: Term, *, again: bool = False) -> bool:
        """Ask etcd for the site, and return whether this term has it.

        With `again`, that succeeds only if no other node has been active since, or this one's state would be old.
        """
        keys = self.keys
        conditions = [is_absent(keys.holder)]
        if again:
            conditions.append(is_equal(keys.latest_term, term.token))
        await self.etcd.change(
            put(keys.holder, term.token, self.lease),
            put(keys.latest_term, term.token),
            put(keys.sequence, term.next_sequence()),
            delete(keys.handover),
            only_if=conditions,
        )
        self.roster = await read_roster(self.etcd, self._site)  # a request that went twice says no once
        self._succession.observe(self.roster)
        return self.roster.holder is not None and self.roster.holder.value == term.token

    def _note_silence(self) -> None:
        if self.term:
            self.term.note_silence()
