import asyncio
import io
import itertools
import json
import math
import random

import numpy as np
import pytest
from PIL import Image
from PIL.ExifTags import GPS, IFD, Base

from ptzd.control.mqtt.snapshots import SnapshotPublisher
from ptzd.planning.best.budget import Budget
from ptzd.runtime.signals import Signal
from ptzd.site.formats.exif import with_comment
from ptzd.site.model.connections import Mqtt, Snapshots
from ptzd.site.readers.photos import Photo
from ptzd.survey.photo_album import Album
from ptzd.survey.photo_online import Sent
from ptzd.survey.photos import fewest_photos, most_sides
from tests.support.bench import bench
from tests.support.sites import camera, make_site, site_data, target, two_masts, write_site

DEGREES = np.arange(0.05, 360, 0.1)


def photo_from(bearing, distance=10, **keys):
    spot = target(bearing, distance)["position"]
    return Photo(**{"name": str(bearing), "position": spot, "direction": bearing - 180, "hfov": 60} | keys)


def crowd(seed, count=10):
    rng = random.Random(seed)
    targets = {f"t{n}": target(rng.uniform(0, 360), 5) for n in range(3)}
    targets["t0"]["sides"] = [300, 100]
    return make_site({}, targets), [
        photo_from(rng.uniform(0, 360), hfov=rng.uniform(30, 90)) for _ in range(count)
    ]


def shown_by(site, photo):
    """A flag for each tenth of a degree of each target, from the definition."""
    rows = []
    for site_target in site.targets.values():
        bearing = math.degrees(math.atan2(*np.subtract(photo.position, site_target.position)[:2]))
        framed = abs((bearing - photo.direction) % 360 - 180) <= photo.hfov / 2
        wanted = (DEGREES - 300) % 360 <= 160 if site_target.sides else True
        rows.append(framed & wanted & (np.abs((DEGREES - bearing + 180) % 360 - 180) <= 45))
    return np.concatenate(rows)


def utility(flags, chosen):
    return flags[list(chosen)].any(axis=0).sum() / 10


def test_each_pick_adds_most_and_ties_go_to_the_earliest():
    photos = [photo_from(bearing) for bearing in (200, 120, 75, 20, 300, 250)]
    album = Album(make_site({}, {"t": target(0, 0)}), photos, 45)
    assert most_sides(album, 3) == [0, 2, 4]
    assert album.sides_after([0, 2, 4])[0].degrees_missing == pytest.approx(90)


@pytest.mark.parametrize("seed", range(10))
def test_both_choices_against_brute_force(seed):
    site, photos = crowd(seed)
    album, flags = Album(site, photos, 45), np.array([shown_by(site, photo) for photo in photos])
    for count in (1, 2, 4):
        best = max(utility(flags, subset) for subset in itertools.combinations(range(10), count))
        assert utility(flags, most_sides(album, count)) >= (1 - (1 - 1 / count) ** count) * best - 0.5
    subsets = (subset for count in range(11) for subset in itertools.combinations(range(10), count))
    least = len(next(subset for subset in subsets if utility(flags, subset) == utility(flags, range(10))))
    (exact, optimal), (greedy, _) = fewest_photos(album, Budget(60)), fewest_photos(album, Budget(0))
    assert len(exact) == least
    assert optimal is True
    assert utility(flags, exact) == utility(flags, greedy) == utility(flags, range(10))
    assert len(greedy) <= least * (1 + math.log(20 * 3))


@pytest.mark.parametrize("seed", range(10))
def test_online_keeps_at_least_half_of_what_hindsight_would(seed):
    site, photos = crowd(seed, 9)
    album, flags = Album(site, photos, 45), np.array([shown_by(site, photo) for photo in photos])
    showing = [
        {f"t{number}": bearing for number, bearing in zip(*shows, strict=True)} for shows in album.by_photo
    ]
    sent = Sent(45)
    chosen = [sent.choose(showing[:arrived], site.targets) for arrived in (3, 6, 9)]
    best = max(utility(flags, subset) for subset in itertools.product(range(3), range(6), range(9)))
    assert utility(flags, [photo for photo in chosen if photo is not None]) >= best / 2 - 0.5


def test_a_photo_does_not_show_what_is_hidden_or_too_small():
    wall = {"footprint": [[-3, 4], [3, 4], [3, 5], [-3, 5]], "height": 3}
    photos = [photo_from(0), photo_from(90, range=9), photo_from(180, width=200), photo_from(270, width=400)]
    assert most_sides(Album(make_site({}, {"t": target(0, 0)}, obstacles={"wall": wall}), photos, 45), 4) == [
        3
    ]


async def test_the_daemon_keeps_to_its_budget_and_still_shows_every_target(virtual_clock):
    published = []

    class Broker:
        settings = Mqtt()
        prefix, online = "ptzd/yard", True
        connected = Signal()

        def retain(self, topic, payload):
            if topic.endswith("snapshot_info"):
                published.append((asyncio.get_running_loop().time(), json.loads(payload())["targets"]))

    async def snapshot():
        return b"jpeg"

    data = two_masts()
    data["cameras"]["fixed"] = camera(500, 0, range=50)
    data["targets"]["far"] = target(0, around=(500, 0))
    async with bench(data).running() as site, asyncio.TaskGroup() as tasks:
        for name in data["cameras"]:
            site.driver(name).snapshot = snapshot
        running = tasks.create_task(
            SnapshotPublisher(Broker(), site.patrol, Snapshots(budget=3), tasks).run()
        )
        await asyncio.sleep(605)
        running.cancel()
    times, shown = zip(*published, strict=True)
    assert len(times) == 30
    assert min(later - time for time, later in zip(times, times[3:], strict=False)) >= 60 - 1e-3
    assert set(itertools.chain(*shown[:6])) == set(itertools.chain(*shown[-12:])) == set(data["targets"])


def phone_photo(path, lat, lon, direction):
    exif = Image.Exif()
    exif[IFD.GPSInfo] = {
        GPS.GPSLatitudeRef: "S",
        GPS.GPSLatitude: (33.0, 0.0, 3600 * (-lat - 33)),
        GPS.GPSLongitudeRef: "W",
        GPS.GPSLongitude: (70.0, 0.0, 3600 * (-lon - 70)),
        GPS.GPSImgDirection: direction,
    }
    exif[IFD.Exif] = {Base.FocalLengthIn35mmFilm: 26}
    Image.new("RGB", (1200, 900)).save(path, exif=exif)


def test_the_command_reads_phones_tables_and_snapshots(ptzd):
    data = site_data(
        {"mast": camera(0, -20)}, {"statue": target(0, 0)}, origin={"lat": -33.001, "lon": -70.001}
    )
    site, folder = write_site(ptzd.folder, data), ptzd.folder / "phone"
    folder.mkdir()
    phone_photo(folder / "north.JPG", -33.0009, -70.001, 180.0)
    phone_photo(folder / "away.jpg", -33.0009, -70.001, 0.0)
    (folder / "broken.jpg").write_bytes(b"\xff\xd8\xff")
    Image.new("RGB", (8, 8)).save(folder / "plain.jpg")
    Image.new("RGB", (8, 8)).save(jpeg := io.BytesIO(), "JPEG")
    info = {"camera": "mast", "time": 1, "pan": 0, "tilt": -9, "zoom": 1, "targets": ["statue"]}
    (folder / "snapshot.jpg").write_bytes(with_comment(jpeg.getvalue(), info))
    (ptzd.folder / "table.csv").write_text("File;X;Y;Heading;FOV\neast.jpg;9,5;0;270;60\n")
    (ptzd.folder / "infos.jsonl").write_text(json.dumps(info) + "\n[]\n")

    result = ptzd.json("photos", site, "phone", "table.csv", "infos.jsonl", "--plot", "photos.png")
    assert len(result["photos"]) == 3
    assert {"phone/north.JPG", "east.jpg"} < {photo["name"] for photo in result["photos"]}
    assert result["out_of"] == 5
    assert len(result["skipped"]) == 3
    assert result["targets"]["statue"]["missing"] == [pytest.approx([225, 315], abs=0.1)]
    assert (ptzd.folder / "photos.png").stat().st_size > 5000
    assert "1 of 1 photo: 90 degrees" in ptzd("photos", site, "table.csv", "--keep", 2).stdout
    (ptzd.folder / "table.csv").write_text("name,x,y,hfov\na,1,2,60\n")
    assert "table.csv:2" in ptzd("photos", site, "table.csv", status=2).stderr
