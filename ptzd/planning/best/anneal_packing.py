"""From a problem and tours to the search's arrays, and back."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from ptzd.planning.best import anneal_layout
from ptzd.planning.best.anneal_layout import BITS, MOST_TOUCHED, UNSEEN, Array, Model, State, Tours
from ptzd.planning.geometry.centre import tidy, within_travel
from ptzd.planning.geometry.views import View
from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem
from ptzd_drivers.head import Goal, Pose

_GUARD = 0.002
"""The share of the frame, and of the density, that sliding leaves in hand."""


class Packing:
    """A problem as the compiled search's arrays, with the way back from those to views."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.names = [name for name, views in problem.all_views.items() if views]
        self._bit_of = [
            {target: bit for bit, target in enumerate(problem.ordered(problem.shown_by(name)))}
            for name in self.names
        ]
        self._words = max(math.ceil(len(bits) / BITS) for bits in self._bit_of)
        self.model = self._model()

    def state(self, tours: Mapping[str, Tour], seed: int) -> State:
        """Return a chain's state, with `tours` as its best so far. They take effect on RESTORE."""
        model = self.model
        cameras = len(self.names)
        room = 2 * max(len(tour.stops) for tour in tours.values()) + 8
        widest = int(model.cameras["links"].max())
        state = State(
            status=np.zeros(1, anneal_layout.STATUS),
            tours=self._empty_tours(cameras, room),
            best=self._empty_tours(cameras, room),
            saved=self._empty_tours(MOST_TOUCHED, room),
            touched=np.zeros(MOST_TOUCHED, np.int64),
            shown=np.zeros((cameras + MOST_TOUCHED, self._words), np.int64),
            rates=np.zeros(cameras + MOST_TOUCHED),
            lateness=np.full(len(model.links), UNSEEN),
            standing=np.array([(UNSEEN, 1.0)] * len(model.targets), anneal_layout.STANDING),
            violated=np.zeros(len(model.targets), np.int64),
            journal=np.zeros(MOST_TOUCHED * widest, anneal_layout.CHANGE),
            visits=np.zeros(widest, anneal_layout.VISIT),
            legs=np.zeros(room),
            masks=np.zeros((2, self._words), np.int64),
            trial=np.zeros(3),
        )
        state.status["random"] = np.random.default_rng(seed).integers(1, 1 << 62)
        for index, name in enumerate(self.names):
            views = [View(stop.goal, frozenset(stop.targets)) for stop in tours.get(name, Tour()).stops]
            state.best.counts[index] = len(views)
            state.best.poses[index, : len(views)] = self._poses(name, [view.goal for view in views])
            state.best.bits[index, : len(views)] = self._pack(self._members(index, views))
        return state

    def routes(self, tours: Tours) -> dict[str, list[View]]:
        """Return each camera's views in order. What each shows is decided afresh, by the true frustum."""
        routes = {}
        for index, name in enumerate(self.names):
            poses = tours.poses[index, : tours.counts[index]].copy()
            if self._problem.site.cameras[name].presets:
                routes[name] = [self._problem.views(name)[int(number)] for number in poses[:, 0]]
                continue
            sight = self._problem.sight(name)
            poses[:, 2] = np.exp(poses[:, 2]) * (1 + 1e-12 * (poses[:, 2] > 0))
            poses = within_travel(sight, poses)
            shown = sight.shows(poses)
            poses = tidy(sight, poses[shown.any(axis=1)], shown[shown.any(axis=1)])
            views = self._problem.views_at(name, [Pose(*pose) for pose in poses.tolist()])
            routes[name] = [view for view in views if view.targets]
        return routes

    def _model(self) -> Model:
        problem = self._problem
        number = {target: index for index, target in enumerate(problem.watchers)}
        members = [self._members(index, problem.views(name)) for index, name in enumerate(self.names)]
        first_views = np.cumsum([0, *map(len, members)])
        links = np.concatenate([self._links(index, number) for index in range(len(self.names))])
        links["views"] = np.concatenate([shown.sum(axis=0) for shown in members])
        links["first_view"] = np.cumsum(links["views"]) - links["views"]
        cameras = np.concatenate([self._camera(index) for index in range(len(self.names))])
        cameras["first_link"] = np.cumsum(cameras["links"]) - cameras["links"]
        targets = np.zeros(len(number), anneal_layout.TARGET)
        targets["links"] = np.bincount(links["target"])
        targets["first_link"] = np.cumsum(targets["links"]) - targets["links"]
        return Model(
            cameras=cameras,
            links=links,
            targets=targets,
            links_of_target=np.argsort(links["target"], kind="stable"),
            views_of_link=np.concatenate(
                [np.nonzero(m.T)[1] + first for m, first in zip(members, first_views, strict=False)]
            ),
            view_poses=np.concatenate(
                [self._poses(n, [view.goal for view in problem.views(n)]) for n in self.names]
            ),
            view_bits=np.concatenate([self._pack(shown) for shown in members]),
        )

    def _camera(self, index: int) -> Array:
        name = self.names[index]
        camera = self._problem.site.cameras[name]
        sight = self._problem.sight(name)
        head = sight.head
        frustum = sight.frustum.less_margin(_GUARD)
        record = np.zeros(1, anneal_layout.CAMERA)
        record[["pan_low", "pan_high"]], record["endless"] = head.pan or (0, 0), head.pan is None
        record[["tilt_low", "tilt_high", "zoom_high"]] = (*head.tilt, math.log(head.zoom))
        record[["pan_pace", "tilt_pace", "zoom_pace"]] = (
            1 / head.pan_speed,
            1 / head.tilt_speed,
            head.seconds_per_log_zoom,
        )
        record[["settle", "max_step"]] = (head.settle, head.max_step)
        record[["half_width", "half_height"]] = (
            frustum.width / 2 / frustum.focal,
            frustum.height / 2 / frustum.focal,
        )
        record["preset_time"] = camera.preset_time if camera.presets else 0
        record["slides"] = not (camera.presets or sight.guard)  # the search knows nothing of privacy zones
        if camera.counts_steps and camera.zero_every:  # roughly: the exact time depends on the stops
            typical = Pose(head.middle - (head.middle - head.zero_corner.pan) / 2, sum(head.tilt) / 2)
            record["zeroing"] = camera.head.zeroing_time(typical, typical)
        record[["dwell", "least_leg"]] = (self._problem.site.planning.dwell, camera.least_leg)
        record[["links", "words"]] = (len(self._bit_of[index]), math.ceil(len(self._bit_of[index]) / BITS))
        return record

    def _links(self, index: int, number: Mapping[str, int]) -> Array:
        name = self.names[index]
        shown = self._bit_of[index]
        site = self._problem.site
        links = np.zeros(len(shown), anneal_layout.LINK)
        links["camera"], links["target"] = index, [number[target] for target in shown]
        links["urgency"] = [1 / site.targets[target].max_gap for target in shown]
        if not site.cameras[name].presets:
            sight = self._problem.sight(name)
            sight = sight.only(np.flatnonzero([target in shown for target in sight.names]))
            links["x"], links["y"], links["z"] = sight.points.T
            links["half_width"], links["half_height"] = sight.radii.T
            links["zoom"] = np.log(np.clip(sight.needs * (1 + _GUARD), 1, sight.head.zoom))
        return links

    def _poses(self, name: str, goals: Sequence[Goal]) -> Array:
        """Return goals as rows of pan, tilt and log zoom. A preset stands as its number."""
        presets = (
            [view.goal for view in self._problem.views(name)]
            if self._problem.site.cameras[name].presets
            else []
        )
        rows = [goal if isinstance(goal, Pose) else (presets.index(goal), 0, 1) for goal in goals]
        poses = np.fromiter(chain.from_iterable(rows), float).reshape(-1, 3)
        poses[:, 2] = np.log(poses[:, 2])
        return poses

    def _members(self, index: int, views: Sequence[View]) -> Array:
        bit_of = self._bit_of[index]
        members = np.zeros((len(views), len(bit_of)), bool)
        bits = [[bit_of[target] for target in view.targets if target in bit_of] for view in views]
        members[
            np.repeat(np.arange(len(views)), np.fromiter(map(len, bits), int)),
            list(chain.from_iterable(bits)),
        ] = True
        return members

    def _pack(self, members: Array) -> Array:
        padded = np.zeros((len(members), self._words * BITS), np.int64)
        padded[:, : members.shape[1]] = members
        return np.asarray(padded.reshape(len(members), self._words, BITS) @ (1 << np.arange(BITS)))

    def _empty_tours(self, rows: int, room: int) -> Tours:
        bits = np.zeros((rows, room, self._words), np.int64)
        return Tours(np.zeros(rows, np.int64), np.zeros((rows, room, 3)), bits)
