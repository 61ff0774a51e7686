import math

import numpy as np
import pytest
import shapely

from ptzd.planning.best.budget import Budget
from ptzd.site import Site
from ptzd.survey.audit.audit import audit, audit_watch
from ptzd.survey.audit.boundary import BoundaryTest
from ptzd.survey.audit.estimates import Kind, chance_of_full_view, estimates, for_a_barrier
from ptzd.survey.audit.face_coverage import FaceCoverage
from ptzd.survey.audit.field import Field
from ptzd.survey.audit.full_view import Chart, blind_spots
from ptzd.survey.audit.viewpoints import Viewpoint
from tests.support.sites import camera, site_data, write_site

SQUARE = [[-2, -2], [2, -2], [2, 2], [-2, 2]]


def scattered(seed, count, fov, reach, side=40):
    rng = np.random.default_rng(seed)
    return [(*rng.uniform(-8, side + 8, 2), rng.uniform(0, 360), fov, reach) for _ in range(count)]


def watch_of(cameras, angle):
    return FaceCoverage(
        [Viewpoint.sector(str(n), (x, y), *rest) for n, (x, y, *rest) in enumerate(cameras)], angle
    )


def bearings_to(cameras, point):
    """From the definition, with no code of ptzd's."""
    return sorted(
        math.degrees(math.atan2(x - point[0], y - point[1])) % 360
        for x, y, facing, fov, reach in cameras
        if math.dist((x, y), point) <= reach
        and abs((math.degrees(math.atan2(point[0] - x, point[1] - y)) - facing + 180) % 360 - 180) <= fov / 2
    )


def full_view_at(cameras, point, angle):
    found = bearings_to(cameras, point)
    return bool(found) and np.diff([*found, found[0] + 360]).max() <= 2 * angle


def along(path, count=300):
    return shapely.get_coordinates(
        shapely.LineString(path).interpolate((np.arange(count) + 0.5) / count, normalized=True)
    )


def ring(count, radius=20, **keys):
    fixed = {"pan": [0, 0], "tilt": [0, 0], "zoom": 1}
    turns = [360 * number / count for number in range(count)]
    spots = [(radius * math.sin(math.radians(turn)), radius * math.cos(math.radians(turn))) for turn in turns]
    return {
        f"c{turn:.0f}": camera(*spot, **fixed | {"heading": turn - 180} | keys)
        for turn, spot in zip(turns, spots, strict=True)
    }


def audited(cameras, counted="rest", area=None, **sections):
    site = Site.model_validate(
        site_data(cameras, {}, areas={"a": {"polygon": SQUARE} | (area or {})}, **sections)
    )
    return audit(site, site.areas["a"], counted, Budget(0))


@pytest.mark.parametrize("seed", range(6))
def test_the_exact_test_agrees_with_the_definition_all_along_a_line(seed):
    cameras = scattered(seed, 60, 150, 25)
    test = BoundaryTest(watch_of(cameras, 50), shapely.box(0, 0, 40, 40))
    stretches = test.along_lines(np.array([[0.0, 20]]), np.array([[40.0, 20]]))
    edge = 0
    for middle, verdict in zip(stretches.middles[:, 0], stretches.in_full_view, strict=True):
        for x in np.linspace(edge, 2 * middle - edge, 6)[1:-1] if middle - edge > 1e-3 else ():
            assert full_view_at(cameras, (x, 20), 50) == verdict
        edge = 2 * middle - edge
    assert edge == pytest.approx(40, abs=1e-3)


@pytest.mark.parametrize(("seed", "count"), [(0, 14), (1, 30), (2, 45), (3, 60), (4, 80), (5, 110)])
def test_every_answer_comes_with_evidence_that_holds(seed, count):
    cameras, crossing = scattered(seed, count, 140, 22), 90 * (seed % 2)
    field = Field(shapely.box(0, 0, 40, 40), crossing)
    result = audit_watch(watch_of(cameras, 60), field, Budget(1))
    spots = np.random.default_rng(0).uniform(0, 40, (1500, 2))
    assert result.fraction == pytest.approx(
        np.mean([full_view_at(cameras, spot, 60) for spot in spots]), abs=0.04
    )

    def sees(some, points, facing):
        return any(
            abs((b - facing + 180) % 360 - 180) <= 60 for point in points for b in bearings_to(some, point)
        )

    assert not any(sees(cameras, [spot.position], spot.facing) for spot in result.blind_spots)
    if result.weak.holds:
        few = [cameras[int(name)] for name in result.weak.cameras]
        for x in np.linspace(*field.lanes, 9)[1:-1]:
            coarse, fine = (along(field.lane(x), count) for count in (150, 20_000))
            assert all(sees(few, coarse, way) or sees(few, fine, way) for way in range(0, 360, 30))
    else:
        assert not sees(cameras, along(result.weak.slip), result.weak.facing)
    if result.strong.holds:
        few = [cameras[int(name)] for name in result.strong.cameras]
        assert sorted(result.strong.line[[0, -1], seed % 2]) == pytest.approx([0, 40])
        assert all(full_view_at(few, point, 60) for point in along(result.strong.line))
    elif result.strong.slip is not None:
        assert sorted(result.strong.slip[[0, -1], 1 - seed % 2]) == pytest.approx([0, 40])
        assert not any(full_view_at(cameras, point, 60) for point in along(result.strong.slip))


@pytest.mark.parametrize(("short_by", "full"), [(0.0, True), (0.002, False)])
def test_a_hairline_between_two_pictures_is_found_where_no_sample_falls(short_by, full):
    others = [
        (20 * math.sin(turn), 20 * math.cos(turn), 0, 360, 50) for turn in np.radians([72, 144, 216, 288])
    ]
    pair = [(0, 20, 181 + side * 15, 30 - short_by, 50) for side in (-1, 1)]
    test = BoundaryTest(watch_of(others + pair, 45), shapely.Polygon(SQUARE))
    chart = Chart.of(test, samples=50)
    assert chart.share == 1
    assert (not blind_spots(test, chart)) == full


def test_a_corner_that_just_enters_an_unsafe_lens_is_found():
    """Of a square ring, the area's corner sees two neighbours furthest apart."""
    cameras = [(x, y, 0, 360, 50) for x, y in [(10, 0), (0, 10), (-10, 0), (0, -10)]]
    widest = 2 * math.degrees(math.atan2(10 / math.sqrt(2), 10 / math.sqrt(2) - 2 * math.sqrt(2)))
    for angle, full in [(widest / 2 + 1e-3, True), (widest / 2 - 1e-3, False)]:
        test = BoundaryTest(watch_of(cameras, angle), shapely.Polygon(SQUARE))
        assert (not blind_spots(test, Chart.of(test, samples=50))) == full


def test_a_barrier_that_is_little_more_than_a_line_is_found_off_the_mesh():
    kind = Kind(20, 20, 30)
    layout = for_a_barrier(kind, Field(shapely.box(0, 0, 60, 10), 0), 0.98).layout
    watch = watch_of([(*row, kind.fov, kind.range) for row in layout], 30)
    assert audit_watch(watch, Field(shapely.box(1, -3.3, 59, 20), 0), Budget(0)).strong.holds


def test_ptz_cameras_count_as_the_user_chooses_and_fixed_ones_as_they_point():
    assert audited(ring(8)).full_view
    assert not audited(ring(8, heading=0), "reach").full_view
    turning = ring(8, heading=0, pan="endless")
    assert audited(turning).full_view is False
    assert audited(turning, "reach").full_view is True
    assert not audited(ring(8), area={"density": 125}).full_view
    assert audited(ring(8, zoom=3, pan=[-5, 5]), "reach", area={"density": 125}).full_view


def test_heights_count_only_with_a_face_height():
    faces = {"face_height": 1.6}
    assert audited(ring(8, tilt=[-15, -15]), area=faces).full_view
    assert audited(ring(8, tilt=[-60, -60])).full_view
    assert audited(ring(8, tilt=[-60, -60]), area=faces).fraction == 0
    assert audited(ring(8, tilt=[-60, 0], pan=[-30, 30]), "reach", faces).full_view
    assert not audited(ring(8, tilt=[-90, -50], pan="endless"), "reach", faces).full_view
    wall = {"footprint": [[-15, 12], [15, 12], [15, 13], [-15, 13]], "height": 2}
    assert audited(ring(8, tilt=[-15, -15]), area=faces, obstacles={"wall": wall}).full_view
    assert not audited(ring(8), obstacles={"wall": wall}).full_view


@pytest.mark.parametrize("polygon", [[[-2, -2], [2, -2], [0, 2]], [[0, -2], [2, 0], [0, 2], [-2, 0]]])
def test_a_barrier_spans_a_pointed_area_from_tip_to_tip(polygon):
    strong = audited(ring(8), area={"polygon": polygon}).strong
    assert sorted(strong.line[[0, -1], 0]) == pytest.approx([-2, 2])
    assert len(strong.cameras) >= 4


def test_a_building_is_part_of_a_barrier():
    wide = {"polygon": [[-2, -2], [60, -2], [60, 2], [-2, 2]]}
    hall = {"footprint": [[1, -0.1], [61, -0.1], [61, 0.1], [1, 0.1]], "height": 5}
    assert not audited(ring(24), area=wide).weak.holds
    assert audited(ring(24), area=wide, obstacles={"hall": hall}).weak.holds


@pytest.mark.parametrize("angle", [30, 45, 80])
def test_the_estimates_layouts_pass_the_audit(angle, monkeypatch):
    monkeypatch.setattr("ptzd.survey.audit.estimates.MOST_CHECKED", 700)
    kind = Kind(30, 120, angle)
    found = estimates(kind, Field(shapely.box(0, 0, 20, 12), 30))
    assert found["lattice"].holds is True
    assert found["barrier"].holds is True
    assert found["random"].holds is (True if angle == 80 else None)
    assert found["barrier"].cameras <= found["lattice"].cameras < found["random"].cameras
    assert chance_of_full_view(kind, found["random"].cameras // 2, 5000) < 0.5


def test_the_command(ptzd):
    cameras = {name: placed for name, placed in ring(8).items() if name not in ("c0", "c45", "c315")}
    site = write_site(ptzd.folder, site_data(cameras, {}, areas={"lobby": {"polygon": SQUARE}}))
    result = ptzd.json("audit", site, "--area", "lobby", "--plot", "audit.png")
    assert [result[key] for key in ("full_view_fraction", "full_view", "weak_barrier", "strong_barrier")] == [
        0,
        *[False] * 3,
    ]
    assert abs((result["blind_spots"][0]["facing"] + 180) % 360 - 180) < 5
    assert (ptzd.folder / "audit.png").stat().st_size > 5000
    said = ptzd("audit", site, "--estimate", "--fov", 10).stdout
    assert all(words in said for words in ("one can cross from", "(N)", "triangle lattice"))
    assert "did you mean 'lobby'" in ptzd("audit", site, "--area", "loby", status=2).stderr
