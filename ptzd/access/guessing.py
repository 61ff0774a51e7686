"""Slowing down those who guess at passwords. Nothing here locks an account."""

import hashlib
import hmac
import ipaddress
import secrets
from contextlib import suppress

from ptzd.access.users import User
from ptzd.errors import Failure
from ptzd.runtime.clock import now

_FREE_TRIES = 5
_LONGEST_WAIT = 60.0
_FORGOTTEN_AFTER = 900.0
_MOST_REMEMBERED = 10_000


class TooManyTries(Failure):
    """The caller must wait before trying again. HTTP answers this with 429."""

    def __init__(self, seconds: float) -> None:
        self.seconds = max(1, round(seconds))
        super().__init__(f"too many wrong tries; wait {self.seconds} s")


class Guesses:
    """The count of wrong tries from each address, and from each browser that has logged in before."""

    def __init__(self) -> None:
        self._tries: dict[str, tuple[int, float]] = {}

    def take_a_try(self, origin: str) -> None:
        """Count a try as wrong until it proves right, so that many at once gain nothing. Raises TooManyTries."""
        count, last = self._tries.get(origin, (0, now()))
        count = count if now() - last < _FORGOTTEN_AFTER else 0
        if (
            count >= _FREE_TRIES
            and (wait := last + min(2.0 ** min(count - _FREE_TRIES, 10), _LONGEST_WAIT) - now()) > 0
        ):
            raise TooManyTries(wait)
        self._tries.pop(origin, None)
        self._tries[origin] = count + 1, now()
        if len(self._tries) > _MOST_REMEMBERED:
            del self._tries[next(iter(self._tries))]

    def note_right(self, origin: str) -> None:
        """Take back the last try, and no others. Otherwise one's own login would pay for guesses at another's."""
        if origin in self._tries:
            count, _ = self._tries[origin]
            self._tries[origin] = count - 1, now() - _LONGEST_WAIT


def network_of(address: str) -> str:
    """Return what wrong tries are counted by: the address, or for IPv6 the customer's whole network."""
    with suppress(ValueError):
        if (parsed := ipaddress.ip_address(address)).version == 6 and not parsed.ipv4_mapped:
            return str(ipaddress.ip_network((parsed, 64), strict=False))
    return address


def new_mark(user: User) -> str:
    """Make the cookie by which a browser shows that it has logged in as this user before."""
    return _signed(user, secrets.token_hex(8))


def is_marked(user: User | None, mark: str) -> bool:
    """Return whether a cookie from `new_mark` belongs to this user."""
    expected = _signed(user, mark.partition(".")[0]) if user else ""
    return bool(user and mark.isascii() and hmac.compare_digest(mark, expected))


def _signed(user: User, nonce: str) -> str:
    return (
        f"{nonce}.{hmac.new(user.stamp.encode(), nonce.encode(errors='replace'), hashlib.sha256).hexdigest()}"
    )
