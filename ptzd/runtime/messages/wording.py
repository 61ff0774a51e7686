"""The words of messages."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from ptzd.history.visitors import Visitor
from ptzd.record.calendar import Calendar, duration
from ptzd.record.incidents import Incident, beginning_of, named
from ptzd.record.report import Report
from ptzd.runtime.messages.ledger import QUIET_IF_FLAPPING, Item, News

_MOST_TOLD = 8
_MOST_PORTRAITS = 4


@dataclass
class Message:
    """A message for a recipient, with its pictures and the console's screen for it."""

    title: str
    body: str
    is_alarm: bool = False
    pictures: dict[str, bytes] = field(default_factory=dict)
    """By file name."""
    screen: str = "watch"
    """The console's address for what it is about, after `#/`."""


def of_news(site: str, news: News, calendar: Calendar) -> Message:
    """Word a message about the incidents that have begun or ended."""
    begun, ended = ([item.incident for item in items] for items in (news.begun, news.ended))
    if begun:
        title = begun[0].cause.removesuffix(".") if len(begun) == 1 else _counted(begun)
    elif all(item.told == "nothing" for item in news.ended):
        title = ended[0].cause.removesuffix(".") if len(ended) == 1 else f"{_counted(ended)}, now over"
    else:
        title = f"Over: {ended[0].cause.removesuffix('.') if len(ended) == 1 else _counted(ended)}"
    paragraphs = [
        *(_start_of(item, calendar) for item in news.begun[:_MOST_TOLD]),
        *_the_rest(begun[_MOST_TOLD:], "Also"),
        *(_end_of(incident, calendar) for incident in ended[:_MOST_TOLD]),
        *_the_rest(ended[_MOST_TOLD:], "Also over"),
    ]
    is_alarm, (first, *others) = any(incident.is_fault for incident in begun), [*begun, *ended]
    screen = "history/incidents" if others else f"history/incidents?id={first.id}&from={first.start:.0f}"
    return Message(f"{site}: {title}", "\n\n".join(paragraphs), is_alarm, screen=screen)


def of_a_day(site: str, report: Report, targets: Collection[str] | None) -> Message:
    """Sum up a report: for these targets, or with None for all."""
    places = [
        report.place(name) for name in sorted(report.total.targets) if targets is None or name in targets
    ]
    late = sorted((place for place in places if place["breaches"]), key=lambda place: -place["worst_gap"])
    blind = [
        f"{place['name']} ({place['blind']:.0%})"
        for place in places
        if place["blind"] and not place["removed"]
    ]
    faults = [incident for incident in report.incidents if incident.is_fault]
    faults = [fault for fault in faults if targets is None or set(targets).intersection(fault.targets)]
    calendar = report.calendar
    lines = [f"From {calendar.words(report.start)} to {calendar.words(report.end)}."]
    lines += [f"ptzd was not running for {duration(report.not_running)}."] if report.not_running >= 1 else []
    lines += [f"{len(places) - len(late)} of {len(places)} places were always seen within their limits."]
    lines += [
        f"{place['name']}: unwatched for up to {duration(place['worst_gap'])}; limit {duration(place['max_gap'])}."
        for place in late[:_MOST_TOLD]
    ]
    lines += (
        [f"Also late: {named([place['name'] for place in late[_MOST_TOLD:]])}."] if late[_MOST_TOLD:] else []
    )
    lines += [f"No camera can see this much of: {named(blind)}."] if blind else []
    lines += [f"{calendar.words(incident.start)}: {incident.cause}" for incident in faults[:_MOST_TOLD]]
    lines += _the_rest(faults[_MOST_TOLD:], "Also")
    state = _counted(faults) if faults else "places were seen late" if late else "no incidents"
    return Message(
        f"{site}: daily summary, {state}",
        "\n".join(lines),
        screen=f"history/report?from={report.start:.0f}&to={report.end:.0f}",
    )


def of_visitors(site: str, news: Sequence[tuple[Visitor, bytes | None]], calendar: Calendar) -> Message:
    """Word a message about visitors, with the first few of their pictures."""
    lines = [
        f"{calendar.words(visitor['start'])}: {visitor['label']}"
        + (f" in {named(visitor['zones'])}" if visitor["zones"] else "")
        for visitor, _ in news[:_MOST_TOLD]
    ]
    lines += [f"And {len(news) - _MOST_TOLD} more."] if news[_MOST_TOLD:] else []
    jpegs = [jpeg for _, jpeg in news if jpeg][:_MOST_PORTRAITS]
    pictures = {f"visitor-{number}.jpg": jpeg for number, jpeg in enumerate(jpegs, 1)}
    title = "a visitor" if len(news) == 1 else f"{len(news)} visitors"
    return Message(f"{site}: {title}", "\n".join(lines), pictures=pictures, screen="history/visitors")


def of_a_test(site: str, recipient: str) -> Message:
    """Word the message that shows whether a recipient's URL works."""
    return Message(
        f"{site}: test message", f"This is a test. Messages from ptzd for {recipient} will arrive here."
    )


def _start_of(item: Item, calendar: Calendar) -> str:
    incident = item.incident
    lines = [
        f"{incident.cause} It began {'' if incident.noticed else 'at '}{beginning_of(incident, calendar)}."
    ]
    if incident.targets:
        lines.append(f"Not watched as they should be: {named(incident.targets)}.")
    if item.is_flapping or incident.times > 1:
        quiet = f" The next message comes when it has been over for {duration(QUIET_IF_FLAPPING)}."
        lines.append("It keeps coming and going." + (quiet if item.is_flapping else ""))
    why = (
        f"Why: {incident.detail}."
        if incident.kind in ("unseen", "too_slow", "storage") and incident.detail
        else ""
    )
    return "\n".join(filter(None, [*lines, why, incident.advice]))


def _end_of(incident: Incident, calendar: Calendar) -> str:
    end = incident.end or incident.start
    if incident.kind == "knocked":
        return f"{incident.cause} That was at about {calendar.words(end)}.\n{incident.advice}"
    times = f", on and off {incident.times} times" if incident.times > 1 else ""
    lasted = (
        f"{calendar.words(incident.start)} to {calendar.words(end)} ({duration(end - incident.start)}{times})"
    )
    suffered = (
        f"\nNot watched as they should have been: {named(incident.targets)}." if incident.targets else ""
    )
    return f"{incident.cause} That is over. It lasted from {lasted}.{suffered}"


def _counted(incidents: Sequence[Incident]) -> str:
    if len(incidents) > 1 and all(incident.kind == "offline" for incident in incidents):
        return f"{len({incident.camera for incident in incidents})} cameras did not answer"
    return f"{len(incidents)} incident{'' if len(incidents) == 1 else 's'}"


def _the_rest(incidents: Sequence[Incident], lead: str) -> Iterator[str]:
    if incidents:
        names = dict.fromkeys(
            name for incident in incidents for name in [incident.camera, *incident.targets][:2] if name
        )
        yield f"{lead}: {len(incidents)} more" + (f", about {named(list(names))}." if names else ".")
