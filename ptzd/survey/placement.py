"""From a site with mounts to a placement."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ptzd.planning.best.budget import Budget
from ptzd.planning.plan import goal_as_json
from ptzd.planning.problem import Problem
from ptzd.planning.unseen import why_unseen
from ptzd.site import Site
from ptzd.site.model.part import Part
from ptzd.survey.placement_exact import exact
from ptzd.survey.placement_options import Options
from ptzd.survey.placement_reach import Leeway, reached_from
from ptzd.survey.placement_tadptz import tadptz
from ptzd_drivers.head import Goal, Pose

Algorithm = Literal["exact", "tadptz"]


@dataclass(frozen=True)
class Post:
    """One camera in a placement: where it rests, what it costs and what it serves."""

    rest: Goal
    cost: float
    installed: bool
    targets: tuple[str, ...]
    """In the resting view, or within the reaction time of it."""
    in_view: tuple[str, ...]


@dataclass(frozen=True)
class Placement:
    """The cameras chosen for a site, the targets left unserved, and what is proved of the cost."""

    algorithm: Algorithm
    posts: dict[str, Post]
    unserved: dict[str, str]
    """With the reason for each."""
    optimal: bool = False
    bound: float | None = None

    @property
    def cost(self) -> float:
        """The total cost of the chosen mounts. Installed cameras cost nothing."""
        return sum(post.cost for post in self.posts.values())

    def as_json(self) -> dict[str, Any]:
        """Return the cost, its proof, the cameras with their resting goals, and what is unserved."""
        cameras = {
            name: goal_as_json(post.rest) | {key: value for key, value in vars(post).items() if key != "rest"}
            for name, post in self.posts.items()
        }
        proof = {"algorithm": self.algorithm, "optimal": self.optimal, "bound": self.bound}
        return {"cost": self.cost, **proof, "cameras": cameras, "unserved": self.unserved}


def candidates(site: Site) -> tuple[Problem, dict[str, float]]:
    """Return the site with a camera on every mount, and what each camera costs."""
    costs = dict.fromkeys(site.cameras, 0.0) | {name: mount.cost for name, mount in site.mounts.items()}
    return Problem(site.model_copy(update={"cameras": site.cameras | site.mounts})), costs


def place(site: Site, algorithm: Algorithm = "exact", budget: Budget | None = None) -> Placement:
    """Choose mounts and resting views that serve the targets cheaply, and explain any that are unserved."""
    problem, costs = candidates(site)
    options = Options.of(problem, costs)
    names = list(costs)
    solved = exact(options, budget or Budget()) if algorithm == "exact" else None
    posts = {}
    served = set[str]()
    for option in sorted(solved.chosen if solved else tadptz(options)):
        name = names[options.mounts[option]]
        rest = options.goals[option]
        in_view = problem.view_at(name, rest).targets
        targets = _served(problem, name, rest)
        served |= targets
        posts[name] = Post(
            rest, costs[name], name in site.cameras, problem.wholes(targets), problem.wholes(in_view)
        )
    reachable = dict(zip(problem.site.targets, np.atleast_1d(options.serves.any(axis=0)), strict=True))
    unserved = {
        name: _why_unserved(problem, missed, len(missed) < len(parts), reachable)
        for name, parts in problem.parts.items()
        if (missed := [part for part in parts if part not in served])
    }
    return Placement(
        algorithm, posts, unserved, bool(solved and solved.optimal), solved.bound if solved else None
    )


def _why_unserved(problem: Problem, missed: list[str], in_part: bool, reachable: dict[str, Any]) -> str:
    sizes = [
        target.size if isinstance(target := problem.site.targets[name], Part) else 1.0 for name in missed
    ]
    largest = missed[sizes.index(max(sizes))]
    how_much = f"{sum(sizes):.1%} of it: " if in_part else ""
    return how_much + (
        "every mount that reaches it is needed for other targets; add a mount, or allow more reaction time"
        if reachable[largest]
        else why_unseen(problem, problem.site.targets[largest])
    )


def _served(problem: Problem, name: str, rest: Goal) -> frozenset[str]:
    """Return the targets that a camera serves from a resting goal.

    They are worked out afresh, so that no claim rests on the search's shortcuts.
    """
    camera = problem.site.cameras[name]
    reaction = problem.site.planning.reaction
    if not isinstance(rest, Pose):
        return (
            problem.shown_by(name) if camera.preset_time <= reaction else problem.view_at(name, rest).targets
        )
    sight = problem.sight(name)
    return sight.named(reached_from(sight, np.array([rest]), Leeway.of(camera.usable, reaction))[0])
