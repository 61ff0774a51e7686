"""Each view's reference and latest picture, with the verdict."""

import asyncio
from typing import Any

from aiohttp import web

from ptzd.control.commands.dispatch import Reply
from ptzd.control.http.access import respond
from ptzd.errors import Failure
from ptzd.runtime.cameras.views import CheckedView
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.part import wholes

_OF_A_REFERENCE = ("matches", "shifted", "different")
"""Verdicts that mean nothing once the reference has been dropped."""


def views_route(patrol: Patrol) -> web.RouteDef:
    """Return the route that lists a camera's views, or gives one view's reference or latest picture."""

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
    sight, store = patrol.fleet[camera].sight, patrol.pictures.store
    failed, described = sight.failed, []
    for view in sight.views.values():
        stored = store.references[camera].views.get(view.goal)
        checked = patrol.signals.unix_time(view.checked_at) if view.checked_at >= 0 else None
        described.append(
            {
                "id": _id(view),
                "targets": wholes(view.targets),
                "verdict": view.verdict.kind
                if stored or view.verdict.kind not in _OF_A_REFERENCE
                else "unknown",
                "degrees": None if isinstance(view.goal, str) else round(view.degrees_off, 1),
                "failure": failed[view.goal].reason if view.goal in failed else None,
                "reference": stored and stored.references[0].file,
                "latest": checked
                if (camera, view.goal) in store.mismatches
                else stored and stored.confirmed and stored.confirmed.time,
            }
        )
    return described


async def _picture(patrol: Patrol, camera: str, view_id: str, which: str) -> bytes | None:
    view = next((view for view in patrol.fleet[camera].sight.views.values() if _id(view) == view_id), None)
    store, references = patrol.pictures.store, patrol.pictures.store.references[camera]
    if view and which == "latest" and (mismatch := store.mismatches.get((camera, view.goal))):
        # A picture that does not match may be of anywhere.
        return await store.thumbnail(mismatch, 640) if patrol.pictures.gate.may_keep(camera, None) else None
    if view and (stored := references.views.get(view.goal)) and store.is_public(camera)(stored):
        picture = stored.confirmed if which == "latest" else stored.references[0]
        return await asyncio.to_thread(references.read, picture) if picture else None
    return None


def _id(view: CheckedView) -> str:
    return str(view.goal)
