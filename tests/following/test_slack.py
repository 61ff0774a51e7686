import pytest
from hypothesis import given
from hypothesis import strategies as some

from ptzd.following.slack import Course, Deadline, overrun
from ptzd.planning.plan import Stop, Tour
from ptzd_drivers import Pose

TOUR = Tour(tuple(Stop(Pose(90 * number, -10), 2, 1, (name,)) for number, name in enumerate("abc")))
AWAY = Pose(0, -60)


def away_until(time, tour=TOUR):
    return Course(tour, AWAY, time, lambda *_: 2.0)


def test_it_counts_the_way_back_and_the_rest_of_the_round():
    # Back at 12 for b, at 15 for c, and at 18 for a.
    assert overrun(away_until(10), [], {name: Deadline(0, 20) for name in "abc"}, 0) == pytest.approx(-2)


def test_another_camera_that_shows_a_target_frees_this_one():
    deadlines = {"a": Deadline(0, 10), "b": Deadline(0, 60), "c": Deadline(0, 60)}
    stares = Course(Tour((Stop(Pose(0, 0), 2, 0, ("a",)),)), Pose(0, 0), 0, lambda *_: 0.0)
    assert overrun(away_until(30), [], deadlines, 0) > 0
    assert overrun(away_until(30), [stares], deadlines, 0) < 0
    assert overrun(away_until(30), [away_until(25, stares.tour)], deadlines, 0) > 0


@given(some.floats(0, 40), some.floats(0, 20), some.floats(0, 9))
def test_coming_back_sooner_is_never_worse(time, more, epoch):
    deadlines = {name: Deadline(0, 30) for name in "abc"}
    sooner, later = (overrun(away_until(until), [], deadlines, epoch) for until in (time, time + more))
    assert sooner <= later + 1e-6
