"""Picture faults on the dome that others wrote, under a patrol in this process."""

import asyncio
import math
from contextlib import asynccontextmanager

import cv2

from ptzd.runtime.clock import now
from ptzd.runtime.drivers import open_driver
from tests.support.bench import bench
from tests.support.outside.stand_in import LOGIN, outside, stand_in
from tests.support.sites import site_data, target

FAULTS = {
    "covered": ("spoil", lambda image: image * 0 + 30, "view_blocked"),
    "dark": ("spoil", lambda image: image * 0.04, "view_blocked"),
    "fogged": ("spoil", lambda image: image * 0.15 + 170, "view_blocked"),
    "out of focus": ("spoil", lambda image: cv2.GaussianBlur(image, (0, 0), 5), "view_blurred"),
    "frozen": ("frozen", True, "view_frozen"),
    "slipping": ("slipping", True, "view_wrong"),
    "knocked by 15 degrees": ("knock", (15, 0), "view_wrong"),
}


async def until(check, seconds=90):
    async with asyncio.timeout(seconds):
        while not check():
            await asyncio.sleep(0.05)


@asynccontextmanager
async def confirmed_patrol(zoom, stops=3):
    """Yields the dome, the patrol, and the device's pose at each picture so far."""
    with stand_in() as dome:
        rig = {"url": dome.url, "username": LOGIN[0], "password": LOGIN[1], "position": [0, 0, 8]}
        rig |= {"hfov": 60, "resolution": outside().SIZE, "zoom": 20, "pan": "endless", "tilt": [-90, 0]}
        rig |= {"pan_speed": 170, "tilt_speed": 85, "zoom_time": 2, "settle": 0.3}
        rig["units"] = {"pan": {"scale": 180}, "tilt": {"scale": 45, "offset": -45}}
        focal = outside().SIZE[0] / 2 / math.tan(math.radians(30))
        places = [(-70, 20), (10, 30), (95, 14)][:stops]
        targets = {
            f"t{bearing}": target(bearing, far, density=0.999 * zoom * focal / math.hypot(far, 7))
            for bearing, far in places
        }
        pictures, picture = [], dome.picture
        dome.picture = lambda: pictures.append(dome.at()) or picture()
        data = site_data({"c": rig}, targets, operation={"check_pictures": 1})
        async with bench(data, open_driver=open_driver).running(1) as site:
            await until(lambda: all(site.target(name)["evidence"] == "picture" for name in targets))
            yield dome, site, pictures


async def checks_to_alarm(dome, site, pictures, fault):
    """The most pictures that any view needed. The fault is then mended."""
    switch, value, event = FAULTS[fault]
    sound, told = getattr(dome, switch), len(site.events)
    pictures.clear()
    setattr(dome, switch, value)

    def alarms():
        return [event["type"] for event in site.events[told:] if event["type"].startswith(("view_", "aim_"))]

    await until(alarms)
    needed = max(map(pictures.count, pictures))
    assert alarms()[0] == event, site.events[told:]
    setattr(dome, switch, sound)
    dome.stuck_at = None
    sight = site.patrol.fleet["c"].sight
    await until(lambda: all(view.verdict.kind == "matches" for view in sight.views.values()))
    assert site.camera("c")["correction"] == {"pan": 0, "tilt": 0}
    return needed


async def knock(dome, site, pan, tilt):
    """Returns the cycles until the aim is within 0.2 degrees, and the degrees that are left in the end."""

    def error():
        corrected = site.camera("c")["correction"]
        return math.hypot(corrected["pan"] - pan, corrected["tilt"] - tilt)

    began, cycle = now(), site.patrol.plan.cameras["c"].cycle
    dome.knock = (pan, tilt)
    await until(lambda: error() <= 0.2)
    cycles = (now() - began) / cycle
    sight = site.patrol.fleet["c"].sight
    await until(lambda: all(view.verdict.kind == "matches" for view in sight.views.values()))
    return cycles, error()
