"""Each view's reference and latest picture, with the verdict."""

import asyncio
from typing import Any

from aiohttp import web

from ptzd.control.commands.dispatch import Reply
from ptzd.control.http.access import respond
from ptzd.control.http.console.thumbnails import shrunk
from ptzd.errors import Failure
from ptzd.runtime.checks.views import View
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.part import wholes


def views_route(patrol: Patrol) -> web.RouteDef:
    async def views(request: web.Request) -> web.Response:
        camera = request.query.get("camera", "")
        try:
            if "view" not in request.query:
                return web.json_response(_describe(patrol, camera))
            jpeg = await _picture(patrol, camera, request.query["view"], request.query.get("which", ""))
        except Failure as error:
            return respond(Reply.error(str(error), 409))
        return web.Response(body=jpeg, content_type="image/jpeg") if jpeg else web.Response(status=204)

    return web.get("/api/console/views", views)


def _describe(patrol: Patrol, camera: str) -> list[dict[str, Any]]:
    failed = patrol.fleet[camera].health.failed_views
    inspector = patrol.checker.inspectors[camera]
    described = []
    for view in inspector.checks.views.values():
        stored = inspector.references.views.get(view.goal)
        checked = patrol.signals.unix_time(view.checked_at) if view.checked_at >= 0 else None
        described.append(
            {
                "id": _id(view),
                "targets": wholes(view.targets),
                "verdict": view.verdict.kind,
                "degrees": None if isinstance(view.goal, str) else round(view.degrees_off, 1),
                "failure": failed[view.goal].reason if view.goal in failed else None,
                "reference": stored and stored.references[0].file,
                "latest": checked if view.latest else stored and stored.confirmed and stored.confirmed.time,
            }
        )
    return described


async def _picture(patrol: Patrol, camera: str, view_id: str, which: str) -> bytes | None:
    inspector = patrol.checker.inspectors[patrol.fleet[camera].name]
    view = next((own for own in inspector.checks.views.values() if _id(own) == view_id), None)
    if view and view.latest and which == "latest":
        if patrol.visibility.problem.guard(camera):  # a picture that does not match may be of anywhere
            return None
        return await asyncio.to_thread(shrunk, view.latest, 640)
    if view and (stored := inspector.references.views.get(view.goal)):
        picture = stored.confirmed if which == "latest" else stored.references[0]
        return await asyncio.to_thread(inspector.references.read, picture) if picture else None
    return None


def _id(view: View) -> str:
    return str(view.goal)
