"""Every way of using each mount: a resting view, and the targets that it serves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ptzd.planning.geometry.maximal import maximal_rows
from ptzd.planning.problem import Problem
from ptzd.survey.placement_reach import Leeway, reached_from
from ptzd.survey.placement_rests import resting_poses
from ptzd_calibration.rotations import Bools, Floats, Ints
from ptzd_drivers.head import Goal, Pose

_FEW_TARGETS = 80


@dataclass(frozen=True)
class Options:
    """Every way of using the mounts, as arrays with a row for each. At most one of a mount can be taken."""

    goals: list[Goal]
    mounts: Ints
    costs: Floats
    serves: Bools
    """A column for each target."""

    @classmethod
    def of(cls, problem: Problem, costs: Mapping[str, float]) -> "Options":
        """Work out the options of each camera named in `costs`."""
        found = [_for_one(problem, name) for name in costs]
        mounts = np.repeat(np.arange(len(costs)), [len(goals) for goals, _ in found])
        return cls(
            [goal for goals, _ in found for goal in goals],
            mounts,
            np.array(list(costs.values()), float)[mounts],
            np.concatenate([serves for _, serves in found]),
        )

    def served(self, chosen: Sequence[int]) -> Bools:
        """Return a mask of the targets that any of the chosen options serves."""
        return np.asarray(self.serves[list(chosen)].any(axis=0))

    def rank(self, chosen: Sequence[int]) -> tuple[int, float]:
        """Return a key that sorts choices by most targets served, and then by least cost."""
        return -int(self.served(chosen).sum()), float(self.costs[list(chosen)].sum())


def _for_one(problem: Problem, name: str) -> tuple[list[Goal], Bools]:
    camera = problem.site.cameras[name]
    reaction = problem.site.planning.reaction
    leeway = Leeway.of(camera.usable, reaction)
    if camera.presets or not leeway.pan:
        views = problem.views(name)
        serves = np.zeros((len(views), len(problem.rank)), bool)
        for row, view in zip(serves, views, strict=True):
            targets = (
                problem.shown_by(name) if camera.presets and camera.preset_time <= reaction else view.targets
            )
            row[[problem.rank[target] for target in targets]] = True
        return [view.goal for view in views], serves

    sight = problem.sight(name)
    poses, members = resting_poses(sight, leeway)
    if sight.guard or len(sight.names) <= _FEW_TARGETS:
        # With the still views among them, more time can never cost more.
        poses = np.concatenate([np.reshape([view.pose for view in problem.views(name)], (-1, 3)), poses])
        members = reached_from(sight, poses, leeway)
        kept = maximal_rows(members)
        poses = poses[kept]
        members = members[kept]
    serves = np.zeros((len(poses), len(problem.rank)), bool)
    serves[:, [problem.rank[target] for target in sight.names]] = members
    return [Pose(*pose) for pose in poses.tolist()], serves
