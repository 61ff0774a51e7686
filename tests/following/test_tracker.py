import numpy as np
import pytest

from ptzd.following.tracker import MOST_TRACKS, Report, Tracker
from ptzd.following.tracks import SITE, Sighting


def feed(tracker, seconds, seen, detector="radar", start=0, **keys):
    """`seen` gives the ids and places at each time."""
    rng = np.random.default_rng(0)
    for time in np.arange(start, start + seconds, 0.2).tolist():
        sightings = [
            Sighting(name, "person", *(place + rng.normal(0, 0.3, 2)), 0.3) for name, place in seen(time)
        ]
        tracker.take(Report(detector, SITE, time, sightings, **keys), time)
        tracker.drop_lost(time)


@pytest.mark.parametrize(
    "seen",
    [
        lambda time: [("a", (time, 5))],
        lambda time: [(None, (time, 5))],
        lambda time: [(f"{time}", (time, 5))],
        lambda time: [("a" if time < 4 else "b", (time, 5))] if not 4 < time < 6 else [],
    ],
    ids=["one id", "no id", "a new id each time", "a new id after a gap"],
)
def test_a_walker_has_one_track_that_says_where_they_will_be(seen):
    feed(tracker := Tracker(), 10, seen)
    [track] = tracker.tracks.values()
    assert track.number == 1
    assert track.predicted(12)[:2] == pytest.approx((12, 5), abs=1)


def test_two_detectors_share_a_track_though_one_is_late():
    tracker = Tracker()
    for time in np.arange(1, 8, 0.2).tolist():
        for detector, when in (("radar", time), ("camera", time - 1)):
            tracker.take(Report(detector, SITE, when, [Sighting(detector, "person", when, 5, 0.3)]), time)
    [track] = (track for track in tracker.tracks.values() if tracker.is_present(track, 8))
    assert track.predicted(9)[:2] == pytest.approx((9, 5), abs=0.3)


def test_two_who_walk_together_stay_two_when_each_has_a_message_of_its_own():
    tracker = Tracker()
    for step in range(20):
        name, y = (("a", 5), ("b", 5.6))[step % 2]
        tracker.take(
            Report("frigate", SITE, step / 2, [Sighting(name, "person", step / 2, y, 0.3)], False), step / 2
        )
    assert len(tracker.tracks) == 2


def test_an_id_that_is_used_again_far_away_is_someone_else():
    feed(tracker := Tracker(), 6, lambda time: [("1", (time, 5) if time < 4 else (40, 40))])
    assert len(tracker.tracks) == 2


def test_what_never_moves_counts_only_the_first_time_but_one_who_walks_from_there_does():
    feed(tracker := Tracker(), 30, lambda time: [(None, (3, 3))] if time % 10 < 2 else [])
    feed(tracker, 1, lambda _: [(None, (3, 3))], start=30)
    [track] = tracker.tracks.values()
    assert not track.counts
    feed(tracker, 3, lambda time: [(None, (time - 28, 3))], start=31)
    assert track.counts


def test_it_has_room_for_only_so_many():
    crowd = [Sighting(str(number), "person", 10 * number, 0, 0.3) for number in range(MOST_TRACKS + 7)]
    assert Tracker().take(Report("radar", SITE, 0, crowd), 0) == 7
