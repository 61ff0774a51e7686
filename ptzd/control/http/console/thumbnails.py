"""Smaller copies of pictures, so that a wall of tiles takes little bandwidth and little decoding."""

import io
from functools import lru_cache

_WIDTHS = (240, 480, 960, 1920)


def shrunk(jpeg: bytes, least_width: int) -> bytes:
    width = next((own for own in _WIDTHS if own >= least_width), None)
    return _shrunk(jpeg, width) if width else jpeg


@lru_cache(maxsize=16)
def _shrunk(jpeg: bytes, width: int) -> bytes:
    """By a half, a quarter or an eighth, which a JPEG can be decoded at almost for nothing."""
    from PIL import Image

    try:
        with Image.open(io.BytesIO(jpeg), formats=["JPEG"]) as image:
            if image.width < 2 * width:
                return jpeg
            image.draft("RGB", (width, 1))
            image.save(smaller := io.BytesIO(), "JPEG", quality=82)
    except (OSError, ValueError, Image.DecompressionBombError):
        return jpeg  # the browser may make more of it
    return smaller.getvalue()
