"""The program on a consumer head that others wrote."""

import signal
import time

import numpy as np
import pytest
import yaml

from tests.support.outside.budget_head import budget_head, patrol, set_up
from tests.support.outside.stand_in import LOGIN
from tests.support.program import eventually

DARK = np.full((720, 1280, 3), 8, np.uint8)


@pytest.mark.slow
def test_from_its_address_to_a_patrol_and_through_a_kill_in_the_middle_of_a_move(ptzd):
    with budget_head() as head:
        _, degrees = set_up(ptzd, head, "--store-presets")
        assert degrees < 1
        found = patrol(ptzd, head, visits=6)
        assert found.false_claims == 0
        assert found.problems == set()
        assert max(found.degrees) < 1.5
        assert max(found.zooms) < 0.15
        assert head.owners_intact

        site = yaml.safe_load((ptzd.folder / "patrol.yaml").read_text())
        [camera] = site["cameras"].values()
        camera["store_presets"] = False
        (ptzd.folder / "patrol.yaml").write_text(yaml.safe_dump(site))
        daemon = ptzd.start("run", "patrol.yaml", "--state-dir", "state")
        eventually(lambda: head.velocity[0], 90)
        daemon.stop(signal.SIGKILL)
        head.run(0.01, 0, 0)  # so slowly that it cannot reach an end stop before the next start
        (ptzd.folder / "patrol.yaml").write_text(yaml.safe_dump(site | {"targets": {}}))
        ptzd.start("run", "patrol.yaml", "--state-dir", "state")
        eventually(lambda: not any(head.velocity))
        time.sleep(1)
        assert head.truth() == head.truth()


def test_with_no_presets_and_no_leave_to_move_init_says_what_it_needs(ptzd):
    with budget_head(slots=0) as head:
        said = ptzd("init", head.url, "--username", LOGIN[0], "--no-move", status=1)
    assert "with --move, ptzd learns to steer it by picture" in said.stderr
    assert not (ptzd.folder / "site.yaml").exists()


@pytest.mark.slow
def test_init_refuses_a_camera_that_cannot_be_driven(ptzd):
    with budget_head(slots=0, world=lambda *_: DARK.copy()) as head:
        said = ptzd("init", head.url, "--username", LOGIN[0], "--move", status=1)
    assert "it cannot be driven" in said.stderr
    assert not (ptzd.folder / "site.yaml").exists()
    assert not any(head.velocity)
