"""The main flows, in a real browser against a real daemon."""

import json
import re
import signal
import urllib.request

import cv2
import numpy as np
import pytest
import yaml
from playwright.sync_api import expect

from ptzd.runtime.storage.calibrations import model_of
from ptzd.site.model.camera import Camera
from tests.support.outside.browser import chromium, console
from tests.support.program import eventually, free_port
from tests.support.sites import camera, site_data, target, write_site
from tests.support.truth.terrain import write_terrain

MARKUP = "<img src=x onerror=alert(1)>"
QUICK = {"resolution": [640, 360], "pan_speed": 400, "tilt_speed": 400, "zoom_time": 0.2, "settle": 0.1}


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


class Daemon:
    def __init__(self, ptzd, data):
        self._ptzd, self._path = ptzd, write_site(ptzd.folder, data)
        self.start()

    def start(self):
        self.running = self._ptzd.start("run", self._path)
        self.url = self.running.await_log("started")["url"]

    def call(self, command, **arguments):
        body = None if command == "state" else json.dumps(arguments).encode()
        with urllib.request.urlopen(f"{self.url}/api/{command}", body, timeout=30) as reply:
            return json.load(reply)

    def rests_at(self, **wanted):
        def there():
            state = self.call("state")["cameras"]["mast"]
            return not state["moving"] and {key: state[key] for key in wanted} == pytest.approx(
                wanted, abs=0.5
            )

        return eventually(there)

    def commands(self, name):
        return [line for line in self.running.logged("command") if line["command"] == name]


def yard(**sections):
    targets = {"gate": target(0, 20), "dock": target(120, 20), MARKUP: target(240, 5000)}
    return site_data({"mast": camera(**QUICK)}, targets, **sections)


def show_pose(page, daemon, pan, tilt):
    daemon.call("move", camera="mast", pan=pan, tilt=tilt, seconds=600)
    expect(page.locator("#stage .caption")).to_contain_text(f"pan {pan:.1f}° · tilt {tilt:.1f}°")


def click_picture(page, across, down):
    box = page.locator("#stage").bounding_box()
    page.mouse.click(box["x"] + across * box["width"], box["y"] + down * box["height"])


@pytest.mark.slow
def test_watching_and_steering(ptzd, browser):
    cv2.imwrite(str(ptzd.folder / "plan.png"), np.full((10, 20, 3), (0, 0, 255), np.uint8))
    data = yard(
        profiles={"night": {"max_gap": 30}}, map={"image": "plan.png", "corners": [[-40, 30], [40, 30]]}
    )
    data["targets"][MARKUP] = target(0, 10, density=1e5)
    data["cameras"]["stepper"] = camera(30, 0, **QUICK, url="sim://stepper", pan=[-20, 20], zoom=1, range=2)
    daemon = Daemon(ptzd, data)
    with console(browser, daemon.url) as page:
        expect(page.locator("#tours .stop")).to_have_count(2)
        page.locator("#targets button", has_text=MARKUP).click()
        expect(page.locator("#card-name")).to_have_text(MARKUP)
        expect(page.locator("#card-why")).to_contain_text("too far from mast for the density")
        page.locator("#targets button", has_text="gate").click()
        expect(page.locator("#card-cameras")).to_have_text("mast")
        expect(page.locator("#card-measured")).to_contain_text(" s")
        expect(page.locator("#card .mark")).to_have_text("gate")
        page.keyboard.press("Escape")

        # The image spans the site, so the map's middle is the image's: 10 m north of the mast.
        pixel = "c => [...c.getContext('2d').getImageData(c.width / 2 - 99, c.height / 2, 1, 1).data]"
        assert page.locator("#map-ground").evaluate(pixel)[:3] == [255, 0, 0]
        page.locator("#map").click()
        expect(page.locator("#card-name")).to_have_text(MARKUP)
        page.keyboard.press("Escape")
        page.locator("#map").press("ArrowRight")
        page.locator("#map").press("Enter")
        x, y, _ = eventually(lambda: daemon.commands("look"))[0]["arguments"]["position"]
        assert (2 < x < 8, y) == (True, pytest.approx(10))
        expect(page.locator("#camera-state")).to_have_text(re.compile(r"Held, \d+ s left"))

        show_pose(page, daemon, 90, 0)
        click_picture(page, 0.75, 0.5)
        daemon.rests_at(pan=106.1, tilt=0)
        page.locator("#stage").press("ArrowDown")
        daemon.rests_at(tilt=-12)
        page.get_by_role("button", name="Zoom in", exact=True).click()
        daemon.rests_at(zoom=1.4)
        page.get_by_role("button", name="Resume", exact=True).click()
        expect(page.locator("#camera-state")).to_have_text("Patrolling")

        page.locator("#tiles button", has_text="stepper").click()
        page.get_by_role("button", name="Zero").click()
        assert eventually(lambda: daemon.commands("zero"))[0]["status"] == "ok"
        page.get_by_label("Profile").select_option("night")
        expect(page.locator("#events")).to_contain_text("The profile is now night")
        page.get_by_role("button", name="Pause all").click()
        expect(page.locator("#summary")).to_contain_text("2 paused")


@pytest.mark.slow
def test_setting_up_by_pointing(ptzd, browser):
    data = yard()
    daemon, model = Daemon(ptzd, data), model_of(Camera(**data["cameras"]["mast"]))
    with console(browser, daemon.url) as page:
        expect(page.locator("#camera-state")).to_have_text("Patrolling")
        show_pose(page, daemon, 90, -30)
        page.get_by_label("Add target").check()
        click_picture(page, 0.5, 0.5)
        page.locator("#new-target").get_by_label("Name").fill("skip: 2")
        page.keyboard.press("Enter")
        expect(page.locator("#stage .mark", has_text="skip: 2")).to_be_visible()
        page.get_by_role("button", name="Export changes").click()
        expect(page.locator("#exported")).to_be_visible()
        exported = yaml.safe_load(page.locator("#exported-text").input_value())["targets"]
        assert exported["skip: 2"]["position"] == pytest.approx([10.39, 0, 0], abs=0.1)
        page.keyboard.press("Escape")

        # These clicks are those of a camera that really faces 7 degrees further east.
        page.get_by_label("Calibrate").check()
        for pan, pixel in [
            (0, (90, 60)),
            (70, (500, 300)),
            (150, (320, 90)),
            (-130, (120, 280)),
            (-50, (560, 50)),
        ]:
            show_pose(page, daemon, pan, -30)
            origin, ray = model.rays(pixel, (pan + 7, -30, 1))
            click_picture(page, pixel[0] / 640, pixel[1] / 360)
            page.locator("#map").click()
            for axis, metres in zip(("east", "north"), origin - ray * origin[2] / ray[2], strict=False):
                page.get_by_label(f"Metres {axis}").fill(f"{metres:.2f}")
            page.keyboard.press("Enter")
            expect(page.locator("#landmark-step")).to_contain_text("Click a landmark")
        page.reload()
        expect(page.locator("#link")).to_have_text("● Live")
        page.get_by_label("Calibrate").check()
        expect(page.locator("#observations li")).to_have_count(5)
        page.get_by_role("button", name="Fit", exact=True).click()
        expect(page.locator("#fit-result")).to_contain_text(re.compile(r"Error 0\.[0-4]\d°"))
        assert not list(ptzd.folder.rglob("mast.json"))
        page.get_by_role("button", name="Use this calibration").click()
        expect(page.locator("#fit-result")).to_contain_text("Saved, and in force")
        [saved] = ptzd.folder.rglob("mast.json")
        assert json.loads(saved.read_text())["model"]["heading"] == pytest.approx(7, abs=0.5)
        assert daemon.running.logged("reloaded")


@pytest.mark.slow
def test_on_a_phone_it_asks_for_the_token_and_never_shows_old_data_as_live(ptzd, browser):
    daemon = Daemon(ptzd, yard(http={"port": free_port(), "token": "sésame"}))
    with console(browser, daemon.url, viewport={"width": 340, "height": 700}, color_scheme="dark") as page:
        for token, hint in (("guess", "http.token"), ("sésame", "refused")):
            expect(page.locator("#sign-in-hint")).to_contain_text(hint)
            page.locator("#sign-in input[name=token]").fill(token)
            page.keyboard.press("Enter")
        expect(page.locator("#camera-state")).to_have_text("Patrolling")
        assert page.evaluate("document.documentElement.scrollWidth") == 340

        daemon.running.process.send_signal(signal.SIGSTOP)
        expect(page.locator("#lost")).to_contain_text("out of date")
        expect(page.locator("main")).to_have_attribute("inert", "")
        daemon.running.stop(signal.SIGKILL)
        daemon.start()
        expect(page.locator("#lost")).to_be_hidden()
        expect(page.locator("#camera-state")).to_have_text("Patrolling")


@pytest.mark.slow
def test_a_blocked_view_is_shown_beside_its_reference_and_cannot_be_accepted(ptzd, browser):
    data = yard(operation={"check_pictures": 1}, planning={"dwell": 1.5})
    del data["targets"][MARKUP]
    simulated = ptzd.simulate(write_site(ptzd.folder, data, "plain.yaml"), "--fault", "mast=covered@20")
    daemon = Daemon(ptzd, yaml.safe_load(simulated.read_text()))
    with console(browser, daemon.url) as page:
        page.locator("#views-open").click()
        expect(page.locator("#view-list .badge")).to_have_text(["Blocked"] * 2)
        expect(page.locator("#views-open")).to_have_text("Views: 2 failed")
        expect(page.locator("#view-list figcaption")).to_contain_text(["Reference", "Latest"] * 2)
        pixel = "c => c.getContext('2d').getImageData(200, 300, 1, 1).data[1]"
        reference, latest = (page.locator("#view-list canvas").nth(index).evaluate(pixel) for index in (0, 1))
        assert reference > 50 > latest
        page.locator("#views-accept").click()
        expect(page.locator("body")).to_contain_text("has nothing in it")
        expect(page.locator("#views-open")).to_have_text("Views: 2 failed")


@pytest.mark.slow
def test_drawing_a_fence_on_terrain(ptzd, browser):
    terrain = write_terrain(ptzd.folder / "hills.tif")
    mast = {key: own for key, own in camera(**QUICK).items() if key != "position"} | {
        "x": 0,
        "y": 0,
        "height": 10,
    }
    places = {name: {"x": 0, "y": y, "height": 2} for name, y in (("near", 60), ("behind", 700))}
    daemon = Daemon(ptzd, site_data({"mast": mast}, places, **terrain))
    with console(browser, daemon.url) as page:
        page.get_by_label("Draw a line to watch").click()
        box = page.locator("#map").bounding_box()
        for across, down in ((0.55, 0.85), (0.55, 0.2)):
            page.mouse.click(box["x"] + across * box["width"], box["y"] + down * box["height"])
        page.get_by_role("button", name="Finish").click()
        page.locator("#new-target [name=title]").fill("fence")
        page.keyboard.press("Enter")
        assert 0.2 < eventually(lambda: daemon.call("state")["targets"].get("fence", {}).get("share")) < 0.8
        page.locator("#targets").get_by_text("fence").click()
        expect(page.locator("#card-why")).to_contain_text("is blind: hidden from mast by the terrain")
