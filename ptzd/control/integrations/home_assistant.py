"""Home Assistant's MQTT discovery: the site appears there as one device."""

import hashlib
import json
import re
from contextlib import suppress
from importlib.metadata import version
from itertools import accumulate
from typing import Any

from ptzd.control.mqtt.api import encode
from ptzd.control.mqtt.broker import Broker, Message
from ptzd.runtime.patrol import Patrol
from ptzd.site import Site
from ptzd.site.model.connections import HomeAssistant
from ptzd.site.model.profiles import AUTOMATIC, DEFAULT

_AROUND = 2000
"""Bytes of the message that are no entity's."""
MOST_TARGETS = 200
Components = dict[str, dict[str, Any]]


class Discovery:
    """The publisher of the retained discovery message, which remembers the entities that it has listed."""

    def __init__(self, broker: Broker, patrol: Patrol, settings: HomeAssistant) -> None:
        self._broker = broker
        self._patrol = patrol
        self._id = identifier("ptzd", patrol.site.name)
        self.topic = f"{settings.prefix}/device/{self._id}/config"
        self._platforms: dict[str, str] = {}  # of each component that Home Assistant may know
        broker.connected.connect(self._publish)
        patrol.signals.site.connect(self._publish)
        broker.subscribe(f"{settings.prefix}/status", self._on_status)
        broker.read_retained(self.topic, self._remember)

    def _on_status(self, message: Message) -> None:
        if message.payload == b"online":
            self._publish(None)

    def _remember(self, message: Message) -> None:
        with suppress(ValueError, KeyError, TypeError, AttributeError):
            earlier = json.loads(message.payload)["components"]
            self._platforms |= {
                key: component["platform"] for key, component in earlier.items() if "unique_id" in component
            }
            self._publish(None)

    def _publish(self, _: None) -> None:
        self._broker.retain(self.topic, self._config)

    def _as_many_as_fit(self, components: "Components") -> "Components":
        """Keep the first components that fit in one message, and warn if any are left out.

        The least urgent targets are last. Room is left to tell Home Assistant of those that go.
        """
        room = self._broker.settings.max_bytes - _AROUND - sum(len(key) + 40 for key in self._platforms)
        sizes = accumulate(len(encode(component)) + len(key) + 8 for key, component in components.items())
        kept = {key: components[key] for key, size in zip(components, sizes, strict=True) if size <= room}
        if len(kept) < len(components):
            reason = (
                f"Home Assistant gets only {len(kept)} of {len(components)} entities; raise mqtt.max_bytes"
            )
            self._patrol.signals.announce("message_too_large", warn=True, topic=self.topic, reason=reason)
        return kept

    def _config(self) -> str:
        prefix = self._broker.prefix
        site = self._patrol.site
        components = {
            key: entity | {"unique_id": f"{self._id}_{key}"}
            for key, entity in _components(site, prefix).items()
        }
        components = self._as_many_as_fit(components)
        # A component with nothing but its platform is removed.
        gone = {
            key: {"platform": platform} for key, platform in self._platforms.items() if key not in components
        }
        self._platforms |= {key: component["platform"] for key, component in components.items()}
        return encode(
            {
                "device": {
                    "identifiers": [self._id],
                    "name": f"ptzd {site.name}",
                    "sw_version": version("ptzd"),
                },
                "origin": {"name": "ptzd", "sw_version": version("ptzd")},
                "availability": [{"topic": f"{prefix}/status"}],
                "availability_mode": "all",
                "components": components | gone,
            }
        )


def identifier(kind: str, name: str) -> str:
    """Make a readable id from the characters that discovery allows.

    Names that differ only in other characters still get different ids.
    """
    return f"{kind}_{re.sub(r'[^a-z0-9]+', '_', name.lower())[:40]}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _components(site: Site, prefix: str) -> Components:
    components: Components = {
        "patrol": {
            "platform": "switch",
            "name": "Patrol",
            "state_topic": f"{prefix}/mode",
            "value_template": "{{ 'OFF' if value and value_json.paused else 'ON' }}",
            "state_on": "ON",
            "state_off": "OFF",
            "command_topic": f"{prefix}/request/set_patrol",
            "payload_on": '{"on": true}',
            "payload_off": '{"on": false}',
        },
        "profile": {
            "platform": "select",
            "name": "Profile",
            "options": [AUTOMATIC, DEFAULT, *site.profiles],
            "state_topic": f"{prefix}/mode",
            "value_template": "{{ value_json.chosen if value else 'None' }}",
            "command_topic": f"{prefix}/request/set_profile",
            "command_template": "{{ {'name': value} | tojson }}",
        },
    }
    for name in site.cameras:
        topic = f"{prefix}/camera/{name}"
        moving = {"platform": "binary_sensor", "device_class": "moving", "state_topic": f"{topic}/moving"}
        picture = {"platform": "image", "image_topic": f"{topic}/snapshot", "content_type": "image/jpeg"}
        components[identifier("moving", name)] = moving | {"name": f"{name} moving"}
        components[identifier("picture", name)] = picture | {"name": f"{name} last picture"}
        components[identifier("online", name)] = {
            "platform": "binary_sensor",
            "name": f"{name} online",
            "device_class": "connectivity",
            "state_topic": f"{topic}/state",
            "value_template": "{{ 'ON' if value and value_json.state != 'offline' else 'OFF' }}",
        }
        components[identifier("view", name)] = {
            "platform": "binary_sensor",
            "name": f"{name} view",
            "device_class": "problem",
            "state_topic": f"{topic}/state",
            "value_template": "{{ 'ON' if value and (value_json.failed_views or value_json.get('sight') == 'faulty') "
            "else 'OFF' }}",
            "json_attributes_topic": f"{topic}/state",
            "json_attributes_template": "{{ {'warnings': value_json.warnings if value else []} | tojson }}",
        }
        components[identifier("accept", name)] = _button(
            f"Accept the views of {name}", f"{prefix}/request/accept_views", camera=name
        )
    targets = {
        name: target
        for profile in site.profiles
        for name, target in site.with_profile(profile).targets.items()
    }
    targets |= site.targets
    for name in sorted(targets, key=lambda name: targets[name].max_gap)[:MOST_TARGETS]:
        topic = f"{prefix}/target/{name}/state"
        # A target that is switched off has its state cleared.
        in_use = {"topic": topic, "value_template": "{{ 'online' if value else 'offline' }}"}
        availability = [{"topic": f"{prefix}/status"}, in_use]
        look = _button(f"Look at {name}", f"{prefix}/request/look", target=name)
        components[identifier("look", name)] = look | {"availability": availability}
        components[identifier("overdue", name)] = {
            "platform": "binary_sensor",
            "name": f"{name} overdue",
            "device_class": "problem",
            "availability": availability,
            "state_topic": topic,
            "value_template": "{{ 'ON' if value and value_json.overdue else 'OFF' }}",
        }
        if site.history.pictures:
            components[identifier("target_picture", name)] = {
                "platform": "image",
                "name": f"{name} picture",
                "image_topic": f"{prefix}/target/{name}/picture",
                "content_type": "image/jpeg",
            }
    return components


def _button(name: str, topic: str, **arguments: str) -> dict[str, Any]:
    payload = json.dumps(arguments).replace("{{", "\\u007b\\u007b").replace("{%", "\\u007b%")
    return {"platform": "button", "name": name, "command_topic": topic, "payload_press": payload}
