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


def call(address: Address, command: str, arguments: dict[str, Any] | None = None) -> Any:
    """The data of the reply. `state` is fetched; every other command is posted."""
    body = None if command == "state" else json.dumps(arguments or {}).encode()
    headers = {"Content-Type": "application/json"}
    headers |= {"Authorization": f"Bearer {address.token}"} if address.token else {}
    try:
        request = urllib.request.Request(
            f"{address.url.rstrip('/')}/api/{quote(command, safe='')}", body, headers
        )
        with _DIRECT.open(request, timeout=_DEADLINE) as response:
            reply = json.load(response)
        return reply if command == "state" else reply["data"]
    except urllib.error.HTTPError as refusal:
        with refusal:
            raise (BadInput if refusal.code in (400, 404, 413) else Failure)(_reason(refusal)) from None
    except (OSError, ValueError, KeyError, http.client.HTTPException):
        raise Failure(
            f"no ptzd answers at {address.url}; start one, or give --url, --site or --state-dir"
        ) from None


def _reason(refusal: urllib.error.HTTPError) -> str:
    try:
        return str(json.load(refusal)["error"])
    except (OSError, ValueError, KeyError, TypeError):
        return f"the server answered HTTP {refusal.code}; check that the address is ptzd's"
