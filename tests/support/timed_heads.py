"""Simulated heads that are steered by picture, with a panorama made once."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

from ptzd.commissioning.by_picture import sweeping, timed_camera
from ptzd.runtime.drivers import bare_driver
from ptzd.runtime.storage import panoramas
from ptzd.site import Site
from tests.support.bench import bench_from_file
from tests.support.clock import run_virtual
from tests.support.sites import box, site_data

MOTIONS = {
    "continuous": {
        "pan": [[0.04, 1.6], [1, 40]],
        "tilt": [[0.06, 1.5], [1, 25]],
        "zoom": [[0, 1], [1, 1.414], [2, 2], [3, 2.83], [4, 4]],
        "coast": 0.3,
        "slowing": 0.5,
    },
    "relative": {"pan": [[1, 170]], "tilt": [[1, 90]], "zoom": [[0, 1], [1, 4]]},
}
BOXES = {
    "gate": box("c", -70, -25, zoom=2),
    "yard": box("c", 10, -40, (20, 12)),
    "shed": box("c", 90, -20, zoom=1.5),
}


def timed_head(moves="continuous", **keys):
    return {
        "url": f"sim://{moves}",
        "hfov": 70,
        "resolution": [640, 360],
        "zoom": 4,
        "zoom_time": 4,
        "pan": [-170, 170],
        "tilt": [-70, 0],
        "pan_speed": 40,
        "tilt_speed": 25,
        "pointing_error": 1,
        "preset_time": 9,
        "motion": {"moves": moves, "look_time": 0.1} | MOTIONS[moves],
    } | keys


def timed_site(moves="continuous", targets=BOXES, sections=(), **keys):
    return site_data({"c": timed_head(moves, **keys)}, targets, **dict(sections))


async def swept(data, earlier=Path("/nowhere"), driver=None):
    site = Site.model_validate(data)
    async with timed_camera.opened(
        driver or bare_driver("c", site), site.cameras["c"], lambda _: None
    ) as live:
        return await sweeping.sweep(live, site.cameras["c"], earlier)


@cache
def panorama():
    with ThreadPoolExecutor(1) as thread:  # for a loop of its own
        return thread.submit(lambda: run_virtual(swept(timed_site())).stitched()).result()


def swept_bench(folder, data, **options):
    """A bench whose camera `c` has been swept."""
    panoramas.save(folder, Site.model_validate(data), "c", panorama().copy())
    return bench_from_file(folder, data, **options)
