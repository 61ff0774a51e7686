"""What the daemon asks of the worker that compares pictures. Only the worker loads OpenCV."""

from collections.abc import Collection
from dataclasses import dataclass, field

from ptzd.runtime.storage.references import References
from ptzd_calibration.checking.verdict import Aim, Glance, Verdict
from ptzd_drivers.head import Goal, Pose

_AT_A_PRESET = (0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Check:
    """A picture to be judged, with what the worker must know about its view."""

    jpeg: bytes
    goal: Goal
    targets: tuple[str, ...]
    time: float
    """In Unix time."""
    may_learn: bool = True
    """Nothing else suggests a fault, so a view with nothing to go by may be taken as it is."""
    in_use: Collection[Goal] = ()
    group: str | None = None
    is_ailing: bool = False
    """Other views are covered or blurred, so a new one is learnt only if it is as good as they usually are."""
    taken_at: Pose | None = None
    """For a head that lands a little differently each time, and knows where from its picture."""

    @property
    def aim(self) -> Aim:
        """The pan, tilt and zoom at which the picture was taken, or a fixed stand-in for a preset."""
        return _AT_A_PRESET if isinstance(self.goal, str) else self.taken_at or self.goal


@dataclass(frozen=True)
class LastMatch:
    """A view's latest picture that was compared in full, if it matched."""

    glance: Glance
    aim: Aim
    confirmed_at: float
    """The time of the view's stored picture. Another means that its references have changed."""
    verdict: Verdict


@dataclass
class Memory:
    """What is remembered of a camera's last pictures.

    The daemon keeps it, so that a worker can be replaced at any time.
    """

    fingerprint: frozenset[object] = frozenset()
    group: str | None = None
    sketches: dict[Goal, bytes | None] = field(default_factory=dict)
    """A tiny copy of each view's latest picture, or None if that was no use."""
    matches: dict[Goal, LastMatch] = field(default_factory=dict)


def examine(
    references: References, memory: Memory, focal: float, check: Check
) -> tuple[Verdict, References, Memory]:
    """Judge a picture, and return what has been learnt from it too."""
    from ptzd.runtime.checks.matching import Matcher

    return Matcher(references, focal, memory).examine(check), references, memory


def search(references: References, focal: float, jpeg: bytes, taken_at: Pose, goal: Pose) -> Verdict:
    """Look for the view at `goal` in a wider picture that was taken at `taken_at`."""
    from ptzd.runtime.checks.matching import Matcher

    return Matcher(references, focal, Memory()).search(jpeg, taken_at, goal)


def shows_something(jpeg: bytes) -> bool:
    """Return whether a JPEG can be decoded, and has any detail in it."""
    from ptzd_calibration.checking.picture import GreyPicture

    picture = GreyPicture.decode(jpeg)
    return picture is not None and picture.has_detail
