import csv

import numpy as np
import pytest

from ptzd.errors import BadInput
from ptzd.following.ground import Grounds
from ptzd.site import load_site
from ptzd.site.readers.site_file import read_site_file
from tests.support.shared import shared
from tests.support.sites import make_site, site_data, write_site
from tests.support.walkers import paired, unplaced, yard


def test_a_real_cameras_boxes_land_where_its_own_calibration_puts_them():
    folder = shared("walkers/pets09-s2l1")
    [lens] = csv.DictReader((folder / "camera.csv").read_text().splitlines())
    keys = {key: lens[key] for key in ("heading", "tilt", "roll", "hfov")}
    spotter = keys | {"position": [lens[axis] for axis in "xyz"], "resolution": [768, 576]}
    boxes, places = (
        np.loadtxt(folder / name, delimiter=",", skiprows=1) for name in ("boxes.csv", "walkers.csv")
    )
    feet = np.column_stack([boxes[:, 2] + boxes[:, 4] / 2, boxes[:, 3] + boxes[:, 5]]) / (768, 576)
    _, found = Grounds(make_site({}, {}, detectors={"pole": spotter})).from_a_spotter("pole", feet)
    assert np.linalg.norm(found[:, :2] - places[:, 2:], axis=1).max() < 0.4


def test_four_paired_points_give_every_other():
    spotter, in_its_picture = paired("c")
    places = np.random.default_rng(0).uniform(0, 15, (20, 2))
    site = make_site({"c": unplaced()}, {}, detectors={"pole": spotter})
    ground, found = Grounds(site).from_a_spotter("pole", in_its_picture(places))
    assert ground == "c"
    assert found[:, :2] == pytest.approx(places + 5, abs=0.05)


def with_two_swapped(spotter):
    first, second, *rest = spotter["points"]
    return spotter | {"points": [first | {"at": second["at"]}, second | {"at": first["at"]}, *rest]}


@pytest.mark.parametrize(
    ("detector", "message"),
    [
        (paired("wst")[0], "no camera is called 'wst'; did you mean"),
        (paired("west")[0] | {"points": paired("west")[0]["points"][:3]}, "four or more points"),
        (
            paired("west")[0] | {"points": [{"at": [n / 5, 0.5], "pan": n, "tilt": -9} for n in range(4)]},
            "one line",
        ),
        (
            paired("west")[0] | {"points": [p | {"tilt": -p["tilt"]} for p in paired("west")[0]["points"]]},
            "horizon",
        ),
        (with_two_swapped(paired("west")[0]), "two may be swapped"),
        ({"position": [0, 0, 5]}, "also needs its heading, tilt, hfov and resolution"),
        ({"frigate": "yard"}, "say whose picture"),
        ({"frigate": "yard", "camera": "west"}, "add an mqtt section"),
    ],
)
def test_a_detector_that_cannot_work_is_refused(tmp_path, detector, message):
    with pytest.raises(BadInput, match=message):
        load_site(write_site(tmp_path, yard(detectors={"pole": detector})))


UPWARD = {"position": [0, 0, 5], "tilt": 25, "hfov": 60, "resolution": [1280, 720]}
SQUARE = {"polygon": [[0, 0], [9, 0], [9, 9], [0, 9]]}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (yard(detectors={"radar": {}}) | {"following": None}, "without a following section"),
        (
            yard(notify={"a": {"url": "json://x", "visitors": True}}) | {"following": None},
            "without a following section",
        ),
        (yard(detectors={"pole": UPWARD}), "cannot see the ground"),
        (yard({"density": 50_000}), "give a density of 600 or less"),
        (site_data({"c": unplaced()}, {}, following={"zones": {"z": SQUARE}}), "nobody is ever in a polygon"),
        (
            site_data(
                {"c": unplaced() | {"follows": False}}, {}, following={}, detectors={"pole": paired("c")[0]}
            ),
            "follows: false",
        ),
    ],
)
def test_a_site_on_which_nobody_would_be_followed_is_warned_of(tmp_path, data, words):
    [warning] = read_site_file(write_site(tmp_path, data)).serious_warnings
    assert words in str(warning)
