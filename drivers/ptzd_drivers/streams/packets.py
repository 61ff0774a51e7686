"""Compressed video, as plain values that can go to another thread or process."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Packet:
    """One frame, as the camera sent it."""

    content: bytes
    is_key: bool
    dts: int
    pts: int
    sent: float
    """On the monotonic clock: when it would have come, had nothing held it up more than the quickest frame."""


@dataclass(frozen=True)
class Clip:
    """A key frame and the frames after it, which together give the last one."""

    group: str
    """The same for every clip that begins with this key frame."""
    codec: str
    extradata: bytes | None
    frames: tuple[bytes, ...]


@dataclass(frozen=True)
class Header:
    """The start of an MP4."""

    codec: str
    """As RFC 6381 has it."""
    content: bytes


@dataclass(frozen=True)
class Fragment:
    """One frame of an MP4."""

    content: bytes
    is_key: bool
    sent: float
