"""Keeping a command's time limit when the planner has yet to be compiled."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ptzd.cli.output import note
from ptzd.planning.compiler import was_refused, without_compiling


@contextmanager
def within_the_limit() -> Iterator[None]:
    """Run a block without compiling. If it had to do without compiled code, compile that in the background."""
    with without_compiling():
        yield
    if was_refused():
        with suppress(OSError):
            nowhere = subprocess.DEVNULL
            command = [sys.executable, "-P", "-m", "ptzd", "compile", "--background"]
            subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True)
            note("Compiling the planner in the background, which takes about a minute. Then run this again.")
