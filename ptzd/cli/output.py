"""Printing results. Names are always text, never markup."""

import json
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ptzd.errors import BadInput

_PIPE_WIDTH = 160


def console() -> Console:
    """Return a console that prints text as it is, with no markup."""
    return Console(
        markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else _PIPE_WIDTH
    )


def print_json(content: Any) -> None:
    """Print a result as JSON. It is indented on a terminal."""
    escaped = not sys.stdout.encoding.lower().startswith("utf")
    indent = 1 if sys.stdout.isatty() else None
    print(json.dumps(content, ensure_ascii=escaped, allow_nan=False, indent=indent))


def note(message: str) -> None:
    """Print a remark on stderr, so that it stays out of the result."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def patience(after: float, message: str) -> Iterator[None]:
    """Say `message` if the block takes longer than `after` seconds."""
    timer = threading.Timer(min(after, threading.TIMEOUT_MAX), note, [message])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def progress(describe: Callable[[], str | None], every: float = 2.0) -> Iterator[None]:
    """Say what `describe` returns, whenever that has changed. A quick block says nothing."""
    done = threading.Event()

    def report() -> None:
        said = None
        while not done.wait(every):
            if (text := describe()) and text != said:
                note(said := text)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def table(columns: str, rows: Iterable[Iterable[object]], title: str | None = None) -> Table:
    """Make a table. `columns` are separated by commas, and one that starts with '>' is aligned right."""
    made = Table(
        box=box.SIMPLE_HEAD, title=title and Text(title, "bold"), title_justify="left", pad_edge=False
    )
    for column in columns.split(","):
        made.add_column(column.lstrip("> "), justify="right" if ">" in column else "left", overflow="fold")
    for row in rows:
        made.add_row(*(cell if isinstance(cell, Text) else Text(str(cell)) for cell in row))
    return made


def seconds(value: float | None) -> str:
    """Write seconds to a tenth, or a dash for None."""
    return "-" if value is None else f"{value:.1f} s"


def compass(bearing: float) -> str:
    """Write a bearing in whole degrees with its compass point, like `90 (E)`."""
    return f"{round(bearing) % 360} ({('N', 'NE', 'E', 'SE', 'S', 'SW', 'W', 'NW')[round(bearing / 45) % 8]})"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, which is plural unless the count is 1."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def spare_the_site_file(site_path: Path, *outputs: Path | None) -> None:
    """Raise BadInput if one of the outputs would overwrite the site file."""
    if any(path and path.resolve() == site_path.resolve() for path in outputs):
        raise BadInput(f"{site_path} is the site file itself; write to another file")


def write_file(path: Path, content: str | bytes, *, private: bool = False) -> None:
    """Write a result to a file, which only its owner can read if it is `private`. Raises BadInput."""
    try:
        if private:
            path.touch(0o600)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}; choose another place") from None


def describe_override(override: dict[str, Any]) -> str:
    """Say what a command has done to a target, and how to undo it."""
    keys = ", ".join(f"{key} {value}" for key, value in override.get("change", {}).items())
    done = "removed by command" if override.get("removed") else "set by command"
    if keys:
        done += f" ({keys})"
    return f"{done}{', for a while' if override['expires'] else ''}; `ptzd ctl reset_target` undoes that"
