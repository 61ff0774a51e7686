"""The two ways of running `ptzd locate`."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from ptzd.cli import output
from ptzd.cli.borrowed_camera import with_camera
from ptzd.commissioning import marker_scan
from ptzd.commissioning.rays import compass_of, located, ray_through
from ptzd.site import Site
from ptzd.site.readers.observations import read_observations
from ptzd.site.write import as_place, as_yaml
from ptzd_calibration.families import CIRCLE, FAMILIES
from ptzd_calibration.locate import Location


def of_observations(site: Site, path: Path, camera: str | None, as_json: bool) -> None:
    """Rows of different cameras that name the same landmark are triangulated."""

    rows = [own for own, _ in read_observations(path, site, camera)]
    _warn_of_uncalibrated(site, {own.camera for own in rows if own.camera})
    rays = [
        {own.camera: ray_through(site.cameras[own.camera], own.reading, own.pixel)}
        if own.camera and own.pixel
        else {}
        for own in rows
    ]
    shared: dict[str, marker_scan.Rays] = {}
    for own, ray in zip(rows, rays, strict=True):
        shared.setdefault(own.landmark, {}).update(ray if own.landmark else {})
    points: list[dict[str, Any]] = [
        _as_json(
            site,
            own.landmark or own.frame,
            located(shared[own.landmark] | ray, site)
            if ray
            else Location(None, reason="the row has no pixel"),
        )
        | (compass_of(next(iter(ray.values()))) if ray else {})
        for own, ray in zip(rows, rays, strict=True)
    ]
    if as_json:
        output.print_json({"points": points})
        return
    cells = (
        (
            own["name"],
            *(own["position"] or "---"),
            own["uncertainty"] or "-",
            own.get("azimuth", "-"),
            own.get("reason") or ("{lat}, {lon}".format_map(own) if "lat" in own else ""),
        )
        for own in points
    )
    output.console().print(output.table("point,>x,>y,>z,>uncertainty (m),>bearing, ", cells))


def of_scan(site: Site, cameras: list[str], state_dir: Path, zoom: float, as_json: bool) -> None:
    _warn_of_uncalibrated(site, cameras)
    spotted = []
    for name in cameras:
        job = partial(
            marker_scan.scan, name=name, camera=site.cameras[name], zoom=zoom, families=[*FAMILIES, CIRCLE]
        )
        spotted += with_camera(site, name, state_dir, job)
    points = [
        _as_json(site, name, location) for name, location in marker_scan.as_targets(spotted, site).items()
    ]
    if as_json:
        output.print_json({"points": points})
        return
    for own in points:
        output.note(f"{own['name']}: " + (own.get("reason") or f"within about {own['uncertainty']} m"))
    print(
        as_yaml(
            {"targets": {own["name"]: as_place(site, own["position"]) for own in points if own["position"]}}
        ),
        end="",
    )


def _as_json(site: Site, name: str, location: Location) -> dict[str, Any]:
    if location.position is None:
        return {"name": name, "position": None, "uncertainty": None, "reason": location.reason}
    place = site.globe.to_earth(location.position).round(8).tolist() if site.globe else []
    return {
        "name": name,
        "position": [round(value, 3) + 0.0 for value in location.position],
        **dict(zip(("lat", "lon", "z"), place, strict=False)),
        "uncertainty": max(0.001, round(location.uncertainty or 0, 3)),
    }


def _warn_of_uncalibrated(site: Site, cameras: Iterable[str]) -> None:
    for name in sorted(cameras):
        if not ((calibrated := site.cameras[name].calibrated) and calibrated.error is not None):
            output.note(f"{name} is not calibrated, so its positions are only as good as the site file.")
