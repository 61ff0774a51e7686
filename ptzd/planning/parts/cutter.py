"""A site with its lines and areas replaced by their parts."""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache, partial
from typing import Any, Self

import numpy as np
import shapely

from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.geometry.privacy import guard_for
from ptzd.planning.parts.cutting import MOST_PIECES, Cutting, cut
from ptzd.planning.parts.onlookers import Onlookers
from ptzd.planning.parts.patches import Patches
from ptzd.site import Site
from ptzd.site.model.camera import Rig
from ptzd.site.model.part import Part, part_name
from ptzd.site.model.site import Target

_MOST_BLIND_STRETCHES = 30
_GEOMETRY = ("line", "polygon", "height", "radius", "density")
_TOO_LARGE = (
    f"it would take more than {MOST_PIECES:,} pieces; lower the density, or draw it as several targets"
)


class Cutter:
    """Cuts for one site's cameras and obstacles, and remembers its cuts."""

    def __init__(self, site: Site, obstacles: Obstacles | None = None) -> None:
        self._site = site
        self._obstacles = cache(lambda: obstacles or Obstacles(site))
        self._guard = cache(
            lambda name: (
                guard_for(name, site.cameras[name], site.privacy, self._obstacles()) if site.privacy else None
            )
        )
        # Room for each target as the file, a profile and a command have it.
        remembered = lru_cache(maxsize=64 + 4 * len(site.targets))
        self._of_shape = remembered(lambda name, shape: dict(self._cut(name, shape)))
        self._of_target = remembered(self._with_demands)
        self._cutting = threading.Lock()  # shapely's prepared shapes are for one thread at a time

    def prepare(self) -> Self:
        """Cuts all that the site file has, so that nothing need wait for that later."""
        for profile in (None, *self._site.profiles):
            self.applied_to(self._site.with_profile(profile))
        return self

    def applied_to(self, site: Site) -> Site:
        """The very same object if it has no line or area."""
        if not any(target.line or target.polygon for target in site.targets.values()):
            return site
        targets: dict[str, Target] = {}
        for name, target in site.targets.items():
            targets |= self.parts(name, target) if target.corners else {name: target}
        return site.model_copy(update={"targets": targets})

    def parts(self, name: str, target: Target) -> dict[str, Target]:
        return self._of_target(name, target)

    def _with_demands(self, name: str, target: Target) -> dict[str, Target]:
        shape = Target.model_construct(**{key: getattr(target, key) for key in _GEOMETRY})
        with self._cutting:
            return {own: _like(target, part) for own, part in self._of_shape(name, shape).items()}

    def _cut(self, name: str, target: Target) -> Iterator[tuple[str, Target]]:
        whole = Patches.of(target, self._site.surface)
        cameras = {
            own: camera
            for own, camera in self._site.cameras.items()
            if camera.is_placed and _may_reach(camera, whole)
        }
        onlookers = Onlookers(
            cameras, self._obstacles(), self._guard, self._site.planning.margin, target.density
        )
        cutting = cut(whole, onlookers)
        make = partial(_part, name, whole)
        for shown in cutting.shown:
            clear_from = frozenset(map(tuple, onlookers.positions[shown.clear].tolist()))
            yield make(
                shown.shape, position=tuple(shown.centre.tolist()), radius=shown.radius, clear_from=clear_from
            )
        for shape, core, why in _blind_stretches(whole, cutting):
            x, y, z = whole.alike([core]).inner_points[0].tolist()
            if np.isnan(z):
                z, why = 0.0, f"it {whole.ground.why_unknown((x, y))}"
            yield make(
                shape, position=(x, y, z), radius=0.0, clear_from=frozenset(), why=why, height=target.height
            )


def _may_reach(camera: Rig, whole: Patches) -> bool:
    apart = shapely.distance(shapely.Point(camera.position[:2]), whole.shapes[0])
    return bool(
        apart <= min(camera.range or np.inf, camera.frustum.focal * camera.zoom / whole.target.density)
    )


def _part(name: str, whole: Patches, shape: Any, **keys: Any) -> tuple[str, Part]:
    """Named for where it is, so that what is known of it outlasts a reload that leaves it alone."""
    label = hashlib.sha256(shapely.to_wkb(shape)).hexdigest()[:10]
    size = float(whole.alike([shape]).sizes[0] / whole.sizes[0])
    return part_name(name, label), Part.model_construct(shape=shape, size=size, **keys)


def _like(target: Target, part: Target) -> Target:
    assert isinstance(part, Part)
    demands = {key: getattr(target, key) for key in ("density", "max_gap", "min_watch", "frigate")}
    return part.model_copy(update=demands | {"priority": target.priority * part.size})


def _blind_stretches(whole: Patches, cutting: Cutting) -> Iterator[tuple[Any, Any, str | None]]:
    """Each with a piece that is typical of it, and the reason if that is known already.

    Pieces that touch are one stretch. Those in doubt go with the nearest that is surely blind.
    """
    edges = cutting.edges
    if not cutting.is_complete:
        yield _union(whole, edges), edges[0], _TOO_LARGE
        edges = []
    if not cutting.blind:
        if edges:
            yield _union(whole, edges), edges[0], "it lies along the edges of what the cameras can show"
        return
    stretches = shapely.get_parts(_union(whole, cutting.blind))
    stretches = stretches[np.argsort(-whole.alike(stretches).sizes, kind="stable")]
    large, rest = stretches[:_MOST_BLIND_STRETCHES], [*stretches[_MOST_BLIND_STRETCHES:], *edges]
    members = defaultdict(list)
    for piece, stretch in shapely.STRtree(large).query_nearest(rest, all_matches=False).T if rest else ():
        members[stretch].append(rest[piece])
    for index, stretch in enumerate(large):
        yield _union(whole, [stretch, *members[index]]), stretch, None


def _union(whole: Patches, shapes: list[Any]) -> Any:
    if whole.target.line:
        return shapely.line_merge(shapely.multilinestrings(shapely.get_parts(shapes)))
    return shapely.union_all(shapes)
