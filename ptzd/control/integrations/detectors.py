"""Detections that Frigate and Axis cameras publish on the broker."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from ptzd.control.commands.dispatch import BURST, STREAMED_PER_SECOND
from ptzd.control.integrations.axis_scenes import read_scene
from ptzd.control.integrations.frigate_detections import FrigateReader
from ptzd.control.integrations.payloads import parsed, value_at
from ptzd.control.mqtt.broker import Broker, Message
from ptzd.errors import BadInput, Failure
from ptzd.runtime.following.intake import FURTHEST_AHEAD, MOST_OBJECTS, OLDEST, Detection, Frame
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.rate_limit import RateLimit
from ptzd.site.model.connections import Mqtt

_LARGEST = 512 << 10
_FRIGATE_DELAY = 0.3
"""From the camera until Frigate reads the frame, which is the time that it gives."""
_USUAL_AGES = {"frigate": 0.2, "axis": 1.0}
_QUIET = 600.0


class BrokerDetectors:
    """The listener for detections on the broker, which limits the rate at which they are read."""

    def __init__(self, broker: Broker, patrol: Patrol, settings: Mqtt) -> None:
        self._broker = broker
        self._patrol = patrol
        self._frigate_topic = f"{settings.frigate.prefix}/events"
        self._subscribed: set[str] = set()
        self._in_frigate: dict[str, tuple[str, str | None]] = {}
        """By Frigate's name for a camera: the detector, and the PTZ camera if no detector is listed."""
        self._readers: dict[str, FrigateReader] = defaultdict(FrigateReader)
        self._rates: dict[str, RateLimit] = defaultdict(partial(RateLimit, STREAMED_PER_SECOND, BURST))
        self._warnings: dict[str, RateLimit] = defaultdict(partial(RateLimit.once_in, _QUIET))
        patrol.signals.site.connect(self._subscribe)

    def _subscribe(self, _: None) -> None:
        site = self._patrol.site
        if site.following is None:
            return
        cameras, detectors = site.cameras.items(), site.detectors.items()
        self._in_frigate = {
            camera.frigate: (f"frigate/{name}", name) for name, camera in cameras if camera.frigate
        }
        self._in_frigate |= {
            detector.frigate: (name, None) for name, detector in detectors if detector.frigate
        }
        topics = {detector.axis for detector in site.detectors.values() if detector.axis}
        for topic in (topics | ({self._frigate_topic} if self._in_frigate else set())) - self._subscribed:
            self._subscribed.add(topic)
            self._broker.subscribe(topic, partial(self._hear, topic))

    def _hear(self, topic: str, message: Message) -> None:
        if message.retained or self._patrol.following.scene.settings is None:
            return
        if len(message.payload) > _LARGEST:
            self._refuse(topic, f"a message is larger than {_LARGEST >> 10} kB; leave the pictures out of it")
        elif not self._rates[topic].take():
            self._refuse(topic, f"it sends more than {STREAMED_PER_SECOND} messages a second")
        elif topic == self._frigate_topic:
            self._hear_frigate(parsed(message.payload))
        else:
            content = parsed(message.payload)
            for name in (
                name for name, detector in self._patrol.site.detectors.items() if detector.axis == topic
            ):
                self._take("axis", name, None, partial(read_scene, content))

    def _hear_frigate(self, content: Any) -> None:
        if (known_as := str(value_at(content, "after.camera"))) in self._in_frigate:
            name, camera = self._in_frigate[known_as]
            detector = self._patrol.site.detectors.get(name)
            resolution = detector.resolution if detector else None
            self._take("frigate", name, camera, partial(self._readers[known_as].read, content, resolution))

    def _take(
        self,
        kind: str,
        name: str,
        camera: str | None,
        read: Callable[[], tuple[float, list[Detection], list[str]]],
    ) -> None:
        try:
            time, detections, ended = read()
            if len(detections) > MOST_OBJECTS:
                raise BadInput(f"a message has more than {MOST_OBJECTS} objects")
            age = self._patrol.signals.wall_clock() - time
            if not -FURTHEST_AHEAD <= age <= OLDEST:
                self._refuse(
                    name, f"its clock is {abs(age):,.0f} s off, so its times are guessed; set it by NTP"
                )
                age = _USUAL_AGES[kind]
            delay = _FRIGATE_DELAY if kind == "frigate" else 0.0
            self._patrol.following.intake.take(
                Frame(name, camera, age, detections, kind == "axis", ended, delay)
            )
        except Failure as error:
            self._refuse(name, str(error))

    def _refuse(self, detector: str, reason: str) -> None:
        if self._warnings[detector].take():
            self._patrol.signals.announce("detector_problem", warn=True, detector=detector, reason=reason)
