"""What the picture checks have found. The reference pictures themselves stay on their machine."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from pydantic import BaseModel

from ptzd.runtime.cameras.fleet import Fleet
from ptzd.runtime.cameras.health import FailedView
from ptzd.runtime.checks.checker import Checker
from ptzd.runtime.storage.references import References
from ptzd_drivers.head import Goal

_INHERITED = ". That was before a handover: if this outlasts the repair, send accept_views"


class _Saved(BaseModel):
    version: Literal[1] = 1
    failed: dict[str, list[tuple[Goal, FailedView]]]
    accepted_at: dict[str, float]


@dataclass(frozen=True)
class SavedViews:
    """A successor must not learn a failed view as the right one, or hold a camera to a scene that has been replaced."""

    name: ClassVar[str] = "views.json"
    fleet: Fleet
    checker: Checker

    def describe(self, offset: float) -> BaseModel:
        failed = {
            name: list(task.health.failed_views.items())
            for name, task in self.fleet.cameras.items()
            if task.health.failed_views
        }
        return _Saved(failed=failed, accepted_at=self.checker.accepted_at)

    def restore(self, content: bytes, offset: float) -> None:
        saved = _Saved.model_validate_json(content)
        for name, inspector in self.checker.inspectors.items():
            if name in saved.accepted_at:
                self.checker.accepted_at[name] = saved.accepted_at[name]
                _drop_older(inspector.references, saved.accepted_at[name])
            if self.checker.interval is not None:
                self.fleet[name].health.set_failed_views(
                    {
                        goal: replace(view, reason=view.reason.removesuffix(_INHERITED) + _INHERITED)
                        for goal, view in saved.failed.get(name, ())
                    }
                )


def _drop_older(references: References, time: float) -> None:
    references.keep_only(lambda view: all(own.time >= time for own in view.references))
