"""All that is asked of one area."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import shapely

from ptzd.planning.best.budget import Budget
from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.site import Site
from ptzd.site.model.site import Area
from ptzd.survey.audit.boundary import BoundaryTest
from ptzd.survey.audit.face_coverage import FaceCoverage
from ptzd.survey.audit.field import Barrier, Field
from ptzd.survey.audit.full_view import BlindSpot, Chart, blind_spots
from ptzd.survey.audit.strong import strong_barrier
from ptzd.survey.audit.viewpoints import Counted, Viewpoint, eyes_on, face_level
from ptzd.survey.audit.weak import weak_barrier

_LEAST_FOR_A_PROOF = 15.0
"""Seconds. A short time limit should cost only the count of cameras, and not the verdict."""


@dataclass(frozen=True)
class Audit:
    """The verdicts on one area: full view, the weak barrier and the strong barrier."""

    viewpoints: list[Viewpoint]
    chart: Chart
    blind_spots: list[BlindSpot]
    weak: Barrier
    strong: Barrier

    @property
    def full_view(self) -> bool:
        """Whether a face is proved to be seen everywhere in the area, whichever way it turns."""
        return not self.blind_spots

    @property
    def fraction(self) -> float:
        """The share of the area that is in full view. It is 1 only with a proof."""
        return 1.0 if self.full_view else min(round(self.chart.share, 4), 0.9999)

    def as_json(self) -> dict[str, Any]:
        """Return the verdicts, with the cameras, blind spots and paths that show them."""
        return {
            "full_view": self.full_view,
            "full_view_fraction": self.fraction,
            "weak_barrier": self.weak.holds,
            "strong_barrier": self.strong.holds,
            "cameras": [viewpoint.name for viewpoint in self.viewpoints],
            "blind_spots": [asdict(spot) for spot in self.blind_spots],
            "weak": _barrier_as_json(self.weak),
            "strong": _barrier_as_json(self.strong),
        }


def audit(site: Site, area: Area, counted: Counted = "rest", budget: Budget | None = None) -> Audit:
    """Audit one of a site's areas. `counted` takes each camera at rest, or over all its reach."""
    obstacles = Obstacles(site)
    level = face_level(site, area)
    solid = shapely.union_all(obstacles.outlines[obstacles.heights > (-np.inf if level is None else level)])
    watch = FaceCoverage(eyes_on(site, area, counted, obstacles), area.effective_angle, solid)
    return audit_watch(watch, Field(shapely.Polygon(area.polygon), area.crossing), budget or Budget())


def audit_watch(watch: FaceCoverage, field: Field, budget: Budget) -> Audit:
    """Test a field for full view and both barriers. A proof may take longer than a short budget."""
    test = BoundaryTest(watch, field.area)
    chart = Chart.of(test)
    spots = blind_spots(test, chart)
    choosing = budget.seconds / 4
    weak = weak_barrier(watch, field, Budget(choosing))
    if weak.slip is not None:
        return Audit(watch.viewpoints, chart, spots, weak, weak)
    strong = strong_barrier(test, field, Budget(max(budget.left, _LEAST_FOR_A_PROOF)), choosing)
    if strong.holds and not (weak.holds and len(weak.cameras) <= len(strong.cameras)):
        weak = Barrier(True, strong.cameras)
    return Audit(watch.viewpoints, chart, spots, weak, strong)


def _barrier_as_json(barrier: Barrier) -> dict[str, Any]:
    line, slip = (None if path is None else path.tolist() for path in (barrier.line, barrier.slip))
    proved = barrier.holds or slip is not None
    return {
        "proved": proved,
        "cameras": list(barrier.cameras),
        "line": line,
        "slip": slip,
        "facing": barrier.facing,
    }
