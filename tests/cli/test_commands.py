import pytest

from ptzd.cli.daemon.ctl import parse_words
from tests.support.sites import target, two_masts, write_site


@pytest.fixture
def site(tmp_path):
    data = two_masts()
    data["targets"]["[bold]moon"] = target(0, 9000)
    return write_site(tmp_path, data)


def test_check_names_the_line_of_an_unseen_target(ptzd, site):
    line = next(n for n, text in enumerate(site.read_text().splitlines(), 1) if "moon" in text)
    assert (
        f"site.yaml:{line}: targets.[bold]moon: warning: no camera can see it: too far"
        in ptzd("check", site).stdout
    )
    ptzd("check", site, "--strict", status=1)


def test_bad_input_exits_2(ptzd, site):
    assert "cannot be read" in ptzd("plan", "missing.yaml", status=2).stderr
    assert "did you mean 'sdmp-r'" in ptzd("plan", site, "--algorithm", "sdmp_r", status=2).stderr
    site.write_text("version: 1\nname: bare\n")
    assert "needs at least one" in ptzd("plan", site, status=2).stderr


def test_views_and_plan_as_json(ptzd, site):
    assert set(ptzd.json("views", site)["cameras"]["west"][0]) == {"pan", "tilt", "zoom", "targets"}
    plan = ptzd.json("plan", site, "--algorithm", "sdmp-r")
    assert plan["targets"]["[bold]moon"]["gap"] is None
    assert plan["targets"]["gate"]["gap"] > 0


def test_plan_as_a_table(ptzd, site):
    shown = ptzd("plan", site, "--algorithm", "sdmp-r").stdout
    assert "5 of 6 targets seen" in shown
    assert "[bold]moon" in shown


def test_plan_options(ptzd, site):
    compared = ptzd.json("plan", site, "--objective", "cover", "--compare")["algorithms"]
    assert set(compared) == {"best", "cga", "cfa", "gtoh", "ptoh", "htoh"}
    ptzd("plan", site, "--time-limit", 0, "--plot", "plan.png", "--strict", status=1)
    assert (ptzd.folder / "plan.png").read_bytes().startswith(b"\x89PNG")
    assert "not a plan" in ptzd("plan", site, "--start", site, status=2).stderr


def test_the_demo_stops_by_itself(ptzd):
    shown = ptzd("demo", "--seconds", 6).stdout
    assert "promised" in shown
    assert "main gate" in shown


def test_ctl_says_when_nothing_runs(ptzd):
    assert "no ptzd is running" in ptzd("ctl", "pause", "--state-dir", ptzd.folder, status=1).stderr


def test_ctl_words():
    words = ["target=012", "position=1,2,3", "--seconds", "2m", '{"priority": 9}']
    assert parse_words(words) == {"target": "012", "position": [1, 2, 3], "seconds": "2m", "priority": 9}


def test_names_survive_a_terminal_that_lacks_their_letters(ptzd, monkeypatch):
    data = two_masts()
    data["targets"]["entrée"] = data["targets"].pop("gate")
    site = write_site(ptzd.folder, data)
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert "entr\\xe9e" in ptzd("plan", site).stdout
    assert "entrée" in ptzd.json("plan", site)["targets"]
