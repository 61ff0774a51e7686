import pytest

from ptzd.errors import BadInput
from ptzd.site import Site, load_site
from ptzd.site.diagnostics import SiteError
from ptzd.site.readers.site_file import read_site_file
from ptzd.site.write import as_yaml

GOOD = """\
version: 1
name: dépôt nord
models:
  dome:
    hfov: 62
    resolution: [1920, 1080]
    pan: endless
    tilt: [-90, 10]
    pan_speed: 90
    tilt_speed: 60
cameras:
  north: {model: dome, position: [0, 40, 8], tilt_speed: 30, url: "onvif://cam:80", password: "${NORTH}"}
  south: {model: dome, position: [0, -40, 8]}
targets:
  front gate: {position: [12, 3, 1], density: recognise}
obstacles:
  shed: {footprint: [[20, 10], [30, 10], [30, 18], [20, 18]], height: 6}
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "site.yaml").write_text(text, encoding="utf-8")
        return load_site(tmp_path / "site.yaml")

    return load


def test_a_camera_without_a_position_is_warned_of_among_placed_targets(tmp_path):
    (tmp_path / "site.yaml").write_text(GOOD.replace("position: [0, -40, 8]", "heading: 3"), encoding="utf-8")
    [warning] = read_site_file(tmp_path / "site.yaml").serious_warnings
    assert ":13:" in str(warning)
    assert "has no position" in str(warning)


def test_models_defaults_and_named_densities(load):
    site = load(GOOD)
    north, gate = site.cameras["north"], site.targets["front gate"]
    assert north.hfov == 62
    assert north.tilt_speed == 30
    assert north.pan is None
    assert north.settle == 0.5
    assert gate.density == 125
    assert gate.max_gap == 60
    assert site.planning.dwell == 2


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("density:", "densty:", 15, "did you mean 'density'"),
        ("targets:", "tragets:", 14, "did you mean 'targets'"),
        ("    hfov: 62", "    hfov: 62\n    zom: 3", 6, "did you mean 'zoom'"),
        ("south: {model: dome", "south: {model: dom", 13, "did you mean 'dome'"),
        ("south:", "north:", 13, "already used on line 12"),
        ("hfov: 62", "hfov: 200", 5, "less than 180"),
        ("hfov: 62", "hfov: .nan", 5, "finite number"),
        ("pan_speed: 90", "pan_speed: inf", 9, "finite number"),
        ("[12, 3, 1]", "[12, 1e999, 1]", 15, "finite number"),
        ("[12, 3, 1]", "[12, 3]", 15, "needs 3 numbers"),
        ("[-90, 10]", "[10, -90]", 8, "write [-90, 10]"),
        ("pan: endless", "pan: forever", 7, "write endless"),
        ("recognise", "sharp", 15, "detect, observe"),
        ("front gate", "front/gate", 15, "MQTT"),
        ("dépôt nord", '"a+b"', 2, "MQTT"),
        ("[30, 10], [30, 18]", "[30, 18], [30, 10]", 17, "crosses itself"),
        ("onvif://cam", "rtsp://cam", 12, "onvif://"),
        ("version: 1", "version: 2", 1, "upgrade"),
        ("position: [0, -40, 8]", "position: null", 13, "position:"),
        ("[0, -40, 8]", "[0, -40, 8], limits: {tilt: [-90, 40]}", 13, "within the end stops"),
        ("name: d", "planning: {objective: revist}\nname: d", 2, "did you mean 'revisit'"),
        ('"${NORTH}"', "${NORTH}", 12, "in quotes"),
        ("    pan_speed", "\tpan_speed", 9, "not tabs"),
    ],
)
def test_a_fault_is_told_once_with_its_line_and_a_fix(load, old, new, line, words):
    with pytest.raises(SiteError) as raised:
        load(GOOD.replace(old, new))
    [problem] = raised.value.problems
    assert f"site.yaml:{line}: " in str(problem)
    assert words in problem.message


def test_all_faults_are_listed_at_once(load):
    with pytest.raises(SiteError) as raised:
        load(GOOD.replace("hfov: 62", "hfov: 0").replace("height", "hight").replace("south:", "north:"))
    assert [problem.line for problem in raised.value.problems] == [5, 13, 17, 17]


@pytest.mark.parametrize(
    "written",
    [
        "password:hunter2",
        "pasword: hunter2",
        "password: a,hunter2",
        "password: [hunter2]",
        "password: *hunter2",
        "password: !hunter2 x",
        'password: "hunter2',
        'url: "onvif://me:hunter2@cam"',
        'url: "onvif://me:hunter2"',
    ],
)
def test_no_error_repeats_a_password(load, written):
    with pytest.raises(SiteError) as raised:
        load(GOOD.replace("[0, -40, 8]", f"[0, -40, 8], {written}"))
    assert "hunter2" not in str(raised.value)


def test_a_variable_is_needed_only_to_connect(load, monkeypatch, tmp_path):
    north = load(GOOD).cameras["north"]
    with pytest.raises(BadInput, match="NORTH"):
        north.endpoint()
    (tmp_path / "NORTH").write_text("from systemd\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert north.endpoint().password == "from systemd"
    monkeypatch.setenv("NORTH", "from the shell")
    assert north.endpoint().password == "from the shell"
    assert "from the shell" not in repr(north.endpoint())


def test_a_written_site_reads_back_the_same(load):
    site = load(GOOD)
    again = load(as_yaml(site))
    assert isinstance(again, Site)
    assert again.cameras["north"].model_copy(update={"model": "dome"}) == site.cameras["north"]
    assert again.targets == site.targets


@pytest.mark.parametrize("text", ["", "- a", "just words", "a: 1\n---\nb: 2", "\0"])
def test_what_is_no_site_file_is_refused(load, text):
    with pytest.raises(SiteError, match=r"site\.yaml:\d"):
        load(text)
