"""How a site's documents lie in etcd."""

import gzip
import zlib
from contextlib import suppress
from typing import Literal

from pydantic import BaseModel

from ptzd.cluster.etcd import Etcd
from ptzd.cluster.keys import Keys

_SMALL = 4096
"""Bytes up to which a document stays as it is, for whoever looks with etcdctl."""


class Offer(BaseModel):
    """A document that was saved on a standby's machine, for the active node to write."""

    version: Literal[1] = 1
    replaces: str | None
    """The digest of the cluster's, which must not have changed since."""
    content: str


def packed(content: bytes) -> bytes:
    """Compress a document for etcd, unless it is small."""
    return content if len(content) <= _SMALL else gzip.compress(content, 1, mtime=0)


def unpacked(value: bytes) -> bytes:
    """Undo `packed`. A damaged value is returned as it is, and its reader tells of it."""
    with suppress(OSError, EOFError, zlib.error):
        return gzip.decompress(value)
    return value


async def read_documents(etcd: Etcd, keys: Keys) -> dict[str, bytes]:
    """Read all of a site's documents, by name."""
    return {name: unpacked(entry.value) for name, entry in (await etcd.read(keys.documents)).items()}
