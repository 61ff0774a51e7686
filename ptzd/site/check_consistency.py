"""Faults that lie between the parts of a site, each of which is valid alone."""

from collections.abc import Iterator, Mapping
from typing import Any

from ptzd.errors import suggest
from ptzd.site.diagnostics import Faults, KeyPath
from ptzd.site.model.directions import SeenFrom
from ptzd.site.model.profiles import AUTOMATIC, DEFAULT
from ptzd.site.model.site import PrivacyZone, Site, Target
from ptzd.site.model.values import Names

MAX_ENTRIES = {
    "cameras": 10_000,
    "targets": 100_000,
    "obstacles": 100_000,
    "mounts": 10_000,
    "landmarks": 100_000,
}


def contradictions(site: Site) -> Faults:
    """Find the settings that contradict each other, or that need a section which is missing."""
    planning = site.planning
    if planning.objective == "grade" and planning.dwell > planning.period:
        yield ("planning", "period"), f"must be at least the dwell, {planning.dwell:g} s"
    owners: dict[tuple[str, int], str] = {}
    for name, landmark in site.landmarks.items():
        if (
            isinstance(landmark.marker, int)
            and (owner := owners.setdefault((landmark.family, landmark.marker), name)) != name
        ):
            yield ("landmarks", name, "marker"), f"{owner} has the same marker; give each its own number"
    for name in site.mounts.keys() & site.cameras.keys():
        yield ("mounts", name), "a camera has the same name; rename or remove one"
    for name in site.profiles.keys() & {AUTOMATIC, DEFAULT}:
        yield ("profiles", name), "this name has a meaning of its own to set_profile; choose another"
    for name, profile in site.profiles.items():
        if profile.follows_the_sun and not (site.location or site.origin):
            yield (
                ("profiles", name),
                "sunrise and sunset need the site's location, like location: {lat: 52.5, lon: 13.4}",
            )
    yield from _in_connections(site)


def _in_connections(site: Site) -> Faults:
    if not site.mqtt:
        for name in (name for name, cue in site.cues.items() if not cue.onvif):
            yield ("cues", name), "cues arrive over MQTT; add an mqtt section"
        for name in (name for name, detector in site.detectors.items() if detector.frigate or detector.axis):
            yield ("detectors", name), "its messages arrive over MQTT; add an mqtt section"
    for name, detector in site.detectors.items():
        if detector.is_a_spotter and name in site.cameras:
            yield ("detectors", name), "a camera has the same name; rename one"
    profiles = [DEFAULT, *site.profiles]
    chosen: dict[KeyPath, Names | None] = {
        ("following",): site.following.profiles if site.following else None
    }
    chosen |= {("notify", name): recipient.profiles for name, recipient in site.notify.items()}
    chosen |= {("cues", name): cue.profiles for name, cue in site.cues.items()}
    for path, names in chosen.items():
        for profile in set(names or ()).difference(profiles):
            yield (*path, "profiles"), f"no profile is called {profile!r}; {suggest(profile, profiles)}"


def oversize(sections: Mapping[str, Any]) -> Faults:
    """Find the sections that have more entries than their limit."""
    for section, limit in MAX_ENTRIES.items():
        if isinstance(entries := sections.get(section), dict) and len(entries) > limit:
            yield (section,), f"more than the limit of {limit:,}; split the site"


def unknown_names(site: Site, file: Site) -> Faults:
    """Find where a site names a camera or a target that neither it nor its `file` has."""
    for section, entries in (("targets", site.targets), ("privacy", site.privacy)):
        for name, entry in dict[str, Target | PrivacyZone](entries).items():
            for camera, fault in unfit_cameras(site, entry.seen_from):
                yield (section, name, "seen_from", camera), fault
    for name, detector in site.detectors.items():
        if detector.points and (paired := site.cameras.get(detector.camera or "")):
            if paired.presets:
                yield ("detectors", name, "camera"), "it only goes to presets, so it knows no directions"
            elif any(paired.compass(point.pan, point.tilt)[1] > -0.5 for point in detector.points):  # type: ignore[operator]
                yield ("detectors", name, "points"), "each must be on the ground, below the camera's horizon"
    yield from _in_profiles(site, file)
    yield from dead_names(site, file)


def unfit_cameras(site: Site, seen_from: SeenFrom | None) -> Iterator[tuple[str, str]]:
    """Find the cameras in `seen_from` that cannot have a box, each with the reason."""
    for name in seen_from or ():
        if name not in site.cameras:
            yield name, f"no camera is called {name!r}; {suggest(name, site.cameras)}"
        elif site.cameras[name].presets:
            yield name, f"{name} only goes to presets, so it knows no directions"


def _in_profiles(site: Site, file: Site) -> Faults:
    for name, profile in site.profiles.items():
        for target, change in profile.targets.items():
            for camera, fault in unfit_cameras(site, change.seen_from):
                yield ("profiles", name, "targets", target, "seen_from", camera), fault
            if not (target in site.targets or target in file.targets or change.is_placed):
                yield (
                    ("profiles", name, "targets", target),
                    f"give a new target a position, or {suggest(target, site.targets)}",
                )


def dead_names(site: Site, file: Site) -> Faults:
    """Find the unknown cameras and targets that cues, detectors, following and recipients name."""
    targets = {*site.targets, *file.targets}
    for profile in (*site.profiles.values(), *file.profiles.values()):
        targets |= profile.targets.keys()
    cameras = {*site.cameras, *file.cameras}
    for name, cue in site.cues.items():
        for key, value, known in (("target", cue.target, targets), ("camera", cue.camera, cameras)):
            if value is not None and value not in known:
                yield ("cues", name, key), f"no {key} is called {value!r}; {suggest(value, sorted(known))}"
    named: dict[KeyPath, str | None] = {
        ("detectors", name, "camera"): detector.camera for name, detector in site.detectors.items()
    }
    named |= {("cues", name, "onvif"): cue.onvif.camera for name, cue in site.cues.items() if cue.onvif}
    for name, zone in site.following.zones.items() if site.following else ():
        named |= {
            ("following", "zones", name, "seen_from", camera): camera for camera in zone.seen_from or ()
        }
    for path, camera in named.items():
        if camera is not None and camera not in cameras:
            yield path, f"no camera is called {camera!r}; {suggest(camera, sorted(cameras))}"
    for name, recipient in site.notify.items():
        for target in set(recipient.targets or ()) - targets:
            yield (
                ("notify", name, "targets"),
                f"no target is called {target!r}; {suggest(target, sorted(targets))}",
            )
