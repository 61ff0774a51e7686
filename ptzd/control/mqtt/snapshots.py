"""Publishing pictures: those that are asked for, and optionally one at each stop, or the best few of those."""

import asyncio
from contextlib import suppress
from dataclasses import replace

from ptzd.control.mqtt.api import encode
from ptzd.control.mqtt.broker import Broker
from ptzd.control.mqtt.sizes import picture_for
from ptzd.control.mqtt.snapshot_budget import SnapshotBudget
from ptzd.errors import Failure
from ptzd.runtime.clock import now
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.pictures.picture import Picture
from ptzd.site.model.connections import Snapshots


class SnapshotPublisher:
    """The publisher of each camera's retained snapshot topics."""

    def __init__(
        self, broker: Broker, patrol: Patrol, settings: Snapshots | None, tasks: asyncio.TaskGroup
    ) -> None:
        self._broker = broker
        self._patrol = patrol
        self._tasks = tasks
        self._budget = (
            SnapshotBudget(patrol, settings, settings.budget) if settings and settings.budget else None
        )
        self._cameras = set(patrol.site.cameras)
        self._published: dict[str, Picture] = {}
        """Without the JPEG."""
        patrol.pictures.store.purged.connect(self._withdraw_private)
        broker.connected.connect(self._withdraw_private)
        patrol.pictures.chosen.connect(self._on_request)
        if settings:
            patrol.signals.moving.connect(self._take_if_at_rest)

    async def run(self) -> None:
        """Publish the best waiting picture at each interval of the budget. With no budget, return at once."""
        while budget := self._budget:
            while (left := budget.due - now()) > 1e-6:
                await asyncio.sleep(left)
            if picture := budget.take_best():
                self._publish(picture)
            for name, tour in self._patrol.fleet.tours.items():
                if len(tour.stops) == 1 and not budget.has_one_from(name):  # it never arrives anywhere
                    self._take_if_at_rest(name)

    def _take_if_at_rest(self, name: str) -> None:
        task = self._patrol.fleet.cameras.get(name)
        if (
            self._broker.online
            and task
            and task.health.working
            and task.controller
            and task.controller.resting_at
        ):
            self._tasks.create_task(self._at_a_stop(name))

    async def _at_a_stop(self, name: str) -> None:
        with suppress(Failure):
            picture = await self._patrol.pictures.take(name)
            if picture.place:
                (self._budget.offer if self._budget else self._publish)(picture)

    def _on_request(self, picture: Picture) -> None:
        self._publish(picture)
        if self._budget:
            self._budget.spend()

    def _withdraw_private(self, _: None) -> None:
        """Clear the retained pictures of cameras that are gone, and those that may show a new privacy zone."""
        cameras, gate = self._patrol.site.cameras, self._patrol.pictures.gate
        for name in self._cameras | cameras.keys():
            if gate.may_keep(name, self._published[name].place if name in self._published else None):
                continue
            for leaf in ("snapshot", "snapshot_info"):
                self._broker.retain(f"{self._broker.prefix}/camera/{name}/{leaf}", lambda: "")
        self._cameras = set(cameras)

    def _publish(self, picture: Picture) -> None:
        self._tasks.create_task(self._fit_and_retain(picture))

    async def _fit_and_retain(self, picture: Picture) -> None:
        """Shrink a picture to fit, and retain it unless it may show a privacy zone.

        On a slow link a camera's newer picture replaces its unsent one.
        """
        pictures = self._patrol.pictures
        with suppress(Failure):  # then the broker's own guard tells of it
            picture = replace(
                picture, jpeg=await picture_for(self._broker.settings, pictures.sources.decoder, picture.jpeg)
            )
        if not pictures.gate.may_keep(picture.camera, picture.place):
            return
        topic = f"{self._broker.prefix}/camera/{picture.camera}"
        if self._broker.online:
            self._published[picture.camera] = replace(picture, jpeg=b"")
        self._broker.retain(f"{topic}/snapshot", lambda: picture.jpeg)
        self._broker.retain(f"{topic}/snapshot_info", lambda: encode(picture.as_json()))
