"""An MQTT client for the site file's broker."""

import socket
from contextlib import suppress
from typing import Any

import aiomqtt

from ptzd.site.model.connections import Mqtt
from ptzd.site.model.secrets import expand, tls_context

TIMEOUT = 5.0
_KEEPALIVE = 15
_INBOX_LENGTH = 20_000


class _Client(aiomqtt.Client):
    def _on_socket_register_write(self, client: Any, _: Any, sock: Any) -> None:
        """Watch the socket for writing, but only if it is still open.

        aiomqtt 2 watches the descriptor a turn later, when it may be closed, or be a camera's by then.
        """

        def watch_if_open() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), _write_in_one_packet, client, sock)

        self._loop.call_soon_threadsafe(watch_if_open)


def _write_in_one_packet(client: Any, sock: Any) -> None:
    """Write all the messages that wait as one packet.

    paho sends each message by itself, and each packet wakes a local broker in the daemon's place.
    """
    _cork(sock, True)
    try:
        client.loop_write()
    finally:
        _cork(sock, False)


def _cork(sock: Any, on: bool) -> None:
    with suppress(OSError, AttributeError):  # it has closed, or this is not Linux
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, on)


def client_for(
    settings: Mqtt, identifier: str | None = None, will: aiomqtt.Will | None = None
) -> aiomqtt.Client:
    """Build a client with the site's login and TLS settings. It connects when it is entered."""
    return _Client(
        expand(settings.host),
        settings.port or (8883 if settings.tls else 1883),
        username=settings.username and expand(settings.username),
        password=expand(settings.password.get_secret_value()) if settings.password else None,
        identifier=identifier,
        will=will,
        tls_context=tls_context(settings.tls, "mqtt") if settings.tls else None,
        keepalive=_KEEPALIVE,
        timeout=TIMEOUT,
        max_queued_incoming_messages=_INBOX_LENGTH,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
