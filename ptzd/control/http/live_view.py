"""Pictures for pages. A camera is asked only while someone looks, and no more often for many than for one."""

import asyncio
import math
from contextlib import suppress
from typing import Any

import numpy as np

from ptzd.errors import Failure
from ptzd.runtime.clock import now
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.pictures.gate import Withheld
from ptzd.runtime.pictures.picture import Picture
from ptzd.runtime.storage.calibrations import model_of
from ptzd.site.model.part import whole
from ptzd_drivers import Pose

FRAME_INTERVAL = 0.2
_AFTER_A_FAILURE = 1.0
_PATIENCE = 0.3
"""From when a camera is asked. All of a browser's windows share six connections, so none may wait on a slow one."""
_MOST_MARKS = 200


class LiveView:
    """The source of each camera's latest picture, which all pages that show it share."""

    def __init__(self, patrol: Patrol) -> None:
        self._patrol = patrol
        self._store = patrol.pictures.store
        self._failures: dict[str, Failure] = {}
        self._due: dict[str, float] = {}
        self._wait_until: dict[str, float] = {}
        self._slow: set[str] = set()
        self._taking: dict[str, asyncio.Task[None]] = {}

    async def live(self, camera: str) -> Picture | None:
        """Return a camera's latest picture, after a short wait for a fresh one. None if there is none yet.

        Raise Failure if the camera is offline, or if the last request for a picture failed.
        """
        self._patrol.fleet.controller(camera)
        if camera not in self._taking and now() >= self._due.get(camera, -math.inf):
            self._taking[camera] = asyncio.create_task(self._take(camera))
            self._wait_until[camera] = now() + (0 if camera in self._slow else _PATIENCE)
        if camera in self._taking and (patience := self._wait_until[camera] - now()) > 0:
            await asyncio.wait([self._taking[camera]], timeout=patience)
        if failure := self._failures.get(camera):
            raise failure.with_traceback(None)
        return self._store.latest.get(camera)

    async def last_of(self, target: str) -> Picture | None:
        """Return a target's latest picture or None, and first ask a camera that shows it now."""
        if (watch := self._patrol.meter.watches.get(target)) and watch.cameras:
            with suppress(Failure):
                await self.live(min(watch.cameras))
        return self._store.last_of(target)

    async def _take(self, camera: str) -> None:
        asked_at = now()
        self._due[camera] = asked_at + FRAME_INTERVAL
        try:
            self._store.latest[camera] = await self._patrol.pictures.take(camera)
            self._failures.pop(camera, None)
        except Withheld as reason:
            self._failures[camera] = reason
        except Failure as error:
            self._failures[camera], self._due[camera] = error, now() + _AFTER_A_FAILURE
        finally:
            del self._taking[camera]
            (self._slow.add if now() - asked_at > _PATIENCE else self._slow.discard)(camera)


def describe(patrol: Patrol, picture: Picture) -> dict[str, Any]:
    """Describe a picture for the console, with the uncalibrated reading and the marks of its targets.

    Each target's place is a share of the picture's width and height.
    """
    about = picture.as_json() | {"stamp": str(picture.time)}
    problem = patrol.visibility.problem
    camera = problem.site.cameras.get(picture.camera)
    if camera is None or camera.presets or not isinstance(picture.place, Pose):
        return about
    model = model_of(camera)
    sight = problem.sight(picture.camera)
    reading = model.reading_for(picture.place)
    shares = model.project(sight.points @ camera.base + camera.position, reading) / camera.resolution
    off_centre = np.abs(shares - 0.5).max(axis=1)
    inside = np.flatnonzero(off_centre <= 0.5)
    # A line or an area is marked once, as near the middle as it comes.
    marks = {whole(sight.names[index]): index for index in inside[np.argsort(-off_centre[inside])]}
    return about | {
        "reading": reading,
        "marks": [
            [name, *shares[marks[name]].round(4).tolist()]
            for name in sorted(marks, key=marks.__getitem__)[:_MOST_MARKS]
        ],
    }
