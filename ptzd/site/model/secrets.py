"""What a site file only names: each `${NAME}`, and the files for TLS."""

import os
import re
import ssl
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ptzd.errors import BadInput

if TYPE_CHECKING:
    from ptzd.site.model.connections import Tls

SERVICE_CREDENTIALS = Path("/etc/ptzd/credentials")
REFERENCE = re.compile(r"\$\{([A-Za-z_]\w*)\}")


def expand(text: str) -> str:
    """Replace each `${NAME}` from the environment or the service's credentials. Raises BadInput."""
    return REFERENCE.sub(lambda match: _look_up(match[1]), text)


def tls_context(tls: "Tls", section: str) -> ssl.SSLContext:
    """Return a client's TLS context. Raises BadInput, which names `section`, if a file is unusable."""
    try:
        context = ssl.create_default_context(cafile=tls.ca and expand(tls.ca))
        if tls.ca:  # Python 3.13 would refuse a home-made one, which states no key usage
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if tls.certificate:
            context.load_cert_chain(expand(tls.certificate), tls.key and expand(tls.key), password="")
    except OSError as error:
        raise BadInput(
            f"{section}.tls: a file cannot be used ({error.strerror}); check that each is PEM"
        ) from None
    return context


def _look_up(name: str) -> str:
    if name in os.environ:
        return os.environ[name]
    # systemd puts the credential's own name before those of the files in a folder.
    directory = os.environ.get("CREDENTIALS_DIRECTORY")
    for path in (
        [Path(directory, name), Path(directory, f"ptzd_{name}")]
        if directory
        else [SERVICE_CREDENTIALS / name]
    ):
        with suppress(OSError, UnicodeDecodeError):
            return path.read_text(encoding="utf-8").rstrip("\r\n")
    raise BadInput(
        f"${{{name}}} is not set; export {name}, or for the service write it to {SERVICE_CREDENTIALS / name}"
    )
