"""Comparing one camera's pictures with its references, and learning those. This runs in the worker."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

from ptzd.runtime.checks.jobs import Check, LastMatch, Memory
from ptzd.runtime.storage.references import References, StoredPicture, StoredView
from ptzd_calibration.checking.compare import Comparison, Reference
from ptzd_calibration.checking.glance import glance_at, is_unchanged
from ptzd_calibration.checking.picture import WIDTH, GreyPicture, shrink
from ptzd_calibration.checking.verdict import Glance, Verdict, degrees_apart
from ptzd_drivers.head import Pose

MOST_REFERENCES = 6
_MOST_TRIED = 3
_FAMILIAR = 0.3
"""The likeness below which a picture is worth keeping as another look of its view."""
_SAVE_EVERY = 600.0
_SOFTEST = 0.16
_DARK = 20
_AS_USUAL = 0.6


class Matcher:
    """The judge of one camera's pictures, which also learns its references.

    Only a picture that is found, in place and clear ever joins a view's references.
    """

    def __init__(self, references: References, focal: float, memory: Memory) -> None:
        """Take the references to judge by. `focal` is the focal length at the wide end, in picture widths."""
        self._references = references
        self._focal = focal
        self._memory = memory

    def examine(self, check: Check) -> Verdict:
        """Judge a picture against its view's references, and learn from it where that is safe."""
        if (picture := GreyPicture.decode(check.jpeg)) is None:
            return Verdict("unknown")
        if self._is_frozen(check, picture):
            return Verdict("frozen")
        glance, earlier = glance_at(picture), self._memory.matches.pop(check.goal, None)
        # Most checks end here, which takes a quarter of the time of a comparison.
        if earlier and self._still_holds(earlier, check, glance):
            self._memory.matches[check.goal] = earlier
            return earlier.verdict
        verdict, view = self._compare(check, picture), self._references.views.get(check.goal)
        if verdict.kind == "matches" and view and view.confirmed:
            self._memory.matches[check.goal] = LastMatch(glance, check.aim, view.confirmed.time, verdict)
        return verdict

    def _still_holds(self, match: LastMatch, check: Check, glance: Glance) -> bool:
        """Return whether nothing has changed since a match, and no fresh picture is due to be stored."""
        view = self._references.views.get(check.goal)
        return (
            view is not None
            and view.confirmed is not None
            and view.confirmed.time == match.confirmed_at
            and abs(check.time - match.confirmed_at) < _SAVE_EVERY
            and check.aim == match.aim
            and not check.is_ailing
            and is_unchanged(glance, match.glance)
        )

    def _compare(self, check: Check, picture: GreyPicture) -> Verdict:
        comparison = Comparison(picture, check.aim, self._focal)
        view = self._references.views.get(check.goal)
        if view is None or next(self._loaded(view.references), None) is None:
            return self._first_sight(check, comparison)
        order = _in_order_for(picture, view)
        verdict = comparison.judge(self._loaded(order), view.usual)
        if verdict.kind == "different" and view.confirmed is None and check.may_learn:
            del self._references.views[check.goal]  # the first picture may have been the odd one
            return self._first_sight(check, comparison)
        self._remember(check, picture.sketch if verdict.found else None)
        is_preset = isinstance(check.goal, str)
        if (
            verdict.found
            and (is_preset or view.confirmed is None)
            and self._repeats_another_view(check, comparison)
        ):
            return Verdict("repeated")
        if verdict.kind == "matches":
            if (
                is_preset
                and view.confirmed is None
                and len(self._memory.sketches) < min(2, len(check.in_use))
            ):
                return Verdict(
                    "unknown", is_clear=True
                )  # only another preset's picture shows that the head moves
            order[0].time = check.time
            self._learn(check, view, comparison, verdict)
        return verdict

    def search(self, jpeg: bytes, taken_at: Pose, goal: Pose) -> Verdict:
        """Look for a narrow view inside a wider picture.

        Several scales are tried, because the lens may not zoom quite as it says.
        """
        width = WIDTH if goal.zoom < 4 * taken_at.zoom else 2 * WIDTH
        view = self._references.views.get(goal)
        if view and (picture := GreyPicture.decode(jpeg, width)):
            comparison = Comparison(picture, taken_at, self._focal, width)
            latest = sorted(view.references, key=lambda stored: -stored.time)[:2]
            for scale in (1, 0.92, 1.08, 0.85, 1.17):
                for reference in self._loaded(latest):
                    pan, tilt, zoom = reference.aim
                    if (found := comparison.locate(replace(reference, aim=(pan, tilt, scale * zoom)))).found:
                        return Verdict("shifted", found.offset, (1.0, 1.0), found.likeness)
        return Verdict("different")

    def _loaded(self, stored: list[StoredPicture]) -> Iterator[Reference]:
        for reference in stored:
            if picture := GreyPicture.decode(self._references.read(reference) or b""):
                yield Reference(picture, reference.aim)

    def _learn(self, check: Check, view: StoredView, comparison: Comparison, verdict: Verdict) -> None:
        due = view.confirmed is None or abs(check.time - view.confirmed.time) >= _SAVE_EVERY
        quality = comparison.picture.quality
        is_new_light = all(
            view.is_colourless(reference) != quality.colourless for reference in view.references
        )
        novel = is_new_light or (
            verdict.likeness < _FAMILIAR and (due or len(view.references) < MOST_REFERENCES)
        )
        if not (due or novel):
            return
        usual = view.usual
        if (
            quality.contrast >= usual.contrast
            and max(quality.contrast / usual.contrast, quality.sharpness / usual.sharpness) > 1.5
        ):
            view.usual = quality  # it was first seen in fog, or out of focus
        stored = self._stored(check, comparison, verdict)
        if is_new_light or (novel and quality.sharpness > 0.65 * usual.sharpness):
            from_first = next(map(comparison.locate, self._loaded(view.references[:1])), verdict)
            stored = self._stored(check, comparison, from_first if from_first.found else verdict)
            latest = sorted(view.references[1:], key=lambda reference: -reference.time)[: MOST_REFERENCES - 2]
            view.references[1:] = [*latest, stored.model_copy()]
        view.confirmed = stored
        view.targets = check.targets
        self._references.save()

    def _stored(self, check: Check, comparison: Comparison, verdict: Verdict) -> StoredPicture:
        pan, tilt, zoom = check.aim
        return StoredPicture(
            file=self._references.store(shrink(check.jpeg)),
            aim=(pan + verdict.offset[0], tilt + verdict.offset[1], zoom),
            brightness=comparison.picture.quality.brightness,
            colourless=comparison.picture.colourless,
            time=check.time,
        )

    def _first_sight(self, check: Check, comparison: Comparison) -> Verdict:
        verdict = self._carry_over(check, comparison)
        picture = comparison.picture
        known = [view.usual.sharpness for view in self._references.views.values() if view.confirmed]
        clear = picture.has_detail and picture.sharpness > min(
            0.25, max(_SOFTEST, 0.4 * median(known or [0]))
        )
        if check.is_ailing and verdict.kind == "unknown":
            clear &= self._is_as_good_as_usual(picture)
        self._remember(check, picture.sketch if clear and verdict.kind != "different" else None)
        if verdict.kind == "unknown" and not picture.has_detail:
            # A wall or the sky looks the same as a cover, but then another view has something in it.
            is_bare = self._references.views and picture.quality.brightness >= _DARK and not check.is_ailing
            return Verdict("bare" if is_bare else "blocked")
        if verdict.kind == "unknown" and clear and self._repeats_another_view(check, comparison):
            return Verdict("repeated")
        if clear and (verdict.kind == "matches" or (verdict.kind == "unknown" and check.may_learn)):
            stored = self._stored(check, comparison, Verdict("matches"))
            self._references.views[check.goal] = StoredView(
                goal=check.goal,
                targets=check.targets,
                usual=picture.quality,
                references=[stored],
                confirmed=stored.model_copy() if verdict.found else None,
            )
            self._references.make_room(check.in_use)
            self._references.save()
        return replace(verdict, is_clear=clear)

    def _carry_over(self, check: Check, comparison: Comparison) -> Verdict:
        """Judge a new view by the views of earlier plans, turned and zoomed to match it."""
        if isinstance(goal := check.goal, str):
            return Verdict("unknown")
        overlaps = [
            (overlap, view.goal, view)
            for view in self._references.views.values()
            if view.confirmed and isinstance(view.goal, Pose) and 1 / 4 < view.goal.zoom / goal.zoom < 4
            if (overlap := comparison.overlap(view.goal) * min(1, view.goal.zoom / goal.zoom)) > 0.05
        ]
        for overlap, pose, view in sorted(overlaps, key=lambda candidate: -candidate[0])[:2]:
            latest = max(view.references, key=lambda reference: reference.time)
            # No lens or head is quite as the site file says, and the more it has moved, the more that shows.
            zoomed = abs(math.log(pose.zoom / goal.zoom))
            slack = 0.1 * goal.angle_to(pose) + zoomed * 0.03 * math.degrees(1 / (self._focal * goal.zoom))
            verdict = comparison.judge(self._loaded([latest, *view.references[:1]]), view.usual)
            if verdict.kind == "shifted" and degrees_apart(verdict.offset, (0, 0), goal.tilt) <= slack + 0.2:
                return Verdict("matches", likeness=verdict.likeness)
            if verdict.found or (overlap > 0.6 and zoomed < (0.15 if verdict.kind == "different" else 0.5)):
                return verdict
        return Verdict("unknown")

    def _is_as_good_as_usual(self, picture: GreyPicture) -> bool:
        usual = [view.usual for view in self._references.views.values() if view.confirmed]
        return not usual or (
            picture.contrast > _AS_USUAL * min(quality.contrast for quality in usual)
            and picture.sharpness > _AS_USUAL * min(quality.sharpness for quality in usual)
        )

    def _is_frozen(self, check: Check, picture: GreyPicture) -> bool:
        memory = self._memory
        is_from_one_key_frame = check.group is not None and check.group == memory.group
        before, memory.fingerprint, memory.group = memory.fingerprint, picture.fingerprint, check.group
        is_same = len(before & picture.fingerprint) > 0.8 * len(picture.fingerprint)
        return picture.has_detail and is_same and not is_from_one_key_frame

    def _remember(self, check: Check, sketch: bytes | None) -> None:
        sketches = {goal: kept for goal, kept in self._memory.sketches.items() if goal in check.in_use}
        self._memory.sketches = sketches | {check.goal: sketch}
        self._memory.matches = {
            goal: match for goal, match in self._memory.matches.items() if goal in sketches
        }

    def _repeats_another_view(self, check: Check, comparison: Comparison) -> bool:
        """Return whether the picture is the same as at another view, as it is if the head has not turned.

        Two places that only look alike are not nearly this close.
        """
        if self._references.was_accepted:
            return False
        return any(
            comparison.picture.is_sketched_by(sketch)
            for goal, sketch in self._memory.sketches.items()
            if sketch and goal != check.goal and (isinstance(goal, str) or comparison.overlap(goal) == 0)
        )


def _in_order_for(picture: GreyPicture, view: StoredView) -> list[StoredPicture]:
    """Pick the first reference and those in the most similar light, the most similar first."""
    brightness = picture.quality.brightness

    def unlikeness(reference: StoredPicture) -> tuple[bool, float]:
        is_other_light = view.is_colourless(reference) != picture.colourless
        return is_other_light, abs(math.log((reference.brightness + 10) / (brightness + 10)))

    first, *others = view.references
    return sorted([first, *sorted(others, key=unlikeness)[: _MOST_TRIED - 1]], key=unlikeness)
