import numpy as np

from ptzd.history import index, upkeep
from ptzd.history.entry import Entry
from ptzd.history.framing import Framing

DAY, NOW = 86_400, 1_800_000_000


def filled(files, days):
    framing = Framing("gate", "c", "", "1", None)
    files.add([(Entry(framing, float(time)), b"x") for time in range(NOW - days * DAY, NOW, 300)])


def times(files):
    return np.array([entry.time for entry in files.between("gate", 0, NOW)])


def test_old_pictures_are_thinned_before_any_day_is_dropped(tmp_path):
    with index.opened(tmp_path) as files:
        filled(files, 6)
        upkeep.shrink(files, 600 * 4096, NOW)
        kept = times(files)
    assert 550 < len(kept) == len(list(tmp_path.glob("pictures/*/*/*"))) <= 600
    assert kept[0] == NOW - 6 * DAY
    assert np.diff(kept).max() < 4500
    assert set(np.diff(kept[kept > NOW - DAY / 4])) == {300}


def test_the_oldest_days_go_once_one_picture_an_hour_is_too_many(tmp_path):
    with index.opened(tmp_path) as files:
        filled(files, 6)
        upkeep.shrink(files, 44 * 4096, NOW)
        kept = times(files)
    assert NOW - 2.2 * DAY < kept[0] < NOW - 1.8 * DAY
    assert np.diff(kept).max() < 4500


def test_expired_pictures_leave_no_folder(tmp_path):
    with index.opened(tmp_path) as files:
        filled(files, 4)
        upkeep.expire(files, NOW - DAY)
        assert times(files)[0] == NOW - DAY
    assert len(list(tmp_path.glob("pictures/*/"))) == 2
