"""An audit for people."""

import math
from dataclasses import asdict
from statistics import median
from typing import Any

import shapely

from ptzd.cli.output import compass, console, counted, table
from ptzd.errors import BadInput
from ptzd.site import Site
from ptzd.site.model.site import Area
from ptzd.survey.audit.audit import Audit
from ptzd.survey.audit.estimates import CONFIDENCE, Kind, estimates
from ptzd.survey.audit.field import Barrier, Field

_BLIND_SPOTS_SHOWN = 8
_TURNS_SHOWN = 8
_LAYOUTS = {
    "random": f"full view, at random, {CONFIDENCE:.0%} sure",
    "lattice": "full view, on a triangle lattice",
    "barrier": "a strong barrier, along a line",
}


def estimate(site: Site, area: Area, reach: float | None, fov: float | None) -> dict[str, Any]:
    """Work out how many cameras an area needs. By default they are like the site's own, zoomed out."""
    rigs = [rig for rig in (site.cameras | site.mounts).values() if rig.is_placed]
    if not rigs and not (reach and fov):
        raise BadInput("the site has no camera to go by, so give --range and --fov")
    pictures = (rig.frustum.less_margin(site.planning.margin) for rig in rigs)
    kind = Kind(
        reach or median(min(rig.range or math.inf, rig.frustum.focal / area.density) for rig in rigs),
        fov or median(2 * math.degrees(picture.half_angles(1)[0]) for picture in pictures),
        area.effective_angle,
    )
    found = estimates(kind, Field(shapely.Polygon(area.polygon), area.crossing))
    return asdict(kind) | {
        name: vars(needed) | {"layout": needed.layout.round(4).tolist()} for name, needed in found.items()
    }


def print_audit(site: Site, name: str, ptz: str, result: Audit, estimated: dict[str, Any] | None) -> None:
    """Print whether the area is in full view, its barriers, and its largest blind spots."""
    area = site.areas[name]
    level = "in the plane" if area.face_height is None else f"at {area.face_height:g} m"
    how = "at rest" if ptz == "rest" else "over their reach"
    print(f"{name}: faces {level}, seen within {area.effective_angle:g} degrees at {area.density:g} px/m.")
    print(f"It is in sight of {counted(len(result.viewpoints), 'camera')}, counting PTZ cameras {how}.\n")
    share = math.floor(1000 * result.fraction) / 1000
    print(f"Full view:       {'yes, proved' if result.full_view else f'no; {share:.1%} of the area has it'}")
    print(f"Weak barrier:    {_verdict(result.weak)}")
    print(f"Strong barrier:  {_verdict(result.strong)}")
    print(f"The barriers are against crossing toward {compass(area.crossing)}.\n")
    if spots := result.blind_spots[:_BLIND_SPOTS_SHOWN]:
        rows = (
            (
                _place(spot.position),
                f"{spot.square_metres:,.1f}" if spot.square_metres else "tiny",
                "any way" if spot.arc >= 360 else f"{compass(spot.facing)}, give or take {spot.arc / 2:.3g}",
            )
            for spot in spots
        )
        console().print(table("around,>square metres,unseen when facing", rows, "The largest blind spots"))
    if estimated:
        checks = {True: "holds", False: "fails", None: "too many to test"}
        layouts = (
            (
                label,
                f"{layout['cameras']:,}",
                f"{layout['spacing']:.1f} m" if layout["spacing"] else "",
                checks[layout["holds"]],
            )
            for label, layout in ((label, estimated[key]) for key, label in _LAYOUTS.items())
        )
        title = "With cameras that see {fov:.0f} degrees to {range:.0f} m".format_map(estimated)
        console().print(table("for,>cameras,>spacing,the layout", layouts, title))


def _verdict(barrier: Barrier) -> str:
    if barrier.holds:
        return f"yes, proved, with {counted(len(barrier.cameras), 'camera')}: {', '.join(barrier.cameras)}"
    if barrier.slip is None:
        return "not proved, and no way through was found; try a longer --time-limit"
    turns = [_place(turn) for turn in shapely.LineString(barrier.slip).simplify(0.2).coords]
    route = " to ".join(turns)
    if len(turns) > _TURNS_SHOWN:
        route = f"{turns[0]} to {turns[-1]} by the winding way that --plot shows"
    facing = (
        "turning away from the cameras" if barrier.facing is None else f"facing {compass(barrier.facing)}"
    )
    return f"no; one can cross from {route}, {facing}"


def _place(point: tuple[float, ...]) -> str:
    return f"({point[0]:z.1f}, {point[1]:z.1f})"
