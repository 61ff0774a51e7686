"""The site file's cues: looking when another device says so."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, SecretStr, WithJsonSchema, model_validator

from ptzd.site.model.connections import Topic
from ptzd.site.model.values import Name, Names, Point, PositiveSeconds, Priority, Seconds, Section

_LONGEST_STAY = 600.0


class FrigateEvent(Section):
    camera: str | None = None
    label: str | tuple[str, ...] | None = None
    zone: str | None = None

    def takes(self, label: object) -> bool:
        return self.label is None or label in ([self.label] if isinstance(self.label, str) else self.label)


def _onvif_address(url: str) -> str:
    if not re.fullmatch(r"onvif://[^@]+|\$\{[^@]*", url):
        raise ValueError(
            "write it like onvif://192.168.1.30, with no login; give that as username and password"
        )
    return url


class OnvifEvent(Section):
    camera: Name | None = None
    url: Annotated[str, AfterValidator(_onvif_address)] | None = None
    """Of a fixed camera, which is not among the site's."""
    username: str = ""
    password: SecretStr = SecretStr("")
    label: Annotated[Names, Field(min_length=1)] = ("person",)

    @model_validator(mode="after")
    def _one_device(self) -> Self:
        if (self.camera is None) == (self.url is None):
            raise ValueError("give either one of the site's cameras, or the url of another")
        return self


class Cue(Section):
    topic: Topic | None = None
    payload: str | None = None
    match: Annotated[dict[str, str], WithJsonSchema({"type": "object"})] = {}
    """Values in a JSON payload, by dotted path."""
    frigate: FrigateEvent | None = None
    onvif: OnvifEvent | None = None
    target: Name | None = None
    position: Point | None = None
    camera: Name | None = None
    seconds: Annotated[PositiveSeconds, Field(le=86_400)] = 20.0
    priority: Priority = 20
    cooldown: Seconds = 30.0
    while_present: bool = False
    """It lasts as long as its object, and uses only the time that the patrol can spare."""
    profiles: Names | None = None

    @property
    def longest_stay(self) -> float:
        """For one that lasts as long as its object, in case nothing says that the object has gone."""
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
