"""Choosing how a camera's head gets to its views."""

from collections.abc import Callable

from ptzd.errors import BadInput
from ptzd.runtime.storage.preset_notes import PresetNotes
from ptzd.site.model.camera import Camera
from ptzd_drivers import Abilities, Driver
from ptzd_drivers.positioning.absolute import AbsoluteSteering, CountingSteering
from ptzd_drivers.positioning.by_picture import PictureSteering
from ptzd_drivers.positioning.by_preset import PresetSteering
from ptzd_drivers.positioning.navigator import Eyes
from ptzd_drivers.positioning.steering import Steering
from ptzd_drivers.positioning.stored_views import StoredViews

_MEASURE_IT = "paste in what `ptzd probe --move` gives"
_LEAST_TOLERANCE = 0.3
_OF_THE_ERROR = 0.75
"""The share of its `pointing_error` within which a head that is steered by picture has arrived."""


def require_abilities(camera: Camera, abilities: Abilities) -> None:
    """Raise BadInput unless the camera can be driven as its site file says."""
    is_continuous = camera.motion is not None and camera.motion.moves == "continuous"
    is_able, advice = {
        "preset": (abilities.presets, "give it a position in place of presets in the site file"),
        "picture": (abilities.continuous if is_continuous else abilities.relative, _MEASURE_IT),
    }.get(camera.positioning, (abilities.poses, f"list its presets in the site file, or {_MEASURE_IT}"))
    if not is_able:
        raise BadInput(f"the camera cannot be driven this way; {advice}")


def steering_for(
    camera: Camera, driver: Driver, eyes: Callable[[], Eyes] | None = None, notes: PresetNotes | None = None
) -> Steering:
    """Build the kind of steering that the camera's settings call for.

    A head that is steered by picture needs `eyes`, and with no `notes` it stores nothing.
    """
    if motion := camera.timed_moves:
        assert eyes
        stored = StoredViews(driver, notes) if camera.store_presets and notes else None
        tolerance = max(_LEAST_TOLERANCE, _OF_THE_ERROR * camera.pointing_error)
        return PictureSteering(driver, camera.head_for, motion, eyes(), tolerance, stored)
    if camera.positioning == "preset":
        return PresetSteering(driver, camera.head, camera.presets, trust_feedback=camera.feedback)
    kind = CountingSteering if camera.positioning == "counting" else AbsoluteSteering
    return kind(driver, camera.head, trust_feedback=camera.feedback)
