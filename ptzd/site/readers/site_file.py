"""Reading a site file and finding all of its faults at once."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import starmap
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ptzd.site import check_following, check_places
from ptzd.site.check_consistency import contradictions, oversize, unknown_names
from ptzd.site.check_places import with_roofs_above_ground
from ptzd.site.diagnostics import Diagnostic, KeyPath, Level, Located, SiteError, grouped
from ptzd.site.formats.text import read_text
from ptzd.site.formats.yaml_reader import read_yaml
from ptzd.site.model.ground import Terrain
from ptzd.site.model.site import Objective, Site
from ptzd.site.plain_errors import explain
from ptzd.site.readers.coordinates import Placing
from ptzd.site.readers.include_heights import Datum
from ptzd.site.readers.includes import Includes
from ptzd.site.readers.shorthand import apply_models, join_presets_to_targets, without_echoes

_BURIED = "as the z of the roof it is under the ground, so it is taken as the height above that; add the ground to it"
Fault = tuple[KeyPath, str]


@dataclass(frozen=True)
class SiteFile:
    """A site as it was read, with its document and its warnings."""

    site: Site
    document: Located
    """What was written, for pointing at lines."""
    warnings: tuple[Diagnostic, ...] = ()
    """Notes too."""
    named_files: tuple[Path, ...] = ()
    """The tables and maps that its sections were read from."""

    @property
    def serious_warnings(self) -> list[Diagnostic]:
        """The warnings that change a promise, which every command tells."""
        return [warning for warning in self.warnings if warning.level == Level.SERIOUS]

    def require(self, *sections: str) -> Site:
        """Return the site if it has these sections, which the command at hand needs. Raises SiteError."""
        if missing := [name for name in sections if not getattr(self.site, name)]:
            raise SiteError(
                *(self.document.problem((name,), "this command needs at least one") for name in missing)
            )
        return self.site

    def with_objective(self, objective: Objective | None) -> "SiteFile":
        """Return a copy that plans for another objective, or for the same with None. Raises SiteError."""
        planning = self.site.planning.model_copy(
            update={"objective": objective or self.site.planning.objective}
        )
        site = self.site.model_copy(update={"planning": planning})
        if problems := [self.document.problem(*fault) for fault in contradictions(site)]:
            raise SiteError(*problems)
        return replace(self, site=site)

    def require_urls(self) -> Site:
        """Return the site if every camera has an address. Raises SiteError."""
        message = "needs a url to be driven, like onvif://host:80, or sim:// to try it out"
        if missing := [name for name, camera in self.site.cameras.items() if not camera.url]:
            raise SiteError(*(self.document.problem(("cameras", name), message) for name in missing))
        return self.site


def read_site_file(path: Path, *, alone: bool = True) -> SiteFile:
    """Read a site file and the files that it names. Raises SiteError.

    Unless the file is to stand `alone`, the checks that depend on its edits are left to `site_in_force`.
    """
    document, problems = read_yaml(read_text(path), str(path))
    _drop_empty_sections(document)
    datum = _datum(document, path.parent)
    includes = Includes(document, path.parent, datum)
    problems += includes.problems
    for fault in oversize(document):
        raise SiteError(document.problem(*fault))
    problems += _zooms_in_doubt(document, includes)
    faults = list(apply_models(document))
    _anchor_paths(document, path.parent)
    faults += join_presets_to_targets(document)
    placing = Placing(document, datum.ground, datum.terrain)
    site, faults = _validated(document, [*faults, *placing.faults, *placing.off_the_terrain])
    if spared := _spared(document, includes, faults, placing):
        problems += [
            document.problem(key_path, f"{text}; it is left out", Level.SERIOUS) for key_path, text in spared
        ]
        for section, name in {key_path[:2] for key_path, _ in spared}:
            del document[str(section)][name]
        site, faults = _validated(document, list(set(faults) - set(spared)))
    doubts = placing.doubts
    if site:
        faults += check_places.roofs_below_zero(site)
        doubts += _of_the_terrain(site)
        doubts += _unswitched_masks(site)
        site, buried = with_roofs_above_ground(placing.with_true_north(site))
        faults += contradictions(site)
        faults += unknown_names(site, site) if alone else ()
        doubts += [(("obstacles", name, "height"), _BURIED, Level.SERIOUS) for name in buried]
        doubts += [*check_places.doubts(site), *check_following.doubts(site)] if alone and not faults else ()
    problems += [*starmap(document.problem, faults), *starmap(document.problem, doubts)]
    if (errors := [problem for problem in problems if problem.level == Level.ERROR]) or site is None:
        raise SiteError(*errors)
    return SiteFile(
        site, document, tuple(grouped(problems)), tuple(use.source.path for use in includes.uses.values())
    )


def _validated(document: Located, faults: list[Fault]) -> tuple[Site | None, list[Fault]]:
    try:
        site = Site.model_validate({key: value for key, value in document.items() if key != "models"})
    except ValidationError as error:
        return None, [*faults, *without_echoes(list(explain(error, Site)), faults, document)]
    told = {path[:2] for path, _ in faults}
    return site, [*faults, *(stray for stray in check_places.strays(site) if stray[0] not in told)]


def _spared(document: Located, includes: Includes, faults: list[Fault], placing: Placing) -> list[Fault]:
    """Pick the faults that cost only their own feature. A privacy zone is never left out, nor all of a file."""
    off = {path for path, _ in placing.off_the_terrain if path[0] in includes.uses}
    found = [
        (path, text)
        for path, text in faults
        if len(path) > 1 and path[0] != "privacy" and (includes.is_from_a_map(path[0]) or path in off)
    ]
    lost = Counter(section for section, _ in {path[:2] for path, _ in found})
    return [fault for fault in found if lost[fault[0][0]] < len(document[str(fault[0][0])])]


def _datum(document: Located, folder: Path) -> Datum:
    terrain = None
    if (name := document.get("terrain")) is not None:
        try:
            terrain = Terrain.open(name, folder)
        except ValueError as error:
            raise SiteError(document.problem(("terrain",), str(error))) from None
        document["terrain"] = terrain
    try:
        ground = float(document.get("ground", 0))
    except (TypeError, ValueError):
        ground = 0.0  # the model reports it
    return Datum(ground if abs(ground) < 1e8 else 0.0, terrain)


def _of_the_terrain(site: Site) -> Iterator[tuple[KeyPath, str, Level]]:
    if site.terrain and (guess := site.terrain.elevations.guessed_unit):
        written = f"terrain: {{file: {Path(site.terrain.path).name}, unit: {guess}}}"
        message = f"it states no known unit for its heights, so {guess} are assumed; to say which, write '{written}'"
        yield ("terrain",), message, Level.NOTE if site.terrain.elevations.is_safe_guess else Level.SERIOUS


def _unswitched_masks(site: Site) -> Iterator[tuple[KeyPath, str, Level]]:
    for name, target in site.targets.items():
        if target.frigate and target.frigate.motion_masks:
            message = "are not switched, as each switch blinds Frigate for seconds; use object_masks"
            yield ("targets", name, "frigate", "motion_masks"), message, Level.SERIOUS


def _zooms_in_doubt(document: Located, includes: Includes) -> Iterator[Diagnostic]:
    """Warn of a table's zoom that is far below its model's.

    A list from a recorder has the zoom that each camera is at, and not the most that it has.
    """
    models = dict(document.entries("models"))
    for name, camera in document.entries("cameras") if "cameras" in includes.uses else ():
        with suppress(KeyError, TypeError, ValueError):
            if 4 * float(camera["zoom"]) <= (most := float(models[camera["model"]]["zoom"])):
                fix = "if that is only where it is zoomed to now, give the file 'ignore: [zoom]'"
                yield document.problem(
                    ("cameras", name, "zoom"), f"replaces its model's {most:g}; {fix}", Level.SERIOUS
                )


def _drop_empty_sections(document: Located) -> None:
    for key in [
        key for key, value in document.items() if value is None and key in (*Site.model_fields, "models")
    ]:
        del document[key]


def _anchor_paths(document: Located, folder: Path) -> None:
    """Make file names absolute. They are relative to the site file, wherever ptzd is started."""
    secured = [
        section.get("tls")
        for section in map(document.get, ("mqtt", "cluster", "http"))
        if isinstance(section, dict)
    ]
    holders: list[tuple[Any, str]] = [(tls, key) for tls in secured for key in ("ca", "certificate", "key")]
    holders += [(camera, "certificate") for _, camera in document.entries("cameras")]
    holders.append((document.get("map"), "image"))
    for holder, key in holders:
        if (
            isinstance(holder, dict)
            and isinstance(name := holder.get(key), str)
            and "." in name
            and "${" not in name
        ):
            holder[key] = str((folder / name).absolute())
