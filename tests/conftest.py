import asyncio
import gc
import os
import signal

import hypothesis
import pytest

from ptzd import logs
from tests.support.bench import Bench
from tests.support.clock import make_virtual
from tests.support.outside.mosquitto import Mosquitto
from tests.support.outside.webhook import Webhook
from tests.support.program import Program

hypothesis.settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
hypothesis.settings.load_profile("quick")
# The test workers inherit these, and share few cores.
os.environ.update(OPENBLAS_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1")
# Or glibc hands each picture's memory back to the kernel, and faults it in again for the next.
os.environ.update(MALLOC_MMAP_THRESHOLD_=str(32 << 20), MALLOC_TRIM_THRESHOLD_=str(256 << 20))
# A shell's background job ignores Ctrl-C, and the programs that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption(
        "--camera", metavar="SITE:NAME", help="run the driver contract on this camera, which will move"
    )


@pytest.fixture(autouse=True)
def _own_state(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    logs.configure()


@pytest.fixture
async def virtual_clock():
    make_virtual(asyncio.get_running_loop())


@pytest.fixture(params=["in the file", "drawn"])
def either_source(request, monkeypatch):
    """Runs a test twice. The second time, every bench has its targets from `set_target`, and none from its file."""
    monkeypatch.setattr(Bench, "drawings", {} if request.param == "drawn" else None)


@pytest.fixture
def ptzd(tmp_path):
    with Program(tmp_path) as program:
        yield program


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def webhook():
    with Webhook() as service:
        yield service


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk all that the tests import
