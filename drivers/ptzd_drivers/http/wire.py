"""What commands and pictures share: which certificates to trust, and words for a failed connection."""

import os
import re
import socket
import ssl
from functools import cache

import aiohttp

from ptzd_drivers.errors import CannotConnect, DriverError, Misconfigured, Unreachable, Untrusted

LOGIN_ADVICE = "the camera refused the login; check username and password, and that the account may use PTZ"


def fingerprint_in(certificate: str | None) -> bytes | None:
    """Return the SHA-256 fingerprint that a `certificate` setting holds, or None if it is not one."""
    digits = (certificate or "").lower().removeprefix("sha256:").replace(":", "")
    return bytes.fromhex(digits) if re.fullmatch(r"[0-9a-f]{64}", digits) else None


def tls_context(certificate: str | None) -> ssl.SSLContext:
    """Return the TLS context for a `certificate` setting.

    With a fingerprint the context verifies nothing, and the caller must compare the fingerprint.
    """
    if certificate is None:
        return _system_authorities()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False  # a camera's own certificate rarely names its address
    if fingerprint_in(certificate):
        context.verify_mode = ssl.CERT_NONE
        return context
    try:
        context.load_verify_locations(certificate)
    except OSError:
        raise Misconfigured(
            f"certificate {certificate} is no SHA-256 fingerprint or readable PEM file"
        ) from None
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


@cache
def _system_authorities() -> ssl.SSLContext:
    return ssl.create_default_context()


def other_fingerprint(offered: bytes) -> Misconfigured:
    """Return the error for a certificate that is not the pinned one."""
    return Misconfigured(f"the camera's certificate has another fingerprint: {offered.hex()}")


def refuse_https_redirect(status: int, location: str) -> None:
    """Raise Misconfigured, with advice, if a reply redirects to HTTPS."""
    if 300 <= status < 400 and location.lower().startswith("https:"):
        raise Misconfigured(
            "the camera redirects to HTTPS; put its HTTPS port in the url, usually 443, and set https: true (--https)"
        )


def connect_error(error: BaseException, host: str | None, port: int | None) -> DriverError:
    """Return the DriverError that explains why a connection could not be made."""
    match error:
        case ssl.SSLCertVerificationError():
            return Untrusted(
                "the camera's certificate is not trusted; set certificate to its fingerprint or PEM file"
            )
        case ssl.SSLError():
            return CannotConnect("the TLS handshake failed; check https and the port")
        case socket.gaierror():
            return CannotConnect(f"the host name {host} does not resolve")
    number = getattr(error, "errno", None)
    return CannotConnect(
        f"cannot connect to {host}:{port}: {os.strerror(number).lower() if number else 'no route'}"
    )


def translate(error: Exception) -> DriverError:
    """Return the DriverError for a failure of HTTP or of the connection.

    aiohttp's own messages can hold request headers, so none is passed on.
    """
    match error:
        case aiohttp.ServerFingerprintMismatch():
            return other_fingerprint(error.got)
        case aiohttp.ClientConnectorCertificateError():
            return connect_error(error.certificate_error, error.host, error.port)
        case aiohttp.ClientConnectorError():
            return connect_error(error.os_error, error.host, error.port)
        case aiohttp.ServerDisconnectedError() | aiohttp.ClientPayloadError() | OSError() | EOFError():
            return Unreachable("the connection broke before the reply was complete")
        case _:
            return Unreachable("the reply is not valid HTTP")
