"""Which targets a camera shows, going by where it says it is."""

from dataclasses import replace

from ptzd.planning.problem import Problem
from ptzd_drivers.head import Goal

_FRAME_GRACE = 0.01
_ZOOM_GRACE = 0.95
_MOST_REMEMBERED = 16
"""For each camera. A tour asks the same few questions in each round."""


class Visibility:
    """The geometry of the site as it is now, which says what each camera shows from a place."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._answers: dict[str, dict[object, frozenset[str]]] = {}

    def use(self, problem: Problem) -> None:
        """Take up a new geometry, and keep the answers for cameras whose sight is unchanged."""
        before, self.problem = self.problem, problem
        self._answers = {
            name: seen for name, seen in self._answers.items() if problem.shares_sight(before, name)
        }

    def shown(self, camera: str, place: Goal | None, meant: tuple[str, ...]) -> frozenset[str]:
        """Return the targets that a camera shows from a place.

        The targets that the stop is `meant` for may use up the margin and the pointing error.
        """
        answers = self._answers.setdefault(camera, {})
        if (place, meant) not in answers:
            if len(answers) == _MOST_REMEMBERED:
                answers.clear()
            answers[place, meant] = self._look(camera, place, meant)
        return answers[place, meant]

    def _look(self, camera: str, place: Goal | None, meant: tuple[str, ...]) -> frozenset[str]:
        site = self.problem.site
        if camera not in site.cameras or place is None:
            return frozenset()
        if site.cameras[camera].presets or isinstance(place, str):
            return self.problem.view_at(camera, place).targets
        sight = replace(self.problem.sight(camera), guard=None)
        shown = sight.shown_at(place)
        if shown.issuperset(meant):
            return shown
        whole = site.cameras[camera].frustum.less_margin(-_FRAME_GRACE)
        radii = sight.radii - sight.distances[:, None] * site.cameras[camera].error_per_metre
        in_picture = replace(sight, frustum=whole, radii=radii, needs=sight.needs * _ZOOM_GRACE).shown_at(
            place
        )
        return shown | in_picture.intersection(meant)
