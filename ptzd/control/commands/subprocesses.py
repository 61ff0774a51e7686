"""Running one of ptzd's own commands in another process, so that no move waits for its work."""

import asyncio
import json
import os
import sys
from collections.abc import Mapping
from typing import Any

from ptzd.errors import BadInput, Failure
from ptzd.runtime.worker import end_gently


async def run_ptzd(
    command: str, *arguments: str, seconds: float, environment: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """Return what it prints as JSON. Raises Failure with its last words, TimeoutError, or OSError."""
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "ptzd", command, "--json", *arguments),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=pipe,
        stderr=pipe,
        env={**os.environ, **(environment or {})},
    )
    try:
        printed, said = await asyncio.wait_for(process.communicate(), seconds)
    finally:
        await end_gently(process)
    if process.returncode:
        reason = said.decode(errors="replace").strip().rpartition("\n")[2]
        raise (BadInput if process.returncode == 2 else Failure)(
            reason or f"`ptzd {command}` ended with no result"
        )
    return dict(json.loads(printed))
