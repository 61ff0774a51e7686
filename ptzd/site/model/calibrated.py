"""A camera as its calibration corrects it. No site file can describe one."""

from dataclasses import replace
from typing import Any

from pydantic import Field, InstanceOf

from ptzd.site.model.camera import Calibrated, Camera
from ptzd_calibration.frustum import Frustum
from ptzd_drivers import Endpoint


class CalibratedCamera(Camera):
    """A camera with its keys in true angles, so that planning needs to know nothing of calibration."""

    fit: InstanceOf[Calibrated] = Field(exclude=True)

    @classmethod
    def of(cls, fit: Calibrated, corrections: dict[str, Any]) -> "CalibratedCamera":
        """Return the written camera with the keys that its calibration corrects."""
        written = fit.as_written
        return cls.model_construct(
            written.model_fields_set | corrections.keys(), **dict(written) | corrections, fit=fit
        )

    @property
    def calibrated(self) -> Calibrated:
        return self.fit

    @property
    def as_written(self) -> Camera:
        return self.fit.as_written

    @property
    def is_placed(self) -> bool:
        return self.as_written.is_placed

    @property
    def frustum(self) -> Frustum:
        return super().frustum.less_margin(1 - self.fit.safe_share)

    @property
    def widest_frustum(self) -> Frustum:
        ideal = super().widest_frustum
        corner = (ideal.width**2 + ideal.height**2) / (2 * ideal.focal) ** 2
        return ideal.less_margin(self.fit.safe_share - 1 + 1.5 * corner * min(0, self.fit.model.distortion))

    def endpoint(self) -> Endpoint:
        return replace(super().endpoint(), endless_degrees=self.fit.endless_degrees)
