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
    """Print the position of each row's pixel. Rows of different cameras for one landmark are triangulated."""

    rows = [row for row, _ in read_observations(path, site, camera)]
    _warn_of_uncalibrated(site, {row.camera for row in rows if row.camera})
    rays = [
        {row.camera: ray_through(site.cameras[row.camera], row.reading, row.pixel)}
        if row.camera and row.pixel
        else {}
        for row in rows
    ]
    shared: dict[str, marker_scan.Rays] = {}
    for row, ray in zip(rows, rays, strict=True):
        shared.setdefault(row.landmark, {}).update(ray if row.landmark else {})
    points: list[dict[str, Any]] = [
        _as_json(
            site,
            row.landmark or row.frame,
            located(shared[row.landmark] | ray, site)
            if ray
            else Location(None, reason="the row has no pixel"),
        )
        | (compass_of(next(iter(ray.values()))) if ray else {})
        for row, ray in zip(rows, rays, strict=True)
    ]
    if as_json:
        output.print_json({"points": points})
        return
    cells = (
        (
            point["name"],
            *(point["position"] or "---"),
            point["uncertainty"] or "-",
            point.get("azimuth", "-"),
            point.get("reason") or ("{lat}, {lon}".format_map(point) if "lat" in point else ""),
        )
        for point in points
    )
    output.console().print(output.table("point,>x,>y,>z,>uncertainty (m),>bearing, ", cells))


def of_scan(site: Site, cameras: list[str], state_dir: Path, zoom: float, as_json: bool) -> None:
    """Sweep the cameras for markers, and print those as targets."""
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
    for point in points:
        output.note(f"{point['name']}: " + (point.get("reason") or f"within about {point['uncertainty']} m"))
    print(
        as_yaml(
            {
                "targets": {
                    point["name"]: as_place(site, point["position"]) for point in points if point["position"]
                }
            }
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
