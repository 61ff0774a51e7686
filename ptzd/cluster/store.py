"""The active node's store. Each write is made under its term, so a node that was replaced can change nothing."""

import asyncio
from contextlib import suppress
from typing import Any, Self

from pydantic import ValidationError

from ptzd.cluster.documents import Offer, packed, read_documents, unpacked
from ptzd.cluster.etcd import EtcdError, delete, is_equal, is_less, put
from ptzd.cluster.membership import Membership
from ptzd.cluster.mirror import REMOVED, Mirror, digest_of
from ptzd.cluster.term import Term
from ptzd.runtime.clock import now, wait_for
from ptzd.runtime.storage import last_seen, saved_plan
from ptzd.runtime.storage.state_dir import encode
from ptzd.runtime.storage.store import Directory, Store, unreadable

_TAKEN_IN_ONCE = (saved_plan.FILE, last_seen.FILE, "frigate.json")
_RETRY = 1.0
_ELECTION = 4.0


class ClusterStore(Store):
    """A site's documents in etcd, for one term. Nobody else may write them, so it reads from memory."""

    is_shared = True

    def __init__(
        self, membership: Membership, term: Term, mirror: Mirror, documents: dict[str, bytes]
    ) -> None:
        self._membership = membership
        self._etcd = membership.etcd
        self._keys = membership.keys
        self._term = term
        self._mirror = mirror
        self._written = documents
        self._unwritten: dict[str, bytes] = {}
        self._writing = asyncio.Lock()
        self._taking_in = asyncio.Lock()
        self._work = asyncio.Event()

    @classmethod
    async def open(cls, membership: Membership, term: Term, mirror: Mirror) -> Self:
        """Load the documents. What the cluster lacks is taken from the state directory. Raises OSError."""
        store = cls(membership, term, mirror, await read_documents(membership.etcd, membership.keys))
        for name in _TAKEN_IN_ONCE:
            with suppress(OSError):
                if name not in store._written and (content := Directory(mirror.state_dir).read(name)):
                    store._unwritten[name] = content
        await store.take_in()
        return store

    def read(self, name: str) -> bytes | None:
        return self._unwritten.get(name, self._written.get(name)) or None

    async def write(self, name: str, content: Any, *, durable: bool = True) -> None:
        """Write a document to etcd. If that fails, it is tried again for as long as the term lasts."""
        self._unwritten[name] = encode(content)
        await self._flush(name)

    def write_soon(self, name: str, content: Any, *, durable: bool = True) -> None:
        self._unwritten[name] = encode(content)
        self._work.set()

    async def remove(self, name: str) -> None:
        if self.read(name):
            self._unwritten[name] = REMOVED
            await self._flush(name)

    def set_aside(self, name: str) -> str:
        self._unwritten[unreadable(name)] = self.read(name) or b""
        return unreadable(name)

    def place_of(self, name: str) -> str:
        return f"etcd's {self._keys.documents}{name}"

    async def take_in(self) -> list[str]:
        async with self._taking_in:
            before = dict(self._written)
            changed = await self._mirror.reconcile(before)
            offers = self._membership.roster.offers
            for name, value in offers.items():
                with suppress(ValidationError):
                    offer = Offer.model_validate_json(unpacked(value))
                    if offer.replaces == digest_of(before.get(name)):
                        changed.setdefault(name, offer.content.encode())
            taken = []
            for name, content in changed.items():
                async with self._writing:
                    # A command's write meanwhile wins, and the other is then kept aside where it came from.
                    if name not in self._unwritten and self._written.get(name) is before.get(name):
                        await self._put(name, content)
                        taken.append(name)
            for name, value in offers.items():
                key = self._keys.offers + name
                await self._etcd.change(delete(key), only_if=[is_equal(key, value)])
            if taken:
                await self._mirror.reconcile(self._written)
            return taken

    async def run(self) -> None:
        """Write whatever waits, until cancelled."""
        while True:
            await wait_for(self._work, now() + _RETRY)
            await self._flush_all()

    async def close(self) -> None:
        """Write what still waits, and update this machine's copies."""
        await self._flush_all()
        await self._mirror.reconcile(self._written)

    async def _flush_all(self) -> None:
        """Write all that waits, as far as etcd allows. The node tells if etcd is lost."""
        for name in list(self._unwritten):
            with suppress(EtcdError):
                await self._flush(name)

    async def _flush(self, name: str) -> None:
        async with self._writing:
            if (content := self._unwritten.get(name)) is not None:
                await self._put(name, content)
                if self._unwritten[name] is content:
                    del self._unwritten[name]

    async def _put(self, name: str, content: bytes) -> None:
        """Write one document, and wait out an election of etcd's leader if need be. Raises EtcdError."""
        give_up_at = now() + _ELECTION
        while self._term.is_held:
            try:
                if not await self._try_to_put(name, content):
                    break
                self._written[name] = content
                return
            except EtcdError as error:
                if error.is_lasting or now() > give_up_at:
                    raise
            await asyncio.sleep(0.1)
        raise EtcdError(self._membership.trouble or "this node may no longer be the active one")

    async def _try_to_put(self, name: str, content: bytes) -> bool:
        """Write one document under this term, and return whether it landed.

        The sequence keeps a request that was given up on from landing after a later one.
        """
        keys = self._keys
        sequence = self._term.next_sequence()
        held = is_equal(keys.holder, self._term.token)
        changes = (put(keys.sequence, sequence), put(keys.documents + name, packed(content)))
        if await self._etcd.change(*changes, only_if=[held, is_less(keys.sequence, sequence)]):
            return True
        return await self._etcd.change(
            only_if=[held, is_equal(keys.sequence, sequence)]
        )  # it may have gone twice
