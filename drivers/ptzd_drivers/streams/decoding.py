"""From a clip to a JPEG of its last frame. This is slow, and trusts no byte, so a daemon runs it in a worker."""

import io
import threading
from dataclasses import dataclass

import av

from ptzd_drivers.errors import Unreachable
from ptzd_drivers.http.jpeg import MOST_PIXELS
from ptzd_drivers.streams.packets import Clip

_MOST_DECODERS = 4


@dataclass
class _Decoder:
    context: av.VideoCodecContext
    frames_read: int = 0
    latest: av.VideoFrame | None = None


_decoders: dict[str, _Decoder] = {}
"""By group, so that the next picture of a long group does not start from its key frame again."""
_lock = threading.Lock()


def last_picture(clip: Clip) -> bytes:
    """Decode a clip, and return its last frame as a JPEG. Raise Unreachable if that fails."""
    with _lock:
        try:
            decoder = _decoders.pop(clip.group, None)
            if decoder is None or decoder.frames_read > len(clip.frames):
                decoder = _new_decoder(clip)
            for content in clip.frames[decoder.frames_read :]:
                decoder.latest = [decoder.latest, *decoder.context.decode(av.Packet(content))][-1]
            decoder.frames_read = len(clip.frames)
            if decoder.latest is None:  # it holds frames back, in case they come out of order
                frame = [None, *decoder.context.decode(None)][-1]
            else:
                frame, _decoders[clip.group] = decoder.latest, decoder
            if len(_decoders) > _MOST_DECODERS:
                del _decoders[next(iter(_decoders))]
        except (av.error.FFmpegError, ValueError):
            frame = None
        if frame is None:
            raise Unreachable("its stream cannot be decoded")
        frame.to_image().save(jpeg := io.BytesIO(), "JPEG", quality=95)  # type: ignore[no-untyped-call]
        return jpeg.getvalue()


def _new_decoder(clip: Clip) -> _Decoder:
    context = av.CodecContext.create(clip.codec, "r")
    assert isinstance(context, av.VideoCodecContext)
    context.extradata = clip.extradata
    context.thread_count = 1
    context.options = {"max_pixels": str(MOST_PIXELS)}
    return _Decoder(context)
