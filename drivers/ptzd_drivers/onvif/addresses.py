"""The addresses that a camera gives for itself. They may have a stale host, a doubled port or no host."""

import re

from yarl import URL

from ptzd_drivers.endpoint import Endpoint

_ORIGIN = re.compile(r"(?:(https?)://)?(\[[^\]/]*\]|[^:/]*)(?::(\d{1,5}))?", re.I)
_STREAM = re.compile(r"(rtsps?)://(?:[^/]*@)?(?:\[[^\]/]*\]|[^:/]*)(:\d{1,5})?[^/]*(/[!-~]*)?", re.I)


def path_of(address: str) -> str:
    """Return the path and query of an address, however malformed its host is."""
    return "/" + re.sub(r"^([a-z]+://)?[^/]*/?", "", address.strip(), flags=re.I)


def reachable_addresses(address: str, service: str, endpoint: Endpoint) -> list[str]:
    """List where to look for a picture or a subscription, best first. `service` is the address given for a service.

    Only the configured host is ever asked. Behind port forwarding, its other ports may belong to other devices.
    """
    path = path_of(address)
    configured = URL(endpoint.origin)
    scheme, host, port = _origin(address)
    service_port = _origin(service)[2]
    leaves_https = configured.scheme == "https" and scheme == "http"
    if port == configured.port or not 0 < port < 65536 or leaves_https:
        return [path]
    elsewhere = f"{configured.with_scheme(scheme).with_port(port)}{path}"
    if service_port == configured.port:
        return [elsewhere, path]
    return [path, elsewhere] if host == configured.host and port != service_port else [path]


def is_forwarded(service: str, endpoint: Endpoint) -> bool:
    """Return whether the camera knows itself by another port than the one that reaches it."""
    _, host, port = _origin(service)
    configured = URL(endpoint.origin)
    if not host or port == configured.port:
        return False
    return host != configured.host or configured.port not in (80, 443)


def on_own_host(stream: str, endpoint: Endpoint) -> str | None:
    """Return an RTSP address with the configured host in place of its own, or None if it is not RTSP."""
    match = _STREAM.fullmatch(stream.strip())
    return f"{match[1].lower()}://{endpoint.host}{match[2] or ''}{match[3] or ''}" if match else None


def _origin(address: str) -> tuple[str, str, int]:
    match = _ORIGIN.match(address.strip())
    assert match  # every part is optional
    scheme = (match[1] or "http").lower()
    return scheme, match[2].strip("[]").lower(), int(match[3] or (443 if scheme == "https" else 80))
