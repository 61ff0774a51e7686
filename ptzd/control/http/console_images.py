"""The large pictures behind the marks: the map's, and the panoramas."""

import asyncio
import io
from pathlib import Path

import numpy as np
from aiohttp import web

from ptzd.control.commands.dispatch import Reply
from ptzd.control.http.access import respond
from ptzd.planning.geometry.relief import map_bounds, shading
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.storage import panoramas
from ptzd.runtime.storage.calibrations import model_of
from ptzd.site import Site


async def serve_map(patrol: Patrol, _: web.Request) -> web.Response:
    """Answer with the site's map image, or else with its terrain in shading."""
    if patrol.site.terrain and patrol.site.map is None:
        return web.Response(body=await asyncio.to_thread(_shaded_map, patrol.site))
    if (plan := patrol.site.map) is None:
        return respond(Reply.error("the site has no map image", 404))
    try:
        return web.Response(body=await asyncio.to_thread(Path(plan.image).read_bytes))
    except OSError as error:
        return respond(Reply.error(f"{plan.image} cannot be read: {error.strerror}", 404))


async def serve_panorama(patrol: Patrol, request: web.Request) -> web.Response:
    """Answer with a camera's panorama, its privacy zones blanked, or with 204 if it has none."""
    if patrol.state_dir is None or (camera := request.query.get("camera", "")) not in patrol.site.cameras:
        return web.Response(status=204)
    try:
        jpeg = await asyncio.to_thread(panoramas.load, *(which := (patrol.state_dir, patrol.site, camera)))
        is_patchy = await asyncio.to_thread(panoramas.has_old_patches, *which)
        return web.Response(body=jpeg, headers={"Ptzd-Old-Patches": "1"} if is_patchy else {})
    except FileNotFoundError:
        return web.Response(status=204)
    except OSError as error:
        return respond(Reply.error(f"the panorama cannot be read: {error.strerror}", 409))


async def serve_reading(patrol: Patrol, request: web.Request) -> web.Response:
    """Answer with what a camera would read with a direction in the middle of its picture.

    The console needs that for a landmark on a panorama.
    """
    try:
        pan, tilt = (
            float(np.clip(np.nan_to_num(float(request.query[key])), -720, 720)) for key in ("pan", "tilt")
        )
        return web.json_response(
            model_of(patrol.site.cameras[request.query["camera"]]).reading_for((pan, tilt, 1))
        )
    except (KeyError, ValueError):
        return respond(Reply.error("give a camera, a pan and a tilt", 400))


def _shaded_map(site: Site) -> bytes:
    """Draw the terrain as a PNG, which is clear where there is no data."""
    from PIL import Image

    light = shading(site.surface, map_bounds(site))
    pixels = np.stack([40 + 200 * np.nan_to_num(light), 150 * np.isfinite(light)], axis=-1).astype(np.uint8)
    Image.fromarray(pixels).save(png := io.BytesIO(), "PNG")
    return png.getvalue()
