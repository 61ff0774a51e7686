import codecs

import pytest

from ptzd.site import load_site
from ptzd.site.diagnostics import SiteError

CLEAN = "name,x,y,z,max_gap\nentrée,12.5,-3,1,90\n012,1200.25,4,0.5,120\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "decimal commas": SEMICOLONS,
    "quoted decimal commas": CLEAN.replace("12.5", '"12,5"')
    .replace("1200.25", '"1.200,25"')
    .replace("0.5", '"0,5"'),
    "a title": "Targets; all of them, 2026\nsep=;\n\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "headers": CLEAN.replace("name,x,y,z,max_gap", " Name ,X (m), Y,Z ,Max Gap [s]"),
    "durations": CLEAN.replace("90", "1m30s").replace("120\n", "2 min\n"),
    "typography": CLEAN.replace("-3", "\u22123").replace("1200.25", "1\u202f200.25").replace("012", '="012"'),
    "notes and spare columns": CLEAN.replace("gap\n", "gap,notes,,\n").replace("90\n", '90,"a, b\nc",,\n'),
}


@pytest.fixture
def load(tmp_path):
    def load(content, section="targets", more=""):
        (tmp_path / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "site.yaml").write_text(f"version: 1\nname: x\n{section}: table.csv\n{more}")
        return getattr(load_site(tmp_path / "site.yaml"), section)

    return load


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_with(load, form):
    read = {name: (target.position, target.max_gap) for name, target in load(FORMS[form]).items()}
    assert read == {"entrée": ((12.5, -3, 1), 90), "012": ((1200.25, 4, 0.5), 120)}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("12.5", "12,5"), "table.csv:2: more cells than the header has"),
        (CLEAN.replace("1200.25", '"1,200"'), "table.csv:3: x: 1,200 could mean 1.200 or 1200"),
        (SEMICOLONS.replace("1200,25", "1.200"), "could mean"),
        (CLEAN.replace("entrée", "ворота").encode("cp1251"), "table.csv:2: the encoding is not UTF-8"),
        (CLEAN.replace("name", "nmae"), "did you mean 'nmae'"),
        (CLEAN.replace("0.5", ""), "table.csv:3: targets.012: z is empty"),
        (CLEAN.replace("120\n", "soon\n"), "table.csv:3: targets.012.max_gap: needs a finite number"),
        (CLEAN.replace("entrée", '"entrée'), "quote is never closed"),
        (CLEAN + "Total,1212.75,1,1.5,210\n", "table.csv:4: targets.Total: it looks like a row of sums"),
        (b"PK\x03\x04...", "save the sheet as CSV"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(load, content, words):
    with pytest.raises(SiteError) as raised:
        load(content)
    assert words in str(raised.value)


def test_cameras_in_a_spreadsheet(load):
    table = "name;model;x;y;z;resolution;pan;Tilt min;Tilt max;password\nn;m;1;2;6,5;1280 x 720;-170..170;-80;5;1,234\n"
    [camera] = load(table, "cameras", "models: {m: {hfov: 60, pan_speed: 9, tilt_speed: 9}}").values()
    assert camera.position == (1, 2, 6.5)
    assert camera.resolution == (1280, 720)
    assert camera.pan == (-170, 170)
    assert camera.tilt == (-80, 5)
    assert camera.password.get_secret_value() == "1,234"


def test_degrees_as_a_spreadsheet_writes_small_numbers(load):
    gate = load("name,lat,lon\ngate,5.2E1,1e-03\n", more="origin: {lat: 52, lon: 0}")["gate"]
    assert gate.position[:2] == pytest.approx((68.68, 0), abs=0.01)
