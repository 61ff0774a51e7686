"""The main flows, in a real browser against a real daemon."""

import json
import re
import signal

import cv2
import numpy as np
import pytest
import yaml
from playwright.sync_api import expect

from ptzd.runtime.storage.calibrations import model_of
from ptzd.site.model.camera import Camera
from tests.support.console import (
    MARKUP,
    QUICK,
    Installed,
    answer,
    click_picture,
    dialog,
    fill_in,
    press,
    show_pose,
    spot_in,
    yard,
)
from tests.support.outside.browser import console
from tests.support.program import eventually, free_port
from tests.support.sites import camera, site_data, target
from tests.support.truth.terrain import write_terrain

pytestmark = pytest.mark.slow


def test_watching_and_steering(ptzd, browser):
    cv2.imwrite(str(ptzd.folder / "plan.png"), np.full((10, 20, 3), (0, 0, 255), np.uint8))
    data = yard(
        profiles={"night": {"max_gap": 30}}, map={"image": "plan.png", "corners": [[-40, 30], [40, 30]]}
    )
    data["targets"][MARKUP] = target(0, 10, density=1e5)
    data["cameras"]["stepper"] = camera(30, 0, **QUICK, url="sim://stepper", pan=[-20, 20], zoom=1, range=2)
    daemon = Installed(ptzd, data)
    with console(browser, daemon.url) as page:
        page.get_by_role("radio", name="Tours").check()
        expect(page.locator("#tours .stop")).to_have_count(2)
        page.get_by_role("radio", name="Targets").check()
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
        assert 2 < x < 8
        assert y == pytest.approx(10)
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
        press(page, "Pause all")
        answer(page)
        expect(page.locator("#summary")).to_contain_text("2 paused")
        page.goto(f"{daemon.url}/#/setup/log")
        expect(page.locator("#events")).to_contain_text("The profile is now night")


def test_setting_up_by_pointing(ptzd, browser):
    data = yard()
    daemon, model = Installed(ptzd, data), model_of(Camera(**data["cameras"]["mast"]))
    with console(browser, daemon.url) as page:
        expect(page.locator("#camera-state")).to_have_text("Patrolling")
        show_pose(page, daemon, 90, -30)
        page.get_by_label("Add target").check()
        click_picture(page, 0.5, 0.5)
        answer(page, name="skip: 2")
        expect(page.locator("#stage .mark", has_text="skip: 2")).to_be_visible()
        page.goto(f"{daemon.url}/#/setup/backup")
        press(page, "Export changes")
        exported = yaml.safe_load(page.get_by_label("Entries", exact=True).input_value())["targets"]
        assert exported["skip: 2"]["position"] == pytest.approx([10.39, 0, 0], abs=0.1)
        page.keyboard.press("Escape")
        page.go_back()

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
        expect(page.locator("#camera-name")).to_have_text("mast")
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


def test_on_a_phone_it_asks_for_the_token_and_never_shows_old_data_as_live(ptzd, browser):
    daemon = Installed(ptzd, yard(http={"port": free_port(), "token": "sésame"}))
    with console(browser, daemon.url, viewport={"width": 340, "height": 700}, color_scheme="dark") as page:
        expect(dialog(page)).to_contain_text("http.token")
        fill_in(page, password="guess")
        page.keyboard.press("Enter")
        expect(dialog(page).get_by_role("alert")).to_contain_text("wrong", ignore_case=True)
        answer(page, password="sésame")
        expect(page.locator("#camera-state")).to_have_text("Patrolling")
        assert page.evaluate("document.documentElement.scrollWidth") == 340

        daemon.running.process.send_signal(signal.SIGSTOP)
        expect(page.locator("#lost")).to_contain_text("out of date")
        expect(page.locator("main")).to_have_attribute("inert", "")
        daemon.running.stop(signal.SIGKILL)
        daemon.start()
        expect(page.locator("#lost")).to_be_hidden()
        expect(page.locator("#camera-state")).to_have_text("Patrolling")


def test_drawing_a_fence_on_terrain(ptzd, browser):
    terrain = write_terrain(ptzd.folder / "hills.tif")
    mast = {key: value for key, value in camera(**QUICK).items() if key != "position"} | {
        "x": 0,
        "y": 0,
        "height": 10,
    }
    places = {name: {"x": 0, "y": y, "height": 2} for name, y in (("near", 60), ("behind", 700))}
    daemon = Installed(ptzd, site_data({"mast": mast}, places, **terrain))
    with console(browser, daemon.url) as page:
        press(page, "Draw a line")
        for across, down in ((0.55, 0.85), (0.55, 0.2)):
            page.mouse.click(*spot_in(page.locator("#map"), across, down))
        press(page, "Finish")
        answer(page, name="fence")
        assert 0.2 < eventually(lambda: daemon.get("state")["targets"].get("fence", {}).get("share")) < 0.8
        page.locator("#targets").get_by_text("fence").click()
        expect(page.locator("#card-why")).to_contain_text("is blind: hidden from mast by the terrain")

        page.locator("#targets").get_by_text("near").click()
        press(page, "Change")
        press(dialog(page), "Move on the map")
        page.mouse.click(*spot_in(page.locator("#map"), 0.45, 0.6))
        press(page, "Finish")
        eventually(lambda: "near" in daemon.drawn())
        moved = daemon.get("console/layout")["targets"]["near"]
        assert moved["position"][1] > 100
        assert moved["above_ground"] == pytest.approx(2, abs=0.05)
