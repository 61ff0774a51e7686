import json
import zipfile

import numpy as np
import pyproj
import pytest

from ptzd.planning.algorithms import first_plan
from ptzd.planning.problem import Problem
from ptzd.runtime.storage import calibrations
from ptzd.site import load_site
from ptzd.site.diagnostics import SiteError
from ptzd.site.model.degrees import parse_degrees
from ptzd_drivers.head import wrap
from tests.support.bench import bench
from tests.support.sites import DOME, site_data, write_site

GEODESIC = pyproj.Geod(ellps="WGS84")
GATE, SHED = [13.4001, 52.5002], [[13.4003, 52.5], [13.4004, 52.5], [13.4004, 52.5001], [13.4003, 52.5]]
KML = f"""<?xml version="1.0" encoding="ISO-8859-1"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>Cameras</name><Placemark><name>pole</name><Point><coordinates>13.4,52.5</coordinates></Point></Placemark></Folder>
<Placemark><name>entrée</name><description>Call first&lt;br&gt;Max gap: 20s</description>
<Point><altitudeMode>relativeToGround</altitudeMode><coordinates> {GATE[0]}, {GATE[1]},1.5 </coordinates></Point></Placemark>
<Placemark><name>shed</name><ExtendedData><Data name="height"><value>6</value></Data></ExtendedData><Polygon>
<outerBoundaryIs><LinearRing><coordinates>{" ".join(f"{x},{y},0" for x, y in SHED)}</coordinates></LinearRing>
</outerBoundaryIs></Polygon></Placemark></Document></kml>""".encode("latin-1")


def geojson(convert=lambda *place: place, **members):
    shapes = [
        (
            "Point",
            [*convert(*GATE), 1.5],
            {"Name": "entrée", "max_gap": 20, "marker-color": "#fff", "radius": None},
        ),
        ("MultiPolygon", [[[convert(*corner) for corner in SHED]]], {"name": "shed", "height": 6}),
    ]
    features = [
        {"type": "Feature", "geometry": {"type": t, "coordinates": c}, "properties": p} for t, c, p in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members}).encode()


def load(folder, text):
    (folder / "site.yaml").write_text(f"version: 1\nname: x\n{text}", encoding="utf-8")
    return load_site(folder / "site.yaml")


@pytest.mark.parametrize("name", ["map.kml", "map.kmz", "map.geojson", "utm.geojson"])
def test_every_kind_of_map_gives_the_same_site(tmp_path, name):
    to_utm = pyproj.Transformer.from_crs(4326, 25833, always_xy=True).transform
    (tmp_path / "map.kml").write_bytes(KML)
    (tmp_path / "map.geojson").write_bytes(geojson())
    (tmp_path / "utm.geojson").write_bytes(
        geojson(to_utm, crs={"properties": {"name": "urn:ogc:def:crs:EPSG::25833"}})
    )
    with zipfile.ZipFile(tmp_path / "map.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
    site = load(tmp_path, f"origin: {{lat: 52.5, lon: 13.4}}\ntargets: {name}\nobstacles: {name}")
    [(target_name, gate)], shed = site.targets.items(), site.obstacles["shed"]
    assert target_name == "entrée"
    assert gate.max_gap == 20
    assert shed.height == 6
    assert (*gate.position, *shed.footprint[0]) == pytest.approx((6.791, 22.255, 1.5, 20.373, 0), abs=0.002)


@pytest.mark.parametrize(
    "text", ["-33.8568", "33°51'24.48\"S", "S 33 51.408", "33:51:24,48 s", "\u221233,8568°"]
)
def test_degrees_in_any_notation(text):
    assert parse_degrees(text, "lat") == pytest.approx(-33.8568)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("targets: {a: {lat: 151.2, lon: -33.8}}", "look swapped"),
        ("targets: {a: {lat: 13 24 E, lon: 52 30 N}}", "look swapped"),
        ("origin: {lat: 52.5, lon: 13.4}\ntargets: {a: {lat: 13.4, lon: 52.5}}", "look swapped"),
        (
            "targets: {a: {lat: 52.5, lon: 13.4}, b: {lat: 52.5, lon: 13.41}, c: {lat: 13.4, lon: 52.5}}",
            "targets.c: lat",
        ),
        ("targets: {a: {lat: 52.5, lon: 13.4}, b: {position: [1, 2, 3]}}", "add the site's origin"),
        ("targets: {a: {lat: 52.5}}", "both lat and lon"),
        ("obstacles: missing.kml", "cannot be read"),
    ],
)
def test_faults_in_places(tmp_path, text, words):
    with pytest.raises(SiteError, match=words):
        load(tmp_path, text)


def look_out(bearing, **sections):
    """A tower 20 km east of the origin, and smoke 15 km from the tower."""
    lon, lat, _ = GEODESIC.fwd(10, 60, 90, 20_000)
    smoke_lon, smoke_lat, _ = GEODESIC.fwd(lon, lat, bearing, 15_000)
    tower = DOME | {"lat": lat, "lon": lon, "z": 400, "heading": 30}
    smoke = {"lat": smoke_lat, "lon": smoke_lon, "z": 100, "density": 1}
    return site_data({"tower": tower}, {"smoke": smoke}, **sections)


@pytest.mark.parametrize("bearing", [0, 77, 200])
def test_bearings_hold_at_twenty_kilometres(tmp_path, bearing):
    site = load_site(write_site(tmp_path, look_out(bearing, origin={"lat": 60, "lon": 10})))
    pan, tilt, _ = calibrations.model_of(site.cameras["tower"]).aim(site.targets["smoke"].position)
    assert wrap(pan + 30 - bearing) == pytest.approx(0, abs=0.002)
    assert tilt == pytest.approx(np.degrees(np.arctan(-300 / 15_000) - 15_000 / 2 / 6_390_000), abs=0.002)
    assert first_plan(Problem(site)).cameras["tower"].stops[0].goal[:2] == pytest.approx(
        (pan, tilt), abs=0.01
    )


def test_locate_and_geojson_give_latitudes(ptzd):
    data = look_out(77, ground=100)
    path, smoke = write_site(ptzd.folder, data), data["targets"]["smoke"]
    site = load_site(path)
    pan, tilt, _ = calibrations.model_of(site.cameras["tower"]).aim(site.targets["smoke"].position)
    (ptzd.folder / "seen.csv").write_text(f"pan,tilt,zoom,u,v\n{pan},{tilt},1,960,540\n")
    [point] = ptzd.json("locate", path, "--camera", "tower", "--observations", "seen.csv")["points"]
    assert (point["lat"], point["lon"]) == pytest.approx((smoke["lat"], smoke["lon"]), abs=1e-4)
    [feature] = json.loads(ptzd("plan", path, "--geojson").stdout)["features"]
    lons, lats = zip(*feature["geometry"]["coordinates"][0], strict=True)
    assert min(lons) < smoke["lon"] < max(lons)
    assert min(lats) < smoke["lat"] < max(lats)


@pytest.mark.usefixtures("virtual_clock")
async def test_what_is_saved_stays_put_when_the_default_origin_shifts(tmp_path):
    data = look_out(77)
    path, smoke = write_site(tmp_path, data), data["targets"]["smoke"]
    first = load_site(path)
    tower = first.cameras["tower"]
    calibration = calibrations.Calibration(
        calibrations.model_of(tower), calibrations.settings_of(tower), 0.01
    )
    calibrations.save(tmp_path, first, "tower", calibration)
    async with bench(first, path=path, state_dir=tmp_path).running() as site:
        await site.do("set_target", name="copy", **smoke)
        before = await site.do("look", target="copy")
        assert "swapped" in (await site.ask("look", lat=smoke["lon"], lon=smoke["lat"]))["error"]
        data["targets"]["lake"] = {"lat": 60.2, "lon": 10, "z": 0}
        write_site(tmp_path, data)
        await site.do("reload")
        assert site.patrol.site.origin != first.origin
        assert site.patrol.site.cameras["tower"].calibrated
        present = site.patrol.present
        assert present.targets["copy"].position == pytest.approx(present.targets["smoke"].position, abs=0.01)
        aim = calibrations.model_of(present.cameras["tower"]).aim(present.targets["copy"].position)
        assert aim[:2] == pytest.approx((before["pan"], before["tilt"]), abs=0.001)
