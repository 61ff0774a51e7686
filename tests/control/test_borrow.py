import asyncio
import threading

import pytest

from ptzd.control import borrow
from ptzd.control.address import Address
from ptzd.errors import Failure


async def test_the_hold_is_renewed_while_the_loop_is_held(monkeypatch):
    calls, called = [], threading.Semaphore(0)
    monkeypatch.setattr(borrow, "_RENEWAL", 0.4)
    monkeypatch.setattr(
        borrow, "call", lambda _, command, __, **___: calls.append(command) or called.release() or {}
    )
    async with borrow.borrowed(Address("unused"), "north"):
        for _ in range(len(calls) + 2):
            assert called.acquire(timeout=30)
    assert calls[-2:] == ["borrow", "release"]


async def test_a_camera_that_the_daemon_takes_back_ends_the_work(monkeypatch):
    calls = []

    def only_once(_, command, arguments, **__):
        calls.append((command, arguments))
        if len(calls) > 1:
            raise Failure("north is held by mqtt")
        return {"hold": "h1"}

    monkeypatch.setattr(borrow, "_RENEWAL", 0.01)
    monkeypatch.setattr(borrow, "call", only_once)
    with pytest.raises(Failure, match="took the camera back: north is held"):
        async with borrow.borrowed(Address("unused"), "north"):
            await asyncio.sleep(30)
    assert calls[-1] == ("release", {"camera": "north", "hold": "h1"})
