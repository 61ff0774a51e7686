"""ptzd history"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ptzd.cli.options import From, Json, SitePath, StateDir, To, finite
from ptzd.errors import BadInput, Failure, unknown

if TYPE_CHECKING:
    from ptzd.history.entry import Entry
    from ptzd.history.index import Index
    from ptzd.record.calendar import Calendar

_FRAMES_A_SECOND = 25
_LEAST_FRAMES_A_SECOND = 2


def history(
    site_path: SitePath,
    target: Annotated[
        str | None, typer.Argument(metavar="[TARGET]", help="The target. Leave it out to list them.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", show_default="the latest", help="Like 'saturday 03:12'.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save the picture.")
    ] = None,
    timelapse: Annotated[Path | None, typer.Option(metavar="FILE", help="Make an MP4 video.")] = None,
    seconds: Annotated[
        float, typer.Option(min=1, max=3600, callback=finite, help="The video's length, at most.")
    ] = 60,
    changes: Annotated[
        str | None,
        typer.Option(metavar="BOX", help="Say when a box changed: left,top,right,bottom, each from 0 to 1."),
    ] = None,
    start: From = None,
    end: To = None,
    state_dir: StateDir = None,
    as_json: Json = False,
) -> None:
    """Give a target's picture at a time, make a time-lapse of it, or find when something in it changed."""
    from ptzd.cli.activity import note_activity
    from ptzd.cli.kept_pictures import kept_pictures
    from ptzd.cli.output import spare_the_site_file
    from ptzd.cli.whole_site import read_whole_site
    from ptzd.record.calendar import Calendar

    asked = [bool(at or output), bool(timelapse), bool(changes)]
    if sum(asked) > 1 or ((start or end) and not any(asked[1:])):
        raise BadInput(
            "ask for one thing: a picture (--at), or with --from and --to a --timelapse or --changes"
        )
    if any(asked) and target is None:
        raise BadInput("name the target; with no options, this command lists them")
    spare_the_site_file(site_path, output, timelapse)
    whole = read_whole_site(site_path, state_dir)
    site, calendar = whole.file.site, Calendar(whole.file.site.timezone)
    moment, first, last = (calendar.parse(text, time.time()) if text else None for text in (at, start, end))
    with kept_pictures(whole.state_dir, site) as files:
        if files is None or not (names := files.targets()):
            advice = (
                "`ptzd run` keeps them"
                if site.history.pictures
                else "add `history: {pictures: true}` to the site file"
            )
            raise Failure(f"{whole.state_dir} has no pictures yet; {advice}")
        if target is None:
            return _list(files, names, calendar, as_json)
        if target not in names and target not in site.targets:
            raise unknown("target", target, {*names, *site.targets})
        note_activity(whole.state_dir, "history", "look", target, {"at": at, "from": start, "to": end})
        if not (timelapse or changes):
            return _give(files, target, moment, output, calendar, as_json)
        entries = [entry for entry in files.between(target, first or 0, last or 1e11) if not entry.is_doubted]
        if not entries:
            raise Failure(f"there is no picture of {target} in that time")
        if timelapse:
            return _film(files.folder, entries, timelapse, seconds, calendar, as_json)
        return _find_changes(files.folder, entries, changes or "", calendar, as_json)


def _list(files: "Index", names: list[str], calendar: "Calendar", as_json: bool) -> None:
    from ptzd.cli import output

    kept = {name: summary for name in names if (summary := files.summary(name))}
    if as_json:
        keys = ("pictures", "first", "last")
        output.print_json(
            {"targets": {name: dict(zip(keys, summary, strict=True)) for name, summary in kept.items()}}
        )
        return
    rows = (
        (name, f"{count:,}", calendar.words(first), calendar.words(last))
        for name, (count, first, last) in kept.items()
    )
    output.console().print(output.table("target,>pictures,first,last", rows))


def _give(
    files: "Index", target: str, moment: float | None, path: Path | None, calendar: "Calendar", as_json: bool
) -> None:
    from ptzd.cli import output
    from ptzd.record.calendar import duration

    entry = files.latest(target) if moment is None else files.nearest(target, moment)
    if entry is None or (jpeg := files.read(entry)) is None:
        raise Failure(f"there is no picture of {target}")
    if path:
        output.write_file(path, jpeg)
    path = path or files.folder / entry.file
    if as_json:
        output.print_json(entry.as_json() | {"file": str(path)})
        return
    off = entry.time - (moment or entry.time)
    away = f" ({duration(abs(off))} {'later' if off > 0 else 'earlier'} than asked)" if abs(off) >= 1 else ""
    facing = "" if entry.framing.azimuth is None else f", facing {output.compass(entry.framing.azimuth)}"
    print(f"{target} at {calendar.words(entry.time)}{away}, from the camera {entry.framing.camera}{facing}")
    if entry.is_doubted:
        print("At about that time the camera could not see, or pointed wrong, so it may show something else.")
    print(path)


def _film(
    folder: Path, entries: "list[Entry]", path: Path, seconds: float, calendar: "Calendar", as_json: bool
) -> None:
    import av

    from ptzd.cli import output
    from ptzd.history.timelapse import evenly, write_timelapse

    if path.suffix.lower() != ".mp4":
        raise BadInput(f"{path}: give the video a name that ends in .mp4")
    entries, done = evenly(entries, round(seconds * _FRAMES_A_SECOND)), [0]
    rate = min(_FRAMES_A_SECOND, max(_LEAST_FRAMES_A_SECOND, len(entries) / min(seconds, 10)))
    output.note(f"Making a video of {output.counted(len(entries), 'picture')}")
    try:
        with output.progress(lambda: f"{done[-1]:,} of {len(entries):,} pictures", every=1):
            count = write_timelapse(folder, entries, path, calendar, rate, done.append)
    except (OSError, av.FFmpegError) as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}; choose another place") from None
    if as_json:
        output.print_json(
            {"file": str(path), "pictures": count, "from": entries[0].time, "to": entries[-1].time}
        )
    else:
        first, last = calendar.words(entries[0].time), calendar.words(entries[-1].time)
        print(f"Wrote {path}: {first} to {last}, in {count / rate:.0f} s")


def _find_changes(
    folder: Path, entries: "list[Entry]", box: str, calendar: "Calendar", as_json: bool
) -> None:
    from ptzd.cli import output
    from ptzd.history.changes import box_from, changes_in

    found = changes_in(folder, entries, box_from(box))
    if as_json:
        output.print_json({"changes": [change.as_json() for change in found]})
    elif found:
        rows = (
            (calendar.words(change.before.time), calendar.words(change.after.time), f"{change.score:.2f}")
            for change in found
        )
        output.console().print(output.table("last seen as before,first seen changed,>how clearly", rows))
    else:
        print(
            f"No lasting change in {output.counted(len(entries), 'picture')}. It takes three before and three after."
        )
