"""From the bytes of a request to its reply, for MQTT and HTTP alike."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import structlog
from pydantic import ValidationError

from ptzd.access.guessing import TooManyTries
from ptzd.access.identity import Identity, NotAllowed
from ptzd.access.logins import Logins, NotLoggedIn
from ptzd.control import rights
from ptzd.control.commands import COMMANDS, Caller
from ptzd.control.commands.holds import HoldCommand
from ptzd.control.commands.registry import Command
from ptzd.control.commands.targets import SetTarget
from ptzd.errors import BadInput, Failure, unknown
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.rate_limit import RateLimit
from ptzd.site.plain_errors import explain_briefly
from ptzd.site.readers.places import place_arguments
from ptzd_drivers import DriverError

MAX_REQUEST_BYTES = 64 << 10
REQUESTS_PER_SECOND = 100
BURST = 200
STREAMED_PER_SECOND = 200
_ONLY_READ = ("list_users",)
log = structlog.get_logger()


class NotFound(Failure):
    """What was asked for does not exist. HTTP answers this with 404."""


_STATUSES = ((BadInput, 400), (NotLoggedIn, 401), (NotAllowed, 403), (NotFound, 404), (TooManyTries, 429))


@dataclass(frozen=True)
class Reply:
    """The answer to a request, with the status that HTTP gives it."""

    body: dict[str, Any]
    http_status: int = 200

    @classmethod
    def error(cls, message: str, http_status: int) -> "Reply":
        """Return a reply that refuses a request."""
        return cls({"status": "error", "error": message}, http_status)

    @classmethod
    def of(cls, error: Exception) -> "Reply":
        """Return the reply for an exception, with the HTTP status of its kind."""
        return cls.error(
            str(error), next((status for kind, status in _STATUSES if isinstance(error, kind)), 409)
        )


class Dispatcher:
    """Runs the commands of one API. Each API has its own, so that a flood on MQTT leaves HTTP open."""

    def __init__(
        self,
        patrol: Patrol,
        site_path: Path | None,
        logins: Logins | None = None,
        *,
        automatic: bool = False,
        on_mqtt: bool = False,
    ) -> None:
        self._logins = logins
        self._on_mqtt = on_mqtt
        self._patrol = patrol
        self._site_path = site_path
        self._automatic = automatic
        self._rates: dict[tuple[str, bool], RateLimit] = {}
        self._stream_errors = RateLimit(per_second=0.1, burst=3)
        self._warnings = RateLimit(per_second=0.1, burst=1)

    async def handle(self, name: str, payload: bytes, who: Identity) -> Reply:
        """Parse a request, run its command within the rate limits, and return the reply."""
        if len(payload) > MAX_REQUEST_BYTES:
            reply = Reply.error(f"the request is larger than {MAX_REQUEST_BYTES >> 10} kB", 413)
            return self._logged(reply, name, who.name)
        try:
            arguments = parse_request(payload)
        except BadInput as error:
            return self._over_the_rate(name, who) or self._logged(Reply.of(error), name, who.name)
        echo = {"transaction": arguments.pop("transaction")} if "transaction" in arguments else {}
        reply = self._over_the_rate(name, who) or await self.execute(name, arguments, who)
        return Reply(reply.body | echo, reply.http_status)

    async def execute(self, name: str, arguments: dict[str, Any], who: Identity) -> Reply:
        """Check the caller's right, run a command, and put it on record. Errors become replies."""
        if name not in COMMANDS or name not in rights.OF_COMMANDS:
            return self._logged(Reply.error(str(unknown("command", name, COMMANDS)), 404), name, who.name)
        try:
            who.require(rights.OF_COMMANDS[name], name)
            command = self._parsed(name, arguments)
        except Failure as error:
            self._note(who, name, None, reply := Reply.of(error))
            return self._logged(reply, name, who.name)
        try:
            data = await command.run(
                Caller(self._patrol, self._site_path, who, self._automatic, self._logins)
            )
            if not command.is_a_stream:
                await self._patrol.handover.save()
            reply = Reply({"status": "ok", "data": data})
        except (Failure, DriverError) as error:
            reply = Reply.of(error)
        except Exception:
            log.exception("command_crashed", command=name)
            reply = Reply.error("an internal error; see the log", 500)
        self._note(who, name, command, reply)
        return self._logged(
            reply, name, who.name, **{} if command.is_a_stream else {"arguments": command.logged}
        )

    def _parsed(self, name: str, arguments: dict[str, Any]) -> Command:
        kind = COMMANDS[name]
        if self._on_mqtt and kind.needs_http:
            raise NotAllowed(f"{name} is not offered over MQTT; use `ptzd ctl {name}`, or HTTP")
        try:
            if "position" in kind.model_fields:
                place_arguments(self._patrol.site, arguments)
            return kind.model_validate(arguments)
        except ValidationError as error:
            raise BadInput(explain_briefly(error, kind)) from None
        except ValueError as error:
            raise BadInput(str(error)) from None

    def _note(self, who: Identity, name: str, command: Command | None, reply: Reply) -> None:
        """Put on record what was done, what may have been done in part, and what was not allowed."""
        is_refused, right = reply.http_status == 403, rights.OF_COMMANDS[name]
        is_worth_noting = command and not command.is_a_stream and right != "see" and name not in _ONLY_READ
        if self._logins is None or not (is_refused or (is_worth_noting and reply.http_status != 400)):
            return
        details, subject = (command.logged, command.subject) if command else ({}, "")
        is_steering = isinstance(command, HoldCommand)
        if is_steering:
            subject, details = reply.body.get("data", {}).get("camera", subject), {"command": name} | details
        self._logins.activity.note(
            who,
            "steering" if right == "steer" else "change",
            "steer" if is_steering else name,
            subject,
            details,
            refused=reply.body.get("error"),
            may_repeat=is_steering
            or reply.http_status != 200
            or (isinstance(command, SetTarget) and bool(command.seconds)),
        )

    def _logged(self, reply: Reply, name: str, source: str, **details: Any) -> Reply:
        if _is_a_stream(name) and (reply.http_status == 200 or not self._stream_errors.take()):
            return reply
        outcome = {key: value for key, value in reply.body.items() if key != "data"}
        log.info("command", command=name[:100], source=source, **details, **outcome)
        return reply

    def _over_the_rate(self, name: str, who: Identity) -> Reply | None:
        """Return a refusal if the caller sends too many requests.

        Each user has limits of their own, so that a viewer cannot use up a guard's.
        """
        is_a_stream = _is_a_stream(name)
        if (key := (who.name if who.is_a_user else "", is_a_stream)) not in self._rates:
            self._rates[key] = RateLimit(STREAMED_PER_SECOND if is_a_stream else REQUESTS_PER_SECOND, BURST)
        if (limit := self._rates[key]).take():
            return None
        if self._warnings.take():
            log.warning("requests_refused", source=who.name, limit=limit.per_second)
        return Reply.error(f"more than {limit.per_second} requests a second; slow down", 429)


def _is_a_stream(name: str) -> bool:
    return name in COMMANDS and COMMANDS[name].is_a_stream


def parse_request(payload: bytes) -> dict[str, Any]:
    """Read a request's JSON object. An empty request has no arguments. Raises BadInput."""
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
