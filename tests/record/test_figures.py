"""The figures that are derived from the record, against a count made second by second."""

import random
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptzd.errors import BadInput
from ptzd.record import writing
from ptzd.record.calendar import Calendar, duration
from ptzd.record.entries import EVIDENCE, Batch, CameraSpan, Chunk, Demand, TargetSpan, Visit, Withdrawal
from tests.support.bench import NOON
from tests.support.record import report

CALENDAR = Calendar("UTC")
START = NOON + 10 * 3600
LENGTH = 5 * 3600
PARTS = {"gate": {"gate": 1.0}, "fence": {"fence#a": 0.25, "fence#b": 0.75}}
LIMIT = 150


class Run:
    """Random visits over a midnight, with outages and withdrawals. Every time is a whole second."""

    def __init__(self, folder, seed):
        rng = random.Random(seed)
        self.running = np.zeros(LENGTH, bool)
        self.visits, self.withdrawals, chunks, time = [], [], [], 0
        while time < LENGTH:
            end = min(LENGTH, time + rng.randint(300, 1500))
            self.running[time:end] = True
            visits = [visit for camera in "ab" for visit in self._visits(rng, camera, time, end)]
            chunks.append(Chunk(START + time, START + end, visits, {"a": 1}))
            self.visits += visits
            time = end + (rng.choice([0, 0, 0, 40, 2500]) if end < LENGTH - 2600 else 0)
        for _ in range(4):
            since = START + rng.randint(0, LENGTH)
            targets = rng.choice([None, frozenset({"gate"}), frozenset({"fence#a"})])
            self.withdrawals.append(
                Withdrawal(rng.choice("ab"), targets, since, since + rng.randint(1, 2000))
            )
        spans = [
            TargetSpan(name, Demand(LIMIT, None if name == "gate" else parts), START, START)
            for name, parts in PARTS.items()
        ]
        cameras = [CameraSpan(name, "present", START) for name in "ab"]
        writing.add(folder, CALENDAR, Batch(chunks, self.withdrawals, spans, cameras))

    def _visits(self, rng, camera, time, end):
        while (time := time + rng.randint(1, 60)) < end:
            shown = frozenset(rng.sample(["gate", "fence#a", "fence#b"], rng.randint(1, 2)))
            left = min(end, time + rng.randint(1, 30))
            yield Visit(camera, shown, START + time, START + left, rng.choice(EVIDENCE))
            time = left

    def seen(self, part, kinds=EVIDENCE):
        times, seen = START + np.arange(LENGTH), np.zeros(LENGTH, bool)
        for camera in "ab":
            shown = np.zeros(LENGTH, bool)
            for visit in self.visits:
                if visit.camera == camera and part in visit.targets and visit.evidence in kinds:
                    shown[int(visit.start - START) : int(visit.end - START)] = True
            for taken in self.withdrawals:
                if taken.camera == camera and (taken.targets is None or part in taken.targets):
                    shown &= (times < taken.start) | (times >= taken.end)
            seen |= shown
        return seen

    def gaps(self, part):
        edges = np.flatnonzero(np.diff(np.concatenate([[True], self.seen(part), [True]])))
        return edges.reshape(-1, 2)


@given(st.integers(0, 10_000), st.booleans())
def test_every_figure_follows_from_the_visits_that_still_count(seed, is_closed):
    with tempfile.TemporaryDirectory() as name:
        run = Run(folder := Path(name), seed)
        while is_closed and (day := writing.day_to_close(folder, CALENDAR, START + 40_000)):
            writing.close_day(folder, CALENDAR, day)
        made = report(folder)
    assert made.start == START
    assert made.end == START + LENGTH
    assert made.not_running == pytest.approx((~run.running).sum(), abs=0.1)
    for name, parts in PARTS.items():
        place = made.place(name)
        assert place["watched"] + place["unwatched"] + place["not_running"] == pytest.approx(LENGTH)
        for key, kinds in (("watched", EVIDENCE), ("picture", ["picture"])):
            counted = sum(share * run.seen(part, kinds).sum() for part, share in parts.items())
            assert place[key] == pytest.approx(counted, abs=0.1)
        assert place["worst_gap"] == pytest.approx(
            max(np.diff(run.gaps(part)).max() for part in parts), abs=0.1
        )
    assert made.place("gate")["breaches"] == (np.diff(run.gaps("gate")) > LIMIT).sum()
    rows = [row for row in made.target_days() if row["name"] == "gate"]
    assert sum(row["breaches"] for row in rows) == made.place("gate")["breaches"]


@given(st.integers(0, 10_000), st.integers(0, LENGTH - 100), st.integers(50, LENGTH))
def test_the_times_add_up_to_any_period(seed, start, length):
    with tempfile.TemporaryDirectory() as name:
        run = Run(folder := Path(name), seed)
        made = report(folder, start=START + start, end=START + start + length)
    place = made.place("gate")
    assert place["watched"] + place["unwatched"] + place["not_running"] == pytest.approx(length)
    assert place["watched"] == pytest.approx(run.seen("gate")[start : start + length].sum(), abs=0.1)


def test_a_late_withdrawal_corrects_a_day_that_was_closed(tmp_path):
    Run(tmp_path, 1)
    writing.close_day(tmp_path, CALENDAR, "2026-06-19")
    everything = [Withdrawal(camera, None, START, START + LENGTH) for camera in "ab"]
    writing.add(tmp_path, CALENDAR, Batch(withdrawals=everything))
    place = report(tmp_path).place("gate")
    assert place["watched"] == 0
    assert place["breaches"] == 1
    assert place["worst_gap"] == LENGTH


def test_the_figures_outlast_the_visits(tmp_path, monkeypatch):
    Run(tmp_path, 2)
    before = report(tmp_path).as_json()
    writing.close_day(tmp_path, CALENDAR, "2026-06-19")
    monkeypatch.setattr(writing, "VISIT_DAYS", 1)
    writing.prune(tmp_path, CALENDAR, 400)
    after = report(tmp_path, start=START + 600, end=START + LENGTH)
    assert after.start == START  # only the whole day can be had now
    assert after.place("gate")["watched"] == pytest.approx(before["places"][1]["watched"])
    assert after.place("gate")["breaches"] == before["places"][1]["breaches"]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("saturday 03:12", "2026-06-13 03:12:00"),
        ("Fri 13:00", "2026-06-19 13:00:00"),
        ("15:00", "2026-06-18 15:00:00"),
        ("yesterday", "2026-06-18 00:00:00"),
        ("2026-01-05 07:00", "2026-01-05 07:00:00"),
        ("2026-01-05T06:00:00Z", "2026-01-05 07:00:00"),
        (str(NOON), "2026-06-19 14:00:00"),
    ],
)
def test_times_are_read_on_the_sites_clock(text, meant):
    berlin = Calendar("Europe/Berlin")
    assert berlin.words(berlin.parse(text, NOON)) == meant


@pytest.mark.parametrize("text", ["", "soon", "25:00", "nan", "1e99", "9" * 30, "2026-13-01"])
def test_anything_else_is_no_time(text):
    with pytest.raises(BadInput, match="is no time"):
        CALENDAR.parse(text, NOON)


def test_durations():
    assert list(map(duration, (59, 125, 3600, 90_000))) == ["59 s", "2 min 5 s", "1 h", "1 d 1 h"]
