import csv
import io
import json
import signal
from dataclasses import replace

import cv2
import numpy as np
import pytest

from ptzd.cli.cameras.marker_sheets import sheet
from ptzd.runtime.sim_camera import simulated
from ptzd.site import load_site
from ptzd.site.model.site import Landmark
from ptzd_calibration.vision.markers import detect
from tests.support.calibrating import clicks, marked_site
from tests.support.program import eventually
from tests.support.sites import target, write_site

POINTS = [target(47 * index, 12 + 4 * index, 0)["position"] for index in range(8)]


def write_clicks(path, seen):
    with path.open("w", newline="") as file:
        rows = (
            [sighting.frame, *sighting.reading, *sighting.pixel, sighting.landmark, *sighting.position]
            for sighting in seen
        )
        csv.writer(file).writerows(
            [["frame", "pan", "tilt", "zoom", "u", "v", "landmark", "x", "y", "z"], *rows]
        )
    return path


@pytest.mark.slow
def test_only_a_better_run_or_a_knock_replaces_a_calibration(ptzd):
    path = write_site(ptzd.folder, marked_site(1))
    written, site = path.read_bytes(), load_site(path)
    truth = simulated(site, "c", site.cameras["c"]).truth

    def calibrate(truth, noise):
        observations = write_clicks(ptzd.folder / "clicks.csv", clicks(truth, POINTS, noise=noise))
        return ptzd.json("calibrate", path, "--camera", "c", "--observations", observations)

    before = ptzd.json("views", path)
    first = calibrate(truth, 0.5)
    assert first["position"] == pytest.approx(truth.position, abs=0.1)
    assert ptzd.json("views", path) != before
    saved = (ptzd.folder / first["path"]).read_bytes()
    assert json.loads(saved)["version"] == 1
    assert not calibrate(truth, 5)["saved"]
    assert (ptzd.folder / first["path"]).read_bytes() == saved
    assert calibrate(replace(truth, heading=truth.heading + 4), 1)["saved"]
    assert path.read_bytes() == written
    (ptzd.folder / first["path"]).write_text("{")
    assert "used uncalibrated" in ptzd("views", path).stderr


def test_a_refusal_says_what_to_add(ptzd):
    path = write_site(ptzd.folder, marked_site(1))
    (ptzd.folder / "few.csv").write_text("frame,pan,tilt,zoom,u,v,landmark\nf,0,-10,1,5,5,m1\n")
    assert (
        "add 3 or more"
        in ptzd("calibrate", path, "--camera", "c", "--observations", "few.csv", status=2).stderr
    )


def test_locate_on_the_ground_and_by_triangulation(ptzd):
    data = marked_site(0)
    data["cameras"]["d"] = data["cameras"]["c"] | {"position": [8, 8, 8], "heading": 270}
    rows = ["camera,pan,tilt,zoom,u,v,landmark", "c,0,-45,1,640,360,", "c,0,5,1,640,360,"]
    (ptzd.folder / "points.csv").write_text(
        "\n".join([*rows, "c,0,0,1,640,360,kite", "d,0,0,1,640,360,kite"])
    )
    points = ptzd.json("locate", write_site(ptzd.folder, data), "--observations", "points.csv")["points"]
    assert [point["position"] for point in points] == [[0, 8, 0], None, [0, 8, 8], [0, 8, 8]]
    assert "misses the ground" in points[1]["reason"]


@pytest.mark.slow
def test_calibrate_borrows_the_camera_and_gives_it_back_when_interrupted(ptzd):
    path = ptzd.simulate(write_site(ptzd.folder, marked_site(1)))
    ptzd.start("run", path).await_log("plan")
    calibrating = ptzd.start("calibrate", path, "--camera", "c")
    eventually(lambda: "Sweeping" in calibrating.stderr)
    assert ptzd.json("ctl", "state")["cameras"]["c"]["state"] == "held"
    assert calibrating.stop(signal.SIGINT) == 1
    assert ptzd.json("ctl", "state")["cameras"]["c"]["state"] == "patrolling"
    assert not list(ptzd.folder.glob("state/**/calibrations/*"))


@pytest.mark.parametrize(
    ("marker", "family"), [(7, "aruco-4x4"), (30, "apriltag-36h11"), ("circle", "aruco-4x4")]
)
def test_a_sheet_is_true_to_size_and_can_be_read(marker, family):
    landmark, printed = Landmark(position=(0, 0, 0), marker=marker, family=family), io.BytesIO()
    sheet("$gate$", landmark, "a4").savefig(printed, dpi=50.8)
    [seen] = detect(
        cv2.imdecode(np.frombuffer(printed.getvalue(), np.uint8), cv2.IMREAD_COLOR), [landmark.kind]
    )
    assert (seen.number or "circle") == marker
    assert seen.width == pytest.approx(320, abs=2)


def test_markers_writes_a_pdf(ptzd):
    assert "8 sheets" in ptzd("markers", write_site(ptzd.folder, marked_site(1))).stdout
    assert (ptzd.folder / "markers.pdf").read_bytes().startswith(b"%PDF")
