"""Backups that come and go over HTTP."""

import io
import json
import zipfile

import aiohttp

from ptzd.backups import uploaded
from tests.support.daemon import daemon
from tests.support.sites import target, two_masts, write_site


async def sent(client, body, query=""):
    async with client.session.post(f"/api/restore{query}", data=body) as reply:
        return reply.status, (await reply.json()).get("error", "")


async def test_a_backup_is_checked_before_it_waits_for_the_restart(tmp_path):
    async with daemon(tmp_path, data := two_masts()) as running:
        restarts = []
        running.site.patrol.restart = lambda: restarts.append(True)
        admin = await running.program("ada", "admin")
        await admin.post("set_target", name="hut", **target(30))
        await admin.post(
            "set_setting", section="notify", name="ada", value={"url": "json://192.0.2.1/hunter2"}
        )
        assert await admin.get("backup") == 200
        backup = admin.reply
        async with aiohttp.ClientSession(running.port.url, headers=admin.session.headers) as kept_open:
            for route in ("backup", "state") * 3:
                async with kept_open.get(f"/api/{route}") as reply:
                    assert reply.status == 200
                    assert await reply.read()
        with zipfile.ZipFile(io.BytesIO(backup)) as archive:
            assert not any(b"hunter2" in archive.read(name) for name in archive.namelist())
        await admin.post("remove_target", name="hut")
        await running.program("ben", "viewer")

        assert (await sent(admin, backup[:-100]))[0] == 400
        write_site(tmp_path, data | {"timezone": "Asia/Tokyo"})
        assert await sent(admin, backup) == (409, uploaded.OTHER_SITE_FILE)
        assert not restarts
        assert (await sent(admin, backup, "?force"))[0] == 200
        assert restarts
    uploaded.restore_if_waiting(tmp_path)
    assert any("hut" in path.read_text() for path in tmp_path.glob("*.json"))
    assert "ben" in json.loads((tmp_path / "users.json").read_text())["users"]
    assert "hunter2" in (tmp_path / "passwords.json").read_text()
    assert not (tmp_path / uploaded.FILE).exists()
