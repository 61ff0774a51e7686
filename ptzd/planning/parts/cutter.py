"""A site with its lines and areas replaced by their parts."""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
import shapely

from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.geometry.privacy import PrivacyGuard, guard_for
from ptzd.planning.parts.cutting import Cutting, count_cells, cut
from ptzd.planning.parts.onlookers import Onlookers
from ptzd.planning.parts.patches import Patches
from ptzd.site import Site
from ptzd.site.model.part import Part, PartId
from ptzd.site.model.rig import Rig
from ptzd.site.model.site import Target

_MOST_BLIND_STRETCHES = 30
_GEOMETRY = ("line", "polygon", "height", "radius", "density")
TOO_LARGE = "it is too large to plan in this much detail; lower its density, or make it smaller"
_SPARE_ROOM = 64
K = TypeVar("K")
V = TypeVar("V")


class Cutter:
    """A cutter of lines and areas for one site's cameras and obstacles, which remembers its cuts."""

    def __init__(self, site: Site, obstacles: Obstacles | None = None) -> None:
        self._site = site
        self._obstacles = cache(lambda: obstacles or Obstacles(site))
        self._guard = cache(
            lambda name: (
                guard_for(name, site.cameras[name], site.privacy, self._obstacles()) if site.privacy else None
            )
        )
        self._room = _SPARE_ROOM
        self._cell_counts: dict[Target, int] = {}
        self._of_shape: dict[tuple[str, Target], dict[str, Target]] = {}
        self._of_target: dict[tuple[str, Target], dict[str, Target]] = {}
        self._cutting = threading.RLock()  # shapely's prepared shapes are for one thread at a time

    def serves(self, site: Site) -> bool:
        """Return whether `site` would be cut in just the same way."""
        return _setting(site) == _setting(self._site)

    def applied_to(self, site: Site) -> Site:
        """Replace each line and area by its parts. Returns the very same object if there is none."""
        if not self._make_room(site):
            return site
        targets: dict[str, Target] = {}
        for name, target in site.targets.items():
            targets |= self.parts(name, target) if target.corners else {name: target}
        return site.model_copy(update={"targets": targets})

    def cell_counts(self, site: Site) -> dict[str, int]:
        """Count the cells of each line and area, up to just past `MOST_CELLS`. This is much quicker than cutting."""
        self._make_room(site)
        shapes = {name: _shape_of(target) for name, target in site.targets.items() if target.corners}
        return {
            name: self._remembered(self._cell_counts, shape, partial(self._count_cells, shape))
            for name, shape in shapes.items()
        }

    def parts(self, name: str, target: Target) -> dict[str, Target]:
        """Return a line's or an area's parts by id, each with the demands of the whole."""
        return self._remembered(self._of_target, (name, target), partial(self._with_demands, name, target))

    def _make_room(self, site: Site) -> int:
        """Allow for each line and area as every profile and a timed change have it, and count them."""
        count = sum(bool(target.line or target.polygon) for target in site.targets.values())
        self._room = max(self._room, _SPARE_ROOM + count * (2 + len(site.profiles)))
        return count

    def _remembered(self, memory: dict[K, V], key: K, work: Callable[[], V]) -> V:
        """Keep `memory` in order of use, and forget what has gone unused for longest."""
        with self._cutting:
            memory[key] = memory.pop(key) if key in memory else work()
            if len(memory) > self._room:
                del memory[next(iter(memory))]
            return memory[key]

    def _with_demands(self, name: str, target: Target) -> dict[str, Target]:
        shape = _shape_of(target)
        parts = self._remembered(self._of_shape, (name, shape), lambda: dict(self._cut(name, shape)))
        return {part_id: _like(target, part) for part_id, part in parts.items()}

    def _count_cells(self, target: Target) -> int:
        whole = Patches.of(target, self._site.surface)
        return count_cells(whole, self._onlookers(whole, guard=lambda _: None))

    def _onlookers(self, whole: Patches, guard: Callable[[str], PrivacyGuard | None]) -> Onlookers:
        cameras = {
            name: camera
            for name, camera in self._site.cameras.items()
            if camera.is_placed and _may_reach(camera, whole)
        }
        return Onlookers(cameras, self._obstacles(), guard, self._site.planning.margin, whole.target.density)

    def _cut(self, name: str, target: Target) -> Iterator[tuple[str, Target]]:
        whole = Patches.of(target, self._site.surface)
        onlookers = self._onlookers(whole, self._guard)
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


def _setting(site: Site) -> object:
    return site.cameras, site.privacy, site.obstacles, site.surface, site.planning.margin


def _shape_of(target: Target) -> Target:
    return Target.model_construct(**{key: getattr(target, key) for key in _GEOMETRY})


def _may_reach(camera: Rig, whole: Patches) -> bool:
    apart = shapely.distance(shapely.Point(camera.position[:2]), whole.shapes[0])
    return bool(
        apart <= min(camera.range or np.inf, camera.frustum.focal * camera.zoom / whole.target.density)
    )


def _part(name: str, whole: Patches, shape: Any, **keys: Any) -> tuple[str, Part]:
    """Return the id and the part for a shape.

    It is named for where it is, so that what is known of it outlasts a reload that leaves it alone.
    """
    label = hashlib.sha256(shapely.to_wkb(shape)).hexdigest()[:10]
    size = float((shape.length if whole.target.line else shape.area) / whole.sizes[0])
    return PartId(name, label), Part.model_construct(shape=shape, size=size, **keys)


def _like(target: Target, part: Target) -> Target:
    assert isinstance(part, Part)
    demands = {key: getattr(target, key) for key in ("density", "max_gap", "min_watch", "frigate")}
    return part.model_copy(update=demands | {"priority": target.priority * part.size})


def _blind_stretches(whole: Patches, cutting: Cutting) -> Iterator[tuple[Any, Any, str | None]]:
    """Yield each blind stretch, a piece that is typical of it, and the reason if that is known already.

    Pieces that touch are one stretch. Those in doubt go with the nearest that is surely blind.
    """
    edges = cutting.edges
    if not cutting.is_complete:
        yield _union(whole, edges), edges[0], TOO_LARGE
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
