"""Keeping a password from going to an address that it was not given for."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import SecretStr

from ptzd.errors import BadInput
from ptzd.site.model.camera import Camera

LOGIN_KEYS = ("url", "username", "https", "certificate", "password_text", "snapshot", "stream")
"""They decide where a password is sent, and how safely. A command replaces all of them together."""
_OF_ONE_DEVICE = ("certificate", "snapshot", "stream")
_SECRET_IN_A_URL = re.compile(r"[?&/;_](\w*pass\w*|pwd|token|auth)=(?!\$\{)", re.I)
Passwords = Mapping[str, str]
"""Those that commands gave, by `login_of` the camera."""
OF_A_SETTING = "setting:"
"""Begins the logins of the broker, recipients and cues."""


def login_of(camera: Camera) -> str:
    """Return a checksum of the keys that decide where the camera's password is sent."""
    return hashlib.sha256(repr([getattr(camera, key) for key in LOGIN_KEYS]).encode()).hexdigest()[:32]


def with_password(camera: Camera, passwords: Passwords) -> Camera:
    """Give the camera its stored password, unless the site file gives it one."""
    if camera.password.get_secret_value() or not (password := passwords.get(login_of(camera))):
        return camera
    return camera.model_copy(update={"password": SecretStr(password)})


def passwords_for(cameras: Iterable[Camera], passwords: Passwords) -> dict[str, str]:
    """Keep only the passwords of these cameras, and those of the settings."""
    in_use = set(map(login_of, cameras))
    return {
        login: password
        for login, password in passwords.items()
        if login in in_use or login.startswith(OF_A_SETTING)
    }


def holds_a_secret(address: str, password: str = "") -> bool:
    """Return whether an address has a password or a token in it."""
    return bool(_SECRET_IN_A_URL.search(address) or (password and password in address))


def new_login(camera: Camera | None, given: Mapping[str, Any], password: str | None) -> dict[str, Any]:
    """Return all of `LOGIN_KEYS` for a command that gave some of them, or a password. Raises BadInput.

    What it did not give is kept from `camera`, if that is safe to store and to send to the new address.
    """
    for key, value in {**given, "password": password}.items():
        if isinstance(value, str) and key in (*LOGIN_KEYS, "password") and "${" in value:
            raise BadInput(
                f"{key}: a command cannot use ${{NAME}}; give the value itself, or use the site file"
            )
    kept = {} if camera is None else _safe_to_keep(camera, moved=given.get("url", camera.url) != camera.url)
    login = {key: given.get(key, kept.get(key)) for key in LOGIN_KEYS}
    if not login["url"]:
        raise BadInput("url: is missing; add it, like url=onvif://192.168.1.64:80")
    if password is None and (login["username"] or (camera and camera.password.get_secret_value())):
        raise BadInput("password: is missing; a new address or login needs the password again")
    for key in ("url", "snapshot", "stream"):
        if isinstance(login[key], str) and holds_a_secret(login[key]):
            raise BadInput(
                f"{key}: holds a password, which a command cannot store; give this key in the site file"
            )
    return login


def changes_login(camera: Camera, given: Mapping[str, Any]) -> bool:
    """Return whether the given keys change where or how the camera's password is sent."""
    return any(key in given and given[key] != getattr(camera, key) for key in LOGIN_KEYS)


def _safe_to_keep(camera: Camera, *, moved: bool) -> dict[str, Any]:
    written = {key: getattr(camera, key) for key in LOGIN_KEYS if key in camera.model_fields_set}
    return {
        key: value
        for key, value in written.items()
        if not (moved and key in _OF_ONE_DEVICE)
        if not (isinstance(value, str) and ("${" in value or holds_a_secret(value)))
    }
