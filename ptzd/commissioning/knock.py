"""Allowing in a sweep for a knock that the picture checks have corrected."""

import asyncio
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from ptzd.runtime.storage import aim_corrections
from ptzd.runtime.storage.store import Directory
from ptzd.site import Site
from ptzd.site.model.camera import Camera
from ptzd_calibration.vision.markers import Image


@dataclass(frozen=True)
class Knock:
    """The degrees by which the picture checks have corrected a camera's aim.

    A sweep goes by the head's readings, while boxes and zones go by the readings with this added.
    """

    pan: float
    tilt: float
    tilt_offset: float
    """That of the calibration before the sweep."""

    @classmethod
    def of(cls, site: Site, name: str, state_dir: Path) -> Self:
        """Load a camera's saved aim correction, with its calibration's present tilt offset."""
        camera = site.cameras[name]
        return cls(
            *aim_corrections.load(Directory(state_dir), name, camera, lambda _: None), _tilt_offset(camera)
        )

    def allowed_for(self, panorama: Image, site: Site, name: str, state_dir: Path) -> Image:
        """Shift the panorama to where the zones are, and keep the correction through a new calibration.

        `site` has the calibration that the sweep has saved, which may have taken up the tilt. Raises OSError.
        """
        if not (self.pan or self.tilt):
            return panorama
        camera = site.cameras[name]
        tilt = self.tilt + self.tilt_offset - _tilt_offset(camera)
        asyncio.run(aim_corrections.save(Directory(state_dir), name, camera, (self.pan, tilt)))
        height, width = panorama.shape[:2]
        rows = np.clip(np.arange(height) + round(tilt * width / 360), 0, height - 1)
        return np.ascontiguousarray(np.roll(panorama, round(self.pan * width / 360), axis=1)[rows])


def _tilt_offset(camera: Camera) -> float:
    return camera.calibrated.model.tilt_offset if camera.calibrated else 0.0
