"""From the bytes of a request to its reply, for MQTT and HTTP alike."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import structlog
from pydantic import ValidationError

from ptzd.control.commands import COMMANDS, Caller
from ptzd.control.rate_limit import RateLimit
from ptzd.errors import BadInput, Failure, unknown
from ptzd.runtime.patrol import Patrol
from ptzd.site.checks.messages import explain_briefly
from ptzd.site.readers.places import place_arguments
from ptzd_drivers import DriverError

MAX_REQUEST_BYTES = 64 << 10
REQUESTS_PER_SECOND = 100
BURST = 200
STREAMED_PER_SECOND = 200
log = structlog.get_logger()


@dataclass(frozen=True)
class Reply:
    body: dict[str, Any]
    http_status: int = 200

    @classmethod
    def error(cls, message: str, http_status: int) -> "Reply":
        return cls({"status": "error", "error": message}, http_status)


class Dispatcher:
    """Owns the rate limit of one API, so that a flood on MQTT leaves HTTP open."""

    def __init__(
        self, patrol: Patrol, site_path: Path | None, *, automatic: bool = False, on_mqtt: bool = False
    ) -> None:
        self._on_mqtt = on_mqtt
        self._patrol = patrol
        self._site_path = site_path
        self._automatic = automatic
        self._requests = RateLimit(REQUESTS_PER_SECOND, BURST)
        self._streams = RateLimit(STREAMED_PER_SECOND, BURST)
        self._stream_errors = RateLimit(per_second=0.1, burst=3)
        self._warnings = RateLimit(per_second=0.1, burst=1)

    async def handle(self, name: str, payload: bytes, source: str) -> Reply:
        if len(payload) > MAX_REQUEST_BYTES:
            reply = Reply.error(f"the request is larger than {MAX_REQUEST_BYTES >> 10} kB", 413)
            return self._logged(reply, name, source)
        try:
            arguments = _parse(payload)
        except BadInput as error:
            return self._over_the_rate(name, source) or self._logged(
                Reply.error(str(error), 400), name, source
            )
        echo = {"transaction": arguments.pop("transaction")} if "transaction" in arguments else {}
        reply = self._over_the_rate(name, source) or await self.execute(name, arguments, source)
        return Reply(reply.body | echo, reply.http_status)

    async def execute(self, name: str, arguments: dict[str, Any], source: str) -> Reply:
        if name not in COMMANDS:
            return self._logged(Reply.error(str(unknown("command", name, COMMANDS)), 404), name, source)
        if self._on_mqtt and COMMANDS[name].needs_http:
            refusal = f"{name} is not offered over MQTT; use `ptzd ctl {name}`, or HTTP"
            return self._logged(Reply.error(refusal, 403), name, source)
        try:
            if "position" in COMMANDS[name].model_fields:
                place_arguments(self._patrol.site, arguments)
            command = COMMANDS[name].model_validate(arguments)
        except ValidationError as error:
            return self._logged(Reply.error(explain_briefly(error, COMMANDS[name]), 400), name, source)
        except ValueError as error:
            return self._logged(Reply.error(str(error), 400), name, source)
        try:
            data = await command.run(Caller(self._patrol, self._site_path, source, self._automatic))
            if not command.is_a_stream:
                await self._patrol.handover.save()
            reply = Reply({"status": "ok", "data": data})
        except (Failure, DriverError) as error:
            reply = Reply.error(str(error), 400 if isinstance(error, BadInput) else 409)
        except Exception:
            log.exception("command_crashed", command=name)
            reply = Reply.error("an internal error; see the log", 500)
        return self._logged(
            reply, name, source, **{} if command.is_a_stream else {"arguments": command.logged}
        )

    def _logged(self, reply: Reply, name: str, source: str, **details: Any) -> Reply:
        if _is_a_stream(name) and (reply.http_status == 200 or not self._stream_errors.take()):
            return reply
        outcome = {key: value for key, value in reply.body.items() if key != "data"}
        log.info("command", command=name[:100], source=source, **details, **outcome)
        return reply

    def _over_the_rate(self, name: str, source: str) -> Reply | None:
        limit = self._streams if _is_a_stream(name) else self._requests
        if limit.take():
            return None
        if self._warnings.take():
            log.warning("requests_refused", source=source, limit=limit.per_second)
        return Reply.error(f"more than {limit.per_second} requests a second; slow down", 429)


def _is_a_stream(name: str) -> bool:
    return name in COMMANDS and COMMANDS[name].is_a_stream


def _parse(payload: bytes) -> dict[str, Any]:
    try:
        arguments = json.loads(payload) if payload.strip() else {}
        json.dumps(arguments, allow_nan=False, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise BadInput(f"the request is not JSON: {error}") from None
    except (ValueError, RecursionError):
        raise BadInput("the request must be plain JSON in UTF-8, with finite numbers") from None
    if not isinstance(arguments, dict):
        raise BadInput('the request must be a JSON object, like {"camera": "north"}')
    return arguments
