"""When a node may steer, and when it makes way."""

import asyncio
from dataclasses import replace

import pytest

from ptzd.cluster.etcd import Entry
from ptzd.cluster.roster import HandoverRequest, Node, Roster, digests_of
from ptzd.cluster.succession import Succession
from ptzd.cluster.term import Term
from ptzd.site import load_site
from ptzd_drivers import Pose, Unreachable
from ptzd_drivers.permit import Permit
from tests.support.cameras import served
from tests.support.sites import two_masts, write_site

NODES = {lease: Node(name=name, url="", machine="", sections={}) for lease, name in enumerate("abc")}


@pytest.mark.parametrize("keep_patrolling", [False, True])
def test_after_a_freeze_it_may_not_steer_though_none_of_its_tasks_has_run(keep_patrolling):
    time = 100.0
    term = Term(5, keep_patrolling=keep_patrolling, clock=lambda: time)
    term.note_renewal(100)
    term.note_silence()
    time = 103.4
    assert term.may_steer()
    time = 104.1
    assert not term.may_steer()
    term.note_silence()
    assert term.may_steer() == keep_patrolling


@pytest.mark.parametrize("protocol", ["onvif", "axis"])
async def test_a_move_that_was_decided_in_time_is_not_sent_too_late(protocol):
    valid = [True]
    async with served(protocol=protocol, permit=Permit(lambda: valid[0], 1.5)) as (server, driver):
        await driver.connect()
        await driver.move_to(Pose(10, -10))
        moving = asyncio.create_task(driver.move_to(Pose(50, -10)))
        await asyncio.sleep(0)
        valid[0] = False
        with pytest.raises(Unreachable):
            await moving
        assert server.camera.head.record[-1].end.pan == pytest.approx(10, abs=0.1)


@pytest.mark.usefixtures("virtual_clock")
@pytest.mark.parametrize(("to", "order"), [(None, "cba"), ("a", "acb")])
async def test_the_preferred_node_asks_first(to, order):
    await asyncio.sleep(1)
    nodes, asked = {name: Succession(name, ["gone", "c", "b"]) for name in "abc"}, []
    for _ in range(30):
        for name, node in nodes.items():
            node.observe(Roster(NODES, request=to and HandoverRequest(term="t", to=to)))
            asked += [name] * (node.is_my_turn and name not in asked)
        await asyncio.sleep(0.1)
    assert "".join(asked) == order


@pytest.mark.usefixtures("virtual_clock")
async def test_a_site_goes_back_to_a_preferred_node_that_stays_up_but_not_to_one_that_handed_it_over():
    succession, roster = Succession("b", ["a"]), Roster(NODES, Entry(b"t", 1, 9, 9))
    reasons = []
    for observed, seconds in ((roster, 100), (Roster(), 1), *[(replace(roster, newcomers={0, 2}), 20)] * 2):
        succession.observe(observed)
        await asyncio.sleep(seconds)
        reasons.append(succession.reason_to_yield(b"t"))
    assert reasons == [None, None, None, "a is preferred, and is back"]


def test_site_files_are_compared_by_meaning_and_not_by_password_or_folder(tmp_path):
    def node(folder, password, **sections):
        data = two_masts(map={"image": "plan.png", "corners": [[0, 9], [9, 9]]}) | sections
        data["cameras"]["west"] |= {"password": password, "certificate": "west.pem"}
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "plan.png").touch()
        return NODES[0].model_copy(
            update={"sections": digests_of(load_site(write_site(tmp_path / folder, data)))}
        )

    first = node("one", "hunter2")
    assert first.differs_from(node("two", "hunter3", ground=0, http={"port": 1})) == []
    assert first.differs_from(node("three", "hunter2", planning={"dwell": 3})) == ["planning"]


def test_the_loopback_of_another_machine_is_not_followed():
    node = Node(name="a", url="http://127.0.0.1:8750", machine="elsewhere", sections={})
    assert node.reachable_url is None
    assert node.model_copy(update={"url": "http://10.0.0.5:8750"}).reachable_url
