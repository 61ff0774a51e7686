"""SOAP calls to one camera: its services' addresses, and finding the login that it takes."""

import asyncio
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from ptzd_drivers.errors import (
    BadReply,
    CannotConnect,
    DriverError,
    Forbidden,
    LoginRefused,
    Rejected,
    TimedOut,
    Unreachable,
    during,
)
from ptzd_drivers.http.client import CameraHttp, Reply
from ptzd_drivers.http.wire import LOGIN_ADVICE
from ptzd_drivers.onvif import names
from ptzd_drivers.onvif.addresses import path_of, reachable_addresses
from ptzd_drivers.onvif.clock import CameraClock, time_in_header, time_in_reply
from ptzd_drivers.onvif.requests import (
    Reference,
    Token,
    action_of,
    build_request,
    load_schemas,
)
from ptzd_drivers.onvif.xml import Node

Login = Literal["digest", "token", "basic"]
"""Only one goes with a request. Digest and Basic are sent only in answer to a challenge."""

_LOGIN_FAULT = re.compile(
    r"not ?authori[sz]ed|unauthori[sz]ed|authenticat|InvalidSecurity|MessageExpired|authority failure", re.I
)
_MOST_REFUSALS = 2
"""A few more lock some cameras for half an hour."""
_TEXT_ADVICE = (
    ". If they are right, it may take only a PasswordText token: "
    "set password_text: true (--password-text), which sends the password unencrypted"
)


@dataclass
class _Refusal(Exception):
    reply: Reply
    login_sent: bool


class Session:
    """The SOAP conversation with one camera, which remembers the login that each service takes."""

    def __init__(self, http: CameraHttp) -> None:
        self.http = http
        self.addresses = {names.DEVICE: http.endpoint.parts.path.rstrip("/") or "/onvif/device_service"}
        """By service, as the camera gives them."""
        self.subscription: Reference | None = None
        """Once there is one, calls about events go there."""
        self._clock = CameraClock()
        self._date = ""
        self._first_login: Login = "token" if http.endpoint.password_text else "digest"
        self._accepted: dict[str, Login] = {}  # by service: some keep separate users for each
        self._answered: set[str] = set()
        self._was_forbidden = False

    async def open(self) -> None:
        """Read the camera's clock and find its services. Forget which logins they took."""
        await asyncio.to_thread(load_schemas)
        self._accepted.clear()
        silent = False
        try:
            await self._read_clock()
        except TimedOut:
            silent = True
        self.addresses = await self._find_services(silent) | {names.DEVICE: self.addresses[names.DEVICE]}

    async def call(self, service: str, operation: str, **arguments: Any) -> Node:
        """Call an operation, and return the element in the reply's body. Raise DriverError if it fails."""
        with during(operation):
            content = await self._call(service, operation, arguments)
        self._answered.add(operation)
        self._was_forbidden = False
        return content

    async def ping(self) -> None:
        """Make a harmless call, only to know that the camera is alive."""
        with suppress(BadReply):
            await self.call(
                names.DEVICE, "GetSystemDateAndTime" if self._clock.is_reported else "GetDeviceInformation"
            )

    async def _call(self, service: str, operation: str, arguments: dict[str, Any]) -> Node:
        login: Login | None = self._accepted.get(service, self._first_login)
        refused: list[Login] = []
        for _ in range(1 + _MOST_REFUSALS):  # the first try may have gone with no login
            if login is None or len(refused) == _MOST_REFUSALS:
                break
            try:
                content, login_sent = await self._post(service, operation, arguments, login)
            except _Refusal as refusal:
                reply = refusal.reply
                if refusal.login_sent:
                    refused.append(login)
                login = await self._next_login(service, login, refused, reply)
            else:
                if login_sent:
                    self._accepted[service] = self._first_login = login
                return content
        raise self._refusal_error(service, operation, reply.status)

    async def _next_login(
        self, service: str, last: Login, refused: list[Login], reply: Reply
    ) -> Login | None:
        if not self.http.endpoint.username or len(refused) == _MOST_REFUSALS:
            return None
        if service in self._accepted:
            return "token" if last == "token" and await self._clock_has_jumped() else None
        challenge = reply.challenge and reply.challenge.scheme
        if challenge == "digest" and "digest" not in refused:
            return "digest"
        if "token" not in refused:
            if not self._clock.is_reported:
                self._clock.set(time_in_header(self._date))
            return "token"
        if challenge == "basic":  # it sends the password itself, so it comes last
            return "basic"
        # Some cameras tell a time that they do not check tokens against.
        others = (time_in_header(self._date), datetime.now(UTC))
        return "token" if await self._clock_has_jumped() or any(map(self._clock.set, others)) else None

    def _refusal_error(self, service: str, operation: str, status: int) -> DriverError:
        """Return Forbidden or LoginRefused, whichever explains a refusal better.

        The password is blamed only if it was never taken, or if what it used to allow is refused as well.
        """
        is_query = operation.startswith("Get")
        again = self._was_forbidden
        self._was_forbidden = True
        if service in self._accepted:
            rights = status != 401 and not (again and is_query and operation in self._answered)
        else:
            rights = status == 403 and not is_query
        if rights:
            return Forbidden(
                "the camera does not allow it; check the account's rights, and that PTZ is not locked"
            )
        return LoginRefused(LOGIN_ADVICE + ("" if self.http.endpoint.password_text else _TEXT_ADVICE))

    async def _post(
        self, service: str, operation: str, arguments: dict[str, Any], login: Login | None
    ) -> tuple[Node, bool]:
        """Send one request. Return the element in the reply's body, and whether a login went with it."""
        endpoint = self.http.endpoint
        token = None
        if login == "token" and endpoint.username:
            token = Token(endpoint.username, endpoint.password, self._clock.now(), endpoint.password_text)
        path, to = self._destination(service)
        reply = await self.http.request(
            operation,
            path,
            body=build_request(service, operation, arguments, token, to),
            content_type=f'application/soap+xml; charset=utf-8; action="{action_of(service, operation)}"',
            logins=(login,) if login in ("digest", "basic") else (),
        )
        self._date = reply.date
        login_sent = reply.login_sent or token is not None
        try:
            content = Node() if reply.status in (401, 403) else _content(reply, operation)
        except DriverError:
            self.http.record_failure(operation, reply.body)
            raise
        words = " ".join(content.element.itertext()) if content.name == "Fault" else ""
        if reply.status in (401, 403) or _LOGIN_FAULT.search(words):
            if login_sent:
                self.http.record_failure(operation, reply.body)
            raise _Refusal(reply, login_sent)
        if content.name == "Fault":
            self.http.record(f"{operation}.fault.xml", reply.body)
            raise Rejected(f"the camera says: {self.http.quote(words)}")
        self.http.record(f"{operation}.xml", reply.body)
        return content, login_sent

    def _destination(self, service: str) -> tuple[str, Reference | None]:
        if service not in (names.EVENTS, names.NOTIFICATION):
            return path_of(self.addresses[service]), None
        events = self.addresses[names.EVENTS]
        to = self.subscription or Reference(events)
        return reachable_addresses(to.address, events, self.http.endpoint)[0], to  # some use a port for each

    async def _find_services(self, silent_before: bool) -> dict[str, str]:
        try:
            services = (await self.call(names.DEVICE, "GetServices", IncludeCapability=False)).all("Service")
        except (Rejected, Unreachable) as error:
            if isinstance(error, CannotConnect) or (isinstance(error, TimedOut) and silent_before):
                raise
            services = []
        found = {(s / "Namespace").text: (s / "XAddr").text for s in services if (s / "XAddr").text}
        if names.PTZ in found:
            return found
        capabilities = await self.call(names.DEVICE, "GetCapabilities", Category="All") / "Capabilities"
        addresses = {names.MEDIA: capabilities / "Media/XAddr", names.PTZ: capabilities / "PTZ/XAddr"}
        addresses[names.EVENTS] = capabilities / "Events/XAddr"
        return found | {service: address.text for service, address in addresses.items() if address.text}

    async def _clock_has_jumped(self) -> bool:
        with suppress(Unreachable):
            return await self._read_clock()
        return False

    async def _read_clock(self) -> bool:
        """Read the camera's clock, and return whether it has jumped.

        A camera that does not tell its time may still date its replies.
        """
        time = None
        try:
            with during("GetSystemDateAndTime"):
                time = time_in_reply((await self._post(names.DEVICE, "GetSystemDateAndTime", {}, None))[0])
        except (CannotConnect, TimedOut):
            raise
        except (Rejected, Unreachable, _Refusal):
            pass
        self._clock.is_reported = time is not None
        return self._clock.set(time or time_in_header(self._date))


def _content(reply: Reply, operation: str) -> Node:
    try:
        envelope = Node.parse(reply.body)
    except Unreachable:
        if reply.status == 200:
            raise
        envelope = Node()
    content = envelope / "Body/*"
    if content.name == "Fault":
        return content
    if reply.status != 200:
        error = Unreachable if reply.status in (502, 503, 504) else Rejected
        raise error(f"the camera answered HTTP {reply.status}; check the port, and that ONVIF is switched on")
    if not envelope / "Body":
        raise Unreachable("the reply is not SOAP; check the port, and that ONVIF is switched on")
    # The reply to a command holds nothing, so its name does not matter.
    if operation.startswith("Get") and content.name != f"{operation}Response":
        raise BadReply("the reply is about something else")
    return content
