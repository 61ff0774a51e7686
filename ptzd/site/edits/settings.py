"""Settings that a command may give where the site file does not: the broker, schedules, recipients and more.

Each has a key, like `mqtt` or `notify/ada`, and a value as the site file would have it. A secret is stored apart,
and `true` stands in its place.
"""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any
from urllib.parse import unquote

from pydantic import ValidationError
from pydantic_core import to_jsonable_python

from ptzd.errors import BadInput, unknown
from ptzd.site.diagnostics import KeyPath
from ptzd.site.edits.cameras import with_cameras_renamed
from ptzd.site.edits.logins import OF_A_SETTING, Passwords, holds_a_secret
from ptzd.site.model.site import VERSION, Site
from ptzd.site.plain_errors import explain, explain_briefly
from ptzd.site.write import as_data

NAMED = ("profiles", "notify", "cues", "detectors")
SINGLE = ("timezone", "location", "history", "following", "mqtt")
MOST_SETTINGS = 500
Settings = Mapping[str, Any]

_SECRETS = {"mqtt": ("password",), "notify": ("url",), "cues": ("onvif", "password")}
_ADDRESS_KEYS = ("host", "port", "url", "username")
"""Beside a secret, they and `tls` decide where it is sent, and how safely."""
_NAMES_A_FILE = re.compile(r"[?&;][^=&]*(template|file|attach|pgp|cert|smime|pem)[^=&]*=", re.I)
_STAND_IN = "${SECRET}"


def key_for(section: str, name: str | None) -> str:
    """Return a setting's key, like `mqtt` or `notify/ada`. Raises BadInput."""
    if section not in (*NAMED, *SINGLE):
        raise unknown("section", section, [*NAMED, *SINGLE])
    if (name is None) == (section in NAMED):
        raise BadInput(f"name: {section} needs {'one' if name is None else 'none'}")
    return section if name is None else f"{section}/{name}"


def path_of(key: str) -> KeyPath:
    """Return where in a site file the setting with this key would be."""
    return tuple(key.split("/", 1))


def entries_of(site: Site) -> dict[str, Any]:
    """Return the settings that a site has, by key."""
    single = {key: getattr(site, key) for key in SINGLE if key in site.model_fields_set}
    named = {f"{key}/{name}": entry for key in NAMED for name, entry in getattr(site, key).items()}
    # `following: off` is a setting. No broker is none, though a reload that waits for a restart sets that.
    return {key: entry for key, entry in single.items() if entry or key == "following"} | named


def without_secret(key: str, entry: Any) -> Any:
    """Return a site's entry as data, with `true` for its secret."""
    value = as_data(entry)
    holder, name = _secret_in(key, value)
    if holder.get(name):
        holder[name] = True
    return value


def checked(key: str, value: Any, passwords: Passwords) -> tuple[Any, Passwords]:
    """Return a command's value as it is stored, and the passwords with its secret. Raises BadInput."""
    refuse_what_is_unsafe(key, value := deepcopy(value))
    holder, name = _secret_in(key, value)
    secret, login = holder.get(name), _login_of(key, holder)
    if secret is True and not (secret := passwords.get(login)):
        raise BadInput(
            f"{name}: give it again; a new address or login needs that, and so does another machine"
        )
    if secret:
        holder[name] = secret
    else:
        holder.pop(name, None)
    try:
        entry = entries_of(_site_with(key, value)).get(key)
    except ValidationError as error:
        raise BadInput(explain_briefly(error, Site)) from None
    stored = without_secret(key, entry)
    login = _login_of(key, _secret_in(key, stored)[0])
    return stored, without_secret_of(key, passwords) | ({login: secret} if secret else {})


def without_secret_of(key: str, passwords: Passwords) -> dict[str, str]:
    """Return the passwords without the secret of one setting."""
    return {
        login: secret for login, secret in passwords.items() if login.rpartition("#")[0] != OF_A_SETTING + key
    }


def refuse_what_is_unsafe(key: str, value: Any) -> None:
    """Keep a command from sending the machine's own secrets and files to an address. Raises BadInput."""
    holder, name = _secret_in(key, value)
    if "${" in json.dumps(value):
        raise BadInput("a command cannot use ${NAME}; give the value itself, or use the site file")
    if key == "mqtt" and holder.get("tls") not in (None, True, False, {}):
        raise BadInput("tls: give true or false; certificates and keys can be named only in the site file")
    url = str(holder.get("url", ""))
    if name == "url" and _NAMES_A_FILE.search(unquote(url)):
        raise BadInput("url: names a file on the daemon's machine; give this recipient in the site file")
    if name != "url" and (holds_a_secret(url) or "@" in str(holder.get("host", ""))):
        raise BadInput("the address holds a login; give that as username and password")


def with_settings(site: Site, settings: Settings, passwords: Passwords) -> tuple[Site, dict[KeyPath, str]]:
    """Add the settings to a site. Also return what is wrong with those that are left out, or lack their secret."""
    if not settings:
        return site, {}
    sections: dict[str, Any] = {}
    doubts: dict[KeyPath, str] = {}
    for key, stored in settings.items():
        section = key.partition("/")[0]
        holder, name = _secret_in(key, value := deepcopy(stored))
        if holder.get(name) is True:
            holder[name] = passwords.get(_login_of(key, holder), "")
            if not holder[name]:
                doubts[path_of(key)] = f"its {name} is not stored on this machine; set it again"
        try:
            entry = getattr(_site_with(key, value), section)
        except ValidationError as error:
            doubts.setdefault(path_of(key), f"it is left out: {next(explain(error, Site))[1]}")
            continue
        sections[section] = (
            sections.get(section, getattr(site, section)) | entry if section in NAMED else entry
        )
    return site.model_copy(update=sections), doubts


def is_as_in_the_file(key: str, stored: Any, file: Site) -> bool:
    """Return whether the file says the same, as after an export was pasted. Secrets are not compared."""
    try:
        entry = entries_of(_site_with(key, with_stand_in(key, stored, _STAND_IN)))[key]
    except (ValidationError, KeyError):
        return False
    # As JSON, a secret is masked, and a key that only repeats its default makes no difference.
    return bool(to_jsonable_python(entry) == to_jsonable_python(entries_of(file)[key]))


def with_stand_in(key: str, stored: Any, stand_in: str) -> Any:
    """Return a stored setting with some text in place of its secret."""
    holder, name = _secret_in(key, value := deepcopy(stored))
    if holder.get(name) is True:
        holder[name] = stand_in
    return value


def with_camera_renamed(settings: Settings, name: str, to: str) -> dict[str, Any]:
    """Rename a camera in every setting that names it."""
    renamed = dict(settings)
    for key, stored in settings.items():
        site = _site_with(key, with_stand_in(key, stored, _STAND_IN))
        if (changed := with_cameras_renamed(site, {name: to})) != site:
            renamed[key] = without_secret(key, entries_of(changed)[key])
    return renamed


def with_target_renamed(settings: Settings, name: str, to: str | None) -> dict[str, Any]:
    """Rename a target in every setting that names it.

    With None, the target is taken out of the profiles. Other settings keep the name, and get a warning.
    """
    renamed = deepcopy(dict(settings))
    for key, value in renamed.items():
        if key.startswith("profiles/") and name in value.get("targets", ()):
            entry = value["targets"].pop(name)
            value["targets"] |= {to: entry} if to else {}
        elif to and key.startswith("cues/") and value.get("target") == name:
            value["target"] = to
        elif to and key.startswith("notify/") and (listed := value.get("targets")):
            names = [listed] if isinstance(listed, str) else listed
            value["targets"] = [to if target == name else target for target in names]
    return renamed


def nested(settings: Settings) -> dict[str, Any]:
    """Arrange settings in the sections of a site file."""
    sections: dict[str, Any] = {}
    for key, value in settings.items():
        section, _, name = key.partition("/")
        sections[section] = sections.get(section, {}) | {name: value} if section in NAMED else value
    return sections


def secrets_of(settings: Settings) -> Iterator[tuple[str, str]]:
    """List the keys that have a secret, each with what that is called."""
    for key, value in settings.items():
        holder, name = _secret_in(key, value)
        if holder.get(name) is True:
            yield key, name


def _site_with(key: str, value: Any) -> Site:
    return Site.model_validate({"version": VERSION, "name": "settings"} | nested({key: value}))


def _secret_in(key: str, value: Any) -> tuple[dict[str, Any], str]:
    """Return the part of a value that may hold a secret, and under which name."""
    *parents, name = _SECRETS.get(key.partition("/")[0], ("",))
    for parent in parents:
        value = value.get(parent) if isinstance(value, dict) else None
    return value if name and isinstance(value, dict) else {}, name


def _login_of(key: str, holder: Mapping[str, Any]) -> str:
    address = [str(holder.get(name) or "") for name in _ADDRESS_KEYS] + [holder.get("tls") in (None, False)]
    address = [] if key.startswith("notify/") else address
    return f"{OF_A_SETTING}{key}#{hashlib.sha256(repr(address).encode()).hexdigest()[:32]}"
