"""Telling each recipient of the site's incidents."""

import asyncio
from collections import deque
from contextlib import suppress
from functools import partial
from typing import Literal

from pydantic import BaseModel, ValidationError

from ptzd.errors import Failure, unknown
from ptzd.history.visitors import Visitor
from ptzd.record import reading
from ptzd.record.incidents import Incident
from ptzd.record.report import report_on
from ptzd.runtime.clock import now, wait_for
from ptzd.runtime.messages import wording
from ptzd.runtime.messages.courier import DEADLINE, Courier, Due, last_summary_time
from ptzd.runtime.messages.ledger import Ledger, News
from ptzd.runtime.messages.wording import Message
from ptzd.runtime.recording.incident_pictures import IncidentPictures
from ptzd.runtime.recording.recorder import Recorder
from ptzd.runtime.signals import Signals
from ptzd.runtime.site.keeper import SiteKeeper
from ptzd.runtime.storage.store import Store
from ptzd.runtime.worker import NewWorker
from ptzd.site.model.messages import Recipient

FILE = "messages.json"
_MOST_WITH_PICTURES = 2
_FOR_THE_PICTURES = 15.0
_BETWEEN_VISITORS = 60.0
_DAY = 86_400.0


class _Saved(BaseModel):
    version: Literal[1] = 1
    recipients: dict[str, Ledger] = {}


class Notifier:
    """The keeper of each recipient's ledger and courier, and of the ledgers' file."""

    def __init__(
        self,
        keeper: SiteKeeper,
        recorder: Recorder,
        pictures: IncidentPictures,
        signals: Signals,
        store: Store,
        new_worker: NewWorker,
    ) -> None:
        self.couriers: dict[str, Courier] = {}
        self._keeper = keeper
        self._recorder = recorder
        self._pictures = pictures
        self._signals = signals
        self._store = store
        self._new_worker = new_worker
        self._ledgers: dict[str, Ledger] = {}
        self._saved: object = _Saved().model_dump(mode="json")
        self._saving = asyncio.Lock()
        self._running: dict[str, asyncio.Task[None]] = {}
        self._site_changed = asyncio.Event()
        self._zones = keeper.in_force.site.privacy

    async def run(self) -> None:
        """Keep a courier running for each recipient, and its ledger up to date, until cancelled."""
        await self._load()
        async with asyncio.TaskGroup() as tasks:
            while True:
                self._follow_site(tasks)
                for name, courier in self.couriers.items():
                    self._ledgers[name].review(*self._present(courier))
                await self._save()
                await wait_for(self._site_changed, now() + 1 if self.couriers else float("inf"))

    def use_site(self) -> None:
        """Take up the site's recipients. If the privacy zones have changed, drop visitors' unsent pictures."""
        zones, self._zones = self._zones, self._keeper.in_force.site.privacy
        for courier in (
            self.couriers.values() if zones != self._zones else ()
        ):  # its pictures may show a new one
            courier.visitors = deque(
                ((visitor, None) for visitor, _ in courier.visitors), courier.visitors.maxlen
            )
        self._site_changed.set()

    def note_visitor(self, news: tuple[Visitor, bytes | None]) -> None:
        """Queue a visitor for each recipient who wants to hear of them under the profile in force."""
        for courier in self.couriers.values():
            recipient = courier.recipient
            if recipient.visitors and self._keeper.in_force.mode[0] in (
                recipient.profiles or self._keeper.in_force.mode
            ):
                courier.visitors.append(news if recipient.pictures else (news[0], None))

    def retry_now(self) -> None:
        """End every recipient's pause after a failed message."""
        for courier in self.couriers.values():
            courier.retry_now()

    async def test(self, name: str) -> None:
        """Send a recipient a test message now, or raise Failure."""
        if name not in self.couriers:
            raise unknown("recipient", name, self.couriers)
        await self.couriers[name].send(wording.of_a_test(self._keeper.in_force.site.name, name))

    def _follow_site(self, tasks: asyncio.TaskGroup) -> None:
        recipients = self._keeper.in_force.site.notify
        for name in [
            name for name, courier in self.couriers.items() if courier.recipient != recipients.get(name)
        ]:
            del self.couriers[name]
            self._running.pop(name).cancel()
        self._ledgers = {name: self._ledgers.get(name) or Ledger() for name in recipients}
        for name in recipients.keys() - self.couriers.keys():
            self.couriers[name] = courier = Courier(
                name, recipients[name], self._signals, self._new_worker(DEADLINE)
            )
            self._running[name] = tasks.create_task(courier.run(partial(self._next_message, name)))

    def _present(self, courier: Courier) -> tuple[list[Incident], Recipient, str, float]:
        incidents = list(self._recorder.incidents.recent.values())
        return incidents, courier.recipient, self._keeper.in_force.mode[0], self._recorder.time

    async def _next_message(self, name: str) -> Due | None:
        ledger, courier = self._ledgers[name], self.couriers[name]
        if news := ledger.news(*self._present(courier)):
            is_early = any(
                self._pictures.is_awaited(item.incident)
                and self._recorder.time - item.due_at < _FOR_THE_PICTURES
                for item in news.begun[:_MOST_WITH_PICTURES]
            )
            if is_early and courier.recipient.pictures:
                return None
            return await self._of_news(news, courier), partial(self._note_sent, ledger, news)
        if courier.visitors and now() >= courier.visitors_told_at + _BETWEEN_VISITORS:
            return self._of_visitors(courier)
        due = last_summary_time(courier.recipient, self._recorder.journal.calendar, self._recorder.time)
        if due is None or ledger.summarised_until is None or ledger.summarised_until > due + 2 * _DAY:
            ledger.summarised_until = due
        elif ledger.summarised_until < due:
            return await self._summary(ledger, due, courier.recipient)
        return None

    async def _of_news(self, news: News, courier: Courier) -> Message:
        message = wording.of_news(self._keeper.in_force.site.name, news, self._recorder.journal.calendar)
        first_told = [item.incident for item in (*news.begun, *news.ended) if item.told == "nothing"]
        for number, incident in enumerate(
            first_told[:_MOST_WITH_PICTURES] if courier.recipient.pictures else (), 1
        ):
            for role, jpeg in (await self._pictures.of(incident)).items():
                message.pictures[f"{number}-{role}.jpg" if len(first_told) > 1 else f"{role}.jpg"] = jpeg
        return message

    def _of_visitors(self, courier: Courier) -> Due:
        site, told = self._keeper.in_force.site, list(courier.visitors)

        async def note_sent() -> None:
            courier.visitors_told_at = now()
            for news in told:
                with suppress(ValueError):
                    courier.visitors.remove(news)

        return wording.of_visitors(site.name, told, self._recorder.journal.calendar), note_sent

    async def _note_sent(self, ledger: Ledger, news: News) -> None:
        ledger.note_sent(news, self._recorder.time)
        await self._save()

    async def _summary(self, ledger: Ledger, due: float, recipient: Recipient) -> Due | None:
        async def note_sent() -> None:
            ledger.summarised_until = due
            await self._save()

        start = max(ledger.summarised_until or 0, due - 7 * _DAY)
        try:
            await self._recorder.write()
            report = await self._recorder.journal.read_at_length(
                report_on, self._recorder.time, start=start, end=due
            )
            return wording.of_a_day(self._keeper.in_force.site.name, report, recipient.targets), note_sent
        except Failure as error:
            return Message(
                f"{self._keeper.in_force.site.name}: no daily summary", str(error), True
            ), note_sent

    async def _load(self) -> None:
        try:
            if (content := await asyncio.to_thread(self._store.read, FILE)) is None:
                return
            self._ledgers = _Saved.model_validate_json(content).recipients
            self._saved = None
        except (OSError, ValidationError):
            self._signals.warn_of_state(
                f"{self._store.place_of(FILE)} cannot be read, so messages may be sent again"
            )
        # An incident may have ended, and been put on record, just before a crash.
        lasting = [
            item for ledger in self._ledgers.values() for item in ledger.items if item.incident.end is None
        ]
        for item in (item for item in lasting if item.incident.id not in self._recorder.incidents.recent):
            item.incident.end = self._recorder.time
            with suppress(Failure):
                stored = await self._recorder.journal.read(reading.incident, item.incident.id)
                item.incident = stored if stored and stored.end else item.incident

    async def _save(self) -> None:
        async with self._saving:
            content = _Saved(recipients=self._ledgers).model_dump(mode="json")
            if content != self._saved:
                with suppress(OSError):  # the history tells of a full disk
                    await self._store.write(FILE, content)
                    self._saved = content
