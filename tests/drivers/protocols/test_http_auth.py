import aiohttp
import pytest

from ptzd_drivers.http.auth import best_challenge, digest_response
from ptzd_drivers.sim.server import PASSWORD, USERNAME
from tests.support.cameras import served


@pytest.mark.parametrize(
    ("algorithm", "start"),
    [("MD5", "8ca523f5e9506fed4657c9700eebdbec"), ("SHA-256", "753927fa0e85d155564e2e27")],
)
def test_digest_matches_the_example_in_rfc_7616(algorithm, start):
    fields = {
        "username": "Mufasa",
        "realm": "http-auth@example.org",
        "uri": "/dir/index.html",
        "algorithm": algorithm,
        "nonce": "7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v",
        "nc": "00000001",
        "cnonce": "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ",
        "qop": "auth",
    }
    assert digest_response(fields, "Circle of Life", "GET").startswith(start)


def test_digest_is_chosen_even_from_behind_basic_in_one_header():
    chosen = best_challenge(['Basic realm="a, b", Digest realm="x \\"y\\"", nonce=abc, qop="auth,auth-int"'])
    assert chosen.scheme == "digest"
    assert chosen.parameters == {"realm": 'x "y"', "nonce": "abc", "qop": "auth,auth-int"}


async def test_the_simulator_accepts_another_clients_digest():
    login = aiohttp.DigestAuthMiddleware(USERNAME, PASSWORD)
    async with served() as (server, _), aiohttp.ClientSession(middlewares=[login]) as session:
        reply = await session.get(f"http://127.0.0.1:{server.port}/snapshot")
        assert (await reply.read()).startswith(b"\xff\xd8")
