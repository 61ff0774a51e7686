"""What the console's set-up screens read, and backups over HTTP."""

import asyncio
import tempfile
from pathlib import Path
from typing import Any

from aiohttp import web

from ptzd.backups import uploaded
from ptzd.backups.backup import write_backup
from ptzd.control.commands.dispatch import Reply
from ptzd.control.http.access import LOGINS, identity_of, respond, still_may
from ptzd.control.http.console_feed import failures_of
from ptzd.control.mqtt.broker import Broker
from ptzd.errors import BadInput, Failure
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.site.in_force import InForce
from ptzd.site.diagnostics import Level, dotted
from ptzd.site.edits.logins import holds_a_secret
from ptzd.site.edits.settings import entries_of, without_secret
from ptzd.site.readers.site_file import read_site_file

_LARGEST_UPLOAD = 2 << 30
_BETWEEN_CHUNKS = 30.0
_TO_UPLOAD = 1800.0


def setup_routes(patrol: Patrol, site_path: Path | None, broker: Broker | None) -> list[web.RouteDef]:
    """Return the routes for reading the settings, downloading a backup, and restoring one."""

    async def settings(_: web.Request) -> web.Response:
        described = await asyncio.to_thread(_describe, patrol.keeper.in_force)
        return web.json_response(
            described | {"failures": failures_of(patrol, broker), "restarts": patrol.restart is not None}
        )

    def places() -> tuple[Path, Path]:
        if site_path is None or patrol.state_dir is None:
            raise Failure("this patrol has no site file")
        return site_path, patrol.state_dir

    async def backup(request: web.Request) -> web.StreamResponse:
        with tempfile.TemporaryDirectory(dir=places()[1], prefix=".backup.") as folder:
            await patrol.errands.run(_write_backup, *places(), path := Path(folder, "backup.zip"))
            request.app[LOGINS].activity.note(identity_of(request), "change", "backup")
            disposition = {"Content-Disposition": 'attachment; filename="ptzd-backup.zip"'}
            response = web.StreamResponse(headers={"Content-Type": "application/zip", **disposition})
            response.content_length = path.stat().st_size
            await response.prepare(request)
            with path.open("rb") as file:
                while chunk := await asyncio.to_thread(file.read, 1 << 20):
                    await asyncio.wait_for(response.write(chunk), _BETWEEN_CHUNKS)
        return response

    async def restore(request: web.Request) -> web.Response:
        file, state_dir = places()
        if patrol.restart is None:
            raise Failure("this daemon cannot restore while it runs; stop it, and use `ptzd restore`")
        with tempfile.TemporaryDirectory(dir=state_dir, prefix=".upload.") as folder:
            await _receive(request, path := Path(folder, "backup.zip"))
            await patrol.errands.run(
                uploaded.check, path, file, despite_the_site_file="force" in request.query
            )
            if not still_may(request, "administer"):
                return respond(Reply.error("log in again", 401))
            await asyncio.to_thread(path.replace, state_dir / uploaded.FILE)
        request.app[LOGINS].activity.note(identity_of(request), "change", "restore")
        patrol.restart()
        return respond(Reply({"status": "ok", "data": {"restarts": True}}))

    return [
        web.get("/api/console/settings", settings),
        web.get("/api/backup", backup),
        web.post("/api/restore", restore),
    ]


def _describe(in_force: InForce) -> dict[str, Any]:
    """List the settings and the cameras' addresses, with no secret."""
    site, draft = in_force.site, in_force.draft
    written = {key: without_secret(key, entry) for key, entry in entries_of(draft.written).items()}
    for value in written.values():
        if isinstance(value, dict) and holds_a_secret((value.get("onvif") or {}).get("url", "")):
            del value["onvif"]["url"]
    doubts = [
        (path, text) for path, text, level in in_force.lasting.composed.doubts if level >= Level.SERIOUS
    ]
    return {
        "settings": {
            key: {"value": value, "in_file": key in written}
            for key, value in (written | draft.edits.settings).items()
        },
        "cameras": {
            name: {
                "url": "" if holds_a_secret(camera.url or "") else camera.url,
                "username": camera.username,
                "in_file": name in draft.written.cameras,
            }
            for name, camera in site.cameras.items()
        },
        "targets": list(site.targets),
        "warnings": [f"{dotted(path)}: {text}" for path, text in [*in_force.faults.items(), *doubts][:50]],
    }


def _write_backup(site_path: Path, state_dir: Path, output: Path) -> None:
    write_backup(read_site_file(site_path, alone=False), site_path, state_dir, output, with_passwords=False)


async def _receive(request: web.Request, path: Path) -> None:
    try:
        with path.open("wb") as file:
            async with asyncio.timeout(_TO_UPLOAD):
                while chunk := await asyncio.wait_for(request.content.read(1 << 20), _BETWEEN_CHUNKS):
                    if await asyncio.to_thread(file.write, chunk) and file.tell() > _LARGEST_UPLOAD:
                        raise BadInput("this file is too large for the console; use `ptzd restore`")
    except TimeoutError:
        raise BadInput("the backup did not arrive in time") from None
    except OSError as error:
        raise Failure(f"the backup cannot be stored: {error.strerror}") from None
