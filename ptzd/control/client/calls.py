"""Talking to a running daemon."""

import http.client
import json
import urllib.error
import urllib.request
from typing import Any
from urllib.parse import quote

from ptzd.control.client.address import Address
from ptzd.errors import BadInput, Failure

_DEADLINE = 60.0
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def call(
    address: Address, command: str, arguments: dict[str, Any] | None = None, *, seconds: float = _DEADLINE
) -> Any:
    """The data of the active node's reply. A standby says where that is."""
    reply = ask(address, command, arguments, seconds)
    if reply.get("role") == "standby" and (url := (reply.get("active") or {}).get("url")):
        try:
            reply = ask(Address(url, address.token), command, arguments, seconds)
        except _NoAnswer:
            raise Failure(
                f"{reply.get('reason') or reply['error']}, which does not answer from here"
            ) from None
    if reply.get("role") == "standby":
        raise Failure(reply.get("reason") or reply["error"])
    return reply if command == "state" else reply.get("data")


def ask(
    address: Address, command: str, arguments: dict[str, Any] | None = None, seconds: float = _DEADLINE
) -> dict[str, Any]:
    """That daemon's own reply. `state` is fetched; every other command is posted."""
    body = None if command == "state" else json.dumps(arguments or {}).encode()
    headers = {"Content-Type": "application/json"}
    headers |= {"Authorization": f"Bearer {address.token}"} if address.token else {}
    try:
        request = urllib.request.Request(
            f"{address.url.rstrip('/')}/api/{quote(command, safe='')}", body, headers
        )
        with _DIRECT.open(request, timeout=seconds) as response:
            reply = dict(json.load(response))
        if not reply.keys() & {"data", "name"}:
            raise ValueError("another program")
        return reply
    except urllib.error.HTTPError as refusal:
        with refusal:
            reply = _body_of(refusal)
        if reply.get("role") == "standby":
            return reply
        raise (BadInput if refusal.code in (400, 404, 413) else Failure)(reply["error"]) from None
    except (OSError, ValueError, TypeError, http.client.HTTPException):
        raise _NoAnswer(
            f"no ptzd answers at {address.url}; start one, or give --url, --site or --state-dir"
        ) from None


class _NoAnswer(Failure):
    pass


def _body_of(refusal: urllib.error.HTTPError) -> dict[str, Any]:
    try:
        body = json.load(refusal)
        return {**body, "error": str(body["error"])}
    except (OSError, ValueError, KeyError, TypeError):
        return {"error": f"the server answered HTTP {refusal.code}; check that the address is ptzd's"}
