"""What the daemon asks of the worker that finds pictures in panoramas. The worker keeps each panorama's features."""

import io
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ptzd.runtime.storage import panoramas
from ptzd.runtime.storage.state_dir import write_file
from ptzd_calibration.checking.verdict import Aim
from ptzd_calibration.vision.lens import Lens

if TYPE_CHECKING:
    from ptzd_calibration.vision.atlas import Sheet
    from ptzd_calibration.vision.locator import Locator

_VERSION = 1
_MOST_OPEN = 64
_open: dict[Path, tuple[tuple[int, int], "Locator | None"]] = {}
"""By panorama: which file it was, and its locator."""


def is_ready(panorama: Path) -> bool:
    """Load a panorama's features, and return whether the panorama can be used."""
    return _locator(panorama) is not None


def locate(
    panorama: Path, jpeg: bytes, lens: Lens, most_zoom: float, near: Aim | None
) -> tuple[Aim | None, bool, bool]:
    """Return where a picture was taken from, whether it is worth learning, and whether it shows nothing."""
    if (locator := _locator(panorama)) is None:
        return None, False, False
    return locator.locate(jpeg, lens, most_zoom, near), locator.has_news, locator.was_blank


def learn(panorama: Path) -> None:
    """Keep the features of the picture that was found last. The picture itself is not kept."""
    if (locator := _locator(panorama)) is None or not locator.has_news:
        return
    locator.learn()
    _save(panorama, locator)


def _save(panorama: Path, locator: "Locator") -> None:
    arrays = {
        "version": np.array([_VERSION, _open[panorama][0][0]]),
        "counts": np.array([len(sheet.rays) for sheet in locator.sheets]),
        "zooms": np.array([sheet.zoom for sheet in locator.sheets]),
        "rays": np.concatenate([sheet.rays for sheet in locator.sheets]).astype(np.float32),
        "descriptors": np.concatenate([sheet.descriptors for sheet in locator.sheets]),
    }
    np.savez(content := io.BytesIO(), allow_pickle=False, **arrays)
    with suppress(OSError):  # the history tells of a full disk
        write_file(panoramas.learnt_path(panorama), content.getvalue(), durable=False, mode=0o600)


def with_detail(panorama: Path, aims: Sequence[Aim], lens: Lens) -> list[Aim]:
    """Pick the aims at which the panorama has enough detail to find a picture."""
    return locator.with_detail(aims, lens) if (locator := _locator(panorama)) else []


def _locator(panorama: Path) -> "Locator | None":
    import cv2

    from ptzd_calibration.vision.locator import Locator

    try:
        stat = panorama.stat()
        if panorama not in _open or _open[panorama][0] != (stat.st_size, stat.st_mtime_ns):
            image = cv2.imdecode(np.frombuffer(panorama.read_bytes() or b"?", np.uint8), cv2.IMREAD_GRAYSCALE)
            sheets = _sheets_of(panorama, stat.st_size)
            locator = None if image is None else Locator(image, sheets)
            _open[panorama] = (stat.st_size, stat.st_mtime_ns), locator
            if locator and not sheets:
                _save(panorama, locator)
    except OSError:
        _open.pop(panorama, None)
        return None
    if len(_open) > _MOST_OPEN:
        del _open[next(path for path in _open if path != panorama)]
    return _open[panorama][1]


def _sheets_of(panorama: Path, size: int) -> "list[Sheet]":
    """Read the saved features, unless they are damaged or of another panorama. They can be found again."""
    from ptzd_calibration.vision.atlas import Sheet

    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        stored = dict(np.load(io.BytesIO(panoramas.learnt_path(panorama).read_bytes())))
        if stored["version"].tolist() == [_VERSION, size]:
            parts = (
                np.split(stored[key], np.cumsum(stored["counts"])[:-1]) for key in ("rays", "descriptors")
            )
            return [Sheet(*sheet) for sheet in zip(*parts, stored["zooms"].tolist(), strict=True)]
    return []
