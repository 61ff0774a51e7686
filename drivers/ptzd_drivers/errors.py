"""Driver errors, split by what the caller should do. No message holds a password."""

from collections.abc import Iterator
from contextlib import contextmanager

BEHIND_FORWARDING = (
    "it seems to be behind port forwarding, so the stream that it names may be another camera's; "
    "set stream to its forwarded address"
)


class DriverError(Exception):
    """The root of everything that a driver raises."""


class Unreachable(DriverError):
    """No usable answer came, so the request may or may not have been carried out. Retry later."""


class CannotConnect(Unreachable):
    """The request never went out."""


class TimedOut(Unreachable):
    """The deadline passed."""


class BadReply(Unreachable):
    """A whole answer came, in the right protocol, and could not be read."""


class Rejected(DriverError):
    """The camera answered that it will not carry out this request. Others may work."""


class Forbidden(Rejected):
    """The account may not make this request."""


class LoginRefused(DriverError):
    """The camera refused the login, which must be fixed. Retrying soon can lock the account."""


class Misconfigured(DriverError):
    """The camera's settings are wrong, and must be fixed."""


class Untrusted(Misconfigured):
    """Nothing vouches for the camera's certificate."""


class Unsupported(DriverError):
    """The camera lacks this ability, so there is no use in trying again."""


@contextmanager
def during(operation: str) -> Iterator[None]:
    """Put the operation's name before the message of any DriverError that the block raises."""
    try:
        yield
    except DriverError as error:
        raise type(error)(f"{operation}: {error}") from None
