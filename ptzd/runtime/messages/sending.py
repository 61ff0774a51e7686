"""Handing a message to Apprise. It blocks and is large, so a daemon runs this in a worker."""

import logging
import re
from typing import TYPE_CHECKING

from ptzd.errors import BadInput, Failure
from ptzd.runtime.messages.wording import Message

if TYPE_CHECKING:
    from apprise import Apprise

_STATUS = re.compile(r"(?:error=|\(|HTTP )([45]\d\d)\b")


class _Complaints(logging.Handler):
    """A log handler that keeps Apprise's log to itself, since that may quote the URL."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.text = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.text += record.getMessage()


def check(url: str) -> None:
    """Raise BadInput unless Apprise knows the URL."""
    _listen()
    _services(url)


def send(url: str, message: Message) -> None:
    """Send a message through Apprise. On an error, raise a Failure that quotes none of the URL."""
    from apprise import NotifyFormat, NotifyType
    from apprise.attachment.memory import AttachMemory

    complaints = _listen()
    services = _services(url)
    pictures = [
        AttachMemory(content=jpeg, name=name, mimetype="image/jpeg")  # type: ignore[no-untyped-call]
        for name, jpeg in message.pictures.items()
    ]
    try:
        outcome = services.notify(
            title=message.title,
            body=message.body,
            body_format=NotifyFormat.TEXT,
            notify_type=NotifyType.WARNING if message.is_alarm else NotifyType.INFO,
            attach=pictures or None,
        )
        is_sent = bool(outcome)
    except Exception:
        is_sent = False
    if not is_sent:
        status = _STATUS.search(complaints.text)
        if status is None:
            raise Failure(
                "the service could not be reached, or refused the message; check the URL and the network"
            )
        advice = "; check the URL's login and address" if status[1] < "429" else ""
        raise Failure(f"the service answered with error {status[1]}{advice}")


def _listen() -> _Complaints:
    logger, complaints = logging.getLogger("apprise"), _Complaints()
    logger.handlers, logger.propagate = [complaints], False
    return complaints


def _services(url: str) -> "Apprise":
    from apprise import Apprise

    services = Apprise()
    try:
        is_known = services.add(url)
    except Exception:
        is_known = False
    if not is_known:
        raise BadInput("Apprise does not accept this URL; see its list of services for how to write it")
    return services
