"""Joining every detector's reports into one track for each thing."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ptzd.following.habits import Habits
from ptzd.following.tracks import Sighting, Track

MOST_TRACKS = 500
_PATIENCE = 4.0
_PATIENCE_FOR_SINGLES = 10.0
"""A detector that tells of one thing at a time says nothing of one that stands still."""
_GATE, _GATE_FOR_AN_ID = 3.5, 7.0
"""Standard deviations from where a track was expected."""
_FURTHEST = 3.0
"""Seconds of its usual speed by which a thing with a new id may be off."""
_MISSED_FOR = 0.7
_BESIDE = 1.2
_STILL_AFTER = 3.0
_SETTLED_ID = 2.0


@dataclass(frozen=True)
class Report:
    """What one detector saw on one ground at one time."""

    detector: str
    ground: str
    time: float
    sightings: Sequence[Sighting]
    is_whole: bool = True
    """It lists all that the detector sees. Otherwise it is about one thing."""
    ended: Collection[str] = ()
    """The ids that will not come again."""


class Tracker:
    """The keeper of the tracks, which matches each report to them and learns each ground's habits."""

    def __init__(self) -> None:
        self.tracks: dict[int, Track] = {}
        self.habits: dict[str, Habits] = defaultdict(Habits)
        self._by_id: dict[tuple[str, str], Track] = {}
        self._reported_at: dict[tuple[str, str], float] = {}
        """By detector and ground: the time of its latest whole report."""
        self._numbers = itertools.count(1)

    def take(self, report: Report, now: float) -> int:
        """Take in a report, and return how many of its things there was no room for."""
        if report.is_whole:
            self._reported_at[report.detector, report.ground] = report.time
        matched: dict[Track, Sighting] = {}
        strangers = []
        for sighting in report.sightings:
            track = self._by_id.get((report.detector, sighting.id)) if sighting.id else None
            if track and track not in matched and _could_be(track, sighting, report):
                matched[track] = sighting
            elif sighting.label:  # one with no label only carries a known track on
                strangers.append(sighting)
        free = [track for track in self.tracks.values() if track not in matched] if strangers else []
        pairs, strangers = _paired(
            [track for track in free if _is_free(track, report)], strangers, report.time
        )
        for track in _doubtful(pairs, strangers, report.time):
            track.doubt(report.time)
        for track, sighting in (matched | pairs).items():
            track.update(sighting, report.time)
            self._note(track, sighting, report, now)
        room = MOST_TRACKS - len(self.tracks)
        for sighting in strangers[:room]:
            self._note(self._begin(sighting, report), sighting, report, now)
        for ended in report.ended:
            if (track := self._by_id.pop((report.detector, ended), None)) and len(track.ids) == 1:
                track.ids[report.detector] = None, *track.ids[report.detector][1:]
                track.lost_at = min(track.lost_at, now + _PATIENCE / 2)
        return max(0, len(strangers) - room)

    def is_present(self, track: Track, now: float) -> bool:
        """Return whether a track is worth aiming at: it was seen lately, and its detectors have not all missed it."""
        if now - track.seen_at > _PATIENCE:
            return False
        latest = (self._reported_at.get((detector, track.ground), -math.inf) for detector in track.ids)
        return min(latest) - track.seen_at < _MISSED_FOR

    def drop_lost(self, now: float) -> list[Track]:
        """End the tracks that nothing has reported for a while, and return them."""
        lost = [track for track in self.tracks.values() if track.lost_at < now]
        for track in lost:
            del self.tracks[track.number]
            for detector in track.ids:
                self._forget_id(track, detector)
            if not track.has_moved:
                self.habits[track.ground].note_still(track)
        self._reported_at = {
            key: time for key, time in self._reported_at.items() if now - time < _PATIENCE * 5
        }
        return lost

    def _begin(self, sighting: Sighting, report: Report) -> Track:
        _, label, x, y, error = sighting
        track = Track(next(self._numbers), label, report.ground, report.time, x, y, error)
        track.is_scenery = self.habits[report.ground].is_still_at(x, y, report.time)
        self.tracks[track.number] = track
        return track

    def _note(self, track: Track, sighting: Sighting, report: Report, now: float) -> None:
        known_as, since, _ = track.ids.get(report.detector, (sighting.id, report.time, 0))
        if known_as != sighting.id:
            if report.time - since > _SETTLED_ID:
                track.doubt(report.time)
            self._forget_id(track, report.detector)
            since = report.time
        track.ids[report.detector] = sighting.id, since, report.time
        if sighting.id:
            self._by_id[report.detector, sighting.id] = track
        track.lost_at = max(track.lost_at, now + (_PATIENCE if report.is_whole else _PATIENCE_FOR_SINGLES))
        if track.has_moved:
            self.habits[track.ground].note_walked(track.x, track.y)
        elif track.seen_at - track.began > _STILL_AFTER:
            self.habits[track.ground].note_still(track)

    def _forget_id(self, track: Track, detector: str) -> None:
        if self._by_id.get(key := (detector, track.ids[detector][0] or "")) is track:
            del self._by_id[key]


def _could_be(track: Track, sighting: Sighting, report: Report) -> bool:
    """Return whether a known id is still the same thing. Some detectors use their ids again."""
    x, y, variance = track.predicted(report.time)
    reach = _GATE_FOR_AN_ID * math.sqrt(variance + sighting.error**2) + track.kind.speed
    return track.ground == report.ground and math.hypot(sighting.x - x, sighting.y - y) < reach


def _is_free(track: Track, report: Report) -> bool:
    """Return whether a stranger could be this track, and is not just another thing beside it."""
    known_as, _, last = track.ids.get(report.detector, (None, 0, -math.inf))
    if track.ground != report.ground or last == report.time:
        return False
    return report.is_whole or known_as is None or report.time - last > _PATIENCE


def _paired(
    tracks: list[Track], strangers: list[Sighting], time: float
) -> tuple[dict[Track, Sighting], list[Sighting]]:
    """Pair the likeliest first. Return the pairs, and the strangers that are left."""
    if not (tracks and strangers):
        return {}, strangers
    expected = np.array([(*track.predicted(time), _FURTHEST * track.kind.speed) for track in tracks])
    seen = np.array([sighting[2:] for sighting in strangers])
    squares = ((expected[:, None, :2] - seen[:, :2]) ** 2).sum(axis=-1)
    variances = expected[:, 2:3] + seen[:, 2] ** 2
    is_near = (squares < _GATE**2 * variances) & (squares < (expected[:, 3:] + _GATE * seen[:, 2]) ** 2)
    rows, columns = np.nonzero(is_near)
    costs = (squares / variances + 2 * np.log(variances))[rows, columns]
    pairs: dict[Track, Sighting] = {}
    taken = set()
    for index in np.argsort(costs)[: 8 * len(strangers)].tolist():
        track, column = tracks[rows[index]], int(columns[index])
        if track not in pairs and column not in taken and track.label == strangers[column].label:
            pairs[track] = strangers[column]
            taken.add(column)
    return pairs, [sighting for column, sighting in enumerate(strangers) if column not in taken]


def _doubtful(pairs: dict[Track, Sighting], unpaired: list[Sighting], time: float) -> list[Track]:
    """Pick the tracks that were paired by place alone after a gap, or right beside something else."""
    if not pairs:
        return []
    places = np.array([sighting[2:4] for sighting in (*pairs.values(), *unpaired)])
    neighbours = (np.linalg.norm(places[: len(pairs), None] - places, axis=-1) < _BESIDE).sum(axis=1) - 1
    return [
        track
        for track, count in zip(pairs, neighbours, strict=True)
        if count or time - track.seen_at > _MISSED_FOR
    ]
