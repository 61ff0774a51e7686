"""What is amiss just now, or is being done on purpose, in words for a client. Each cause has a key of its own."""

from collections.abc import Iterator, Mapping

from ptzd.record.entries import Demand
from ptzd.record.incidents import Incident
from ptzd.runtime.cameras.holds import OUTSIDER, PICTURE_CHECK, Hold
from ptzd.runtime.cameras.task import CameraTask
from ptzd.runtime.clock import now
from ptzd.site.model.messages import IncidentKind

_OF_CAMERAS: dict[IncidentKind, tuple[str, str, str]] = {
    "offline": ("head", "did not answer", "Check its power and its network cable."),
    "login_refused": (
        "head",
        "refused ptzd's login",
        "Check its account and password, and then reload ptzd.",
    ),
    "misconfigured": (
        "head",
        "could not be driven",
        "Run `ptzd check --connect`, which says what to change.",
    ),
    "stuck": ("head", "could not turn", "Check that nothing blocks it, and restart it."),
    "lost": (
        "sight",
        "could not tell where it pointed",
        "Check that it is not covered or in the dark, and sweep it.",
    ),
    "covered": ("sight", "was covered, dark or fogged", "Look at its dome, and at what stands before it."),
    "blurred": ("sight", "was blurred", "Clean its dome, and check its focus."),
    "frozen": ("sight", "had a frozen picture", "Restart it."),
    "turned": (
        "sight",
        "pointed the wrong way",
        "Check its mount. If the scene has truly changed, accept its views.",
    ),
    "not_turning": ("sight", "did not turn", "Check its belt, or its presets."),
    "no_pictures": ("sight", "gave no pictures", "Check that its privacy mode is off, and restart it."),
    "references_lost": ("sight", "could not be checked", "Look at its picture, and accept its views."),
    "view_failed": (
        "sight",
        "could not see one of its views",
        "Look at what stands before it, and check its mount.",
    ),
    "knocked": ("aim", "was knocked, and ptzd corrected its aim", "Tighten its mount."),
    "replaced": ("device", "was replaced by another device", "Sweep it, so that its boxes are carried over."),
    "privacy_lost": ("privacy", "was stopped, as its privacy zones were lost", "Draw the zones again."),
    "privacy_orphaned": (
        "privacy",
        "was stopped, as a privacy zone has no camera",
        "Rename or remove the camera.",
    ),
    "zones_unconfirmed": (
        "zones",
        "gave no pictures, as its privacy zones were in doubt",
        "Confirm the zones.",
    ),
    "moved": (
        "moved",
        "kept being moved by something else",
        "Switch off its own tracking, tours and park timer.",
    ),
    "unreachable": ("stops", "could not reach one of its stops", "Check its limits, or its presets."),
    "out_of_moves": ("moves", "had used up its moves for the hour", "Allow it more moves, or longer gaps."),
}
"""By kind: the group, of which a camera has one incident at a time; what happened; and what to do."""


def key_of(incident: Incident) -> tuple[str | None, ...]:
    """Return what two incidents have in common if they have one cause."""
    if incident.kind in _OF_CAMERAS:
        return incident.camera, _OF_CAMERAS[incident.kind][0]
    place = incident.targets[0] if incident.kind in ("unseen", "too_slow") else incident.by
    return incident.camera, incident.kind, place


def camera_fault(kind: IncidentKind, camera: str, start: float, detail: str = "") -> Incident:
    """Describe a camera's fault of this kind, with advice on how to mend it."""
    _, happened, advice = _OF_CAMERAS[kind]
    return Incident(kind, camera, f"Camera {camera} {happened}.", start, advice=advice, detail=detail)


def faults_of(task: CameraTask, time: float, trusted_until: float) -> Iterator[Incident]:
    """List a camera's faults. One of its sight began when its visits were last trusted."""
    for problem in task.problems:
        kind = task.health.error_kind if problem.kind == "offline" else problem.kind
        # One that cannot see is lost as well. And a failed view is not told until the others have been checked.
        if (kind == "lost" and task.sight.fault) or (kind == "view_failed" and task.sight.state == "doubted"):
            continue
        for known in (known for known in _OF_CAMERAS if known == kind):
            fault = camera_fault(known, task.name, problem.since, problem.text)
            if _OF_CAMERAS[known][0] == "sight" and trusted_until < problem.since - 1:
                fault.start, fault.noticed = trusted_until, problem.since
            yield fault
    if barred := task.health.next_retry:
        yield camera_fault("unreachable", task.name, time, barred.reason)
    if now() < task.health.out_of_moves_until:
        yield camera_fault("out_of_moves", task.name, time)


def steering(camera: str, hold: Hold, time: float) -> Incident | None:
    """Describe a hold, unless it is the patrol's own business."""
    if hold.holder == PICTURE_CHECK:
        return None
    is_outsider = hold.holder == OUTSIDER
    how = "was steered from outside ptzd" if is_outsider else f"was steered on purpose, by {hold.holder}"
    by = None if is_outsider else hold.holder
    return Incident("steered", camera, f"Camera {camera} {how}.", time, is_fault=False, by=by)


def following(camera: str, zone: str, time: float) -> Incident:
    """Describe a detour that makes targets late, for a zone that outranks the patrol."""
    cause = f"Camera {camera} stayed with a visitor in {zone}, which outranks the patrol."
    return Incident("following", camera, cause, time, is_fault=False, by=zone)


def pause(camera: str | None, by: str | None, time: float) -> Incident:
    """Describe the pause of one camera, or with None of the whole patrol."""
    what = f"Camera {camera}" if camera else "The patrol"
    cause = f"{what} was paused on purpose{f', by {by}' if by else ''}."
    return Incident("paused", camera, cause, time, is_fault=False, by=by)


def shortfalls(
    demands: Mapping[str, Demand], gaps: Mapping[str, float | None], time: float
) -> Iterator[Incident]:
    """List the targets that the usual plan does not serve as asked. `gaps` are its promises."""
    for name in gaps.keys() & demands.keys():
        demand, gap = demands[name], gaps[name]
        if gap is None:
            advice = "Move the target, ask for less detail, or add a camera."
            cause = f"No camera could see {name}."
            yield Incident("unseen", None, cause, time, advice=advice, detail=demand.why, targets=[name])
        elif gap > demand.max_gap:
            cause = f"The cameras had too much to do to keep the limit of {name}."
            detail = f"the plan gives it {gap:.0f} s, and its limit is {demand.max_gap:g} s"
            advice = "Allow longer gaps, or add a camera."
            yield Incident("too_slow", None, cause, time, advice=advice, detail=detail, targets=[name])


def lateness(targets: list[str], time: float, *, has_plan: bool) -> Incident:
    """Describe targets that are overdue with no other incident to explain it."""
    cause = "The cameras came later than planned." if has_plan else "ptzd had no plan yet."
    return Incident("late", None, cause, time, targets=targets)


def outage(start: float, end: float) -> Incident:
    """Describe a time in which ptzd was not running."""
    advice = "If nobody stopped it, check the machine that it runs on."
    return Incident("not_running", None, "ptzd was not running.", start, end, advice=advice)


def storage_fault(detail: str, time: float) -> Incident:
    """Describe a failure to store the history."""
    cause = "ptzd could not store its history."
    return Incident("storage", None, cause, time, advice="Make room on its disk.", detail=detail)
