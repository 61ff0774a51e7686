"""Logs go to stderr: readable on a terminal, and JSON lines anywhere else."""

import logging
import os
import sys
from contextlib import suppress
from typing import TextIO, cast

import structlog


class _LossyStderr:
    """A full disk or a closed pipe costs the line, and not the patrol. It has no buffer to fail later."""

    def write(self, text: str) -> None:
        data = text.encode(sys.stderr.encoding, "backslashreplace")
        with suppress(OSError):
            while data:
                data = data[os.write(sys.stderr.fileno(), data) :]

    def flush(self) -> None:
        pass


def configure(level: int = logging.INFO) -> None:
    on_terminal = sys.stderr.isatty()
    stream = cast(TextIO, _LossyStderr())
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
