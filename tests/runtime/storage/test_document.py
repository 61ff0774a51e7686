import asyncio
import errno

import pytest

from ptzd.errors import Failure
from ptzd.runtime.clock import now
from ptzd.runtime.storage.commanded import Pauses
from ptzd.runtime.storage.document import Document
from ptzd.runtime.storage.store import Directory


class Silent(Directory):
    async def write(self, name, content, *, durable=True):
        await asyncio.sleep(3)
        raise OSError(errno.EIO, "no answer")


@pytest.mark.usefixtures("virtual_clock")
async def test_commands_that_wait_for_a_silent_store_share_its_failure():
    document, began = Document(Silent(None), ["state.json"], Pauses, None), now()
    outcomes = await asyncio.gather(*(document.save() for _ in range(50)), return_exceptions=True)
    assert {type(outcome) for outcome in outcomes} == {Failure}
    assert now() - began <= 6.1
