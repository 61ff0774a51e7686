import numpy as np
import pytest

from ptzd.history.changes import changes_in
from tests.support.outside.placed_objects import real_frames, stored, trial

BOX = (0.4, 0.4, 0.65, 0.7)


def scene(rng, count, is_there):
    """Blotches in changing light, with a passer-by in the box now and then."""
    ground = np.kron(rng.uniform(60, 180, (15, 20, 3)), np.ones((8, 8, 1)))
    for number in range(count):
        frame = ground.copy()
        if is_there(number):
            frame[52:80, 68:100] = (40, 90, 200)
        if number % 97 == 50:
            frame[45:90, 70:85] = 20
        yield frame * (0.65 + 0.35 * np.sin(number / 40)) + rng.normal(0, 2, frame.shape)


def test_it_finds_the_very_pictures_among_more_than_it_reads(tmp_path):
    frames = [
        frame.clip(0, 255).astype(np.uint8)
        for frame in scene(np.random.default_rng(0), 1500, range(411, 1023).__contains__)
    ]
    entries = stored(tmp_path, frames, seconds_apart=60)
    assert sorted(entries.index(change.after) for change in changes_in(tmp_path, entries, BOX)) == [411, 1023]


def test_light_and_passers_by_are_no_change(tmp_path):
    frames = [
        frame.clip(0, 255).astype(np.uint8) for frame in scene(np.random.default_rng(1), 300, lambda _: True)
    ]
    assert changes_in(tmp_path, stored(tmp_path, frames), BOX) == []


@pytest.mark.slow
def test_on_real_frames_the_right_moment_is_first_in_nine_of_ten(tmp_path):
    frames = real_frames()
    assert sum(trial(tmp_path, frames, seed) == 0 for seed in range(100, 120)) >= 18
