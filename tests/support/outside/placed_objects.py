"""Real frames with an object that is put down or taken away at a known moment."""

import cv2
import numpy as np

from ptzd.history.changes import changes_in
from ptzd.history.entry import Entry
from ptzd.history.framing import Framing
from tests.support.shared import shared

FRAMING = Framing("yard", "c", "", "1", None)


def real_frames():
    return [cv2.imread(str(path)) for path in sorted(shared("pictures/day-and-night").glob("*.jpg"))]


def an_object(rng, width, height):
    """Its colours against those of the scene: a piece of another photo, or a plain box with a darker side."""
    if rng.random() < 0.5:
        photo = cv2.imread(str(rng.choice(sorted(shared("pictures/sweep-wide").glob("*.jpg")))))
        top, left = rng.integers(40, photo.shape[0] - 140), rng.integers(0, photo.shape[1] - 120)
        piece = cv2.resize(photo[top : top + 100, left : left + 120], (width, height)) + 5.0
        return piece / piece.mean() * rng.uniform(0.6, 1.4)
    piece = np.ones((height, width, 3)) * rng.uniform(0.4, 1.5) * rng.uniform(0.75, 1.25, 3)
    piece[:, : width // 3] *= 0.7
    return piece


def stored(folder, frames, seconds_apart=7200):
    entries = [Entry(FRAMING, 1e9 + seconds_apart * number) for number in range(len(frames))]
    for entry, frame in zip(entries, frames, strict=True):
        (folder / entry.file).parent.mkdir(parents=True, exist_ok=True)
        cv2.imwrite(str(folder / entry.file), frame, [cv2.IMWRITE_JPEG_QUALITY, 80])
    return entries


def trial(folder, frames, seed):
    """Return by how many pictures the first change that is listed misses the true one. None if none is listed."""
    rng = np.random.default_rng(seed)
    rows, columns = frames[0].shape[:2]
    width, height = (round(columns * rng.uniform(0.04, 0.12)) for _ in range(2))
    left, top = rng.integers(20, columns - width - 20), rng.integers(rows // 3, rows - height - 20)
    moment, is_added, thing = (
        rng.integers(6, len(frames) - 5),
        rng.random() < 0.5,
        an_object(rng, width, height),
    )
    altered = []
    for number, frame in enumerate(frames):
        altered.append(frame.copy())
        if (number >= moment) == is_added:  # it is lit as its surroundings are
            around = frame[max(0, top - height) : top + 2 * height, max(0, left - width) : left + 2 * width]
            lit = cv2.GaussianBlur(thing * around.mean(axis=(0, 1)), (0, 0), 0.8) + rng.normal(
                0, 1.5, thing.shape
            )
            altered[-1][top : top + height, left : left + width] = np.clip(lit, 0, 255)
    slack = rng.uniform(0, 0.3, 4) * [-width, -height, width, height]  # as a hand draws it
    box = np.clip((slack + np.array([left, top, left + width, top + height])) / ([columns, rows] * 2), 0, 1)
    entries = stored(folder, altered)
    found = changes_in(folder, entries, tuple(box))
    return entries.index(found[0].after) - moment if found else None
