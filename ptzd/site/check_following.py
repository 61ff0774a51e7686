"""Settings for following people that are valid, but with which nobody would be followed."""

import math

from ptzd.site.check_places import Doubts
from ptzd.site.diagnostics import Level
from ptzd.site.model.following import Detector
from ptzd.site.model.site import Site

_NEAREST = 3.0
"""Metres from a camera at which a visitor is taken to be, at best."""
_PERSON = 1.8
_UNUSED = "does nothing without a following section; add 'following: {}'"


def doubts(site: Site) -> Doubts:
    """Find the detectors, zones and densities with which nobody would be followed."""
    if site.following is None:
        for name in site.detectors:
            yield ("detectors", name), _UNUSED, Level.SERIOUS
        for name in (name for name, recipient in site.notify.items() if recipient.visitors):
            yield ("notify", name, "visitors"), _UNUSED, Level.SERIOUS
        return
    for name, detector in site.detectors.items():
        if doubt := _of_a_detector(site, detector):
            yield ("detectors", name), doubt, Level.SERIOUS
    has_a_map = any(camera.is_placed for camera in site.cameras.values())
    for name, zone in site.following.zones.items() if site.cameras and not has_a_map else ():
        if not zone.seen_from:
            doubt = "no camera has a position, so nobody is ever in a polygon; give the zone's seen_from"
            yield ("following", "zones", name), doubt, Level.SERIOUS
    aimed = [camera for camera in site.cameras.values() if camera.follows and not camera.presets]
    most = max(
        (
            min(camera.frustum.focal * camera.zoom / _NEAREST, camera.resolution[1] / _PERSON)
            for camera in aimed
        ),
        default=math.inf,
    )
    if site.following.wanted_density > most:
        doubt = f"no camera can show a whole person in that much detail; give a density of {math.floor(most)} or less"
        yield ("following",), doubt, Level.SERIOUS


def _of_a_detector(site: Site, detector: Detector) -> str | None:
    paired = site.cameras.get(detector.camera or "")
    if detector.points and paired and not (paired.follows or paired.is_placed):
        return f"only {detector.camera} can follow whom it reports, and that has 'follows: false'"
    if detector.position and detector.hfov and detector.resolution and not site.terrain:
        width, height = detector.resolution
        half_height = math.degrees(math.atan(math.tan(math.radians(detector.hfov / 2)) * height / width))
        if detector.tilt >= half_height and not detector.roll:
            return "it looks up, and cannot see the ground; tilt is negative for a camera that looks down"
    return None
