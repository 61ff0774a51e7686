"""Finding the moments at which a box in a target's picture changed, and stayed changed.

Each picture is reduced to what light changes least: the directions of its edges, and its shades against their
surroundings. A moment scores by how much the pictures after it differ, on average, from those before it. Dusk or
rain changes the rest of the picture as much as the box, so the rest's score is taken off.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ptzd.errors import BadInput
from ptzd.history.entry import Entry
from ptzd_calibration.rotations import Floats

Box = tuple[float, float, float, float]
"""Left, top, right and bottom, as shares of the picture."""

_MOST_READ = 400
_SIDE = 40
_AROUND = 0.35
_WINDOWS = (4, 12, 36, 108)
_LEAST_ON_A_SIDE = 3
_LEAST_SCORE = 0.06
_LIGHT = 0.7
_NOISE = 1.5


@dataclass(frozen=True)
class Change:
    """A lasting change in a box, between two pictures of a target."""

    before: Entry
    """The last picture as it was."""
    after: Entry
    """The first picture as it became."""
    score: float
    """From 0 to about 1."""

    def as_json(self) -> dict[str, Any]:
        """Return the times of the two pictures, and the score."""
        return {"time": self.after.time, "last_before": self.before.time, "score": round(self.score, 3)}


def box_from(text: str) -> Box:
    """Parse `left,top,right,bottom`, each from 0 to 1. Raise BadInput for anything else."""
    try:
        left, top, right, bottom = map(float, text.split(","))
        if 0 <= left < right <= 1 and 0 <= top < bottom <= 1:
            return left, top, right, bottom
    except ValueError:
        pass
    raise BadInput("give the box as left,top,right,bottom, each from 0 to 1, like 0.2,0.5,0.4,0.8")


def changes_in(folder: Path, entries: Sequence[Entry], box: Box, most: int = 10) -> list[Change]:
    """Return the clearest changes first. Only pictures that are framed like most of them are compared."""
    if not (entries := _framed_alike([entry for entry in entries if not entry.is_doubted])):
        return []
    times = np.array([entry.time for entry in entries])
    evenly = np.searchsorted(times, np.linspace(times[0], times[-1], _MOST_READ))
    picks = range(len(entries)) if len(entries) <= _MOST_READ else np.unique(evenly).tolist()
    read = {pick: look for pick in picks if (look := _look_of(folder / entries[pick].file, box)) is not None}
    if len(read) < 2 * _LEAST_ON_A_SIDE:
        return []
    picks, looks = list(read), np.array(list(read.values()))
    changes = []
    for split, window, score in _best_splits(looks, most):
        towards, middle = _dividing_line(looks[:, 0], split, window)
        between = range(picks[split - 1], picks[split] + 1)
        first = _first_after(folder, entries, between, box, towards, middle)
        changes.append(Change(entries[first - 1], entries[first], score))
    return changes


def _framed_alike(entries: list[Entry]) -> list[Entry]:
    """Return the largest group of entries that are framed alike. A box means one thing only from one camera."""
    framings = list(dict.fromkeys(entry.framing for entry in reversed(entries)))
    groups: list[set[object]] = []
    while framings:
        groups.append({framing for framing in framings if framing.is_like(framings[0])})
        framings = [framing for framing in framings if framing not in groups[-1]]
    return max(
        ([entry for entry in entries if entry.framing in group] for group in groups), key=len, default=[]
    )


def _look_of(path: Path, box: Box) -> Floats | None:
    """Return two unit vectors: one for the box, and one for the rest of the picture. None if it cannot be read."""
    from PIL import Image

    try:
        with Image.open(path, formats=["JPEG"]) as image:
            least = _SIDE / min(box[2] - box[0], box[3] - box[1])
            image.draft("RGB", (round(least), round(least)))
            picture = image.convert("RGB")
    except OSError:
        return None
    corners = np.reshape(box, (2, 2))
    reach = _AROUND * (corners[1] - corners[0])
    wider = np.clip(corners + np.outer([-1, 1], reach), 0, 1)
    size = round(_SIDE * (1 + 2 * _AROUND))
    near = picture.resize((size, size), Image.Resampling.BOX, tuple((wider * picture.size).ravel()))
    whole = picture.resize((size, size), Image.Resampling.BOX)
    in_the_box = _mask((corners - wider[0]) / (wider[1] - wider[0]), size)
    return np.array([_described(near, in_the_box), _described(whole, 1 - _mask(wider, size))])


def _mask(corners: Floats, size: int) -> Floats:
    (left, top), (right, bottom) = np.round(corners * size).astype(int)
    mask = np.zeros((size, size))
    mask[top:bottom, left:right] = 1
    return mask


def _described(picture: Any, mask: Floats) -> Floats:
    import cv2

    from ptzd_calibration.checking.picture import gradients

    pixels = np.asarray(picture, np.float32)
    across, down = gradients(pixels.mean(axis=2), 0.8)
    weight = mask / (across**2 + down**2 + _NOISE**2)
    edges = np.dstack([(across**2 - down**2) * weight, 2 * across * down * weight])
    shades = np.log(pixels + 8)
    shades -= shades.mean(axis=(0, 1))
    shades = (
        np.dstack([shades.mean(axis=2), 3 * (shades - shades.mean(axis=2, keepdims=True))]) * mask[..., None]
    )
    parts = [
        cv2.resize(plane, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA).ravel()
        for plane, scale in ((edges, 0.5), (shades, 0.25))
    ]
    return np.concatenate([part / (2**0.5 * max(float(np.linalg.norm(part)), 0.5)) for part in parts])


def _best_splits(looks: Floats, most: int) -> list[tuple[int, int, float]]:
    """Return where the pictures divide best: the first after, how many on each side said so, and the score."""
    likeness = np.einsum("ipd,jpd->pij", looks, looks, optimize=True)
    edges = [0, len(looks)]
    found: list[tuple[int, int, float]] = []
    while len(found) < most:
        scores = [
            (_score(likeness, max(start, split - window), split, min(end, split + window)), split, window)
            for start, end in pairwise(edges)
            for split in range(start + _LEAST_ON_A_SIDE, end - _LEAST_ON_A_SIDE + 1)
            for window in _WINDOWS
        ]
        if not scores or max(scores)[0] < _LEAST_SCORE:
            break
        score, split, window = max(scores)
        found.append((split, window, score))
        edges = sorted([*edges, split])
    return sorted(found, key=lambda split: -split[2])


def _score(likeness: Floats, start: int, split: int, end: int) -> float:
    def within(first: int, last: int) -> Floats:
        block, count = likeness[:, first:last, first:last], last - first
        return np.asarray(
            (block.sum(axis=(1, 2)) - np.trace(block, axis1=1, axis2=2)) / (count * (count - 1))
        )

    across = likeness[:, start:split, split:end].mean(axis=(1, 2))
    box, rest = (within(start, split) + within(split, end)) / 2 - across
    count = 2 / (1 / (split - start) + 1 / (end - split))
    return float((box - _LIGHT * max(0, rest)) * count / (count + 4))


def _dividing_line(looks: Floats, split: int, window: int) -> tuple[Floats, float]:
    before, after = (
        looks[max(0, split - window) : split].mean(axis=0),
        looks[split : split + window].mean(axis=0),
    )
    return after - before, float((after - before) @ (looks[split - 1] + looks[split]) / 2)


def _first_after(
    folder: Path, entries: Sequence[Entry], between: range, box: Box, towards: Floats, middle: float
) -> int:
    """Find the very picture, among those that were skipped. A passer-by in one of them must not decide."""
    while len(between) > 2:
        picks = np.unique(np.linspace(between[0], between[-1], 24).round().astype(int)).tolist()
        looks = (_look_of(folder / entries[pick].file, box) for pick in picks[1:-1])
        leanings = [0.0 if look is None else np.sign(look[0] @ towards - middle) for look in looks]
        last_before = int(np.argmin(np.cumsum([0, *leanings])))
        between = range(picks[last_before], picks[last_before + 1] + 1)
    return between[-1]
