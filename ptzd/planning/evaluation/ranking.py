"""Which of two sets of tours is better, by the site's objective."""

from collections.abc import Mapping

from ptzd.planning.evaluation.gaps import TOLERANCE, Summary, evaluate
from ptzd.planning.evaluation.grading import total_grade
from ptzd.planning.plan import Tour
from ptzd.planning.problem import Problem


def rank(problem: Problem, tours: Mapping[str, Tour]) -> tuple[float, ...]:
    """Return a key that sorts sets of tours by the site's objective. Less is better."""
    site = problem.site
    promises = evaluate(tours.values())
    if site.planning.objective == "cover":
        return -len(promises), sum(bool(tour.stops) for tour in tours.values())
    if site.planning.objective == "grade":
        missing = [
            t.min_watch - (promises[name].watch if name in promises else 0)
            for name, t in site.targets.items()
        ]
        return sum(seconds > TOLERANCE for seconds in missing), -total_grade(problem, tours)
    summary = Summary.of(site, promises)
    if site.planning.pace == "gentle":
        return (
            -summary.seen,
            max(1.0, summary.worst_lateness),
            sum(tour.moves_per_day for tour in tours.values()),
        )
    return -summary.seen, round(summary.worst_lateness, 9), summary.mean_lateness
