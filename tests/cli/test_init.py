import os
import pty
import subprocess

import pytest
import yaml

from ptzd.cli.cameras.examine import Probed
from ptzd.cli.site.init_site_file import site_text
from ptzd.commissioning.measuring.geometry import guessed_geometry
from ptzd.site import Site, load_site
from ptzd_drivers import Abilities, Endpoint, Head
from ptzd_drivers.probe import Findings
from tests.support.program import PTZD, free_port
from tests.support.sites import two_masts, write_site


def test_from_nothing_it_writes_a_site_that_works_and_overwrites_nothing(ptzd):
    ptzd("init")
    assert load_site(ptzd.folder / "site.yaml").planning.pace == "gentle"
    ptzd("plan", "site.yaml", "--strict", "--time-limit", 0)
    assert "exists already" in ptzd("init", status=2).stderr


def test_from_cameras_and_check_connect(ptzd, mosquitto, monkeypatch):
    simulated = yaml.safe_load(ptzd.simulate(write_site(ptzd.folder, two_masts())).read_text())
    ptzd(
        "init",
        *(served["url"] for served in simulated["cameras"].values()),
        "-u",
        "ptzd",
        "--password",
        "simulated",
        "-o",
        "new.yaml",
        "--coordinates",
    )
    text = (ptzd.folder / "new.yaml").read_text()
    assert "simulated" not in text
    (ptzd.folder / "new.yaml").write_text(text + f"mqtt: {{host: 127.0.0.1, port: {mosquitto.port}}}\n")
    monkeypatch.setenv("CAM_1_PASSWORD", "simulated")
    said = ptzd("check", "new.yaml", "--connect", status=1).stdout
    assert all(
        words in said
        for words in ("0 warnings", "cam-1: ok", "broker: ok", "cam-1-2: FAILED: ${CAM_1_2_PASSWORD}")
    )
    write_site(ptzd.folder, two_masts(mqtt={"host": "127.0.0.1", "port": free_port()}))
    assert "broker: FAILED" in ptzd("check", "site.yaml", "--connect", status=1).stdout


def served_camera(ptzd, *faults):
    site = ptzd.simulate(
        write_site(ptzd.folder, two_masts(), "true.yaml"), *(f"--fault={fault}" for fault in faults)
    )
    return yaml.safe_load(site.read_text())["cameras"]["west"]["url"].replace("//", "//ptzd:simulated@")


def test_it_adds_to_a_site_and_invents_no_position(ptzd):
    url, path = served_camera(ptzd), write_site(ptzd.folder, two_masts())
    path.write_bytes(b"# my notes\r\n" + path.read_bytes().replace(b"\n", b"\r\n"))
    before = load_site(path)
    assert "CAM_1_PASSWORD" in ptzd("init", url).stdout
    after = load_site(path)
    assert after.targets == before.targets
    assert list(after.cameras) == ["west", "east", "cam-1"]
    assert not after.cameras["cam-1"].is_placed
    assert path.read_bytes().startswith(b"# my notes\r\n")
    assert "already, as cam-1" in ptzd("init", url, status=2).stderr
    assert "position" not in ptzd.json("probe", url)["camera"]


def test_targets_are_named_after_presets_and_commands_and_empty_slots_are_left_out(ptzd, monkeypatch):
    url = served_camera(ptzd, "empty-preset-slots", "command-presets")
    ptzd("init", url, url, "--presets")
    site = load_site(ptzd.folder / "site.yaml")
    assert site.cameras["cam-1"].presets == {str(n): (f"Preset {n}",) for n in (1, 2, 3)}
    assert site.cameras["cam-1-2"].presets["1"] == ("cam-1-2 Preset 1",)
    path = ptzd.folder / "site.yaml"
    path.write_text(path.read_text().replace('"3":', '"94":'))
    monkeypatch.setenv("CAM_1_PASSWORD", "simulated")
    assert "cam-1: FAILED: preset 94 is a command" in ptzd("check", path, "--connect", status=1).stdout


def test_any_name_of_a_preset_gives_a_valid_target():
    labels = ["a/b #1", "no", "007", "x: [y], {z}", "\x07", "é" * 200, "+", "a b 1"]
    found = Findings(
        Abilities(), Head(), Head(), presets={str(n): label for n, label in enumerate(labels, 1)}
    )
    probed = Probed(Endpoint("onvif://cam"), found, guessed_geometry(found))
    site = yaml.safe_load(site_text([probed], "presets"))
    assert len(Site.model_validate(site).targets) == len(labels)


@pytest.mark.slow
def test_guessed_units_are_marked_and_warned_of_until_they_are_vouched_for(ptzd, monkeypatch):
    assert (
        "its units are a guess"
        in ptzd("init", served_camera(ptzd, "hikvision-units"), "--coordinates").stderr
    )
    path = ptzd.folder / "site.yaml"
    assert "# a guess, usual for Hikvision" in path.read_text()
    assert load_site(path).cameras["cam-1"].units.tilt.model_dump() == {
        "scale": 55,
        "offset": -35,
        "invert": True,
    }
    monkeypatch.setenv("CAM_1_PASSWORD", "simulated")
    said = ptzd("check", path, "--connect", "--strict", status=1).stdout
    assert "1920x1080 picture" in said
    assert "direction and scale are unverified" in said
    path.write_text(path.read_text().replace("guessed: true", ""))
    assert "unverified" not in ptzd("check", path, "--connect", "--strict").stdout


def test_on_a_terminal_it_offers_to_move_the_camera(ptzd):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"n\n")
    command = [PTZD, "init", served_camera(ptzd), "--coordinates"]
    done = subprocess.run(
        command, cwd=ptzd.folder, stdin=terminal, capture_output=True, text=True, timeout=60, check=True
    )
    os.close(keyboard)
    os.close(terminal)
    assert "to measure its aim, lens and speed? [Y/n]" in done.stderr
    assert load_site(ptzd.folder / "site.yaml").cameras["cam-1"].units.guessed
