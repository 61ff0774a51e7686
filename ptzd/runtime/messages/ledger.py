"""What one recipient has been told, and what is still to be told. Nothing here does I/O.

A message is put together only when it is sent. So whatever has piled up in an outage goes out as one.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from pydantic import BaseModel

from ptzd.record.incidents import Incident
from ptzd.runtime.recording.causes import key_of
from ptzd.site.model.messages import Recipient

GATHER = 4.0
"""Seconds for which news waits for more, since one cause may show in many cameras one after another."""
QUIET = 30.0
"""Seconds for which an incident must stay over before its end is told."""
QUIET_IF_FLAPPING = 900.0
_FIRST_SIGNS = ("view_failed", "lost")
"""If an incident that was told as one of these proves to be more, that is told too."""
_ONLY_TOLD_AFTERWARDS = ("not_running", "knocked")
_TOGETHER = 30.0
_FOR_THE_OTHERS = 120.0
_BURST, _SECONDS_A_MESSAGE = 6, 300.0
_MOST_ITEMS = 2000


class Item(BaseModel):
    """One incident, and how much of it a recipient has been told."""

    incident: Incident
    told: Literal["nothing", "start", "end"] = "nothing"
    due_at: float
    """When it became worth a message."""
    is_flapping: bool = False
    """Its cause came back soon after its end was told."""

    def is_over(self, time: float) -> bool:
        """Return whether the incident has stayed over for long enough that its end can be told."""
        end = self.incident.end
        return end is not None and time - end >= (QUIET_IF_FLAPPING if self.is_flapping else QUIET)

    def is_past(self, time: float) -> bool:
        """Return whether an incident that was not yet told is to be told as already over."""
        end = self.incident.end
        return end is not None and (time - end >= QUIET or self.incident.kind in _ONLY_TOLD_AFTERWARDS)


@dataclass(frozen=True)
class News:
    """The incidents that one message tells of."""

    begun: list[Item]
    ended: list[Item]
    """Their start may not have been told."""


class Ledger(BaseModel):
    """What one recipient has been told, and how many messages it has had lately."""

    items: list[Item] = []
    spent_until: float = 0.0
    """Each message adds to this, and none is sent while it is too far ahead."""
    summarised_until: float | None = None

    def review(self, incidents: Iterable[Incident], recipient: Recipient, profile: str, time: float) -> None:
        """Take in the incidents that last, and those that have ended lately."""
        by_cause = {_cause_of(item.incident): item for item in self.items}
        by_id = {item.incident.id: item for item in self.items}
        for incident in incidents:
            if item := by_id.get(incident.id):
                self._follow(item, incident, time)
            elif not _is_wanted(incident, recipient, profile):
                continue
            elif (item := by_cause.get(_cause_of(incident))) and incident.start < item.incident.start:
                continue  # a later one has taken its place
            elif item and item.told == "start":
                self._follow(item, incident, time)
            elif _has_lasted(incident, 0 if incident.kind == "knocked" else recipient.after, time):
                is_flapping = item is not None and item.incident.is_fault
                self.items.append(Item(incident=replace(incident), due_at=time, is_flapping=is_flapping))
        self.items = [
            item
            for item in self.items[-_MOST_ITEMS:]
            if item.told != "end" or abs(time - (item.incident.end or 0)) < QUIET_IF_FLAPPING
        ]

    def news(
        self, incidents: Iterable[Incident], recipient: Recipient, profile: str, time: float
    ) -> News | None:
        """Return what is to be sent now, if anything."""
        # One that has just ended is told once it is clear whether it stays so.
        untold = [
            item
            for item in self.items
            if item.told == "nothing" and (item.incident.end is None or item.is_past(time))
        ]
        over = [item for item in self.items if item.told == "start" and item.is_over(time)]
        is_start_due = any(abs(time - item.due_at) >= GATHER for item in untold)
        if not (is_start_due or self._is_end_due(over, time)):
            return None
        if time < self.spent_until - _BURST * _SECONDS_A_MESSAGE < time + _SECONDS_A_MESSAGE:
            return None
        # Those that began at about the same time are most likely one outage, so they are told together.
        known, starts = {item.incident.id for item in self.items}, [item.incident.start for item in untold]
        for incident in incidents:
            is_along = incident.end is None and any(
                abs(incident.start - start) < _TOGETHER for start in starts
            )
            if is_along and incident.id not in known and _is_wanted(incident, recipient, profile):
                untold.append(Item(incident=replace(incident), due_at=time))
                self.items.append(untold[-1])
        past = [item for item in untold if item.is_past(time)]
        return News([item for item in untold if not item.is_past(time)], [*over, *past])

    def note_sent(self, news: News, time: float) -> None:
        """Mark the news as told, and count the message against the rate limit."""
        for item in news.begun:
            item.told = "start"
        for item in news.ended:
            item.told = "end"
        self.spent_until = (
            min(max(self.spent_until, time), time + _BURST * _SECONDS_A_MESSAGE) + _SECONDS_A_MESSAGE
        )

    def _follow(self, item: Item, incident: Incident, time: float) -> None:
        if item.told == "end" and incident.end is None:
            item.told, item.due_at, item.is_flapping = "nothing", time, incident.kind == item.incident.kind
        elif (
            item.told == "start"
            and incident.kind != item.incident.kind
            and item.incident.kind in _FIRST_SIGNS
        ):
            item.told, item.due_at = "nothing", time
        if item.incident != incident:
            item.incident = replace(incident)

    def _is_end_due(self, over: list[Item], time: float) -> bool:
        """Return whether it is time to tell of incidents that are over.

        The cameras of one outage come back one after another, so the first waits a while for the others.
        """
        others = [
            item.incident.start for item in self.items if item.told == "start" and not item.is_over(time)
        ]
        return any(
            time - (item.incident.end or time) >= _FOR_THE_OTHERS
            or not any(abs(start - item.incident.start) < _TOGETHER for start in others)
            for item in over
        )


def _cause_of(incident: Incident) -> object:
    return key_of(incident), incident.kind


def _is_wanted(incident: Incident, recipient: Recipient, profile: str) -> bool:
    is_of_its_kinds = incident.is_fault if recipient.kinds is None else incident.kind in recipient.kinds
    concerns_all = incident.kind in ("not_running", "storage") or (incident.kind, incident.camera) == (
        "paused",
        None,
    )
    is_of_its_targets = (
        recipient.targets is None or concerns_all or not set(recipient.targets).isdisjoint(incident.targets)
    )
    return (
        is_of_its_kinds
        and is_of_its_targets
        and (recipient.profiles is None or profile in recipient.profiles)
    )


def _has_lasted(incident: Incident, after: float, time: float) -> bool:
    """Return whether an incident has lasted `after` seconds, and did not end long ago.

    One that ended a while ago was judged when it ended.
    """
    end = time if incident.end is None else incident.end
    return end - incident.start >= after and time - end < QUIET
