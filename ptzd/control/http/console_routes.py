"""The page's files, and the addresses that it polls."""

import json
from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

import ptzd
from ptzd.control.commands.dispatch import Reply
from ptzd.control.http.access import respond
from ptzd.control.http.console_feed import Feed
from ptzd.control.http.console_images import serve_map, serve_panorama, serve_reading
from ptzd.control.http.console_views import views_route
from ptzd.control.http.live_view import LiveView, describe
from ptzd.control.http.time_share import time_shared
from ptzd.control.http.video import serve_video
from ptzd.control.mqtt.broker import Broker
from ptzd.errors import Failure
from ptzd.history.index import Index
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.pictures.gate import Withheld
from ptzd.runtime.pictures.picture import Picture

_FOLDER = Path(ptzd.__file__).with_name("console")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def console_routes(patrol: Patrol, broker: Broker | None = None) -> list[web.RouteDef]:
    """Return the routes of the console's files, and of everything that it polls."""
    feed = Feed(patrol, broker)
    live_view = LiveView(patrol)

    async def layout(_: web.Request) -> web.Response:
        return web.json_response(text=await feed.layout())

    @time_shared
    def changes(request: web.Request) -> web.Response:
        return web.json_response(feed.changes(request.query.get("since", "")))

    async def send(picture: Picture | None, request: web.Request) -> web.Response:
        if picture is None or str(picture.time) == request.query.get("held"):
            return web.Response(status=204)
        # The marks can outgrow a header, so they go in the body, as one line before the JPEG.
        about = json.dumps(describe(patrol, picture)).encode()
        width = request.query.get("width", "")[:5]
        jpeg = (
            await patrol.pictures.store.thumbnail(picture.jpeg, int(width))
            if width.isdecimal()
            else picture.jpeg
        )
        return web.Response(body=b"\n".join([about, jpeg]), content_type="application/octet-stream")

    async def picture(request: web.Request) -> web.Response:
        try:
            if "target" in request.query:
                return await send(await live_view.last_of(request.query["target"]), request)
            return await send(await live_view.live(request.query.get("camera", "")), request)
        except Withheld as reason:
            return web.Response(text=json.dumps({"withheld": str(reason)}) + "\n")
        except Failure as error:
            return respond(Reply.error(str(error), 409))

    async def pictured(_: web.Request) -> web.Response:
        """List the targets that have pictures. One that was renamed or removed keeps them for a time."""
        return web.json_response(sorted(await patrol.archive.read(Index.targets) or ()))

    polled: dict[str, Handler] = {
        "pictured": pictured,
        "layout": layout,
        "changes": changes,
        "picture": picture,
        "map": partial(serve_map, patrol),
        "panorama": partial(serve_panorama, patrol),
        "reading": partial(serve_reading, patrol),
        "video": partial(serve_video, patrol),
    }
    return [
        *(web.get(f"/api/console/{name}", handler) for name, handler in polled.items()),
        views_route(patrol),
        *_file_routes(),
    ]


def _file_routes() -> list[web.RouteDef]:
    """Return a route for each of the console's files.

    They are read once, so that an upgrade on the disk cannot give a running daemon a page that it does not fit.
    """

    def route(address: str, path: Path) -> web.RouteDef:
        body = path.read_bytes()

        async def serve(_: web.Request) -> web.Response:
            return web.Response(body=body, content_type=_TYPES[path.suffix], charset="utf-8")

        return web.get(address, serve)

    files = (path for path in _FOLDER.rglob("*") if path.suffix in _TYPES)
    return [
        route("/", _FOLDER / "index.html"),
        *(route(f"/console/{path.relative_to(_FOLDER)}", path) for path in files),
    ]
