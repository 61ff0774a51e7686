"""Judged by what the simulated cameras received, and from which address."""

import pytest

from tests.support.cluster import network, troubles

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not network.is_possible(), reason="this user may not make network namespaces"),
]


def test_two_nodes_never_steer_at_once_and_nothing_acknowledged_is_lost():
    kinds = ["freeze", "cut_off_from_etcd", "cut_off", "lose_leader", "lose_quorum"]  # a kill ends every run
    found = network.isolated(troubles.run, 1, kinds, {})
    assert found["out_of_turn"] == [], found["tracebacks"]
    assert found["lost"] == [], found["tracebacks"]
    assert found["tracebacks"] == [], found["tracebacks"]
    assert found["acknowledged"] > 20
    assert set(found["statuses"]) == {"online"}
    state, status = found["without_quorum"].values()
    assert state["role"] == "standby"
    assert state["active"] is None
    assert status == "offline"
    assert "etcd at" in state["reason"]


def test_keep_patrolling_rides_out_a_lost_quorum_and_takes_the_other_risk():
    found = network.isolated(troubles.run, 2, ["lose_quorum", "cut_off_from_etcd"], {"keep_patrolling": True})
    state, status = found["without_quorum"].values()
    assert state["role"] == "active"
    assert bool(state["cluster_error"])
    assert status == "online"
    assert found["out_of_turn"]
    assert found["lost"] == []
    assert found["tracebacks"] == []
