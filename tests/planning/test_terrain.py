import csv
import math

import numpy as np
import pytest

from ptzd.commissioning.rays import located
from ptzd.planning.algorithms import first_plan
from ptzd.planning.geometry.footprint import footprint
from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.parts.folding import folded
from ptzd.planning.problem import Problem
from ptzd.site import load_site
from ptzd.site.diagnostics import SiteError
from ptzd.site.readers.site_file import read_site_file
from ptzd_calibration.locate import Ray
from ptzd_drivers import Pose
from tests.support.shared import shared
from tests.support.sites import DOME, camera, make_site, site_data, write_site
from tests.support.truth.terrain import PLAIN, height, write_terrain

POLE = {"pole": DOME | {"x": 0, "y": 0, "height": 10, "tilt": [-90, 30]}}


def on_terrain(folder, targets, file=(), **sections):
    terrain = write_terrain(folder / "hills.tif", **dict(file))
    return write_site(folder, site_data(POLE, targets, **terrain, **sections))


def promises(site):
    problem = Problem(site)
    return folded(first_plan(problem), problem.site.targets).targets


def at(x, y, above=2):
    return {"x": x, "y": y, "height": above, "density": 5}


@pytest.mark.parametrize(
    "file", [{}, {"crs": "EPSG:4326"}, {"crs": "EPSG:3857"}, {"crs": "EPSG:2056", "feet": True}]
)
def test_a_ridge_hides_what_is_behind_it_in_any_coordinate_system(tmp_path, file):
    site = load_site(
        on_terrain(tmp_path, {"slope": at(0, 330, 0), "top": at(50, 400), "behind": at(0, 600)}, file)
    )
    assert site.cameras["pole"].position[2] == pytest.approx(PLAIN + 10, abs=0.01)
    assert site.targets["top"].position[2] == pytest.approx(PLAIN + 62, abs=0.3)
    assert [promise.why for promise in promises(site).values()] == [
        None,
        None,
        "hidden from pole by the terrain",
    ]


def test_buildings_and_walls_stand_on_it(tmp_path):
    obstacles = {
        "hut": {"footprint": [[-5, 300], [5, 300], [5, 305], [-5, 305]], "height": 8},
        "wall": {"line": [[100, -50], [100, 380]], "height": 4},
    }
    targets = {"hut's back": at(0, 308, 0), "over the wall": at(103, 0, 0), "further": at(300, 0)}
    found = promises(load_site(on_terrain(tmp_path, targets, obstacles=obstacles)))
    assert [promise.why for promise in found.values()] == [
        "hidden from pole by hut",
        "hidden from pole by wall",
        None,
    ]


def test_a_fence_over_the_ridge_is_watched_up_to_where_the_slope_turns_away(tmp_path):
    promise = promises(
        load_site(on_terrain(tmp_path, {"fence": {"line": [[0, 100], [0, 600]], "density": 10}}))
    )["fence"]
    along = np.linspace(100, 600, 5000)
    last_seen = along[((height(0, along) - PLAIN - 10) / along).argmax()]
    assert 0.95 < promise.share / ((last_seen - 100) / 500) < 1.02
    assert promise.blind[0]["why"] == "hidden from pole by the terrain"


def test_a_privacy_zone_lies_on_the_slope(tmp_path):
    garden = {"garden": {"polygon": [[-10, 320], [10, 320], [10, 340], [-10, 340]]}}
    problem = Problem(load_site(on_terrain(tmp_path, {"t": at(0, 330)}, privacy=garden)))
    tilt = math.degrees(math.atan2(height(0, 330) - PLAIN - 10, 330))
    assert [problem.permits("pole", Pose(0, aimed_tilt, 20)) for aimed_tilt in (tilt, -2, tilt + 5)] == [
        False,
        True,
        True,
    ]


def test_locate_and_footprints_meet_the_slope(tmp_path):
    site = load_site(on_terrain(tmp_path, {"t": at(30, 330, 0)}))
    pole, spot = site.cameras["pole"], np.array(site.targets["t"].position)
    direction = (spot - pole.position) / math.dist(spot, pole.position)
    assert located({"pole": Ray(np.array(pole.position), direction, 1e-4)}, site).position == pytest.approx(
        spot, abs=0.3
    )
    assert (
        "terrain"
        in located({"pole": Ray(np.array(pole.position), np.array([0, 0.8, 0.6]), 1e-4)}, site).reason
    )
    outline = footprint(pole, Pose(0, math.degrees(math.asin(direction[2])), 20), site.surface)
    assert 300 < outline[:, 1].min() < 330 < outline[:, 1].max() < 360


def test_holes_and_edges_are_named_and_never_taken_as_level(tmp_path):
    targets = {"beyond": at(400, 0), "outside": {"position": [-3000, 0, 900], "density": 1}}
    file = read_site_file(on_terrain(tmp_path, targets, {"hole": (200, 0)}))
    assert all("no data" in promise.why for promise in promises(file.site).values())
    assert "outside: warning: is off the edge of hills.tif" in str(file.serious_warnings[0])
    with pytest.raises(SiteError, match=r"targets\.t: is in a hole in hills\.tif"):
        load_site(on_terrain(tmp_path, {"t": at(200, 0)}, {"hole": (200, 0)}))


def test_a_file_that_is_no_terrain_is_refused(tmp_path):
    path = on_terrain(tmp_path, {"t": at(0, 50)})
    (tmp_path / "hills.tif").write_text("<VRTDataset/>")
    with pytest.raises(SiteError, match="terrain: cannot be read as a GeoTIFF"):
        load_site(path)


@pytest.mark.parametrize(
    ("eye", "z", "kilometres", "ground", "seen"),
    [
        (10, 2, 17, None, True),
        (10, 2, 18, None, False),
        (130, 122, 18, 120, False),
        (0, 0, 1, None, True),
        (0, -30, 15, None, True),
        (-390, -398, 8, None, True),
    ],
)
def test_without_terrain_the_horizon_counts(eye, z, kilometres, ground, seen):
    far = {"t": {"position": [0, 1000 * kilometres, z], "density": 0.1}}
    site = make_site({"c": camera(z=eye)}, far, **({"ground": ground} if ground else {}))
    why = promises(site)["t"].why
    assert why is None if seen else "below the horizon" in why


@pytest.mark.parametrize(
    ("peak", "lat", "lon"),
    [("lukens", 34.2686208, -118.2368332), ("disappointment", 34.2466152, -118.1048968)],
)
def test_it_agrees_with_grass(tmp_path, peak, lat, lon):
    table = shared(f"terrain/{peak}.csv")
    data = site_data(
        {"c": DOME | {"lat": lat, "lon": lon, "height": 10}},
        {"file": str(table), "defaults": {"height": 2}},
        terrain=str(shared("terrain/bigtujunga.tif")),
    )
    site = load_site(write_site(tmp_path, data))
    visible = [row["visible"] == "1" for row in csv.DictReader(table.read_text().splitlines())]
    points = np.array([placed.position for placed in site.targets.values()])
    agreed = np.mean((Obstacles(site).blocking(site.cameras["c"].position, points) < 0) == visible)
    assert agreed >= 0.995
