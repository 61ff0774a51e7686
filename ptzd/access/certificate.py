"""The certificate with which the daemon serves HTTPS."""

import asyncio
import hashlib
import re
import ssl
from pathlib import Path

from ptzd.errors import BadInput
from ptzd.runtime.signals import Signal
from ptzd.site.model.connections import ServerTls
from ptzd.site.model.secrets import expand

_OUT_OF_DATE = (9, 10)
"""OpenSSL's codes for a certificate that is not valid yet, and for one that has expired."""
_PEM = re.compile(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.S)


class Certificate:
    """The daemon's certificate, which can be read again while it serves. With no settings, it is empty."""

    def __init__(self, settings: ServerTls | None) -> None:
        """Read the files. Raises BadInput."""
        self.changed = Signal[None]()
        self._settings = settings
        self._latest: ssl.SSLContext | None = None
        self.fingerprint: str | None = None
        if settings:
            self._latest, self.fingerprint = _read(settings)
        self.context = self._latest
        """For the listening sockets. It hands each connection to the latest."""
        if self.context:
            self.context.sni_callback = lambda connection, *_: setattr(connection, "context", self._latest)

    async def read_again(self) -> list[str]:
        """Take up the files as they are now. Return a warning if they cannot be used."""
        try:
            if self._settings:
                self._latest, self.fingerprint = await asyncio.to_thread(_read_in_date, self._settings)
                self.changed.emit(None)
        except BadInput as error:
            return [f"{error}. The earlier certificate stays in use"]
        return []


def _read_in_date(settings: ServerTls) -> tuple[ssl.SSLContext, str]:
    """Read the certificate, and raise BadInput if it is out of date.

    This shakes hands with it in memory, since Python has no other way to read a certificate's dates.
    """
    context, fingerprint = _read(settings)
    trusting = ssl.create_default_context(cafile=expand(settings.certificate))
    trusting.check_hostname, trusting.verify_flags = False, ssl.VERIFY_X509_PARTIAL_CHAIN
    there, back = ssl.MemoryBIO(), ssl.MemoryBIO()
    for side in [trusting.wrap_bio(back, there), context.wrap_bio(there, back, server_side=True)] * 2:
        try:
            side.do_handshake()
        except ssl.SSLError as error:
            if getattr(error, "verify_code", None) in _OUT_OF_DATE:
                raise BadInput(f"http.tls: {settings.certificate} has expired, or is not valid yet") from None
    return context, fingerprint


def _read(settings: ServerTls) -> tuple[ssl.SSLContext, str]:
    certificate, key = Path(expand(settings.certificate)), Path(expand(settings.key))
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        first = _PEM.search(certificate.read_text("ascii", "replace"))
        key.read_bytes()  # for an error that names it
        context.load_cert_chain(certificate, key, password="")
        assert first
    except ssl.SSLError:
        raise BadInput(
            f"http.tls: {certificate} and {key} must be a certificate and its key in PEM, with no passphrase; "
            "check that they belong together"
        ) from None
    except OSError as error:
        raise BadInput(f"http.tls: {error.filename} cannot be read: {error.strerror}") from None
    return context, hashlib.sha256(ssl.PEM_cert_to_DER_cert(first[0])).hexdigest()
