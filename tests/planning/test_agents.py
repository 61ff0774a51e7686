"""Distributed SDMP."""

import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptzd.planning.published.sdmp import sdmp
from ptzd.planning.published.sdmp_agents import distributed_sdmp
from ptzd.site.write import as_data
from tests.support.program import eventually
from tests.support.sites import random_site, two_masts, write_site

SECTORS = st.lists(st.frozensets(st.sampled_from("abcdefghijklmn"), max_size=4), max_size=6)


@settings(max_examples=300)
@given(st.lists(SECTORS, max_size=7), st.integers(0, 1 << 30))
def test_theorem_11_whatever_the_delays(cameras, seed):
    sectors = {f"c{9 - number}": sector for number, sector in enumerate(cameras)}
    assert distributed_sdmp(sectors, random.Random(seed))[0] == sdmp(sectors)


def test_it_holds_along_a_chain_of_cameras_that_hear_only_their_neighbours():
    rng = random.Random(5)
    sectors = {
        f"c{number}": [frozenset(str(4 * number + rng.randrange(14)) for _ in range(4)) for _ in range(9)]
        for number in range(60)
    }
    for seed in range(5):
        chosen, messages = distributed_sdmp(sectors, random.Random(seed))
        assert chosen == sdmp(sectors)
        assert 60 < messages < 60 * 59 * 2


@pytest.mark.slow
def test_agents_in_one_process_and_over_mqtt_give_the_tours_of_sdmp(ptzd, mosquitto):
    site = write_site(ptzd.folder, as_data(random_site(3, mqtt=mosquitto.settings)))
    central, together = (
        ptzd.json("plan", site, "--algorithm", algorithm) for algorithm in ("sdmp", "distributed-sdmp")
    )
    assert together["cameras"] == central["cameras"]
    assert "messages" in together["notes"][-1]
    mosquitto.publish("ptzd/yard/sdmp/c1", {"sender": "c1", "number": 1, "reach": [], "benefit": 0}, "-r")
    heard, agents = mosquitto.listen("ptzd/#"), {}
    for name in central["cameras"]:  # each misses what the earlier ones have said
        agents[name] = ptzd.start("agent", site, "--camera", name, "--json")
        eventually(lambda name=name: any("chosen" in message for message in heard(f"ptzd/yard/sdmp/{name}")))
    for name, agent in agents.items():
        assert agent.process.wait(60) == 0, agent.stderr
        assert json.loads(agent.stdout)["stops"] == central["cameras"][name]["stops"]


def test_an_agent_names_those_that_it_waits_for(ptzd, mosquitto):
    site = write_site(ptzd.folder, two_masts(mqtt=mosquitto.settings))
    assert "waiting for east" in ptzd("agent", site, "--camera", "west", "--seconds", 0.5, status=1).stderr
