from collections import Counter

import cv2
import numpy as np
import pytest

from ptzd.runtime.checks.matching import MOST_REFERENCES
from ptzd_calibration.checking.compare import Comparison
from tests.support.outside.real_pictures import (
    OneView,
    against,
    cropped,
    encoded,
    frames,
    pixels,
    shift_errors,
    wrong_pairs,
)

SPOILERS = {
    "blocked": [
        lambda image: image * 0 + 90,
        lambda image: image * 0.04,
        lambda image: image * 0.15 + 170,
        lambda image: np.where(np.arange(image.shape[1])[:, None] < 0.6 * image.shape[1], 40, image),
    ],
    "blurred": [lambda image: cv2.GaussianBlur(image, (0, 0), 4), lambda image: cv2.blur(image, (21, 21))],
    "different": [lambda image: image[::-1, ::-1]],
}


@pytest.mark.slow
def test_nine_days_and_nights_raise_nothing_and_are_kept_within_bounds(tmp_path):
    view = OneView(tmp_path)
    kinds = [view.check(jpeg).kind for jpeg in frames("day-and-night")]
    assert kinds.count("matches") >= 0.95 * len(kinds), Counter(kinds)
    assert all("matches" in kinds[start : start + 3] for start in range(len(kinds) - 2))
    stored = list(tmp_path.glob("references/*/*.jpg"))
    assert 2 < len(stored) <= MOST_REFERENCES + 1
    assert all(path.stat().st_mode & 0o077 == 0 for path in (*stored, tmp_path / "references"))


@pytest.mark.slow
def test_known_shifts_are_found():
    jpegs = frames("day-and-night")
    assert np.mean(shift_errors(jpegs[1:], jpegs[0]) <= 3) >= 0.98


@pytest.mark.slow
def test_no_wrong_scene_is_accepted():
    assert not [pair for pair in wrong_pairs(step=5) if against(*pair).found]


@pytest.mark.slow
def test_a_slow_drift_is_not_followed():
    view = OneView()
    for number, jpeg in enumerate(frames("day-and-night")[:60]):
        verdict = view.check(cropped(jpeg, right=number // 2))
    assert verdict.kind == "shifted"
    assert 640 * verdict.shift[0] == pytest.approx(29, abs=3)


@pytest.mark.slow
@pytest.mark.parametrize("at", [(0.03, 0.07), (0.3, 0.5)])
@pytest.mark.parametrize(
    ("kind", "spoil"), [(kind, spoil) for kind, some in SPOILERS.items() for spoil in some]
)
def test_a_fault_is_named_and_never_learnt_whatever_the_clock_says(kind, spoil, at):
    image = pixels(frames("day-and-night")[7]).astype("f4")
    view = OneView()

    def check(picture, second):
        return view.check(encoded(picture, f"21-12-2026 Mon 10:00:{second:02}" + " " * second, at)).kind

    assert [check(image, second) for second in (0, 1)] == ["unknown", "matches"]
    assert {check(spoil(image), second) for second in range(2, 6)} == {kind}
    assert check(image, 6) == "matches"


def test_a_frozen_picture_under_a_running_clock_is_frozen():
    image = pixels(frames("day-and-night")[7])
    view = OneView()
    assert [view.check(encoded(image, f"10:00:0{second}")).kind for second in range(3)][1:] == ["frozen"] * 2


def test_a_picture_that_is_black_from_the_start_is_blocked():
    view = OneView()
    assert view.check(encoded(np.zeros((480, 640, 3)))).kind == "blocked"
    assert view.references.views == {}


@pytest.mark.parametrize("jpeg", [b"", b"\xff\xd8 no picture", encoded(np.zeros((8, 8, 3)))])
def test_what_is_no_picture_cannot_be_told_and_is_not_learnt(jpeg):
    view = OneView()
    assert {view.check(jpeg).kind for _ in range(3)} == {"unknown"}
    assert view.references.views == {}


def confirmed_view(image):
    view = OneView()
    view.check(encoded(image, "0"))
    assert view.check(encoded(image, "00"), after=60).kind == "matches"
    return view


def test_an_unchanged_view_is_compared_in_full_only_every_ten_minutes(monkeypatch):
    image = pixels(frames("day-and-night")[4])
    view, comparisons = confirmed_view(image), []
    judge = Comparison.judge
    monkeypatch.setattr(Comparison, "judge", lambda *given: comparisons.append(1) or judge(*given))
    kinds = {view.check(encoded(image, "0" * count), after=60).kind for count in range(3, 15)}
    assert kinds == {"matches"}
    assert len(comparisons) == 1


@pytest.mark.parametrize("frame", range(0, 90, 15))
def test_a_glance_lets_no_fault_pass_that_the_full_comparison_finds(frame):
    image = pixels(frames("day-and-night")[frame])
    spoilt = [spoil(image) for spoilers in SPOILERS.values() for spoil in spoilers]
    for changed in [*spoilt, np.roll(image, 7, axis=1), np.roll(image, 7, axis=0)]:
        soon, later = (confirmed_view(image).check(encoded(changed, "000"), after) for after in (60, 7200))
        assert soon.kind == later.kind
