"""Files as other programs write them: all is read, or named."""

import json

import openpyxl
import pyproj
import pytest

from ptzd.site.diagnostics import Level, SiteError
from ptzd.site.readers.site_file import read_site_file
from tests.support.sites import DOME, camera, write_site

ORIGIN = {"lat": 48, "lon": 11}
TO_DEGREES = pyproj.Transformer.from_crs(pyproj.CRS(proj="aeqd", lat_0=48, lon_0=11), 4326, always_xy=True)
SQUARE = [(0, 20), (10, 20), (10, 30), (0, 30), (0, 20)]


def degrees(places):
    return [[*TO_DEGREES.transform(*place[:2]), *place[2:]] for place in places]


def feature(kind, places, **properties):
    shape = {"Point": degrees(places)[0], "LineString": degrees(places), "Polygon": [degrees(places)]}[kind]
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": shape}}


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def placemark(name, kind, places, notes="", mode=""):
    written = (
        f"<coordinates>{' '.join(','.join(map(str, corner)) for corner in degrees(places))}</coordinates>"
    )
    if kind == "Polygon":
        written = f"<outerBoundaryIs><LinearRing>{written}</LinearRing></outerBoundaryIs>"
    shape = f"<{kind}><altitudeMode>{mode}</altitudeMode>{written}</{kind}>"
    return f"<Placemark><name>{name}</name><description>{notes}</description>{shape}</Placemark>"


def kml(**folders):
    inner = "\n".join(
        f"<Folder><name>{name}</name>{''.join(placemarks)}</Folder>" for name, placemarks in folders.items()
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{inner}</Document></kml>'


@pytest.fixture
def read(tmp_path):
    def read(name=None, content="", **sections):
        if name:
            (tmp_path / name).write_text(content)
        data = {"version": 1, "name": "x", "origin": ORIGIN, "models": {"dome": DOME}} | sections
        return read_site_file(write_site(tmp_path, data))

    return read


def said(file, level=Level.SERIOUS):
    return "\n".join(str(warning) for warning in file.warnings if warning.level == level)


def test_each_folder_gives_its_section_every_kind_of_shape(read):
    content = kml(
        Targets=[
            placemark("gate", "Point", [(0, 9)]),
            placemark("gate", "LineString", SQUARE),
            placemark("lot", "Polygon", SQUARE),
        ],
        Obstacles=[placemark("wall", "LineString", SQUARE[:3], "Height (ft): 10")],
        Privacy=[placemark("garden", "LineString", [*SQUARE[:4], (0, 20.3)])],
    )
    file = read("m.kml", content, targets="m.kml", obstacles="m.kml", privacy="m.kml")
    site = file.site
    assert [
        (name, len(shape.line or ()), len(shape.polygon or ())) for name, shape in site.targets.items()
    ] == [
        ("gate", 0, 0),
        ("gate 2", 5, 0),
        ("lot", 0, 5),
    ]
    assert len(site.obstacles["wall"].line) == 3
    assert site.obstacles["wall"].height == 3.048
    assert list(site.privacy) == ["garden"]
    assert not said(file)


def test_what_no_section_takes_is_named_grouped_and_counted(read):
    content = kml(
        Targets=[placemark("gate", "Point", [(0, 9)]), placemark("blank", "Polygon", [])],
        Privacy=[placemark("garden", "Polygon", SQUARE)],
        Sketches=[placemark(f"path {n}", "LineString", SQUARE[:2]) for n in range(40)],
    )
    lines = said(read("m.kml", content, targets="m.kml")).splitlines()
    assert len(lines) == 3
    assert "1 polygon in the folder 'Targets' (blank): it is empty" in lines[0]
    assert "1 polygon in the folder 'Privacy' (garden)" in lines[1]
    assert "40 lines in the folder 'Sketches' (path 0, path 1," in lines[2]


def test_beside_obstacles_a_maps_loose_polygons_are_no_targets(read):
    content = geojson(
        feature("Point", [(0, 9)]),
        feature("Polygon", SQUARE, height=5),
        feature("LineString", SQUARE[:2], name="?"),
    )
    file = read("m.geojson", content, targets="m.geojson", obstacles="m.geojson")
    assert len(file.site.targets) == 1
    assert len(file.site.obstacles) == 1
    assert "1 line (?)" in said(file)


@pytest.mark.parametrize(
    ("kind", "places"), [("Point", [(0, 9)]), ("LineString", SQUARE[:2]), ("Polygon", [])]
)
def test_a_privacy_zone_that_cannot_be_closed_is_refused_by_name(read, kind, places):
    content = kml(Privacy=[placemark("lawn", "Polygon", SQUARE), placemark("pool", kind, places)])
    with pytest.raises(SiteError, match=r"privacy\.pool: "):
        read("m.kml", content, privacy="m.kml")


def test_building_exports(read):
    tags = [
        {"height": "12 m"},
        {"height": "7,5"},
        {"height": "20'6\""},
        {"building:levels": "3", "roof:levels": "1"},
        {"num_floors": 2, "names": {"primary": "Mill/East"}},
        {"height": "tall"},
        {},
    ]
    shapes = [
        feature("Polygon", SQUARE, **properties, building="yes", **{"@id": f"way/{n}"})
        for n, properties in enumerate(tags)
    ]
    file = read(
        "b.geojson",
        geojson(*shapes),
        ground=100,
        obstacles={"file": "b.geojson", "defaults": {"height": "5 m"}},
    )
    assert [obstacle.height - 100 for obstacle in file.site.obstacles.values()] == pytest.approx(
        [12, 7.5, 6.2484, 12, 6, 5, 5]
    )
    assert list(file.site.obstacles)[3:5] == ["obstacle way-3", "Mill-East"]
    assert "way-5.height: warning: needs a finite number" in said(file)
    assert "building (7)" in said(file, Level.NOTE)


@pytest.mark.parametrize(("written", "roof"), [(12, 132), (132, 132)])
def test_a_roof_is_never_under_the_ground(read, written, roof):
    on_a_map = read(
        "b.geojson",
        geojson(feature("Polygon", SQUARE, name="b", height=written)),
        ground=120,
        obstacles="b.geojson",
    )
    typed = read(ground=120, obstacles={"b": {"footprint": SQUARE, "height": written}})
    assert on_a_map.site.obstacles["b"].height == typed.site.obstacles["b"].height == roof
    assert said(on_a_map) == ""
    assert ("under the ground" in said(typed)) == (written < 120)


def test_one_bad_feature_costs_that_feature_and_many_alike_one_message(read):
    bow_tie = [(0, 0), (10, 10), (10, 0), (0, 10), (0, 0)]
    bad = [
        feature("Polygon", [(0, 0), (1, 1), (0, 0)], height=3),
        {"type": "Feature", "geometry": {"type": "Polygon"}},
        7,
    ]
    bad += [feature("Polygon", [(x + 9e5, y) for x, y in SQUARE], height=3)]
    shapes = [feature("Polygon", bow_tie, height=3), *bad, *[feature("Polygon", SQUARE)] * 1000]
    file = read("b.geojson", geojson(*shapes), obstacles="b.geojson")
    assert len(file.site.obstacles) == 1002
    assert len(said(file).splitlines()) == 5
    assert "10 m is assumed" in said(file)
    assert "and 999 more" in said(file)


def test_the_same_fault_on_many_rows_is_one_error(read):
    with pytest.raises(SiteError) as raised:
        read(
            "t.csv",
            "name,x,y,max_gap\n" + "".join(f"t{n},{n},0,-{n}\n" for n in range(1000)),
            targets="t.csv",
        )
    [line] = str(raised.value).splitlines()
    assert "t.csv:2: targets.t0.max_gap: must be more than 0" in line


def test_a_recorders_camera_list(read):
    content = "Camera ID,Latitude,Longitude,Elevation (ft),Mount height,Zoom,Pan,Range_km,Owner\n"
    content += "C#1,48,11,1000,20 ft,1,45,0.2,x\n"
    file = read(
        "c.csv",
        content,
        cameras={"file": "c.csv", "defaults": {"model": "dome"}, "ignore": ["zoom", "Owner"]},
    )
    [(name, placed)] = file.site.cameras.items()
    assert name == "C 1"
    assert placed.position[2] == pytest.approx(310.896)
    assert placed.zoom == 20
    assert placed.pan is None
    assert placed.range == 200
    assert "'Pan' is not used" in said(file)
    assert "replaces its model's 20" in said(read(cameras={"file": "c.csv", "defaults": {"model": "dome"}}))


def test_columns_and_crs(read):
    x, y = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(*degrees([(30, 40)])[0])
    content = f"Ref,E,N,Patrol (min)\ngate,{x},{y},0.5\n"
    columns = {"name": "Ref", "x": "E", "y": "N", "max_gap": "Patrol (min)"}
    gate = read("t.csv", content, targets={"file": "t.csv", "columns": columns, "crs": 32632}).site.targets[
        "gate"
    ]
    assert (*gate.position, gate.max_gap) == pytest.approx((30, 40, 0, 30), abs=0.01)
    for keys, words in [
        ({"columns": columns}, "looks projected"),
        ({"columns": columns | {"x": "East"}}, "no column 'East'; it has Ref, E, N"),
        ({"columns": columns, "crs": "UTM"}, "'UTM' is not known"),
        ({"columns": columns, "defaults": {"max_gab": 3}}, "did you mean 'max_gap'"),
        ({}, "lacks name"),
    ]:
        with pytest.raises(SiteError, match=words):
            read(targets={"file": "t.csv"} | keys)


def test_wkt(read):
    content = 'WKT,name\n"POINT (11 48.001)",gate\n"LINESTRING (11 48, 11.001 48)",fence\nnonsense,x\n'
    file = read("t.csv", content, targets="t.csv")
    assert file.site.targets["gate"].position[1] == pytest.approx(111.19, abs=0.01)
    assert file.site.targets["fence"].line[1][0] == pytest.approx(74.63, abs=0.01)
    assert "t.csv:4: warning: left out: 1 feature (x): its WKT is no shape" in said(file)


def test_a_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["See the next sheet"])
    sheet = book.create_sheet("Targets")
    for row in (["Depot"], [], ["Name", "X", "Y", "Radius (ft)"], [12, 1.234, 5, 10]):
        sheet.append(row)
    book.save(tmp_path / "w.xlsx")
    file = read(targets="w.xlsx")
    assert file.site.targets["12"].position == (1.234, 5, 0)
    assert file.site.targets["12"].radius == 3.048
    assert "not read: Sheet" in said(file, Level.WARNING)
    sheet.append(["gate", "=B4+1", 5])
    book.save(tmp_path / "w.xlsx")
    with pytest.raises(SiteError, match=r"w\.xlsx:5: a formula has no saved result"):
        read(targets="w.xlsx")


@pytest.mark.parametrize(
    ("row", "x"), [("11.0010,48.0000", 74.63), ("11.5,48", 11.5), ("1.0012,2.0034", 1.0012)]
)
def test_degrees_in_x_and_y(read, row, x):
    assert read("t.csv", f"X,Y,name\n{row},t\n", targets="t.csv").site.targets["t"].position[
        0
    ] == pytest.approx(x, abs=0.01)


@pytest.mark.parametrize(
    ("pins", "words"),
    [
        ([((0, 0, 306), "absolute", ""), ((0, 50, 0), "", "")], "datums are mixed"),
        ([((0, 0, 700), "", "height: 6"), ((0, 50, 735), "", "")], "differs by 35 m"),
    ],
)
def test_altitudes_that_make_no_sense(read, pins, words):
    cameras, targets = ([placemark("p", "Point", [place], notes, mode)] for place, mode, notes in pins)
    reference = {"file": "m.kml", "defaults": {"model": "dome"}}
    assert words in said(
        read("m.kml", kml(Cameras=cameras, Targets=targets), cameras=reference, targets="m.kml")
    )


def test_heights_that_make_no_sense(read):
    assert "level of the ground" in said(read(cameras={"c": camera(z=0)}))
    assert not said(read(cameras={"c": camera(z=0)}, targets={"t": {"position": [0, 9, -6]}}))
    assert "119.0 m under the ground" in said(read(ground=120, targets={"t": {"position": [0, 9, 1]}}))
    with pytest.raises(SiteError, match="needs z"):
        read("c.geojson", geojson(feature("Point", [(0, 0, 0)], model="dome")), cameras="c.geojson")
    with pytest.raises(SiteError, match="400 km from the origin, and the limit is 300 km"):
        read(targets={"t": {"position": [0, 4e5, 0]}})


def test_a_warning_that_changes_a_promise_shows_in_plan_and_run_and_fails_strict(ptzd):
    (ptzd.folder / "t.csv").write_text("name,x,y,gap\ngate,0,30,15\n")
    data = {"version": 1, "name": "x", "cameras": {"c": camera()}, "targets": "t.csv", "http": {"port": 0}}
    path = write_site(ptzd.folder, data)
    assert "Did you mean 'max_gap'" in ptzd("plan", path, "--strict", status=1).stderr
    assert "Did you mean 'max_gap'" in ptzd("run", path, "--seconds", "0.1").stderr
