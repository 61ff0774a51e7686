"""The site file's cues: looking when another device says so."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, SecretStr, WithJsonSchema, model_validator

from ptzd.site.model.connections import Topic
from ptzd.site.model.values import Name, Names, Point, PositiveSeconds, Priority, Seconds, Section

_LONGEST_STAY = 600.0


class FrigateEvent(Section):
    """Which of Frigate's events fire a cue."""

    camera: str | None = None
    """Fire only for this camera, by its name in Frigate."""
    label: str | tuple[str, ...] | None = None
    """Fire only for this label, or for one of a list, like `[person, car]`."""
    zone: str | None = None
    """Fire only for an object in this Frigate zone."""

    def takes(self, label: object) -> bool:
        """Return whether an object with this label fires the cue."""
        return self.label is None or label in ([self.label] if isinstance(self.label, str) else self.label)


def _onvif_address(url: str) -> str:
    if not re.fullmatch(r"onvif://[^@]+|\$\{[^@]*", url):
        raise ValueError(
            "write it like onvif://192.168.1.30, with no login; give that as username and password"
        )
    return url


class OnvifEvent(Section):
    """Which camera's ONVIF events fire a cue."""

    camera: Name | None = None
    """One of the site's ONVIF cameras, whose events fire the cue."""
    url: Annotated[str, AfterValidator(_onvif_address)] | None = None
    """In place of `camera`: the address of a fixed camera that is not among the site's."""
    username: str = ""
    """The user name for that `url`."""
    password: SecretStr = SecretStr("")
    """The password for that `url`."""
    label: Annotated[Names, Field(min_length=1)] = ("person",)
    """Which events fire the cue: `person`, `vehicle`, `animal`, `motion`, `field`, `line`, or the last part of
    another event's topic."""

    @model_validator(mode="after")
    def _one_device(self) -> Self:
        if (self.camera is None) == (self.url is None):
            raise ValueError("give either one of the site's cameras, or the url of another")
        return self


class Cue(Section):
    """A message from another device, and where a camera then looks."""

    topic: Topic | None = None
    """Fire on messages with this MQTT topic. Give one of `topic`, `frigate` and `onvif`."""
    payload: str | None = None
    """Fire only on exactly this message."""
    match: Annotated[dict[str, str], WithJsonSchema({"type": "object"})] = {}
    """Fire only on a JSON message with these values, like `{state.contact: "false"}`."""
    frigate: FrigateEvent | None = None
    """Fire on Frigate's events."""
    onvif: OnvifEvent | None = None
    """Fire on a camera's own ONVIF events."""
    target: Name | None = None
    """The target to look at."""
    position: Point | None = None
    """In place of `target`: the place to look at."""
    camera: Name | None = None
    """The camera to use. By default, it is the one that gets there soonest."""
    seconds: Annotated[PositiveSeconds, Field(le=86_400)] = 20.0
    """How long to look. With `while_present` this is the longest stay, and its default is 10 minutes."""
    priority: Priority = 20
    """The priority with which the cue holds the camera, from 0 to 1000."""
    cooldown: Seconds = 30.0
    """The seconds before the cue can fire again."""
    while_present: bool = False
    """Look for as long as the object is there, and use only the time that the patrol can spare."""
    profiles: Names | None = None
    """Fire only while one of these profiles is in force."""

    @property
    def longest_stay(self) -> float:
        """The most seconds of a `while_present` cue, in case nothing says that its object has gone."""
        return self.seconds if "seconds" in self.model_fields_set else _LONGEST_STAY

    @model_validator(mode="after")
    def _one_cause_and_one_place(self) -> Self:
        if [self.topic, self.frigate, self.onvif].count(None) != 2:
            raise ValueError("give either topic or frigate or onvif")
        if (
            self.while_present
            and self.topic
            and not (self.payload or self.match or "seconds" in self.model_fields_set)
        ):
            raise ValueError("give its payload or match, so that another message can end it; or else seconds")
        places = 2 - [self.target, self.position].count(None)
        stays_put = self.while_present and self.onvif and self.onvif.camera
        if places == 2 or not (places or stays_put):
            raise ValueError("give either target or position")
        return self
