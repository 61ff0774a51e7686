"""etcd keeps every old value until it is compacted, and takes no more at its quota. A large site gets there in days."""

import asyncio
from contextlib import suppress

import structlog

from ptzd.cluster.etcd import Etcd, EtcdError
from ptzd.runtime.signals import Signal

REMEDY = "start every etcd member with --auto-compaction-retention=10m"
_KEPT = 600.0
_MEASURE_EVERY = 60.0
_PERMISSION_DENIED = 7
log = structlog.get_logger()


class Upkeep:
    """Compacts etcd if it may, and measures how full it is."""

    def __init__(self, etcd: Etcd, *, compacts: bool) -> None:
        self.share_used: float | None = None
        """Of its quota. None until a member has said."""
        self.is_refused = False
        """etcd does not let this user compact."""
        self.changed = Signal[None]()
        self._etcd = etcd
        self._compacts = compacts

    async def run(self) -> None:
        """Measure every minute, and compact every ten, until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            if self._compacts:
                tasks.create_task(self._keep_compacting())
            while True:
                with suppress(EtcdError):  # the node tells of a lost etcd
                    self.share_used = await self._etcd.share_used()
                    self.changed.emit(None)
                await asyncio.sleep(_MEASURE_EVERY)

    async def _keep_compacting(self) -> None:
        log.warning(
            "compacting",
            reason="ptzd drops etcd's history of all keys, other programs' too, after 10 to 20 minutes; "
            "if etcd is shared or compacts itself, set cluster.compact to false",
        )
        revision = 1  # this drops nothing, and shows at once whether it is allowed
        while True:
            try:
                await self._etcd.compact(revision)
                self.is_refused = False
            except EtcdError as error:
                if error.is_lasting:  # which it also is if someone else has compacted further
                    self.is_refused = error.code == _PERMISSION_DENIED
            self.changed.emit(None)
            revision = self._etcd.revision or 1
            await asyncio.sleep(_KEPT)
