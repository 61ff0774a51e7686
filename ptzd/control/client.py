"""Talking to a running daemon."""

import getpass
import http.client
import json
import os
import ssl
import urllib.error
import urllib.request
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from ptzd.control.address import Address
from ptzd.control.pinning import handler_for
from ptzd.errors import BadInput, Failure

_DEADLINE = 60.0


def call(
    address: Address, command: str, arguments: dict[str, Any] | None = None, *, seconds: float = _DEADLINE
) -> Any:
    """Send a command to the active node, and return the data of its reply. Raise Failure on an error.

    If the daemon is a standby, the command goes on to the node that it names.
    """
    reply = ask(address, command, arguments, seconds)
    if reply.get("role") == "standby" and (url := (reply.get("active") or {}).get("url")):
        try:
            reply = ask(
                Address(url, address.token, reply["active"].get("certificate")), command, arguments, seconds
            )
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
    """Send a command to this very daemon, even a standby, and return its whole reply.

    `state` is fetched; every other command is posted.
    """
    body = None if command == "state" else json.dumps(arguments or {}).encode()
    headers = {"Content-Type": "application/json"}
    headers |= {"Authorization": f"Bearer {address.token}"} if address.token else {}
    headers["Ptzd-Caller"] = quote(local_caller())
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), handler_for(address.certificate))
    try:
        request = urllib.request.Request(
            f"{address.url.rstrip('/')}/api/{quote(command, safe='')}", body, headers
        )
        with opener.open(request, timeout=seconds) as response:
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
    except (OSError, ValueError, TypeError, http.client.HTTPException) as error:
        if isinstance(getattr(error, "reason", None), ssl.SSLCertVerificationError):
            raise Failure(
                f"the certificate of {address.url} is not trusted; give it with --certificate"
            ) from None
        raise _NoAnswer(
            f"no ptzd answers at {address.url}; start one, or give --url, --site or --state-dir"
        ) from None


def local_caller() -> str:
    """Name whoever runs this command, for the record of activity."""
    with suppress(OSError, KeyError):
        return os.environ.get("PTZD_CALLER") or os.environ.get("SUDO_USER") or getpass.getuser()
    return "someone"


class _NoAnswer(Failure):
    pass


def _body_of(refusal: urllib.error.HTTPError) -> dict[str, Any]:
    try:
        body = json.load(refusal)
        return {**body, "error": str(body["error"])}
    except (OSError, ValueError, KeyError, TypeError):
        return {"error": f"the server answered HTTP {refusal.code}; check that the address is ptzd's"}
