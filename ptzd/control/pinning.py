"""HTTPS to a daemon whose certificate no authority vouches for, or not under that name."""

import hashlib
import http.client
import re
import ssl
import urllib.request
from pathlib import Path
from typing import Any

from ptzd.errors import BadInput


def handler_for(certificate: str | None) -> urllib.request.HTTPSHandler:
    """Return an HTTPS handler that trusts the given certificate.

    `certificate` is a fingerprint, a PEM file, or None for the system's authorities.
    """
    if certificate is None:
        return urllib.request.HTTPSHandler()
    if re.fullmatch("[0-9a-f]{64}", fingerprint := certificate.replace(":", "").lower()):
        return _Pinned(fingerprint)
    try:
        context = ssl.create_default_context(cadata=Path(certificate).read_text("ascii", "replace"))
    except (OSError, ValueError):
        raise BadInput("give the certificate as a SHA-256 fingerprint, or as a PEM file") from None
    return urllib.request.HTTPSHandler(context=context)


class _Pinned(urllib.request.HTTPSHandler):
    def __init__(self, fingerprint: str) -> None:
        super().__init__()
        self._fingerprint = fingerprint

    def https_open(self, request: urllib.request.Request) -> Any:
        fingerprint, context = self._fingerprint, ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE

        class Connection(http.client.HTTPSConnection):
            def connect(self) -> None:
                """Connect, and check the certificate's fingerprint before anything is sent."""
                super().connect()
                if hashlib.sha256(self.sock.getpeercert(binary_form=True) or b"").hexdigest() != fingerprint:
                    raise ssl.SSLCertVerificationError("it has another fingerprint")

        return self.do_open(Connection, request, context=context)
