"""A plan for parts, as the user sees it: one name, one gap and one share for each line or area."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import shapely

from ptzd.planning.plan import Plan, Promise, WorstBound
from ptzd.site.model.part import Part, whole, wholes
from ptzd.site.model.site import Target

_DETAIL = 0.05
"""Metres."""


def folded(plan: Plan, targets: Mapping[str, Target]) -> Plan:
    """Return the plan with each line's or area's parts as one target, or the very same plan if it has none.

    `targets` are those that it was made for.
    """
    if all(whole(name) == name for name in plan.targets):
        return plan
    members = defaultdict(list)
    for name in plan.targets:
        members[whole(name)].append(name)
    promises = {
        name: plan.targets.get(name) or _as_one([(targets[part], plan.targets[part]) for part in parts])
        for name, parts in members.items()
    }
    cameras = {
        name: replace(tour, stops=tuple(replace(stop, targets=wholes(stop.targets)) for stop in tour.stops))
        for name, tour in plan.cameras.items()
    }
    bound = WorstBound(plan.bound.lateness, plan.bound.cameras, wholes(plan.bound.targets))
    return replace(plan, cameras=cameras, targets=promises, bound=bound)


def _as_one(members: list[tuple[Target, Promise]]) -> Promise:
    parts = [(part, promise) for part, promise in members if isinstance(part, Part)]
    seen = [(part, promise) for part, promise in parts if promise.gap is not None]
    unseen = [(part, promise) for part, promise in parts if promise.gap is None]
    blind = tuple(sorted(_blind(unseen), key=lambda stretch: -stretch["share"]))
    if not seen:
        return Promise(
            None,
            why=blind[0]["why"],
            in_sight=any(promise.in_sight for _, promise in unseen),
            share=0.0,
            blind=blind,
        )
    share = min(0.9999, math.floor(1e4 * math.fsum(part.size for part, _ in seen)) / 1e4) if unseen else 1.0
    worst = max((promise for _, promise in seen), key=lambda candidate: (bool(candidate.why), candidate.gap))
    return replace(
        worst,
        gap=max(promise.gap or 0.0 for _, promise in seen),
        watch=min(promise.watch for _, promise in seen),
        share=share,
        blind=blind,
    )


def _blind(unseen: list[tuple[Part, Promise]]) -> Iterator[dict[str, Any]]:
    by_reason = defaultdict(list)
    for part, promise in unseen:
        by_reason[promise.why].append(part)
    for why, parts in by_reason.items():
        shape = shapely.union_all(shapely.get_parts([part.shape for part in parts]))
        shape = shapely.line_merge(shape) if shapely.get_dimensions(shape) == 1 else shape
        shape = shapely.transform(shape.simplify(_DETAIL), lambda points: points.round(2))
        share = round(math.fsum(part.size for part in parts), 4)
        yield {"share": share, "why": why, "geometry": shapely.geometry.mapping(shape)}
