"""The passwords that commands have given. They stay on this machine, and only the service's user may read them."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ptzd.runtime.storage.state_dir import encode, write_file
from ptzd.site.edits.logins import Passwords

FILE = "passwords.json"


class _Saved(BaseModel):
    version: Literal[1] = 1
    logins: dict[str, str]


def load(state_dir: Path | None, warn: Callable[[str], object]) -> Passwords:
    """Return the stored passwords. If the file is damaged, warn and return none."""
    if state_dir is None:
        return {}
    try:
        return _Saved.model_validate_json((state_dir / FILE).read_bytes()).logins
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (OSError, ValidationError):
        warn(f"{state_dir / FILE} cannot be read, so cameras that set_camera gave a password have none")
        return {}


def save(state_dir: Path, passwords: Passwords) -> None:
    """Write the passwords to a file that only its owner can read. Raises OSError."""
    write_file(state_dir / FILE, encode(_Saved(logins=dict(passwords)).model_dump()), mode=0o600)
