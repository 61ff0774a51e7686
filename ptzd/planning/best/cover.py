"""`best` for the cover objective: exact, by a mixed-integer program."""

import math
from collections import defaultdict

from ptzd.planning.best.budget import Budget
from ptzd.planning.milp import Program
from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem
from ptzd.planning.tours import timed_tour


def best_cover(problem: Problem, budget: Budget) -> tuple[dict[str, Tour], str]:
    """Return the tours that cover most targets with fewest cameras, and what is proved about them."""
    program = Program()
    chosen = {}
    holders = defaultdict(list)
    worth = len(problem.site.cameras) + 1  # one more target outweighs every camera
    for name, views in problem.all_views.items():
        chosen[name] = [program.choice(cost=1) for _ in views]
        program.require(((choice, 1) for choice in chosen[name]), most=1)
        for view, choice in zip(views, chosen[name], strict=True):
            for target in view.targets:
                holders[target].append(choice)
    for target in problem.watchers:
        program.require(
            [(program.choice(cost=-worth), 1), *((choice, -1) for choice in holders[target])], most=0
        )
    solution = program.solve(budget.left)
    if solution is None:
        return {}, f"not proved optimal: at most {len(problem.watchers)} targets can be covered"
    tours = {
        name: timed_tour(
            problem,
            name,
            [v for v, c in zip(problem.views(name), choices, strict=True) if solution.values[c] > 0.5],
        )
        for name, choices in chosen.items()
    }
    if solution.optimal:
        return tours, "optimal over the views found"
    bound = max(solution.bound, -worth * len(problem.watchers))
    most = math.floor((worth - 1 - bound + 1e-6) / worth)
    fewest = max(1, math.ceil(bound + worth * min(most, len(problem.watchers)) - 1e-6))
    return (
        tours,
        f"time ran out: at most {most} targets can be covered, and that many need at least {fewest} cameras",
    )
