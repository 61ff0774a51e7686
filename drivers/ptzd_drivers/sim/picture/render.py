"""JPEG frames of a scene."""

import math
from functools import cache
from itertools import pairwise
from typing import TypeVar

import cv2
import numpy as np

from ptzd_drivers.head import Pose
from ptzd_drivers.sim.faults import Fault
from ptzd_drivers.sim.picture.depot import YARD, depot
from ptzd_drivers.sim.picture.ground import Image, paint_ground
from ptzd_drivers.sim.picture.lens import Floats, Lens
from ptzd_drivers.sim.picture.panels import Panels
from ptzd_drivers.sim.picture.photo import paint_photo
from ptzd_drivers.sim.picture.scene import Ball, Board, Building, Exposure, Scene, Truth

Thing = TypeVar("Thing", bound=Ball | Board)
BALL_COLOUR = (30, 120, 250)
_SUBPIXEL_BITS = 4
_PAPER = 1.7
"""A board's width, in marker widths."""
_BOARD_TURN = math.radians(20)


def render(scene: Scene, truth: Truth, pose: Pose, exposure: Exposure) -> bytes:
    """Return the JPEG that a camera takes at a pose, with its noise, faults and caption."""
    lens = Lens(truth, pose._replace(zoom=min(pose.zoom, truth.optical_zoom)))
    image = _spoilt(
        paint_photo(lens, scene.photo) if scene.photo else _paint_scene(lens, scene), exposure.faults
    )
    if exposure.moving:
        image = cv2.blur(image, (max(3, len(image) // 30), 3))
    if truth.noise:
        speckle = _speckle(*truth.resolution, truth.noise)
        first = (hash(pose) + exposure.number) % (len(speckle) - len(image))
        image = cv2.add(image, speckle[first : first + len(image)], dtype=cv2.CV_8U)
    if (enlargement := truth.focal(pose.zoom) / lens.focal) > 1:
        middle = (float(lens.axis[0]) - 0.5, float(lens.axis[1]) - 0.5)
        image = cv2.warpAffine(image, cv2.getRotationMatrix2D(middle, 0, enlargement), truth.resolution)
    size = truth.resolution[0] / 1200
    for colour, weight in ((0, 0, 0), 5), ((255, 255, 255), 2):
        corner = (round(25 * size), round(45 * size))
        cv2.putText(
            image, exposure.caption, corner, cv2.FONT_HERSHEY_SIMPLEX, size, colour, math.ceil(weight * size)
        )
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()


def _paint_scene(lens: Lens, scene: Scene) -> Image:
    buildings = [building for building in scene.buildings if _may_show(lens, building)]
    if scene.is_the_depot:
        image = paint_ground(lens, scene.ground, YARD)
        _paint_panels(image, lens, depot())
        for board in _in_plain_view(lens, list(scene.boards), buildings):
            _draw_board(image, lens, board)
        return image
    image = paint_ground(lens, scene.ground)
    faces = [face for building in buildings for face in _faces(building, lens.eye)]
    for corners, colour in sorted(faces, key=lambda face: -np.linalg.norm(face[0].mean(axis=0) - lens.eye)):
        _fill(image, lens, corners, colour)
    things: list[Ball | Board] = [*scene.balls, *scene.boards]
    for thing in _in_plain_view(lens, things, buildings):
        _draw_ball(image, lens, thing) if isinstance(thing, Ball) else _draw_board(image, lens, thing)
    return image


def _paint_panels(image: Image, lens: Lens, panels: Panels) -> None:
    optical = lens.optical(panels.corners)
    depths = optical @ _sides(lens).T
    shown = np.flatnonzero(depths.max(axis=1).min(axis=1) > 0)
    distances = np.linalg.norm(optical[shown].mean(axis=1), axis=1)
    shown = shown[np.argsort(np.where(panels.is_flat[shown], -np.inf, -distances), kind="stable")]
    is_whole = depths[shown].min(axis=(1, 2)) > 0
    outlines = _fixed(lens.pixels(np.where(is_whole[:, None, None], optical[shown], 1)))
    for index, outline, whole, colour in zip(
        shown, outlines, is_whole, panels.colours[shown].tolist(), strict=True
    ):
        if whole:
            cv2.fillConvexPoly(image, outline, colour, cv2.LINE_AA, _SUBPIXEL_BITS)
        else:
            _fill(image, lens, panels.corners[index], colour)


def _spoilt(image: Image, faults: frozenset[Fault]) -> Image:
    if Fault.BLURRED in faults:
        image = cv2.GaussianBlur(image, (0, 0), image.shape[1] / 160)
    if Fault.FOGGED in faults:
        image = cv2.convertScaleAbs(image, alpha=0.12, beta=175)
    return np.full_like(image, 24) if Fault.COVERED in faults else image


@cache
def _speckle(width: int, height: int, strength: float) -> Image:
    grain = np.random.default_rng(2).normal(0, strength, (height + 64, width, 1)).round().astype(np.int8)
    return np.repeat(grain, 3, axis=2)


def _faces(building: Building, eye: Floats) -> list[tuple[Floats, tuple[float, ...]]]:
    corners = np.array(building.footprint)
    top = building.height
    following = np.roll(corners, -1, axis=0)
    winding = np.sign((corners[:, 0] * following[:, 1] - following[:, 0] * corners[:, 1]).sum())
    faces: list[tuple[Floats, tuple[float, ...]]] = []
    for start, end in zip(corners, following, strict=True):
        outward = winding * np.array([end[1] - start[1], start[0] - end[0]])
        if outward @ (eye[:2] - start) > 0:
            light = 165 + 35 * math.cos(math.atan2(*outward) - 2.6)
            for low, high, tone in ((0, 0.55, 1.0), (0.55, 0.75, 0.72), (0.75, 1, 1.0)):
                band = np.array(
                    [[*start, low * top], [*end, low * top], [*end, high * top], [*start, high * top]]
                )
                faces.append((band, (light * tone * 0.96, light * tone, light * tone * 1.04)))
    if eye[2] > top:
        faces.append((np.column_stack([corners, np.full(len(corners), top)]), (128, 122, 118)))
    return faces


def _fill(image: Image, lens: Lens, corners: Floats, colour: tuple[float, ...]) -> None:
    """Paint a polygon, cut to a little more than the picture, with points along its edges so they bend."""
    outline = lens.optical(corners)
    for plane in _sides(lens)[(outline @ _sides(lens).T <= 0).any(axis=0)]:
        depths = outline @ plane
        kept = []
        for index, point in enumerate(outline):
            before = outline[index - 1]
            depth_before = depths[index - 1]
            if (depths[index] > 0) != (depth_before > 0):
                kept.append(before + (point - before) * depth_before / (depth_before - depths[index]))
            if depths[index] > 0:
                kept.append(point)
        if len(kept) < 3:
            return
        outline = np.array(kept)
    outline = outline / np.maximum(outline[:, 2:], 1e-9)
    edges = np.linspace(outline, np.roll(outline, -1, axis=0), 6, endpoint=False, axis=1).reshape(-1, 3)
    cv2.fillPoly(image, [_fixed(lens.pixels(edges))], colour, cv2.LINE_AA, _SUBPIXEL_BITS)


def _fixed(pixels: Floats) -> Image:
    return np.asarray(np.round((pixels - 0.5) * (1 << _SUBPIXEL_BITS)), np.int32)


def _sides(lens: Lens) -> Floats:
    """Return the inward normals of the planes round a little more than the picture."""
    reach = 0.8 * max(lens.truth.resolution) / lens.focal
    return np.array([(1, 0, reach), (-1, 0, reach), (0, 1, reach), (0, -1, reach)])


def _may_show(lens: Lens, building: Building) -> bool:
    corners = [(*corner, z) for corner in building.footprint for z in (0, building.height)]
    return bool((lens.optical(corners) @ _sides(lens).T > 0).any(axis=0).all())


def _in_plain_view(lens: Lens, things: list[Thing], buildings: list[Building]) -> list[Thing]:
    points = np.reshape([thing.position for thing in things], (-1, 3))
    optical = lens.optical(points)
    ahead = np.flatnonzero((optical[:, 2] > 1) & (optical @ _sides(lens).T > -1).all(axis=1))
    walls = [
        (*start, *end, building.height)
        for building in buildings
        for start, end in pairwise(building.footprint + building.footprint[:1])
    ]
    ax, ay, bx, by, height = (np.reshape(walls, (-1, 5)) - lens.eye[[0, 1, 0, 1, 2]]).T
    x, y, z = (points[ahead] - lens.eye).T[..., None]
    crossing = x * (by - ay) - y * (bx - ax)
    crossing[np.abs(crossing) < 1e-9] = 1e-9
    along_ray = (ax * (by - ay) - ay * (bx - ax)) / crossing
    along_wall = (ax * y - ay * x) / crossing
    hidden = (np.abs(along_ray - 0.5) < 0.49) & (np.abs(along_wall - 0.5) <= 0.5) & (along_ray * z < height)
    return [things[index] for index in ahead[~hidden.any(axis=1)]]


def _draw_ball(image: Image, lens: Lens, ball: Ball) -> None:
    optical = lens.optical(ball.position)
    radius = round(max(2.0, lens.focal * ball.radius / optical[2]) * (1 << _SUBPIXEL_BITS))
    cv2.circle(
        image, _fixed(lens.pixels(optical)).tolist(), radius, BALL_COLOUR, -1, cv2.LINE_AA, _SUBPIXEL_BITS
    )


def _draw_board(image: Image, lens: Lens, board: Board) -> None:
    toward = np.subtract(lens.truth.position, board.position)
    bearing = math.atan2(toward[0], toward[1]) + _BOARD_TURN
    right = np.array([-math.cos(bearing), math.sin(bearing), 0])
    up = np.cross(toward / np.linalg.norm(toward), right)
    square = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]]) * board.size / 2
    optical = lens.optical(board.position + square @ np.array([right, up / np.linalg.norm(up)]))
    if optical[:, 2].min() < 0.2:
        return
    corners = lens.pixels(optical)
    middle = corners.mean(axis=0)
    low = np.clip(np.floor(middle + 1.2 * _PAPER * (corners.min(axis=0) - middle)), 0, None).astype(int)
    high = np.minimum(
        np.ceil(middle + 1.2 * _PAPER * (corners.max(axis=0) - middle)), lens.truth.resolution
    ).astype(int)
    if (high <= low).any():
        return
    sheet, (width, height) = _sheet(board.dictionary, board.number), high - low
    samples = int(np.clip(400 // max(width, height), 1, 8))
    printed = len(sheet) / 2 * (1 + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / _PAPER) - 0.5
    warp = cv2.getPerspectiveTransform(
        printed.astype(np.float32), ((corners - low) * samples - 0.5).astype(np.float32)
    )
    region = image[low[1] : high[1], low[0] : high[0]]
    fine = cv2.resize(region, None, fx=samples, fy=samples, interpolation=cv2.INTER_NEAREST)
    cv2.warpPerspective(
        sheet, warp, (width * samples, height * samples), fine, borderMode=cv2.BORDER_TRANSPARENT
    )
    region[:] = cv2.resize(fine, (width, height), interpolation=cv2.INTER_AREA)


@cache
def _sheet(dictionary: str | None, number: int) -> Image:
    side = 280
    margin = round(side * (_PAPER - 1) / 2)
    if dictionary:
        printed = cv2.aruco.generateImageMarker(
            cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, dictionary)), number, side
        )
    else:
        printed = 255 * (np.hypot(*np.mgrid[:side, :side] - (side - 1) / 2) > side / 2).astype(np.uint8)
    sheet = np.pad(printed, margin, constant_values=255)
    return cv2.cvtColor((25 + sheet * 0.83).astype(np.uint8), cv2.COLOR_GRAY2BGR)
