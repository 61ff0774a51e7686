"""Smaller copies of a JPEG, and copies in another shape. These decode, so a daemon runs them in a worker."""

import io

_WIDTHS = (240, 480, 960, 1920)


def thumbnail_width(least_width: int) -> int | None:
    """Round up to one of a few widths, so that pages can share a copy. Returns None for the full size."""
    return next((width for width in _WIDTHS if width >= least_width), None)


def shrunk(jpeg: bytes, width: int) -> bytes:
    """Reduce by a half, a quarter or an eighth, which a JPEG can be decoded at almost for nothing."""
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


def stretched(jpeg: bytes, size: tuple[int, int]) -> bytes:
    """Resize a JPEG to exactly this width and height. A damaged one is returned as it is."""
    from PIL import Image

    try:
        with Image.open(io.BytesIO(jpeg), formats=["JPEG"]) as image:
            image.resize(size, Image.Resampling.BICUBIC).save(copy := io.BytesIO(), "JPEG", quality=92)
    except (OSError, ValueError, Image.DecompressionBombError):
        return jpeg  # whoever decodes it next tells of the damage
    return copy.getvalue()


def fitted(jpeg: bytes, width: int | None, quality: int | None, most_bytes: int) -> bytes:
    """Encode a JPEG again, no wider than `width`, and narrower still until it has at most `most_bytes`."""
    from PIL import Image

    try:
        with Image.open(io.BytesIO(jpeg), formats=["JPEG"]) as image:
            width = min(width or image.width, image.width)
            if width == image.width and not quality and len(jpeg) <= most_bytes:
                return jpeg
            image.draft("RGB", (width, 1))
            while True:
                size = width, max(1, round(width * image.height / image.width))
                image.resize(size, Image.Resampling.BILINEAR).save(
                    copy := io.BytesIO(), "JPEG", quality=quality or 85
                )
                if copy.tell() <= most_bytes or width <= 64:
                    return copy.getvalue()
                width = max(64, int(0.9 * width * (most_bytes / copy.tell()) ** 0.5))
    except (OSError, ValueError, Image.DecompressionBombError):
        return jpeg
