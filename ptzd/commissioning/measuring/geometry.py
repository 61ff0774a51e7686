"""A probed camera's keys for the site file, in true angles: measured, or else guessed from its brand."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ptzd_drivers import Head
from ptzd_drivers.head import Span, clamp
from ptzd_drivers.onvif.brands import BRANDS
from ptzd_drivers.probe import Findings
from ptzd_drivers.units import AxisUnits, Scale, Units, ZoomTable

if TYPE_CHECKING:
    from ptzd.commissioning.measuring.measurement import Measurement

USUAL_HFOV = 60.0
_SAME_ANGLE = 0.3
"""Degrees, anywhere in the travel, within which a measurement only confirms round units."""
_ROUNDED_STEPS = 0.06
"""The share by which whole steps blur the scale of a head that counts them."""


@dataclass(frozen=True)
class Geometry:
    """A camera's head, field of view and units, as they should be written in the site file."""

    head: Head
    hfov: float
    units: Units
    """Only what the driver cannot know by itself."""
    error: float | None = None
    """Degrees; None if the pictures measured nothing."""
    zoom_measured: bool = False
    notes: tuple[str, ...] = ()


def measured_geometry(found: Findings, measured: "Measurement") -> Geometry:
    """Return the geometry that a measurement shows, with round units where it only confirms those."""
    model = measured.fit.model
    run = measured.zoom
    if found.abilities.zeroing:
        return _of_a_stepper(found, measured)
    half_turn = max(map(abs, measured.pan or (180,)))
    pan = Scale(model.pan_scale)
    # Without a whole turn to go by, the scale is less sure than a camera's own degrees are.
    doubt = 1 if measured.closed_the_circle else 8 if found.abilities.in_degrees else 1.6
    if abs(abs(pan.factor) - 1) * half_turn < doubt * _SAME_ANGLE:
        pan = Scale(math.copysign(1, pan.factor))
    tilt = Scale(model.tilt_scale, model.tilt_offset)
    if found.abilities.in_degrees and all(
        abs(tilt.to_degrees(end) - end) < _SAME_ANGLE for end in measured.tilt
    ):
        tilt = Scale()
    guess = guessed_geometry(found)
    zoom_measured = len(run.points) > 1 or run.measured_to >= found.head.zoom
    head = _true_head(replace(found.head, pan=measured.pan, tilt=measured.tilt), pan, tilt)
    units = _axis_units(found, pan, tilt)
    notes = []
    if not zoom_measured:
        head = replace(head, zoom=guess.head.zoom)
        units = replace(units, zoom=guess.units.zoom)
        notes.append("the pictures could not follow the zoom, so that is a guess")
    else:
        top = run.points[-1][1]
        zoom = min(run.optical or top, found.abilities.optical_zoom or top, top)
        lens = ZoomTable(tuple((size, sent) for sent, size in run.points))
        share = (lens.to_device(zoom) - run.points[0][0]) / max(found.head.zoom - run.points[0][0], 1e-9)
        head = replace(head, zoom=zoom, zoom_time=head.zoom_time * share)
        units = replace(units, zoom=_in_device_values(found, lens))
        if zoom < 0.95 * top:
            notes.append(
                f"its zoom goes on to {top:.0f}x, but beyond {zoom:.1f}x it is digital and adds no detail"
            )
        elif run.measured_to < found.head.zoom:
            notes.append(f"the pictures could follow the zoom only to {top:.1f}x, so no more is used")
    if sum(head.tilt) / 2 > 20:
        notes.append(
            "by its pictures it looks mostly upward; if they are upside down, flip them and probe again"
        )
    return Geometry(head, model.hfov, units, measured.error, zoom_measured, tuple(notes))


def guessed_geometry(found: Findings) -> Geometry:
    """Return the geometry that the camera states, filled in from its brand and the usual values."""
    abilities, head = found.abilities, found.head
    brand = BRANDS.get(found.brand or "")
    tilt = Scale()
    if brand and abilities.in_generic_units:
        tilt = Scale.between(found.assumed.tilt, (brand.tilt.to_degrees(-1), brand.tilt.to_degrees(1)))
    true = _true_head(head, Scale(), tilt)
    units = _axis_units(found, Scale(), tilt)
    if abilities.units and abilities.units.space and head.zoom > 1:
        points = brand.zoom.points if brand else ((1, 0), (abilities.optical_zoom or head.zoom, 1))
        lens = ZoomTable(tuple((size, 1 + share * (head.zoom - 1)) for size, share in points))
        units = replace(units, zoom=_in_device_values(found, lens))
        true = replace(true, zoom=min(points[-1][0], abilities.optical_zoom or math.inf))
    return Geometry(true, abilities.lens[0] if abilities.lens else USUAL_HFOV, units)


def _of_a_stepper(found: Findings, measured: "Measurement") -> Geometry:
    """Return the geometry of a head that counts steps.

    It was not zeroed, so its pictures tell the size and direction of a step, but not where its end stops are.
    """
    model = measured.fit.model
    pan, tilt = (
        AxisUnits(abs(scale) if abs(abs(scale) - 1) > _ROUNDED_STEPS else None, invert=scale < 0)
        for scale in (model.pan_scale, model.tilt_scale)
    )
    head = replace(
        found.head,
        pan_speed=found.head.pan_speed * (pan.scale or 1),
        tilt_speed=found.head.tilt_speed * (tilt.scale or 1),
    )
    return Geometry(head, model.hfov, Units(pan, tilt), measured.error, zoom_measured=True)


def _true_head(head: Head, pan: Scale, tilt: Scale) -> Head:
    def within(span: Span, limit: float) -> Span:
        low, high = (round(clamp(end, (-limit, limit)), 1) for end in span)
        return low, high

    pans = pan.reach(head.pan or (-180, 180))
    return replace(
        head,
        pan=None if head.pan is None and pans[1] - pans[0] > 359 else within(pans, 360),
        tilt=within(tilt.reach(head.tilt), 90),
        pan_speed=head.pan_speed * abs(pan.factor),
        tilt_speed=head.tilt_speed * abs(tilt.factor),
    )


def _axis_units(found: Findings, pan: Scale, tilt: Scale) -> Units:
    """Return the units for the site file. `pan` and `tilt` turn the probe's readings into true angles."""
    used = found.abilities.units
    if used is None or (found.abilities.in_degrees and pan == tilt == Scale()):
        return Units()
    axes = (
        AxisUnits.of(Scale(true.factor * read.factor, true.to_degrees(read.offset)))
        for true, read in ((pan, used.pan.over(Scale())), (tilt, used.tilt.over(Scale())))
    )
    return Units(next(axes), next(axes), space="degrees" if used.space == "degrees" else None)


def _in_device_values(found: Findings, lens: ZoomTable) -> ZoomTable | None:
    """Return a zoom table in the device's own values, or None if there can be none.

    `lens` gives the zoom that the probe sent for each magnification.
    """
    used = found.abilities.units.zoom if found.abilities.units else None
    if used is None or len(lens.points) < 2:
        return None
    return ZoomTable(tuple((round(size, 3), round(used.to_device(sent), 5)) for size, sent in lens.points))
