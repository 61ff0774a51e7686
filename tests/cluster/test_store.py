"""The lease and the store, on a real etcd."""

import asyncio
import json
from contextlib import asynccontextmanager

import pytest

from ptzd.cluster import upkeep
from ptzd.cluster.documents import read_documents
from ptzd.cluster.etcd import Etcd, EtcdError, put
from ptzd.cluster.membership import Membership
from ptzd.cluster.mirror import Mirror
from ptzd.cluster.roster import Node
from ptzd.cluster.store import ClusterStore
from ptzd.control.daemon import running
from ptzd.site.model.connections import Cluster
from tests.cluster.conftest import QUICK_ELECTION
from tests.support.cluster.etcd import Members
from tests.support.outside.mosquitto import self_signed
from tests.support.program import free_port


@asynccontextmanager
async def joined(etcd, name="a", **settings):
    settings = Cluster(**{"etcd": etcd.endpoints, "lease": 60} | settings)
    async with Etcd(settings) as client:
        membership = Membership(client, "yard", settings, Node(name=name, url="", machine="", sections={}))
        async with asyncio.timeout(60), running(membership.run()):
            yield membership


async def store_of(membership, folder):
    return await ClusterStore.open(membership, await membership.next_term(), Mirror(folder, print))


async def test_a_node_that_was_replaced_can_write_nothing_even_if_it_believes_otherwise(etcd, tmp_path):
    large = {"version": 1, "stops": list(range(300_000))}
    async with joined(etcd) as first:
        old = await store_of(first, tmp_path)
        await old.write("plan.json", large)
    assert first.term.is_held
    async with joined(etcd, "b") as second:
        new = await store_of(second, tmp_path)
        old._etcd = second.etcd
        with pytest.raises(EtcdError, match="no longer be the active one"):
            await old.write("plan.json", {})
        assert json.loads(new.read("plan.json")) == large
        assert json.loads((await read_documents(second.etcd, second.keys))["plan.json"]) == large


async def test_a_write_that_comes_late_or_twice_undoes_nothing(etcd, tmp_path):
    async with joined(etcd) as member:
        store, call, writes = await store_of(member, tmp_path), member.etcd._call, []

        async def twice(path, request):
            if request.get("success"):
                writes.append(request)
                await call(path, request)
            return await call(path, request)

        member.etcd._call = twice
        for number in (1, 2):
            await store.write("holds.json", number)
        await call("kv/txn", writes[0])
        assert (await read_documents(member.etcd, member.keys))["holds.json"] == b"2"


@pytest.mark.parametrize("superseded", [False, True])
async def test_keep_patrolling_takes_a_lost_lease_again_only_if_nobody_else_has_had_the_site(
    etcd, superseded
):
    async with joined(etcd, keep_patrolling=True) as member:
        term, lease = await member.next_term(), member.lease
        if superseded:
            await member.etcd.change(put(member.keys.latest_term, b"another"))
        await member.etcd.revoke(lease)
        while term.reason is None and not (member.roster.holder and member.roster.holder.lease != lease):
            await asyncio.sleep(0.05)
        assert term.may_steer() != superseded


async def test_members_that_are_dead_or_silent_are_passed_over(etcd):
    writers = []
    async with await asyncio.start_server(lambda _, writer: writers.append(writer), "127.0.0.1", 0) as silent:
        others = [f"http://127.0.0.1:{port}" for port in (free_port(), silent.sockets[0].getsockname()[1])]
        async with Etcd(Cluster(etcd=others + etcd.endpoints)) as client:
            assert await client.renew(await client.grant(60))
            assert client.endpoints[0] == etcd.endpoints[0]
        for writer in writers:
            writer.close()


async def test_old_values_are_compacted(etcd, monkeypatch):
    monkeypatch.setattr(upkeep, "_KEPT", 0.05)
    async with (
        Etcd(Cluster(etcd=etcd.endpoints)) as client,
        running(upkeep.Upkeep(client, compacts=True).run()),
    ):
        for value in (b"1", b"2"):
            await client.change(put("ptzd/x", value))
        await client.read("ptzd/")
        with pytest.raises(EtcdError, match="compacted"):
            for _ in range(600):
                await client._call("kv/range", {"key": "eA==", "revision": str(client.revision - 1)})
                await asyncio.sleep(0.05)


async def test_tls_and_a_login(tmp_path, monkeypatch):
    certificate, key = self_signed(tmp_path)
    options = (f"--cert-file={certificate}", f"--key-file={key}", "--bcrypt-cost=4", *QUICK_ELECTION)
    etcd = Members(tmp_path, 1, "127.0.0.1", *options, scheme="https")
    etcd.ctl_options = [f"--cacert={certificate}"]
    monkeypatch.setenv("ETCD_PASSWORD", "hunter2")
    right = {"tls": {"ca": str(certificate)}, "username": "ptzd", "password": "${ETCD_PASSWORD}"}
    with etcd:
        for words in (
            "user add root:x",
            "user grant-role root root",
            "user add ptzd:hunter2",
            "role add ptzd",
            "role grant-permission ptzd --prefix=true readwrite ptzd/",
            "user grant-role ptzd ptzd",
            "auth enable",
        ):
            etcd.ctl(*words.split())
        async with joined(etcd, **right) as member:
            store = await store_of(member, tmp_path)
            member.etcd._token = "expired.1"
            await store.write("holds.json", 1)
        for wrong, advice in (
            ({"password": "hunter3"}, "check cluster.username"),
            ({"username": None}, "set cluster.username"),
            ({"tls": {}}, "check cluster.tls"),
        ):
            async with Etcd(Cluster(etcd=etcd.endpoints, **right | wrong)) as client:
                with pytest.raises(EtcdError, match=advice) as raised:
                    await client.read("ptzd/")
            assert "hunter" not in str(raised.value)
