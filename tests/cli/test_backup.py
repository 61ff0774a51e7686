import json
import shutil
import zipfile

import pytest

from ptzd.site import load_site
from tests.support.shared import ROOT
from tests.support.sites import two_masts, write_site

RELEASED = ROOT / "tests/compatibility/releases/923a9a5"
SITE = """\
version: 1
name: yard  # Grüße
models:
  dome: {hfov: 60, resolution: [640, 360], pan: endless, tilt: [-90, 0], pan_speed: 90, tilt_speed: 60}
cameras:
  west: {model: dome, url: "sim://", position: [0, 0, 5], username: me, password: &shared hunter2}
  east: {model: dome, url: "sim://", position: [9, 0, 5], password: *shared, snapshot: "/a.jpg?pwd=hunter3"}
  third: {model: dome, url: "sim://", position: [9, 9, 5], password: "${THIRD}"}
targets: ../tables/targets.csv
obstacles: {file: maps/sheds.geojson, crs: site}
"""
SHED = {"type": "Polygon", "coordinates": [[[20, 20], [25, 20], [25, 25], [20, 20]]]}


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def site(tmp_path):
    for folder in ("site/maps", "tables"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "tables/targets.csv").write_text("name,x,y,z\ngate,3,30,1\n")
    shed = {"type": "Feature", "properties": {"name": "shed", "height": 4}, "geometry": SHED}
    (tmp_path / "site/maps/sheds.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [shed]})
    )
    (tmp_path / "site/yard.yaml").write_text(SITE)
    return tmp_path / "site/yard.yaml"


def test_a_released_site_comes_back_whole_while_its_daemon_runs(ptzd):
    shutil.copytree(RELEASED, ptzd.folder / "old")
    daemon = ptzd.start("run", "old/site.yaml", "--state-dir", "old/state")
    daemon.await_log("plan")
    ptzd("backup", "old/site.yaml", "--state-dir", "old/state", "--output", "b.zip")
    assert (
        "already running"
        in ptzd("restore", "b.zip", "old/site.yaml", "--state-dir", "old/state", "--force", status=1).stderr
    )
    daemon.stop()
    ptzd("restore", "b.zip", "new/site.yaml", "--state-dir", "new/state")
    old, new = files_in(ptzd.folder / "old"), files_in(ptzd.folder / "new")
    kept = [name for name in old if name.startswith(("site.yaml", "state/edits", "state/cal", "state/pan"))]
    assert [name for name in kept if new.get(name) != old[name]] == []
    assert any(name.startswith("state/references/") for name in new)
    assert "state/daemon.json" not in new
    assert ptzd.json("report", "--state-dir", "new/state", "--days", 3660)["targets"]
    assert (
        "hatch"
        in ptzd.json("plan", "new/site.yaml", "--state-dir", "new/state", "--time-limit", 0)["targets"]
    )


def test_named_files_come_along_and_passwords_only_if_asked(ptzd, site, monkeypatch):
    monkeypatch.setenv("THIRD", "hunter4")
    assert "THIRD, WEST_PASSWORD, EAST_SNAPSHOT" in ptzd("backup", site, "-o", "b.zip").stderr
    ptzd("restore", "b.zip", "new/site.yaml")
    assert b"hunter" not in b"".join(files_in(ptzd.folder / "new").values())
    restored = load_site(ptzd.folder / "new/site.yaml")
    assert restored.targets == load_site(site).targets
    assert restored.obstacles == load_site(site).obstacles
    assert restored.cameras["east"].password.get_secret_value() == "${WEST_PASSWORD}"
    assert "# Grüße" in (ptzd.folder / "new/site.yaml").read_text()

    ptzd("backup", site, "-o", "b.zip", "--passwords")
    assert "--force" in ptzd("restore", "b.zip", "new/site.yaml", status=2).stderr
    ptzd("restore", "b.zip", "new/site.yaml", "--force")
    assert load_site(ptzd.folder / "new/site.yaml").cameras == load_site(site).cameras
    assert (ptzd.folder / "new/credentials/THIRD").read_text() == "hunter4"
    assert (ptzd.folder / "b.zip").stat().st_mode & 0o077 == 0


def test_a_password_in_a_comment_is_left_out_too(ptzd, site):
    site.write_text(f"{SITE}# password: hunter5\n#  url: rtsp://me:hunter6@host/  # token=hunter7\n")
    ptzd("backup", site, "-o", "b.zip")
    with zipfile.ZipFile(ptzd.folder / "b.zip") as archive:
        assert b"hunter" not in b"".join(map(archive.read, archive.namelist()))


def test_a_state_that_has_lost_its_edits_never_replaces_a_backup(ptzd, site):
    ptzd("backup", site, "--state-dir", "state", "-o", "b.zip")
    good = (ptzd.folder / "b.zip").read_bytes()
    (ptzd.folder / "state").mkdir()
    (ptzd.folder / "state/edits.json").write_text("xx")
    assert "may be the last" in ptzd("backup", site, "--state-dir", "state", "-o", "b.zip", status=1).stderr
    assert (ptzd.folder / "b.zip").read_bytes() == good
    assert "is lost" in ptzd("backup", site, "--state-dir", "state", "-o", "c.zip").stderr


def test_a_backup_replaces_only_a_backup(ptzd, site):
    assert "is not a backup" in ptzd("backup", site, "-o", site, status=2).stderr
    assert site.read_text() == SITE


@pytest.mark.parametrize(
    "spoil",
    [
        "cut short",
        "a flipped bit",
        "../escaped",
        "site/../../escaped",
        "/escaped",
        "site/.bashrc",
        "site/unnamed.txt",
        "state/daemon.json",
    ],
)
def test_a_damaged_or_altered_backup_touches_nothing(ptzd, spoil):
    path = ptzd.folder / "b.zip"
    ptzd("backup", write_site(ptzd.folder, two_masts()), "-o", path)
    content = path.read_bytes()
    if spoil == "cut short":
        path.write_bytes(content[: len(content) // 2])
    elif spoil == "a flipped bit":
        path.write_bytes(content[:100] + bytes([content[100] ^ 4]) + content[101:])
    else:
        with zipfile.ZipFile(path) as archive:
            members = {name: archive.read(name) for name in archive.namelist()} | {spoil: b"x"}
        manifest = json.loads(members["manifest.json"])
        manifest["sizes"][spoil] = 1
        with zipfile.ZipFile(path, "w") as archive:
            for name, member in (members | {"manifest.json": json.dumps(manifest)}).items():
                archive.writestr(name, member)
    before = set(ptzd.folder.rglob("*"))
    assert (
        "Nothing was changed"
        in ptzd("restore", path, "new/site.yaml", "--state-dir", "new/state", status=2).stderr
    )
    assert set(ptzd.folder.rglob("*")) == before


def test_the_secrets_that_commands_stored_are_named_when_they_are_left_out(ptzd):
    site = write_site(ptzd.folder, two_masts() | {"http": {"port": 0}})
    daemon = ptzd.start("run", site, "--state-dir", "state")
    daemon.await_log("started")
    recipient = json.dumps(
        {"section": "notify", "name": "ada", "value": {"url": "json://127.0.0.1:9/hunter2"}}
    )
    ptzd("ctl", "set_setting", recipient, "--state-dir", "state")
    assert daemon.stop() == 0
    assert "the url of notify/ada" in ptzd("backup", site, "--state-dir", "state", "-o", "b.zip").stderr
    assert "the url of notify/ada" in ptzd("restore", "b.zip", "new/site.yaml", "--state-dir", "new").stderr
