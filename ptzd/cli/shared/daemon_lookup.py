"""Which daemon a command is meant for."""

from pathlib import Path

from ptzd.control.client.address import Address, running_daemon
from ptzd.errors import BadInput, Failure
from ptzd.runtime.storage.state_dir import SERVICE_STATE, state_dir_for, user_state_root

_DEFAULT = Address("http://127.0.0.1:8750")


def find_daemon(site_path: Path | None, state_dir: Path | None) -> Address:
    if site_path:
        from ptzd.control.http.access import token_of
        from ptzd.site import load_site

        site = load_site(site_path)
        host = "127.0.0.1" if site.http.host in ("0.0.0.0", "::") else site.http.host
        found = running_daemon(state_dir_for(site.name, site_path, state_dir))
        return found or Address(f"http://{host}:{site.http.port}", token_of(site.http))
    if state_dir:
        if found := running_daemon(state_dir):
            return found
        raise Failure(f"no ptzd is running on {state_dir}; if one is, and that disk is full, give --url")
    places = [SERVICE_STATE, *sorted(user_state_root().glob("*"))]
    running = {place: found for place in places if (found := running_daemon(place))}
    if len(running) > 1:
        raise BadInput(
            f"several daemons are running; give --state-dir as one of {', '.join(map(str, running))}"
        )
    return next(iter(running.values()), _DEFAULT)


def find_state_dir(site_path: Path | None, state_dir: Path | None) -> Path:
    """With neither given: the service's, or else the only one that this user has."""
    from ptzd.site import load_site

    if site_path:
        return state_dir_for(load_site(site_path).name, site_path, state_dir)
    if state_dir:
        return state_dir
    places = [SERVICE_STATE] if SERVICE_STATE.exists() else list(user_state_root().glob("*"))
    if len(places) != 1:
        raise BadInput("name the site file, or give --state-dir")
    return places[0]
