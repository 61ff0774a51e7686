import asyncio
import os
import pickle
import struct
import subprocess
import sys
import time

import pytest

from ptzd.errors import Failure
from ptzd.runtime.worker import InProcess


@pytest.mark.parametrize("mishap", [(time.sleep, 600), (os._exit, 1)], ids=["hangs", "dies"])
async def test_a_worker_that_hangs_or_dies_is_replaced(mishap, monkeypatch):
    worker = InProcess()
    first = await worker.run(os.getpid)
    with monkeypatch.context() as patched:
        patched.setattr("ptzd.runtime.worker._DEADLINE", 0.5)
        with pytest.raises(Failure, match="being replaced"):
            await worker.run(*mishap)
    assert await worker.run(os.getpid) not in (first, os.getpid())
    await worker.close()


async def test_a_caller_that_gives_up_does_not_get_its_answer_to_the_next():
    worker = InProcess()
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(worker.run(time.sleep, 0.3), 0.01)
    assert await worker.run(abs, -3) == 3
    await worker.close()


@pytest.mark.parametrize("module", ["ptzd.runtime.worker", "ptzd.runtime.plans.worker"])
def test_a_worker_whose_daemon_dies_in_the_middle_of_a_request_ends_quietly(module):
    half = struct.pack("!I", 9000) + pickle.dumps(bytes(9000))[:100]
    done = subprocess.run([sys.executable, "-m", module], input=half, capture_output=True, check=False)
    assert done.returncode == 0
    assert done.stderr == b""
