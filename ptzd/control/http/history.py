"""The record and the picture history, over HTTP."""

import asyncio
import json
from typing import Any, get_args

from aiohttp import web

from ptzd.access import activity
from ptzd.control.commands.dispatch import NotFound
from ptzd.control.http.access import LOGINS
from ptzd.errors import BadInput, Failure, unknown
from ptzd.history import visitors
from ptzd.history.changes import box_from, changes_in
from ptzd.history.entry import FOLDER, Entry
from ptzd.history.index import Index
from ptzd.record import reading
from ptzd.record.report import report_as_text
from ptzd.runtime.patrol import Patrol

MOST_LISTED = 5000
_MOST_VISITORS = 200
_MOST_EXPORTED = 200_000
_EVER = 1e11


def history_routes(patrol: Patrol) -> list[web.RouteDef]:
    """Return the routes of the pictures, incidents, visitors, events, report and activity."""
    routes = _Routes(patrol)
    target = "/api/targets/{name:[^/]+}"
    answers = {
        f"{target}/pictures": routes.pictures,
        f"{target}/picture": routes.picture,
        f"{target}/changes": routes.changes,
        "/api/incidents": routes.incidents,
        "/api/incidents/{id}/{role:reference|present}": routes.incident_picture,
        "/api/visitors": routes.visitors,
        "/api/visitors/{id}/picture": routes.visitor_picture,
        "/api/events": routes.events,
        "/api/report": routes.report,
        "/api/activity": routes.activity,
    }
    return [web.get(path, answer) for path, answer in answers.items()]


class _Routes:
    def __init__(self, patrol: Patrol) -> None:
        self._patrol = patrol
        self._journal = patrol.recorder.journal

    async def pictures(self, request: web.Request) -> web.Response:
        name, (start, end) = await self._target(request), self._period(request)

        def listed(files: Index) -> str:
            entries = files.between(name, start, end, MOST_LISTED + 1)
            pictures = [entry.as_json() for entry in entries[:MOST_LISTED]]
            return json.dumps({"pictures": pictures, "more": len(entries) > MOST_LISTED})

        return web.json_response(
            text=await self._patrol.archive.read(listed) or '{"pictures": [], "more": false}'
        )

    async def picture(self, request: web.Request) -> web.Response:
        name, time = await self._target(request), self._time(request, "at")

        def find(files: Index) -> tuple[Entry | None, bytes | None]:
            entry = files.latest(name) if time is None else files.nearest(name, time)
            return entry, files.read(entry)

        entry, jpeg = await self._patrol.archive.read(find) or (None, None)
        if entry is None or jpeg is None:
            is_on = self._patrol.site.history.pictures
            raise NotFound(
                f"there is no picture of {name}"
                + ("" if is_on else "; set history.pictures in the site file")
            )
        return web.Response(
            body=jpeg, content_type="image/jpeg", headers={"Ptzd-Picture": json.dumps(entry.as_json())}
        )

    async def changes(self, request: web.Request) -> web.Response:
        name, box = await self._target(request), box_from(request.query.get("box", ""))
        entries = await self._patrol.archive.read(Index.between, name, *self._period(request))
        state_dir = self._patrol.state_dir
        found = (
            await self._patrol.errands.run(changes_in, state_dir / FOLDER, entries, box)
            if entries and state_dir
            else []
        )
        return web.json_response({"changes": [change.as_json() for change in found]})

    async def incidents(self, request: web.Request) -> web.Response:
        start, end = self._period(request)
        stored = (
            await self._journal.read(reading.incidents, start, end, MOST_LISTED + 1)
            if self._journal.has_a_file
            else []
        )
        known = {incident.id: incident for incident in stored} | self._patrol.recorder.incidents.recent
        found = sorted(
            (incident for incident in known.values() if incident.overlaps(start, end)),
            key=lambda incident: incident.start,
        )
        return _newest("incidents", [incident.as_json() for incident in found])

    async def incident_picture(self, request: web.Request) -> web.Response:
        pictures = await self._patrol.archive.read(Index.of_incident, request.match_info["id"]) or {}
        jpeg = next((jpeg for role, jpeg in pictures.items() if role == request.match_info["role"]), None)
        if jpeg is None:
            raise NotFound("that incident has no such picture")
        return web.Response(body=jpeg, content_type="image/jpeg")

    async def visitors(self, request: web.Request) -> web.Response:
        found = (
            await self._patrol.archive.read(visitors.between, *self._period(request), _MOST_VISITORS + 1)
            or []
        )
        return web.json_response({"visitors": found[-_MOST_VISITORS:], "more": len(found) > _MOST_VISITORS})

    async def visitor_picture(self, request: web.Request) -> web.Response:
        if (jpeg := await self._patrol.archive.read(visitors.picture_of, request.match_info["id"])) is None:
            raise NotFound("there is no picture of that visitor")
        return web.Response(body=jpeg, content_type="image/jpeg")

    async def events(self, request: web.Request) -> web.Response:
        period = self._period(request)
        await self._patrol.recorder.write_if_stale()
        return _newest(
            "events",
            await self._journal.read(reading.events, *period, request.query.get("type"), MOST_LISTED + 1),
        )

    async def report(self, request: web.Request) -> web.Response:
        start, end = self._time(request, "from"), self._time(request, "to")
        self._period(request)
        await self._patrol.recorder.write_if_stale()
        return web.json_response(
            text=await self._journal.read_at_length(report_as_text, self._patrol.recorder.time, start, end)
        )

    async def activity(self, request: web.Request) -> web.Response:
        log, is_csv = request.app[LOGINS].activity, request.query.get("format") == "csv"
        (start, end), (user, kind, text) = (
            self._period(request),
            (request.query.get(key) or None for key in ("user", "kind", "text")),
        )
        if kind not in (None, *get_args(activity.Kind)):
            raise unknown("kind", kind or "", get_args(activity.Kind))
        await log.write()
        if log.state_dir is None:
            raise Failure("this patrol keeps no history")
        most = _MOST_EXPORTED if is_csv else MOST_LISTED + 1
        acts = await asyncio.to_thread(activity.search, log.state_dir, start, end, user, kind, text, most)
        if not is_csv:
            return _newest("activity", acts)
        table = await self._patrol.errands.run(activity.as_csv, acts, self._journal.calendar)
        headers = {"Content-Disposition": 'attachment; filename="activity.csv"'}
        return web.Response(text=table, content_type="text/csv", headers=headers)

    async def _target(self, request: web.Request) -> str:
        """Return the target that a request names, or raise NotFound if it is unknown and has no pictures.

        A target that was removed keeps its pictures until they expire.
        """
        name, targets = request.match_info["name"], self._patrol.meter.watches
        if name not in targets and name not in self._patrol.site.targets:
            kept = await self._patrol.archive.read(Index.targets) or []
            if name not in kept:
                raise NotFound(str(unknown("target", name, {*targets, *kept})))
        return name

    def _time(self, request: web.Request, key: str) -> float | None:
        text = request.query.get(key)
        return self._journal.calendar.parse(text, self._patrol.recorder.time) if text else None

    def _period(self, request: web.Request) -> tuple[float, float]:
        start, end = self._time(request, "from"), self._time(request, "to")
        start, end = start or 0.0, _EVER if end is None else end
        if start > end:
            raise BadInput("from must come before to")
        return start, end


def _newest(key: str, entries: list[dict[str, Any]]) -> web.Response:
    return web.json_response({key: entries[-MOST_LISTED:], "more": len(entries) > MOST_LISTED})
