import asyncio
import csv
import hashlib
import io
import ssl
import subprocess

import aiohttp
import pytest
from structlog.testing import capture_logs

from ptzd.errors import BadInput
from tests.support.daemon import PASSWORD, daemon
from tests.support.outside.mosquitto import self_signed
from tests.support.sites import two_masts


def with_http(**keys):
    return two_masts() | {"http": {"port": 0} | keys}


async def test_loopback_is_open_until_there_is_a_user_and_the_sites_token_stays_an_admins(tmp_path):
    async with daemon(tmp_path, two_masts()) as served:
        browser = await served.client()
        assert await browser.post("add_user", name="vic", role="viewer", password=PASSWORD) == 400
        assert await browser.post("add_user", name="ada", role="admin", password=PASSWORD) == 200
        assert await browser.get("state") == 401
    async with daemon(tmp_path, with_http(token="sesame")) as served:
        assert await (await served.client("sesame")).post("list_users") == 200
        browser = await served.client()
        assert await browser.post("login", password="sesame") == 200
        assert await browser.post("list_users") == 200


@pytest.mark.parametrize("how", ["sign-out", "removal", "a new password", "expiry", "a damaged file"])
async def test_a_session_ends_with_its_video_and_stays_ended(tmp_path, how):
    data = with_http(session=3 if how == "expiry" else 600)
    async with daemon(tmp_path, data) as served:
        admin, browser = await served.program("ada", "admin"), await served.person("gus", "guard")
        cookies = "; ".join(f"{cookie.key}={cookie.value}" for cookie in browser.session.cookie_jar)
        async with browser.session.get("/api/console/video?camera=west") as video:
            assert await video.content.readany()
            if how == "sign-out":
                await browser.post("logout")
            elif how == "removal":
                await admin.post("remove_user", name="gus")
            elif how == "a new password":
                await admin.post("set_user", name="gus", password="another long one")
            elif how == "a damaged file":
                (tmp_path / "users.json").write_text("{")
            with pytest.raises(aiohttp.ClientPayloadError):
                await asyncio.wait_for(video.read(), 20)
        assert await (await served.client(Cookie=cookies)).get("console/changes") == 401
    async with daemon(tmp_path, data) as served:
        assert await (await served.client(Cookie=cookies)).get("state") == 401


async def test_a_session_outlives_a_restart_and_follows_a_change_of_role(tmp_path):
    async with daemon(tmp_path, two_masts()) as served:
        browser = await served.person("gus", "guard")
        flags = next(header for header in browser.headers.getall("Set-Cookie") if "session" in header)
        assert "HttpOnly" in flags
        assert "SameSite=Strict" in flags
    async with daemon(tmp_path, two_masts()) as served:
        browser = await served.client(Cookie=flags.partition(";")[0])
        assert await browser.post("replan") == 200
        del browser.session.headers["Ptzd-Console"]
        assert await browser.post("replan") == 401
        served.logins.users.change("gus", {"role": "viewer"})
        await browser.get("session")
        assert browser.reply["user"]["rights"] == ["see", "look_back"]


async def test_someone_changes_their_own_password_and_only_that_session_goes_on(tmp_path):
    async with daemon(tmp_path, two_masts()) as served:
        here, elsewhere = await served.person("vic", "viewer"), await served.client()
        assert await elsewhere.post("login", name="VIC", password=PASSWORD) == 200
        assert await here.post("password", old="wrong", new="a new long one") == 403
        assert await here.post("password", old=PASSWORD, new="short") == 400
        assert await here.post("password", old=PASSWORD, new="a new long one") == 200
        assert await here.get("state") == 200
        assert await elsewhere.get("state") == 401


async def test_guessing_is_slowed_and_the_admin_still_gets_in(tmp_path):
    async with daemon(tmp_path, with_http(proxies=["127.0.0.1"])) as served:
        known = await served.person("ada", "admin")
        await known.post("logout")
        stranger = await served.client()
        statuses = await asyncio.gather(
            *(stranger.post("login", name="ada", password=f"guess {n}") for n in range(30))
        )
        assert statuses.count(401) <= 6
        assert statuses.count(429) >= 24
        assert await known.post("login", name="ada", password=PASSWORD) == 200
        elsewhere = await served.client(**{"X-Forwarded-For": "203.0.113.1, 198.51.100.7"})
        assert await elsewhere.post("login", name="ada", password=PASSWORD) == 200
        await elsewhere.get("activity?kind=login")
        assert elsewhere.reply["activity"][-1]["address"] == "198.51.100.7"


async def test_beyond_loopback_the_first_admin_needs_the_code_from_the_log(tmp_path):
    async with daemon(tmp_path, with_http(host="0.0.0.0")) as served:
        browser = await served.client()
        with capture_logs() as lines:
            await browser.get("session")
        assert browser.reply["needs_a_first_admin"]
        [code] = (line["code"] for line in lines if line["event"] == "first_admin")
        assert await browser.post("first_admin", code="0000", name="eve", password=PASSWORD) == 401
        assert await browser.post("first_admin", code=code, name="ada", password="short") == 400
        assert await browser.post("first_admin", code=code, name="ada", password=PASSWORD) == 200
        assert await browser.post("first_admin", code=code, name="eve", password=PASSWORD) == 401
        for command, keys in (("remove_user", {}), ("set_user", {"role": "guard"})):
            assert await browser.post(command, name="ada", **keys) == 409
            assert "last admin" in browser.reply["error"]
        assert code not in str(served.site.events)


async def test_who_did_what_is_on_record_and_no_secret_is_anywhere(tmp_path, capfd):
    async with daemon(tmp_path, two_masts()) as served:
        admin, guard = await served.person("ada", "admin"), await served.person("gus", "guard")
        while served.site.state("west") == "offline":
            await asyncio.sleep(0.05)
        await admin.post("add_user", name="radar", role="guard", token=True)
        token = admin.reply["data"]["token"]
        await admin.post("add_user", name="vic", role="viewer", password=PASSWORD)
        await admin.post("set_target", name="=cmd()", position=[5, 5, 1])
        await (await served.client()).post("login", name=PASSWORD, password="in the wrong field")
        for pan in range(5):
            await guard.post("move", camera="west", pan=pan, tilt=-10)
        await guard.get("targets/gate/pictures")
        await guard.post("remove_target", name="gate")
        await admin.get("activity?user=gus")
        acts = [
            (act["kind"], act["action"], act["subject"], act["times"], bool(act["refused"]))
            for act in admin.reply["activity"]
        ]
        assert acts == [
            ("login", "login", "", 1, False),
            ("steering", "steer", "west", 5, False),
            ("history", "look", "gate", 1, False),
            ("change", "remove_target", "", 1, True),
        ]
        await admin.get("activity?text=cmd&format=csv")
        [row] = csv.DictReader(io.StringIO(admin.reply.decode()))
        assert row["subject"] == "'=cmd()"
    written = capfd.readouterr().err.encode() + b"".join(
        path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()
    )
    assert PASSWORD.encode() not in written
    assert token.encode() not in written


async def test_https_takes_up_a_new_certificate_on_reload_and_keeps_the_old_for_a_bad_one(tmp_path):
    def fingerprint(port):
        pem = ssl.get_server_certificate(("127.0.0.1", port))
        return hashlib.sha256(ssl.PEM_cert_to_DER_cert(pem)).hexdigest()

    certificate, key = self_signed(tmp_path)
    async with daemon(tmp_path, with_http(tls={"certificate": certificate.name, "key": key.name})) as served:
        port, browser = int(served.port.url.rpartition(":")[2]), await served.person("ada", "admin")
        assert all("Secure" in cookie for cookie in browser.headers.getall("Set-Cookie"))
        assert "default-src 'none'" in browser.headers["Content-Security-Policy"]
        first = await asyncio.to_thread(fingerprint, port)
        self_signed(tmp_path)
        await browser.post("reload")
        assert await asyncio.to_thread(fingerprint, port) == served.logins.certificate.fingerprint != first
        expiring = [
            "openssl",
            "x509",
            "-in",
            certificate,
            "-signkey",
            key,
            "-days",
            "-1",
            "-out",
            certificate,
        ]
        await asyncio.to_thread(subprocess.run, expiring, check=True, capture_output=True)
        await browser.post("reload")
        assert "has expired" in browser.reply["data"]["warnings"][-1]
        key.write_text("nonsense")
        await browser.post("reload")
        assert "The earlier certificate stays in use" in browser.reply["data"]["warnings"][-1]
        assert await browser.get("state") == 200
    with pytest.raises(BadInput, match="a certificate and its key"):
        async with daemon(tmp_path, with_http(tls={"certificate": certificate.name, "key": key.name})):
            pass


async def test_refusals_for_different_reasons_stay_apart_on_record(tmp_path):
    async with daemon(tmp_path, with_http()) as served:
        admin, guard = await served.program("ada", "admin"), await served.program("gus", "guard")
        for limit in ({"priority": 70}, {"priority": 80}, {"seconds": 9000}):
            assert await guard.post("borrow", camera="west", **limit) == 403
        await admin.get("activity?user=gus")
        assert [act["times"] for act in admin.reply["activity"]] == [2, 1]
        assert await admin.get("activity?kind=steerign") == 400


async def test_damaged_users_let_nobody_in_and_are_told_of(tmp_path):
    (tmp_path / "users.json").write_text('{"version": 1, "us')
    async with daemon(tmp_path, with_http()) as served:
        assert await (await served.client()).get("state") == 401
        assert "users.json cannot be read" in served.site.told("state_problem")[0]["reason"]
