"""etcd keeps every old value until it is compacted, and takes no more at 2 GB. A large site gets there in days."""

import asyncio

import structlog

from ptzd.cluster.etcd import Etcd, EtcdError

_KEPT = 600.0
_OUT_OF_RANGE = 11
"""Someone else has compacted further."""
log = structlog.get_logger()


async def keep_compacting(etcd: Etcd) -> None:
    while True:
        revision = etcd.revision
        await asyncio.sleep(_KEPT)
        try:
            if revision:
                await etcd.compact(revision)
        except EtcdError as error:
            if error.code not in (0, _OUT_OF_RANGE):
                log.warning(
                    "compaction_failed", reason=f"{error}; start etcd with --auto-compaction-retention=10m"
                )
