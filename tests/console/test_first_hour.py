"""From an address to a patrol, and live video, in a real browser."""

import time

import pytest
import yaml
from playwright.sync_api import expect

from ptzd.site.model.directions import Box
from ptzd_drivers import Pose
from tests.support.console import (
    PHONE,
    UNPLACED,
    Installed,
    answer,
    dialog,
    drag,
    draw,
    fill_in,
    press,
    spot_in,
)
from tests.support.outside.browser import console
from tests.support.outside.rtsp import LOGIN, connections, paint, rtsp_server
from tests.support.outside.stand_in import LOGIN as DOME_LOGIN
from tests.support.outside.stand_in import stand_in
from tests.support.program import eventually
from tests.support.sites import box, make_site, site_data
from tests.support.truth.geometry import holds_box

pytestmark = pytest.mark.slow
BLUE = """() => {
  const context = new OffscreenCanvas(1, 1).getContext("2d");
  context.drawImage(document.querySelector("#stage video"), 0, 0, 1, 1);
  const [red, , blue] = context.getImageData(0, 0, 1, 1).data;
  return red < 60 && blue > 200;
}"""


def test_from_an_empty_site_to_a_patrol_of_drawn_boxes(ptzd, browser):
    ptzd("init", "--empty")
    data = yaml.safe_load((ptzd.folder / "site.yaml").read_text())
    daemon = Installed(ptzd, data | {"http": {"port": 0}, "planning": {"pace": "fast", "time_limit": 1}})
    with stand_in("dahua") as dome:
        with console(browser, daemon.url) as page:
            page.get_by_role("link", name="Add a camera").click()
            press(page, "Add a camera")
            address = dome.url.removeprefix("onvif://")
            fill_in(page, url=address, username=DOME_LOGIN[0], password="wrong")
            page.keyboard.press("Enter")
            expect(dialog(page).get_by_role("alert")).to_contain_text("login")
            answer(page, url=address, password=DOME_LOGIN[1])
            expect(page.locator("dialog[open], .strip").first).to_be_visible()
            if dialog(page).count():  # what the measuring has to say
                answer(page)
            expect(page.locator("#camera-state")).to_have_text("Idle")
            press(page, "Sweep")
            expect(page.locator(".strip")).to_contain_text("Taking frame")
            expect(page.locator(".sheet")).to_be_visible(timeout=200_000)
            draw(page, "trees", (-20, 12), (10, 0))
            draw(page, "track", (-150, -15), (-125, -30))
            draw(page, "pylons", (100, 10), (130, -2), "Draw a privacy zone")
            page.locator(".box", has_text="track").click()
            press(page, "Change")
            answer(page, gap=25)
            expect(page.locator("#card-allowed")).to_contain_text("25")
            corner = spot_in(page.locator(".box", has_text="track").locator(".handle"), 0.5, 0.5)
            drag(page, corner, (corner[0] + 20, corner[1]))
            eventually(lambda: daemon.drawn()["track"]["seen_from"]["cam-1"]["size"][0] > 28)
            expect(page.locator("#card-measured")).to_contain_text("s")
        daemon.running.stop()
        daemon.start()
        since = time.monotonic()
        boxes = {name: Box(**drawn["seen_from"]["cam-1"]) for name, drawn in daemon.drawn().items()}
        trees = boxes["trees"]
        assert (trees.pan, trees.tilt, *trees.size) == pytest.approx((-5, 6, 30, 12), abs=1)
        assert list(daemon.drawn("privacy")) == ["pylons"]
        true_lens = make_site(
            {"cam-1": daemon.drawn("cameras")["cam-1"] | {"hfov": dome.brand.hfov}}, {}
        ).cameras["cam-1"]
        assert DOME_LOGIN[1] not in daemon.running.stderr

        def all_were_shown():
            rests = [Pose(**pose) for *_, pose in dome.rests(since)]
            roughly = [drawn.model_copy(update={"zoom": 0.95 * drawn.zoom}) for drawn in boxes.values()]
            return all(any(holds_box(true_lens, pose, drawn) for pose in rests) for drawn in roughly)

        eventually(all_were_shown, 60)


def with_video(ptzd, server):
    mast = UNPLACED | {"stream": server.url, "username": LOGIN[0], "password": LOGIN[1]}
    return Installed(ptzd, site_data({"mast": mast}, {"gate": box("mast", 0, -20)}))


def test_video_and_steering(ptzd, browser):
    with rtsp_server() as server:
        daemon = with_video(ptzd, server)
        with console(browser, daemon.url) as page:
            expect(page.locator("#stage video")).to_have_class("playing")
            paint(server, "ff0000ff")
            eventually(lambda: page.evaluate(BLUE))
            eventually(lambda: connections(server) == 1, 60)  # no second one stays open for snapshots
            daemon.call("move", camera="mast", pan=0, tilt=-20)
            daemon.rests_at(zoom=1)
            page.wait_for_timeout(600)
            drag(page, *(spot_in(page.locator("#stage"), share, share) for share in (0.375, 0.625)))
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


def test_seven_windows_play_video_and_so_does_a_browser_with_only_a_managed_source(ptzd, browser):
    as_an_iphone = "window.ManagedMediaSource = MediaSource; delete window.MediaSource"
    with rtsp_server() as server:
        daemon = with_video(ptzd, server)
        with console(browser, daemon.url, **PHONE) as first:
            pages = [first, *(first.context.new_page() for _ in range(6))]
            pages[1].add_init_script(as_an_iphone)
            pages[2].route_web_socket("**/video*", lambda socket: socket.close())  # as some proxies do
            for page in pages[1:]:
                page.goto(daemon.url)
            for page in pages:
                expect(page.locator("#stage video")).to_have_class("playing")
            assert pages[1].locator("#stage video").evaluate("video => video.disableRemotePlayback")
            press(pages[-1], "Hold")
            expect(first.locator("#camera-state")).to_contain_text("Held")
