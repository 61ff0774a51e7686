"""What the picture checks have found, for the next start on this machine or on another."""

from dataclasses import dataclass, field
from itertools import chain, zip_longest
from typing import ClassVar

from pydantic import BaseModel

from ptzd.runtime.checks.acceptance import Acceptance
from ptzd.runtime.checks.check import ViewCheck
from ptzd.runtime.checks.schedule import CheckSchedule
from ptzd.runtime.storage import sights
from ptzd.runtime.storage.references import References, StoredView
from ptzd.runtime.storage.sights import LentReference, SavedSight, Sights

_MOST_LENT = 3
_MOST_BYTES = 600_000
"""etcd takes 1.5 MB in one request."""


@dataclass(frozen=True)
class SavedViews:
    """The handover document of what the picture checks have found.

    A successor must not learn a failed view as the right one, or hold a camera to a scene that has been replaced.
    """

    name: ClassVar[str] = sights.FILE
    checks: CheckSchedule
    acceptance: Acceptance
    lends_references: bool
    _pictures: dict[str, bytes] = field(default_factory=dict)
    """Those that are lent, by their files."""

    def describe(self, offset: float) -> BaseModel:
        cameras = self.checks.cameras
        return Sights(
            failed={
                name: list(check.task.sight.failed.items())
                for name, check in cameras.items()
                if check.task.sight.failed
            },
            accepted_at=self.acceptance.accepted_at,
            cameras={name: saved for name, check in cameras.items() if (saved := self._describe_one(check))},
            references=self._lent() if self.lends_references else [],
        )

    def restore(self, content: bytes, offset: float) -> None:
        saved = Sights.model_validate_json(content)
        for name, check in self.checks.cameras.items():
            if name in saved.accepted_at:
                self.acceptance.accepted_at[name] = saved.accepted_at[name]
                if self.lends_references:
                    _drop_older(check.references, saved.accepted_at[name])
            saved_as = self._name_in(saved, name, check)
            known = saved.cameras.get(saved_as, SavedSight(basis=check.basis))
            if known.basis != check.basis and saved_as == name:
                continue
            check.task.sight.zones_doubted_at = known.zones_doubted_at
            if not self.checks.is_checked(name):
                self.checks.doubt_zones_if(name, is_suspect=known.is_suspect)
            else:
                if known.has_references and check.references.note_if_vanished():
                    self.checks.note_references_lost(name, has_vanished=True)
                for lent in saved.references:
                    if lent.camera == name:
                        check.references.adopt(lent.view, lent.jpeg)
                fault = None if known.fault and known.fault.kind == "references_lost" else known.fault
                is_suspect = known.is_suspect and fault is known.fault
                check.task.sight.resume(dict(saved.failed.get(saved_as, ())), fault, is_suspect=is_suspect)

    def _describe_one(self, check: ViewCheck) -> SavedSight | None:
        sight, references = check.task.sight, check.references
        has_references = not self.lends_references and (references.is_on_disk or references.is_lost)
        if not (has_references or sight.problems or sight.is_suspect):
            return None
        return SavedSight(
            basis=check.basis,
            address=references.address,
            has_references=has_references,
            zones_doubted_at=sight.zones_doubted_at,
            fault=sight.fault,
            is_suspect=sight.is_suspect,
        )

    def _name_in(self, saved: Sights, name: str, check: ViewCheck) -> str:
        if name in saved.cameras or not (address := check.references.address):
            return name
        gone = (
            old
            for old, known in saved.cameras.items()
            if known.address == address and old not in self.checks.cameras
        )
        return next(gone, name)

    def _lent(self) -> list[LentReference]:
        """Pick the references by which another node can tell when a camera points right again."""
        wanted = [[(name, view) for view in _needed(check)] for name, check in self.checks.cameras.items()]
        known, lent, size = dict(self._pictures), list[LentReference](), 0
        self._pictures.clear()
        for name, view in filter(None, chain.from_iterable(zip_longest(*wanted))):
            picture = max(view.references, key=lambda reference: reference.file in known)
            jpeg = known.get(picture.file) or self.checks.cameras[name].references.read(picture)
            if jpeg is None or (size := size + len(jpeg)) > _MOST_BYTES:
                break
            self._pictures[picture.file] = jpeg
            picture = picture.model_copy(update={"time": self.acceptance.accepted_at.get(name, 0)})
            alone = view.model_copy(update={"references": [picture], "confirmed": picture})
            lent.append(LentReference(camera=name, view=alone, jpeg=jpeg))
        return lent


def _needed(check: ViewCheck) -> list[StoredView]:
    sight = check.task.sight
    turned = {goal for goal, failure in sight.failed.items() if failure.kind == "turned"}
    if not (turned or sight.is_suspect):
        return []
    views = [view for view in check.references.views.values() if view.confirmed]
    return sorted(views, key=lambda view: (view.goal not in turned, view.goal not in sight.views))[
        :_MOST_LENT
    ]


def _drop_older(references: References, time: float) -> None:
    if not all(picture.time >= time for view in references.views.values() for picture in view.references):
        references.set_aside()
