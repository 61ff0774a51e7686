"""Logs go to stderr: readable on a terminal, and JSON lines anywhere else."""

import atexit
import logging
import os
import select
import sys
import threading
from contextlib import suppress
from typing import TextIO, cast

import structlog

_MOST_WAITING = 1 << 20
_WAIT_AT_EXIT = 1.0


class _LossyStderr:
    """A stderr that never holds up the patrol. A full disk, or a pipe that is closed or not read, costs lines."""

    def __init__(self) -> None:
        self._waiting = bytearray()
        self._lock = threading.Lock()
        self._writer: threading.Thread | None = None
        atexit.register(self._finish)

    def write(self, text: str) -> None:
        with self._lock:
            if len(self._waiting) < _MOST_WAITING:
                self._waiting += text.encode(sys.stderr.encoding, "backslashreplace")
            if self._writer is None and not self._write_what_fits():
                self._writer = threading.Thread(target=self._write_when_read, daemon=True)
                self._writer.start()

    def flush(self) -> None:
        pass

    def _finish(self) -> None:
        if writer := self._writer:
            writer.join(_WAIT_AT_EXIT)

    def _write_what_fits(self) -> bool:
        """Write as much as can be written without blocking, and return whether that was all.

        A pipe that is ready takes PIPE_BUF bytes without blocking.
        """
        try:
            while self._waiting and select.select([], [sys.stderr], [], 0)[1]:
                del self._waiting[: os.write(sys.stderr.fileno(), self._waiting[: select.PIPE_BUF])]
        except (OSError, ValueError):
            self._waiting.clear()
        return not self._waiting

    def _write_when_read(self) -> None:
        while True:
            with suppress(OSError, ValueError):
                select.select([], [sys.stderr], [])
            with self._lock:
                if self._write_what_fits():
                    self._writer = None
                    return


_STDERR = _LossyStderr()


def configure(level: int = logging.INFO) -> None:
    """Send ptzd's log and the libraries' warnings to stderr."""
    on_terminal = sys.stderr.isatty()
    stream = cast(TextIO, _STDERR)
    stamp = structlog.processors.TimeStamper(fmt="%H:%M:%S" if on_terminal else "iso", utc=not on_terminal)
    shared: list[structlog.typing.Processor] = [structlog.processors.add_log_level, stamp]
    # Plain tracebacks, because the rich kind print local variables, passwords among them.
    ending: list[structlog.typing.Processor] = (
        [structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback, sort_keys=False)]
        if on_terminal
        else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer(ensure_ascii=False)]
    )
    structlog.configure(
        processors=[*shared, *ending],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: structlog.WriteLogger(stream),
    )
    libraries = logging.StreamHandler(stream)
    strip = structlog.stdlib.ProcessorFormatter.remove_processors_meta
    libraries.setFormatter(
        structlog.stdlib.ProcessorFormatter(processors=[strip, *ending], foreign_pre_chain=shared)
    )
    logging.basicConfig(level=logging.WARNING, handlers=[libraries], force=True)
    for name in ("mqtt", "aiohttp.server"):  # these quote raw traffic, which may hold a login
        logging.getLogger(name).setLevel(logging.CRITICAL)
