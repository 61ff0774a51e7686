"""Reading a site file and finding all of its faults at once."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ptzd.site.checks.consistency import contradictions
from ptzd.site.checks.messages import explain
from ptzd.site.diagnostics import Diagnostic, Located, SiteError
from ptzd.site.formats.text import read_text
from ptzd.site.formats.yaml_reader import read_yaml
from ptzd.site.model.site import Objective, Site
from ptzd.site.readers.coordinates import Placing
from ptzd.site.readers.includes import Includes
from ptzd.site.readers.shorthand import apply_models, join_presets_to_targets, without_echoes

MAX_ENTRIES = {
    "cameras": 10_000,
    "targets": 100_000,
    "obstacles": 100_000,
    "mounts": 10_000,
    "landmarks": 100_000,
}


@dataclass(frozen=True)
class SiteFile:
    site: Site
    document: Located
    """What was written, for pointing at lines."""
    warnings: tuple[Diagnostic, ...] = ()

    def require(self, *sections: str) -> Site:
        """A site needs only the sections that the command at hand uses."""
        if missing := [name for name in sections if not getattr(self.site, name)]:
            raise SiteError(
                *(self.document.problem((name,), "this command needs at least one") for name in missing)
            )
        return self.site

    def with_objective(self, objective: Objective | None) -> "SiteFile":
        planning = self.site.planning.model_copy(
            update={"objective": objective or self.site.planning.objective}
        )
        site = self.site.model_copy(update={"planning": planning})
        if problems := [self.document.problem(*fault) for fault in contradictions(site)]:
            raise SiteError(*problems)
        return replace(self, site=site)

    def require_urls(self) -> Site:
        message = "needs a url to be driven, like onvif://host:80, or sim:// to try it out"
        cameras = self.require("cameras").cameras
        if missing := [name for name, camera in cameras.items() if not camera.url]:
            raise SiteError(*(self.document.problem(("cameras", name), message) for name in missing))
        return self.site


def load_site(path: str | Path) -> Site:
    """Raises SiteError, which lists every fault with its file and line."""
    return read_site_file(Path(path)).site


def read_site_file(path: Path) -> SiteFile:
    document, problems = read_yaml(read_text(path), str(path))
    _drop_empty_sections(document)
    includes = Includes(document, path.parent)
    _refuse_oversize(document)
    faults = list(apply_models(document))
    _anchor_paths(document, path.parent)
    faults += join_presets_to_targets(document)
    placing = Placing(document)
    faults += placing.faults
    site = None
    try:
        site = Site.model_validate({key: value for key, value in document.items() if key != "models"})
    except ValidationError as error:
        faults += without_echoes(list(explain(error, Site)), faults, document)
    if site:
        site = placing.with_true_north(site)
        faults += contradictions(site)
    problems += [*includes.problems, *(document.problem(*fault) for fault in faults)]
    if problems or site is None:
        raise SiteError(*problems)
    return SiteFile(site, document, tuple(includes.warnings))


def _drop_empty_sections(document: Located) -> None:
    for key in [
        key for key, value in document.items() if value is None and key in (*Site.model_fields, "models")
    ]:
        del document[key]


def _refuse_oversize(document: Located) -> None:
    for section, limit in MAX_ENTRIES.items():
        if isinstance(entries := document.get(section), dict) and len(entries) > limit:
            raise SiteError(document.problem((section,), f"more than the limit of {limit:,}; split the site"))


def _anchor_paths(document: Located, folder: Path) -> None:
    """File names are relative to the site file, wherever ptzd is started."""
    mqtt = document.get("mqtt")
    tls = mqtt.get("tls") if isinstance(mqtt, dict) else None
    holders: list[tuple[Any, str]] = [(tls, key) for key in ("ca", "certificate", "key")]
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
