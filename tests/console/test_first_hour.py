"""From an address to a patrol, and live video, in a real browser."""

import time

import pytest
import yaml
from playwright.sync_api import expect

from ptzd.site import load_site
from ptzd.site.model.directions import Box
from ptzd_drivers import Pose
from tests.console.test_page import QUICK, Daemon, browser  # noqa: F401
from tests.support.outside.browser import console
from tests.support.outside.rtsp import LOGIN, connections, paint, rtsp_server
from tests.support.outside.stand_in import LOGIN as DOME_LOGIN
from tests.support.outside.stand_in import stand_in
from tests.support.program import eventually
from tests.support.sites import DOME, box, site_data
from tests.support.truth.geometry import holds_box

pytestmark = pytest.mark.slow
BLUE = """() => {
  const context = new OffscreenCanvas(1, 1).getContext("2d");
  context.drawImage(document.querySelector("#stage video"), 0, 0, 1, 1);
  const [red, , blue] = context.getImageData(0, 0, 1, 1).data;
  return red < 60 && blue > 200;
}"""


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def spot(page, pan, tilt):
    """On the screen."""
    left, top, width, height = map(float, page.locator(".sheet svg").get_attribute("viewBox").split())
    area = page.locator(".sheet").bounding_box()
    return area["x"] + area["width"] * (pan - left) / width, area["y"] + area["height"] * (
        -tilt - top
    ) / height


def draw(page, name, corner, opposite, kind="target"):
    drag(page, spot(page, *corner), spot(page, *opposite))
    page.locator("#new-box [name=kind]").select_option(kind)
    page.locator("#new-box [name=title]").fill(name)
    page.keyboard.press("Enter")
    expect(page.locator(".box", has_text=name)).to_be_visible()


def test_from_an_empty_folder_to_a_patrol_of_drawn_boxes(ptzd, browser, monkeypatch):  # noqa: F811
    monkeypatch.setenv("CAM_1_PASSWORD", DOME_LOGIN[1])
    with stand_in("dahua") as dome:
        ptzd("init", dome.url, "--username", DOME_LOGIN[0], "--password", DOME_LOGIN[1], "--move")
        data = yaml.safe_load((ptzd.folder / "site.yaml").read_text())
        daemon = Daemon(ptzd, data | {"http": {"port": 0}, "planning": {"pace": "fast", "time_limit": 1}})
        daemon.running.await_log("camera_online")
        with console(browser, daemon.url) as page:
            page.get_by_role("button", name="Sweep").click()
            expect(page.locator(".strip")).to_contain_text("Taking frame")
            expect(page.locator(".sheet")).to_be_visible(timeout=200_000)
            page.locator(".box", has_text="ahead").click()
            page.locator("#card-remove").click()
            draw(page, "trees", (-20, 12), (10, 0))
            draw(page, "track", (-150, -15), (-125, -30))
            draw(page, "pylons", (100, 10), (130, -2), "zone")
            page.locator(".box", has_text="track").click()
            page.locator("#box-gap").fill("25")
            page.keyboard.press("Enter")
            handle = page.locator(".box", has_text="track").locator(".handle").bounding_box()
            drag(page, (handle["x"] + 5, handle["y"] + 5), (handle["x"] + 25, handle["y"] + 5))
            expect(page.locator("#card-allowed")).to_contain_text("25")
            expect(page.locator("#card-measured")).to_contain_text("s")
        daemon.running.stop()
        daemon.start()
        since = time.monotonic()
        drawn = daemon.call("export_targets")["data"]
        boxes = {name: Box(**own["seen_from"]["cam-1"]) for name, own in drawn["targets"].items()}
        assert (boxes["trees"].pan, boxes["trees"].tilt, *boxes["trees"].size) == pytest.approx(
            (-5, 6, 30, 12), abs=1
        )
        assert (boxes["track"].size[0] > 28, list(drawn["privacy"])) == (True, ["pylons"])
        true_lens = (
            load_site(ptzd.folder / "site.yaml").cameras["cam-1"].model_copy(update={"hfov": dome.brand.hfov})
        )

        def all_were_shown():
            rests = [Pose(**pose) for *_, pose in dome.rests(since)]
            roughly = [own.model_copy(update={"zoom": 0.95 * own.zoom}) for own in boxes.values()]
            return all(any(holds_box(true_lens, pose, own) for pose in rests) for own in roughly)

        eventually(all_were_shown, 60)


def test_video_and_steering(ptzd, browser):  # noqa: F811
    with rtsp_server() as server:
        mast = DOME | QUICK | {"stream": server.url, "username": LOGIN[0], "password": LOGIN[1]}
        daemon = Daemon(ptzd, site_data({"mast": mast}, {"gate": box("mast", 0, -20)}))
        with console(browser, daemon.url) as page:
            expect(page.locator("#stage video")).to_have_class("playing")
            paint(server, "ff0000ff")
            eventually(lambda: page.evaluate(BLUE))
            eventually(lambda: connections(server) == 1, 60)  # no second one stays open for snapshots
            daemon.call("move", camera="mast", pan=0, tilt=-20)
            daemon.rests_at(zoom=1)
            page.wait_for_timeout(600)
            area = page.locator("#stage").bounding_box()
            drag(
                page,
                *(
                    (area["x"] + own * area["width"], area["y"] + own * area["height"])
                    for own in (0.375, 0.625)
                ),
            )
            daemon.rests_at(pan=0, tilt=-20, zoom=4)
            page.get_by_label("Pan right").hover()
            page.mouse.down()
            eventually(lambda: len(daemon.commands("nudge")) > 5)
        eventually(lambda: connections(server) == 0)  # the page went away with the button held
        nudges = len(daemon.commands("nudge"))
        daemon.rests_at(tilt=-20)
        time.sleep(1)
        assert len(daemon.commands("nudge")) == nudges
        server.kill()
        with console(browser, daemon.url) as page:
            expect(page.locator("#no-video")).to_contain_text("its stream does not answer")
