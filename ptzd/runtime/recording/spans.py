"""For how long each target has been asked for, and each camera has been in each state. Nothing here does I/O."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from ptzd.record.entries import CameraSpan, CameraState, Demand, TargetSpan


class Spans:
    """The spans that are open, and the changes to them that have yet to be written."""

    def __init__(self) -> None:
        self.demands: Mapping[str, Demand] = {}
        self._targets: dict[str, TargetSpan] = {}
        self._cameras: dict[tuple[str, CameraState], CameraSpan] = {}
        self._target_changes: list[TargetSpan] = []
        self._camera_changes: list[CameraSpan] = []

    def note_demands(self, demands: Mapping[str, Demand], time: float, since: Callable[[str], float]) -> None:
        """End the spans whose demands have changed, and open new ones.

        `since` gives the time at which a target was last seen.
        """
        self.demands = demands
        for name, span in list(self._targets.items()):
            if demands.get(name) != span.demand:
                self._target_changes.append(replace(self._targets.pop(name), end=time))
        for name in demands.keys() - self._targets.keys():
            self._targets[name] = TargetSpan(name, demands[name], min(since(name), time), time)
            self._target_changes.append(self._targets[name])

    def note_cameras(self, states: Mapping[tuple[str, CameraState], float], time: float) -> None:
        """End the states that cameras have left, and open new ones. `states` has the start of each."""
        for key in self._cameras.keys() - states.keys():
            self._camera_changes.append(replace(self._cameras.pop(key), end=time))
        for key in states.keys() - self._cameras.keys():
            self._cameras[key] = CameraSpan(*key, states[key])
            self._camera_changes.append(self._cameras[key])

    def end_all(self, time: float) -> None:
        """End every open span at this Unix time."""
        self.note_demands({}, time, lambda _: time)
        self.note_cameras({}, time)

    def take(self) -> tuple[list[TargetSpan], list[CameraSpan]]:
        """Hand over the changes to the targets' spans and to the cameras' spans."""
        changes = self._target_changes, self._camera_changes
        self._target_changes, self._camera_changes = [], []
        return changes
