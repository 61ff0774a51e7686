"""What a patrol on another machine takes from a shared store."""

import asyncio

import pytest

from ptzd.control.integrations.frigate_ledger import Ledger
from ptzd.runtime.storage.store import Directory
from ptzd_drivers.sim.faults import Fault
from tests.support.bench import NOON, bench
from tests.support.sites import camera, site_data, target, two_masts

pytestmark = pytest.mark.usefixtures("virtual_clock", "either_source")


class Shared(Directory):
    is_shared = True


def node(data, folder, name, **options):
    (folder / name).mkdir(exist_ok=True)
    clock = asyncio.get_running_loop().time
    return bench(
        data, state_dir=folder / name, store=Shared(folder), wall_clock=lambda: NOON + clock(), **options
    )


async def test_holds_keep_their_order_and_their_ends(tmp_path):
    async with node(two_masts(), tmp_path, "a").running() as first:
        await first.do("look", target="gate", camera="west", seconds=100, priority=10)
        await first.do("borrow", camera="west", seconds=30)
        assert b"90" in first.patrol.store.read("holds.json")
    await asyncio.sleep(10)
    async with node(two_masts(), tmp_path, "b").running(15) as second:
        assert len(second.head("west").record) == 1
        await asyncio.sleep(15)
        assert second.state("west") == "held"
        assert second.camera("west")["targets"] == ["gate"]
        await asyncio.sleep(70)
        assert second.camera("west")["hold"] is None


async def test_the_move_budget_carries_on(tmp_path):
    data = site_data({"c": camera(max_moves_per_hour=60)}, {"north": target(0), "south": target(180)})
    async with node(data, tmp_path, "a").running(1800) as first:
        spent = first.patrol.fleet["c"].moves.spent
    async with node(data, tmp_path, "b").running(0.001) as second:
        assert second.patrol.fleet["c"].moves.spent[: len(spent)] == pytest.approx(spent, abs=1)
    assert len(spent) > 25


async def test_a_failed_view_is_not_learnt_as_right_and_an_accepted_one_raises_no_alarm_on_the_old_node(
    tmp_path,
):
    data = site_data(
        {"c": camera(resolution=[640, 360])}, {"gate": target(0)}, operation={"check_pictures": 10}
    )

    def knocked(site):
        site.driver("c").camera.knock = (70, -20)
        site.driver("c").camera.spoil(Fault.KNOCKED)
        return site

    async with node(data, tmp_path, "a").running(40) as first:
        assert first.target("gate")["evidence"] == "picture"
        knocked(first)
        await asyncio.sleep(40)
        assert first.camera("c")["failed_views"]
    async with knocked(node(data, tmp_path, "b")).running(60) as second:
        assert second.target("gate")["overdue"]
        assert [problem["kind"] for problem in second.camera("c")["problems"]] == ["turned"]
        await second.do("accept_views")
    async with knocked(node(data, tmp_path, "a")).running(60) as again:
        assert again.camera("c")["failed_views"] == 0
        assert again.target("gate")["evidence"] == "picture"


async def test_frigate_is_switched_on_again_by_the_successor(tmp_path):
    first = Ledger(Shared(tmp_path))
    first.note_off(["drive/motion"])
    first.note_on("drive/motion")
    first.note_off(["drive/motion"])
    assert Ledger(Shared(tmp_path)).off == {"drive/motion"}


async def test_a_damaged_document_is_told_of_and_stops_nothing(tmp_path):
    for name in ("holds", "moves", "views"):
        (tmp_path / f"{name}.json").write_text('{"version": 9}')
    async with node(two_masts(), tmp_path, "a").running() as site:
        await site.assert_promises_hold()
        assert len(site.told("state_problem")) == 3
