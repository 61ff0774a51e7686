"""Maps, tables and terrain as today's programs write them."""

import json
import zipfile

import numpy as np
import pytest
import rasterio

from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.site.diagnostics import Level, SiteError
from tests.site.test_exports import SQUARE, degrees, feature, geojson, kml, placemark, read, said  # noqa: F401
from tests.support.truth.terrain import height, write_terrain

# ruff: noqa: F811
CAMERAS = {"file": "c.csv", "defaults": {"model": "dome", "height": 6}}
GRID_IN_FEET = "+proj=utm +zone=32 +datum=WGS84 +units=ft"


def hidden_by(site, eye, point):
    obstacles = Obstacles(site)
    [index] = obstacles.blocking(eye, np.array([point], float))
    return obstacles.names[index] if index >= 0 else None


@pytest.mark.parametrize(
    ("crs", "band", "stated", "metres_per_value", "level"),
    [
        (GRID_IN_FEET, "", None, 0.3048, Level.SERIOUS),
        (GRID_IN_FEET, "metre", None, 1, None),
        (GRID_IN_FEET, "", "metres", 1, None),
        ("EPSG:32632", "", None, 1, Level.NOTE),
        ("EPSG:32632", "cm", None, 0.01, None),
        ("EPSG:32632", "m", "feet", 0.3048, None),
        ("EPSG:32632", "cubit", None, 1, Level.SERIOUS),
    ],
)
def test_the_unit_of_a_terrains_heights(read, tmp_path, crs, band, stated, metres_per_value, level):
    sections = write_terrain(tmp_path / "hills.tif", crs)
    with rasterio.open(tmp_path / "hills.tif", "r+") as raster:
        raster.write(raster.read(1) / np.float32(metres_per_value), 1)
        raster.units = [band]
    file = read(**sections | {"terrain": {"file": "hills.tif", "unit": stated} if stated else "hills.tif"})
    assert file.site.ground_at(0, 0) == pytest.approx(height(0, 0), abs=0.3)
    assert [warning.level for warning in file.warnings if "unit" in str(warning)] == [level] * (
        level is not None
    )


def test_a_kmz_follows_the_links_inside_it_and_no_others(read, tmp_path):
    def links(*addresses):
        inner = "".join(
            f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink>" for address in addresses
        )
        return f"<kml><Document>{inner}</Document></kml>"

    (tmp_path / "outside.kml").write_text(kml(a=[placemark("outside", "Point", [(9, 9)])]))
    with zipfile.ZipFile(tmp_path / "map.kmz", "w") as archive:
        archive.writestr("doc.kml", links("layers/targets.kml", "layers/more%20links.kml", "../outside.kml"))
        archive.writestr("layers/targets.kml", kml(a=[placemark("gate", "Point", [(1, 2)])]))
        archive.writestr("layers/more links.kml", links("../doc.kml", "obstacles.kml"))
        archive.writestr("layers/obstacles.kml", kml(b=[placemark("shed", "Polygon", SQUARE, "height: 3")]))
        archive.writestr("orphan.kml", kml(a=[placemark("lost", "Point", [(3, 3)])]))
    file = read(targets="map.kmz", obstacles="map.kmz")
    assert list(file.site.targets) == ["gate"]
    assert list(file.site.obstacles) == ["shed"]
    assert "only a link" in said(file)
    assert "orphan.kml" in said(file)


@pytest.mark.parametrize("tags", [{}, {"building": "shed"}])
def test_a_shed_below_the_sea_has_its_roof_below_zero(read, tags):
    shed = geojson(feature("Polygon", SQUARE, name="shed", height=3, **tags))
    assert read("b.geojson", shed, ground=-4, obstacles="b.geojson").site.obstacles["shed"].height == -1
    with pytest.raises(SiteError, match="above the ground"):
        read(obstacles={"shed": {"footprint": SQUARE, "height": -1}})


@pytest.mark.parametrize("name", ["b.geojson", "b.kml"])
def test_a_courtyard_stays_open(read, name):
    yard = [(3, 23), (7, 23), (7, 27), (3, 27), (3, 23)]
    school = feature("Polygon", SQUARE, name="school", height=12)
    school["geometry"]["coordinates"].append(degrees(yard))
    ring = " ".join(f"{lon},{lat}" for lon, lat in degrees(yard))
    hole = f"<innerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></innerBoundaryIs></Polygon>"
    as_kml = kml(a=[placemark("school", "Polygon", SQUARE, "height: 12").replace("</Polygon>", hole)])
    site = read(name, as_kml if name == "b.kml" else geojson(school), obstacles=name).site
    assert [hidden_by(site, (4, 24, 4), point) for point in ((6, 26, 1), (6, 40, 1))] == [None, "school"]


@pytest.mark.parametrize("width", [0.00002, 0.0001, 0.001])
def test_a_hairline_spike_is_mended(read, width):
    spiked = [(0, 20), (5, 20), (5, 19), (5 + width, 20), *SQUARE[1:]]
    site = read(
        "b.geojson", geojson(feature("Polygon", spiked, name="store", height=12)), obstacles="b.geojson"
    ).site
    assert hidden_by(site, (2, 0, 5), (2, 50, 1)) == "store"


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Location", "(48.0006, 11.0000)"),
        ("GPS", "48.0006 11.0000"),
        ("Lon/Lat", "11.0000, 48.0006"),
        ("Where", "48°0'2.16\"N 11°0'0\"E"),
    ],
)
def test_a_latitude_and_a_longitude_in_one_column(read, heading, cell):
    quoted = json.dumps(cell, ensure_ascii=False).replace('\\"', '""')
    site = read("c.csv", f"name,{heading}\nnorth,{quoted}\n", cameras=CAMERAS).site
    assert site.cameras["north"].position == pytest.approx((0, 66.7, 6), abs=0.1)


def test_a_bad_pair_names_its_column(read):
    with pytest.raises(SiteError, match="'Coordinates' is no latitude and longitude"):
        read("c.csv", 'name,Coordinates\nnorth,"48.0004, 11.0o1"\n', cameras=CAMERAS)


def test_a_column_that_looks_like_a_key_is_read_or_fails_strict(read):
    file = read("c.csv", "name,x,y,fov_h,zoom_max,colour\nc,0,0,90,30,red\n", cameras=CAMERAS)
    assert file.site.cameras["c"].hfov == 90
    assert "zoom_max" in said(file)
    assert "colour" not in said(file)


def test_a_tables_repeated_names_are_numbered(read):
    file = read("t.csv", "name,x,y\ngate,1,2\ngate,3,4\ngate 2,5,6\n", targets="t.csv")
    assert list(file.site.targets) == ["gate", "gate 3", "gate 2"]
    assert "numbered" in said(file, Level.WARNING)
