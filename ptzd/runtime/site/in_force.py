"""Making the whole site in force from a draft. This is slow, so it runs off the event loop."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ptzd.errors import BadInput
from ptzd.planning.parts.cutter import TOO_LARGE, Cutter
from ptzd.planning.parts.cutting import MOST_CELLS
from ptzd.planning.problem import Problem
from ptzd.runtime.site.lasting import Lasting, lasting_site
from ptzd.runtime.storage.store import Store
from ptzd.site import Site
from ptzd.site.check_consistency import unfit_cameras
from ptzd.site.check_places import strays
from ptzd.site.diagnostics import dotted
from ptzd.site.edits.compose import Findings, with_timed_changes
from ptzd.site.edits.draft import Draft
from ptzd.site.model.profiles import AUTOMATIC, DEFAULT

MOST_CELLS_IN_ALL = 2 * MOST_CELLS
"""That commands may bring a site's lines and areas to."""
_MOST_TOLD = 5


class Refused(BadInput):
    """A change would add faults to the site."""

    def __init__(self, faults: Findings) -> None:
        self.faults = faults
        super().__init__(
            "; ".join(f"{dotted(path)}: {text}" for path, text in list(faults.items())[:_MOST_TOLD])
        )


@contextmanager
def removing() -> Iterator[None]:
    """Reword the refusal of a removal, which can only be for the names that it would leave behind."""
    try:
        yield
    except Refused as refusal:
        places = ", ".join(map(dotted, list(refusal.faults)[:_MOST_TOLD]))
        raise BadInput(
            f"the site relies on that at {places}; change it under Set-up, or in the site file and reload, "
            "and then try again"
        ) from None


@dataclass(frozen=True)
class InForce:
    """One consistent reading of the site. It never changes: another takes its place."""

    draft: Draft
    lasting: Lasting
    faults: Findings
    """Those that it had at the start, and still has."""
    profile: str | None
    standing: Site
    """Under the profile, and cut into parts. The standing plan is for this."""
    present: Site
    """Under the profile and the timed changes, and not cut."""
    problem: Problem
    """The geometry of `present`."""
    cutter: Cutter

    @property
    def site(self) -> Site:
        """The site file with its lasting edits and its calibrations."""
        return self.lasting.site

    @property
    def mode(self) -> tuple[str, str]:
        """The profile in force, and the one that was chosen."""
        chosen = self.draft.overrides.profile
        return self.profile or DEFAULT, chosen if chosen in (DEFAULT, *self.site.profiles) else AUTOMATIC


def due_profile(draft: Draft, wall_time: float) -> str | None:
    """Return the profile that was chosen, or else the one that the clock calls for."""
    file, chosen = draft.scheduled, draft.overrides.profile
    if chosen in file.profiles:
        return chosen
    return file.scheduled_profile(wall_time) if file.profiles and chosen != DEFAULT else None


def put_together(
    draft: Draft,
    profile: str | None,
    store: Store,
    earlier: InForce | None = None,
    geometry: Problem | None = None,
    *,
    read_calibrations: bool = False,
    as_found: bool = False,
) -> InForce:
    """Make the site, reusing what `earlier` and `geometry` have worked out.

    Raises Refused if it has a fault that `earlier` lacks, unless it is to be taken `as_found`.
    """
    if earlier and _lasts_alike(draft, earlier.draft) and not read_calibrations:
        lasting, cutter, faults = earlier.lasting, earlier.cutter, earlier.faults
    else:
        lasting = lasting_site(draft, store, None if read_calibrations or not earlier else earlier.site)
        cutter = earlier.cutter if earlier and earlier.cutter.serves(lasting.site) else Cutter(lasting.site)
        faults = lasting.composed.faults | too_large(cutter, lasting.site)
    is_as_before = earlier is not None and lasting is earlier.lasting and profile == earlier.profile
    profiled = lasting.site.with_profile(profile)
    present = with_timed_changes(profiled, draft.overrides.targets, lasting.composed.removed)
    if earlier and not as_found:
        added = {path: text for path, text in faults.items() if path not in earlier.faults}
        if added := added | _faults_of_new_changes(draft, present, cutter, earlier):
            raise Refused(added)
    for name in () if is_as_before else lasting.site.profiles:
        cutter.applied_to(lasting.site.with_profile(name))  # so that no profile starts late
    standing = earlier.standing if earlier and is_as_before else cutter.applied_to(profiled)
    problem = Problem(standing if present is profiled else cutter.applied_to(present), geometry)
    if not is_as_before or any(
        present.targets[name].corners for name in draft.overrides.targets.keys() & present.targets.keys()
    ):
        problem.work_out_sights()  # a tracker's points come too often for that, and cost little later
    return InForce(draft, lasting, faults, profile, standing, present, problem, cutter)


def too_large(cutter: Cutter, site: Site) -> Findings:
    """Find the lines and areas that are too large to plan, as they are or under any profile."""
    return {
        ("targets", name): TOO_LARGE
        for profile in (None, *site.profiles)
        for name, cells in cutter.cell_counts(site.with_profile(profile)).items()
        if cells > MOST_CELLS
    }


def _lasts_alike(draft: Draft, earlier: Draft) -> bool:
    return (
        draft.file is earlier.file and draft.edits is earlier.edits and draft.passwords is earlier.passwords
    )


def _faults_of_new_changes(draft: Draft, present: Site, cutter: Cutter, earlier: InForce) -> Findings:
    """Check what a command has just done to the targets, for a while or for good."""
    if draft.file is not earlier.draft.file or present.targets == earlier.present.targets:
        return {}
    before = earlier.draft
    timed = [
        name
        for name, change in draft.overrides.targets.items()
        if change is not before.overrides.targets.get(name)
    ]
    edited = [
        name for name, edit in draft.edits.targets.items() if edit is not before.edits.targets.get(name)
    ]
    changed = [name for name in (*timed, *edited) if name in present.targets]
    faults: Findings = {path: text for path, text in (strays(present) if timed else ()) if path[1] in timed}
    for name in timed:
        boxes = draft.overrides.targets[name].change.seen_from
        faults |= {
            ("targets", name, "seen_from", camera): text for camera, text in unfit_cameras(present, boxes)
        }
    if faults or not (shapes := [name for name in changed if present.targets[name].corners]):
        return faults
    cells = cutter.cell_counts(present)
    faults = {("targets", name): TOO_LARGE for name in shapes if name in timed and cells[name] > MOST_CELLS}
    total = _total(cells)
    if total > MOST_CELLS_IN_ALL and total > _total(earlier.cutter.cell_counts(earlier.present)):
        faults["targets", shapes[0]] = (
            "the site's lines and areas would be too large to plan together; lower a density, or make one smaller"
        )
    return faults


def _total(cells: dict[str, int]) -> int:
    return sum(count for count in cells.values() if count <= MOST_CELLS)
