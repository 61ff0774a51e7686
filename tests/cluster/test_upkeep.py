"""etcd's quota, and the set-ups of etcd that fail."""

import asyncio
import json
import ssl
import subprocess
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from ptzd.cluster.etcd import Etcd, EtcdError, put
from ptzd.cluster.upkeep import Upkeep
from ptzd.control.daemon import running
from ptzd.control.node_standing import Standing
from ptzd.runtime.signals import Signal
from ptzd.site.model.connections import Cluster
from tests.cluster.conftest import QUICK_ELECTION
from tests.support.cluster.etcd import Members
from tests.support.outside.mosquitto import self_signed


@asynccontextmanager
async def refusing(code, message, tls=None):
    """Yields the address of a member that answers so to everything, as later versions of etcd do to some calls."""

    async def refuse(_):
        return web.json_response({"error": message, "code": code, "message": message}, status=400)

    app = web.Application()
    app.router.add_route("*", "/{path:.*}", refuse)
    server = TestServer(app)
    await server.start_server(ssl=tls)
    async with server:
        yield str(server.make_url("")).rstrip("/")


async def first_event(client, *, compacts):
    upkeep, events = Upkeep(client, compacts=compacts), asyncio.Queue()
    Standing(
        SimpleNamespace(observed=Signal()), upkeep, lambda kind, **details: events.put_nowait((kind, details))
    )
    async with running(upkeep.run()):
        kind, details = await asyncio.wait_for(events.get(), 30)
    return kind, details["reason"], upkeep


async def test_it_tells_at_once_if_only_root_may_compact():
    async with refusing(7, "etcdserver: permission denied") as url, Etcd(Cluster(etcd=url)) as client:
        kind, reason, upkeep = await first_event(client, compacts=True)
    assert kind == "compaction_failed"
    assert upkeep.is_refused is True
    assert "--auto-compaction-retention" in reason
    assert "readwrite" not in reason


async def test_it_tells_when_etcd_is_half_full(tmp_path, monkeypatch):
    monkeypatch.setattr("ptzd.cluster.upkeep._MEASURE_EVERY", 0.1)
    with Members(tmp_path, 1, "127.0.0.1", "--quota-backend-bytes=10000000", *QUICK_ELECTION) as etcd:
        async with Etcd(Cluster(etcd=etcd.endpoints)) as client:
            assert await client.share_used() < 0.1
            for _ in range(10):
                await client.change(put("ptzd/x", bytes(500_000)))
                await asyncio.sleep(0.11)  # for etcd to write it out
            kind, _, upkeep = await first_event(client, compacts=False)
        size = json.loads(etcd.ctl("endpoint", "status", "-w", "json"))[0]["Status"]["dbSize"]
    assert kind == "etcd_filling"
    assert upkeep.share_used == pytest.approx(size / 1e7, abs=0.11)


async def test_a_learner_is_passed_over(etcd):
    async with (
        refusing(9, "etcdserver: rpc not supported for learner") as learner,
        Etcd(Cluster(etcd=[learner, *etcd.endpoints])) as client,
    ):
        assert await client.read("ptzd/") == {}


async def test_an_etcd_with_no_gateway_is_named(tmp_path):
    with Members(tmp_path, 1, "127.0.0.1", "--enable-grpc-gateway=false", *QUICK_ELECTION) as etcd:
        async with Etcd(Cluster(etcd=etcd.endpoints)) as client:
            with pytest.raises(EtcdError, match="enable-grpc-gateway"):
                await client.read("ptzd/")


def certificate_for(folder, usage, ca, ca_key):
    certificate, key = folder / f"{usage}.pem", folder / f"{usage}.key"
    words = f"req -x509 -newkey rsa:2048 -nodes -subj /O={usage} -CA {ca} -CAkey {ca_key}"
    words += f" -out {certificate} -keyout {key}"
    words += f" -addext subjectAltName=IP:127.0.0.1 -addext extendedKeyUsage={usage} -addext basicConstraints=CA:FALSE"
    subprocess.run(["openssl", *words.split()], check=True, capture_output=True)
    return str(certificate), str(key)


async def test_a_server_certificate_that_the_gateway_cannot_log_in_with_is_named(tmp_path):
    ca, ca_key = self_signed(tmp_path)
    server, client = (certificate_for(tmp_path, usage, ca, ca_key) for usage in ("serverAuth", "clientAuth"))
    options = (
        f"--cert-file={server[0]}",
        f"--key-file={server[1]}",
        f"--trusted-ca-file={ca}",
        "--client-cert-auth",
    )
    etcd = Members(tmp_path, 1, "127.0.0.1", *options, *QUICK_ELECTION, scheme="https")
    etcd.ctl_options = [f"--cacert={ca}", f"--cert={client[0]}", f"--key={client[1]}"]
    with etcd:
        tls = {"ca": str(ca), "certificate": client[0], "key": client[1]}
        async with Etcd(Cluster(etcd=etcd.endpoints, tls=tls)) as connection:
            with pytest.raises(EtcdError, match="must allow clientAuth"):
                await connection.read("ptzd/")


@pytest.mark.parametrize(
    ("message", "is_the_gateway"),
    [
        ("connection closed", True),
        ("use of closed network connection", True),
        ("read tcp 127.0.0.1:1->127.0.0.1:2: read: connection reset by peer", True),
        ("etcdserver: no leader", False),
    ],
)
async def test_the_gateway_is_blamed_however_its_own_connection_breaks(tmp_path, message, is_the_gateway):
    ca, ca_key = self_signed(tmp_path)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(*certificate_for(tmp_path, "serverAuth", ca, ca_key))
    async with refusing(14, message, context) as url, Etcd(Cluster(etcd=url, tls={"ca": str(ca)})) as client:
        with pytest.raises(EtcdError, match=message) as error:
            await client.read("ptzd/")
    assert ("must allow clientAuth" in str(error.value)) == is_the_gateway
