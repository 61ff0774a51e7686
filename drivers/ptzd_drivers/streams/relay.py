"""A relay on loopback between FFmpeg and a camera's RTSP server.

FFmpeg cannot pin a certificate, answers only some Digest algorithms, and gives up on replies that cameras do send.
So the relay logs in, holds the TLS connection and mends those replies. FFmpeg never learns the password.
"""

import hashlib
import re
import secrets
import select
import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Self
from urllib.parse import urlsplit

from ptzd_drivers.endpoint import Endpoint
from ptzd_drivers.errors import DriverError, LoginRefused, Misconfigured, Unreachable
from ptzd_drivers.http import wire
from ptzd_drivers.http.auth import Challenge, best_challenge

_DEADLINE = 5.0
_LONGEST_MESSAGE = 1 << 17
_PORTS = {"rtsp": 554, "rtsps": 322}
_END_OF_HEADERS = re.compile(rb"\r?\n\r?\n")
_LENGTH = re.compile(rb"(?im)^content-length: *(\d{1,9})")
_STATUS = re.compile(rb"RTSP/\S+ +(\d{3})")
_CHALLENGE = re.compile(rb"(?im)^www-authenticate: *([^\r\n]*)")
_INTERLEAVED_WITHOUT_TCP = re.compile(rb"(?im)^(transport: *RTP/AVP)(?=;[^\r\n]*interleaved)")


class Relay:
    """A relay for one RTSP client, which must know `local_url`.

    Making one connects to the camera. That blocks, and may raise DriverError.
    """

    def __init__(self, url: str, login: Endpoint) -> None:
        self.error: DriverError | None = None
        """What the camera has said, which tells more than FFmpeg's own error."""
        self._url = url
        self._login = login
        self._camera = _connected(url, login.certificate)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(_DEADLINE)
        self.local_url = f"rtsp://127.0.0.1:{self._listener.getsockname()[1]}/{secrets.token_hex(16)}"
        self._challenge: Challenge | None = None
        self._request = b""
        self._answers = 0
        """To challenges, for the request under way."""
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._thread.join(2 * _DEADLINE)

    def _serve(self) -> None:
        with suppress(OSError, ValueError, EOFError), self._camera, self._listener:
            client = self._listener.accept()[0]
            self._listener.close()
            with client:
                client.settimeout(_DEADLINE)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._pump(client)

    def _pump(self, client: socket.socket) -> None:
        from_client, from_camera = bytearray(), bytearray()
        while True:
            is_pending = isinstance(self._camera, ssl.SSLSocket) and self._camera.pending()
            ready = [self._camera] if is_pending else select.select([client, self._camera], [], [], 0.2)[0]
            if client in ready:
                for message in _messages(from_client, client):
                    self._camera.sendall(self._for_the_camera(message))
            elif self._closed.is_set():
                return
            if self._camera in ready:
                client.sendall(b"".join(map(self._for_the_client, _messages(from_camera, self._camera))))

    def _for_the_camera(self, message: bytes) -> bytes:
        if not self._request and self.local_url.encode() not in message:
            raise ValueError("another program has connected")
        if message.startswith((b"$", b"RTSP/")):
            return message
        self._request = message.replace(self.local_url.encode(), self._url.encode(), 1)
        self._answers = 0
        return self._logged_in()

    def _logged_in(self) -> bytes:
        if self._challenge is None:
            return self._request
        first_line, _, rest = self._request.partition(b"\r\n")
        method, uri, _ = first_line.decode(errors="surrogateescape").split(" ", 2)
        answer = self._challenge.answer(self._login.username, self._login.password, method, uri)
        return b"%s\r\nAuthorization: %s\r\n%s" % (first_line, answer.encode(errors="surrogateescape"), rest)

    def _for_the_client(self, message: bytes) -> bytes:
        if not (found := _STATUS.match(message)):
            return message
        status = int(found[1])
        if status == 401 and self._answer(message):
            return b""
        if status in (401, 403):
            self.error = LoginRefused(
                "its stream refused the login, or has no session left for another viewer"
            )
        elif 300 <= status < 400:
            self.error = Misconfigured("its stream redirects to another address; set stream to that one")
        elif status == 404:
            self.error = Unreachable("the camera has no stream at that address")
        else:
            return _INTERLEAVED_WITHOUT_TCP.sub(rb"\1/TCP", message)
        raise EOFError

    def _answer(self, refusal: bytes) -> bool:
        """Send the request again, unless that would only try the same password twice."""
        earlier = self._challenge
        challenge = best_challenge(
            [line.decode(errors="surrogateescape") for line in _CHALLENGE.findall(refusal)]
        )
        if challenge is None or not self._login.username or self._answers > 1:
            return False
        if (
            earlier
            and not challenge.is_stale
            and (self._answers or challenge.parameters == earlier.parameters)
        ):
            return False
        self._challenge = challenge
        self._answers += 1
        self._camera.sendall(self._logged_in())
        return True


def _connected(url: str, certificate: str | None) -> socket.socket:
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port or _PORTS[parts.scheme]
    except ValueError:
        raise Misconfigured("the address of its stream is malformed") from None
    context = _tls_context(certificate) if parts.scheme == "rtsps" else None
    try:
        plain = socket.create_connection((host, port), _DEADLINE)
        if context is None:
            return plain
        secure = context.wrap_socket(plain, server_hostname=host)
    except (OSError, ValueError) as error:
        reason = wire.connect_error(error, host, port)
        raise type(reason)(f"its stream does not answer: {reason}") from None
    offered = hashlib.sha256(secure.getpeercert(binary_form=True) or b"").digest()
    if wire.fingerprint_in(certificate) not in (None, offered):
        secure.close()
        raise wire.other_fingerprint(offered)
    return secure


def _tls_context(certificate: str | None) -> ssl.SSLContext:
    if certificate:
        return wire.tls_context(certificate)
    context = ssl.SSLContext(
        ssl.PROTOCOL_TLS_CLIENT
    )  # cameras sign their own, and nothing says which to expect
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    return context


def _messages(received: bytearray, connection: socket.socket) -> Iterator[bytes]:
    """Read once, and take out each whole request, reply and media packet."""
    connection.setblocking(False)
    try:
        chunk = connection.recv(1 << 16)
    except (ssl.SSLWantReadError, BlockingIOError):
        return  # TLS sends records with no data, and to wait for more would hold up the other direction
    finally:
        connection.settimeout(_DEADLINE)
    if not chunk:
        raise EOFError
    received += chunk
    while len(received) >= 4:
        if received[0] in b"\r\n":
            del received[0]
            continue
        if received[0] == ord("$"):
            size = 4 + int.from_bytes(received[2:4])
        elif end := _END_OF_HEADERS.search(received):
            length = _LENGTH.search(received, 0, end.end())
            size = end.end() + (int(length[1]) if length else 0)
        else:
            size = len(received) + 1
        if size > _LONGEST_MESSAGE:
            raise ValueError("this is not RTSP")
        if len(received) < size:
            return
        yield bytes(received[:size])
        del received[:size]
