"""Replaying a recording that `ptzd probe --record` made."""

import json

from ptzd_drivers import Endpoint, Head, Pose, create_driver
from ptzd_drivers.http.client import CameraHttp, Reply
from ptzd_drivers.http.recording import MANIFEST, VERSION, stated_abilities


async def assert_replays(folder, monkeypatch):
    async def recorded_reply(http, name, *arguments, **keywords):
        for suffix, status in ((".xml", 200), (".txt", 200), (".fault.xml", 500)):
            if (path := folder / f"{name}{suffix}").exists():
                return Reply(status, path.read_bytes())
        return Reply(404, b"")

    async def any_picture(http, address):
        return b"A recording holds no pictures."

    monkeypatch.setattr(CameraHttp, "request", recorded_reply)
    monkeypatch.setattr(CameraHttp, "picture", any_picture)
    manifest = json.loads((folder / MANIFEST).read_text())
    assert manifest["version"] == VERSION
    url = f"{manifest['scheme']}://camera.invalid"
    endpoint = Endpoint(url, channel=manifest["channel"], dialect=manifest["dialect"])
    async with create_driver(endpoint, Head(**manifest["head"])) as driver:
        abilities = await driver.connect()
        expected = manifest["abilities"] or {}
        read = stated_abilities(abilities)
        differences = {key: (read[key], value) for key, value in expected.items() if read[key] != value}
        assert not differences, f"read, and recorded: {differences}"
        assert isinstance((await driver.status()).pose, Pose | None)
