"""A standby's side of the store: it keeps its copies fresh, and offers what was saved on its machine."""

import asyncio

from ptzd.cluster.documents import Offer, packed, read_documents
from ptzd.cluster.etcd import put
from ptzd.cluster.membership import Membership
from ptzd.cluster.mirror import Mirror, digest_of, is_mirrored


class Offers:
    """Passes what was saved on a standby's machine to the active node."""

    def __init__(self, membership: Membership, mirror: Mirror) -> None:
        self._membership = membership
        self._mirror = mirror
        self._revisions: dict[str, int] = {}
        self._documents: dict[str, bytes] = {}
        self._turn = asyncio.Lock()

    async def make(self) -> list[str]:
        """Offer each changed document, and return the names that have yet to be taken in. Raises EtcdError."""
        etcd, keys = self._membership.etcd, self._membership.keys
        async with self._turn:
            listed = await etcd.read(keys.documents, keys_only=True)
            revisions = {name: entry.changed for name, entry in listed.items() if is_mirrored(name)}
            if revisions != self._revisions:
                self._documents = await read_documents(etcd, keys)
                self._revisions = revisions
            changed = await self._mirror.reconcile(self._documents)
            for name, content in changed.items():
                offer = Offer(replaces=digest_of(self._documents.get(name)), content=content.decode())
                value = packed(offer.model_dump_json().encode())
                await etcd.change(put(keys.offers + name, value, self._membership.lease))
            return list(changed)
