"""Profiles that start and end with the sun."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from ptzd.site.model.sun import SunTime
from tests.support.sites import make_site

PLACES = {
    "Europe/London": (51.508, -0.126),
    "Australia/Sydney": (-33.868, 151.207),
    "Europe/Oslo": (69.649, 18.956),
}


def minutes_due(zone, day, **profile):
    """The times of one day at which a profile is in force."""
    lat, lon = PLACES[zone]
    site = make_site({}, {}, timezone=zone, location={"lat": lat, "lon": lon}, profiles={"p": profile})
    midnight = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone))
    times = (midnight + timedelta(minutes=minute) for minute in range(1440))
    return [time.hour * 60 + time.minute for time in times if site.scheduled_profile(time.timestamp())]


@pytest.mark.parametrize(
    ("zone", "day", "rises", "sets"),
    [
        ("Europe/London", "2026-06-21", (4, 43), (21, 21)),
        ("Europe/London", "2026-12-21", (8, 4), (15, 53)),
        ("Australia/Sydney", "2026-12-21", (5, 41), (20, 5)),
    ],
)
def test_day_and_night_are_as_in_the_almanac(zone, day, rises, sets):
    light = minutes_due(zone, day, start="sunrise", end="sunset")
    assert [light[0], light[-1]] == pytest.approx(
        [60 * hour + minute for hour, minute in (rises, sets)], abs=2
    )
    assert sorted(light + minutes_due(zone, day, start="sunset", end="sunrise")) == list(range(1440))
    assert minutes_due(zone, day, start="Sunrise + 1h", end="sunset-30m") == light[60:-30]


@pytest.mark.parametrize(("day", "dark"), [("2026-06-21", 0), ("2026-12-21", 1440)])
def test_a_polar_day_has_no_night_and_a_polar_night_no_day(day, dark):
    assert len(minutes_due("Europe/Oslo", day, start="sunset", end="sunrise")) == dark


def test_an_evening_that_ends_before_the_sun_sets_is_left_out():
    assert minutes_due("Europe/London", "2026-06-21", start="sunset", end="21:00") == []


@pytest.mark.parametrize(("text", "words"), [("sundown", "like sunset"), ("sunset+5h", "at most 4 hours")])
def test_a_bad_time_says_how_to_write_it(text, words):
    with pytest.raises(ValueError, match=words):
        SunTime.parse(text)
