"""Sending only for as long as this process has the right to steer. No camera can check that for itself."""

import errno
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

_is_excused = ContextVar("is_excused", default=False)


@contextmanager
def even_without_permit() -> Iterator[None]:
    """Let the block send a Stop although the permit has ended.

    A late Stop costs the next node a correction, while a missing one leaves the head turning.
    """
    token = _is_excused.set(True)
    try:
        yield
    finally:
        _is_excused.reset(token)


@dataclass(frozen=True)
class Permit:
    """The right to send commands to cameras, which can end at any moment."""

    is_valid: Callable[[], bool]
    delivery: float
    """Seconds after which the kernel gives up on what it could not deliver, so that no move arrives late."""

    def open_socket(self, address: tuple[Any, ...]) -> socket.socket:
        """Return a socket, for a `getaddrinfo` entry, that sends only while the permit is valid."""
        opened = _Socket(*address[:3])
        opened.permit = self
        opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, round(1000 * self.delivery))
        return opened


class _Socket(socket.socket):
    """A socket that checks the permit before each send.

    It asks at the last moment, as the process may have been frozen since the move was decided.
    """

    permit: Permit

    def send(self, *arguments: Any) -> int:
        self._check()
        return super().send(*arguments)

    def sendmsg(self, *arguments: Any) -> int:
        self._check()
        return super().sendmsg(*arguments)

    def _check(self) -> None:
        if not (self.permit.is_valid() or _is_excused.get()):
            raise ConnectionAbortedError(errno.ECONNABORTED, "the permit to steer has ended")
