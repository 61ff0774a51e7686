"""From visits to figures. Nothing here does I/O."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ptzd.record.entries import EVIDENCE, ROUNDING, CameraSpan, TargetSpan
from ptzd.record.figures import Breach, CameraFigures, Figures, TargetFigures, overlapping_as_one
from ptzd.record.intervals import clipped, holes, intervals, shared_length, union
from ptzd.record.visits import Shown, Visits
from ptzd_calibration.rotations import Floats

MOST_LISTED = 20
"""Breaches of one target in one stretch."""


@dataclass(frozen=True)
class Excerpt:
    """What is on record between two times. Every span in it has an end."""

    start: float
    end: float
    running: Floats
    visits: Visits
    targets: Sequence[TargetSpan]
    cameras: Sequence[CameraSpan]
    period: tuple[float, float] = (-math.inf, math.inf)
    """That of the report. What lies outside it is no part of any gap's length."""


def figures_of(excerpt: Excerpt, start: float, end: float, moves: Mapping[str, int]) -> Figures:
    """Derive a stretch's figures. The excerpt must reach beyond it by more than any limit, on both sides."""
    running = clipped(excerpt.running, start, end)
    figures = Figures(shared_length(running, intervals([start, end])))
    by_name = defaultdict(list)
    for span in sorted(excerpt.targets, key=lambda span: span.start):
        by_name[span.name].append(span)
    for name, spans in by_name.items():
        if any(min(span.since, span.start) < end and _end_of(span) > start for span in spans):
            figures.targets[name], breaches = _target(excerpt, spans, start, end, running)
            figures.breaches += breaches
    figures.cameras = _cameras(excerpt.cameras, running, moves)
    return figures


def _target(
    excerpt: Excerpt, spans: Sequence[TargetSpan], start: float, end: float, running: Floats
) -> tuple[TargetFigures, list[Breach]]:
    figures = TargetFigures()
    late: list[Breach] = []
    for run in _runs_of(spans):
        asked = clipped(running, run[0].start, _end_of(run[-1]))
        figures.running += shared_length(asked, intervals([start, end]))
        first, last = max(min(run[0].since, run[0].start), excerpt.start), min(_end_of(run[-1]), excerpt.end)
        for showing, share in _alike(excerpt.visits, run[0]).items() if first < last else ():
            visits, evidence = excerpt.visits.of(showing)
            counted = 0.0
            for rank, kind in enumerate(EVIDENCE):
                seen = union(visits[evidence <= rank])
                seconds = share * shared_length(seen, asked)
                setattr(figures, kind, getattr(figures, kind) + max(0.0, seconds - counted))
                counted = seconds
            figures.watched += counted
            gaps = holes(seen, first, last)
            gaps = gaps[(gaps[:, 1] > start) & (gaps[:, 0] < end)]
            figures.worst_gap = max(figures.worst_gap, _longest(gaps, run, (start, end), excerpt.period))
            late += _too_long(gaps, run, excerpt)
    demand = next((span for span in reversed(spans) if span.start < end), spans[0]).demand
    figures.max_gap, figures.blind, figures.why = demand.max_gap, demand.blind, demand.why
    listed, figures.unlisted_breaches = _worth_listing(late, start, end)
    return figures, listed


def _longest(
    gaps: Floats, run: Sequence[TargetSpan], stretch: tuple[float, float], period: tuple[float, float]
) -> float:
    """Return the seconds of the longest gap.

    A breach is cut to the stretch here. Its whole length comes from joining its pieces.
    """
    is_late = np.diff(gaps)[:, 0] > max(span.demand.max_gap for span in run) + ROUNDING
    cut = np.concatenate([clipped(gaps[is_late], *stretch), clipped(gaps[~is_late], *period)])
    return float(np.diff(cut).max(initial=0))


def _runs_of(spans: Sequence[TargetSpan]) -> list[list[TargetSpan]]:
    """Group the spans that follow each other and have the same parts, as a gap goes on through those."""
    runs: list[list[TargetSpan]] = []
    for span in spans:
        if runs and runs[-1][-1].end == span.start and runs[-1][-1].demand.parts == span.demand.parts:
            runs[-1].append(span)
        else:
            runs.append([span])
    return runs


def _alike(visits: Visits, span: TargetSpan) -> dict[frozenset[Shown], float]:
    """Group a target's parts by what showed them, and give each group's share."""
    parts = {span.name: 1.0} if span.demand.parts is None else span.demand.parts
    shares: dict[frozenset[Shown], float] = defaultdict(float)
    for part, share in parts.items():
        shares[visits.showing(part)] += share
    return shares or {frozenset(): 1.0}


def _too_long(gaps: Floats, run: Sequence[TargetSpan], excerpt: Excerpt) -> Iterator[Breach]:
    """Yield a breach for each gap that passes the limit which is in force at that moment."""
    for span in run:
        limit = span.demand.max_gap
        waited = np.minimum(gaps[:, 1], _end_of(span)) - gaps[:, 0]
        is_late = (waited > limit + ROUNDING) & ((gaps[:, 1] > span.start) | (span is run[0]))
        for start, end in gaps[is_late].tolist():
            is_cut = start <= excerpt.start or end >= excerpt.end
            yield Breach(span.name, start, end, end - start, limit, is_cut=is_cut)
        gaps = gaps[~is_late]


def _worth_listing(late: list[Breach], start: float, end: float) -> tuple[list[Breach], int]:
    """Keep the longest, and those that another stretch has too. Also return how many are left out."""
    whole = overlapping_as_one(breach for breach in late if not breach.is_cut)
    inside = [breach for breach in whole if start < breach.start and breach.end < end]
    at_the_edges = [breach for breach in whole if breach.start <= start or breach.end >= end]
    inside.sort(key=lambda breach: -breach.seconds)
    listed = [*(breach for breach in late if breach.is_cut), *at_the_edges, *inside[:MOST_LISTED]]
    return listed, len(inside[MOST_LISTED:])


def _cameras(
    spans: Sequence[CameraSpan], running: Floats, moves: Mapping[str, int]
) -> dict[str, CameraFigures]:
    times: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for span in spans:
        times[span.name, span.state].append((span.start, _end_of(span)))

    def seconds(name: str, *states: str) -> float:
        return shared_length(
            union(intervals([span for state in states for span in times[name, state]])), running
        )

    counts = Counter(moves)
    cameras = {}
    for name in dict.fromkeys(span.name for span in spans):
        if present := seconds(name, "present"):
            down = seconds(name, "down")
            cameras[name] = CameraFigures(present, counts[name], down, seconds(name, "down", "blind") - down)
    return cameras


def _end_of(span: TargetSpan | CameraSpan) -> float:
    assert span.end is not None
    return span.end
