"""What a guard sees and does, in a real browser."""

import re

import pytest
import yaml
from playwright.sync_api import expect

from tests.support.console import (
    PHONE,
    QUICK,
    Installed,
    answer,
    click_picture,
    dialog,
    press,
    show_pose,
    spot_in,
    swipe,
    yard,
)
from tests.support.outside.browser import console
from tests.support.program import eventually, free_port
from tests.support.sites import camera, target, write_site

pytestmark = pytest.mark.slow
JARGON = re.compile(r"GetSystemDateAndTime|MQTT|accept_views|connection refused", re.I)


def with_a_fault(ptzd, data, fault):
    simulated = ptzd.simulate(write_site(ptzd.folder, data, "plain.yaml"), "--fault", f"mast={fault}")
    return yaml.safe_load(simulated.read_text())


def test_a_covered_and_a_silent_camera_are_told_everywhere_in_a_guards_words(ptzd, browser):
    data = with_a_fault(ptzd, yard(operation={"check_pictures": 1}, planning={"dwell": 1.5}), "covered@50")
    data["cameras"]["far"] = camera(900, 0, **QUICK, range=30, url=f"onvif://127.0.0.1:{free_port()}")
    daemon = Installed(ptzd, data)
    with console(browser, daemon.url) as page:
        covered = page.locator("#troubles li", has_text="Camera mast is covered")
        expect(covered).to_contain_text(
            re.compile(r"Since .*\d\d:\d\d.*dock, gate.*Look at its dome"), timeout=150_000
        )
        expect(page.locator("#troubles")).to_contain_text("Camera far does not answer")
        expect(page.locator("#tiles button")).to_contain_text(["Covered", "Offline"])
        expect(page.locator("#summary")).to_contain_text("2 problems")
        expect(page).to_have_title(re.compile("▲ 2 problems"))
        assert not JARGON.search(page.locator("#troubles").inner_text() + page.locator("header").inner_text())
        press(covered, "Acknowledge")
        expect(covered).to_contain_text("Acknowledged by")

        press(covered, "Views")
        expect(page.locator("#view-list .badge")).to_have_text(["Blocked"] * 2)
        expect(page.locator("#view-list figcaption")).to_contain_text(["Reference", "Latest"] * 2)
        pixel = "c => c.getContext('2d').getImageData(200, 300, 1, 1).data[1]"
        reference, latest = (page.locator("#view-list canvas").nth(index).evaluate(pixel) for index in (0, 1))
        assert reference > 50 > latest
        press(page, "Accept")
        assert not daemon.commands("accept_views")
        press(dialog(page), "Accept")
        expect(dialog(page).get_by_role("alert")).to_contain_text("has nothing in it")
        assert daemon.camera()["failed_views"] == 2

        page.goto(f"{daemon.url}/#/history/incidents")
        page.reload()
        page.get_by_label("Camera", exact=True).select_option("mast")
        expect(page.locator("tbody tr")).to_have_count(1)
        page.get_by_role("link", name="Camera mast is covered").click()
        page.reload()
        expect(page.locator(".sheet-of-text")).to_contain_text("Acknowledged by")
        page.go_back()
        expect(page.locator(".sheet-of-text")).to_have_count(0)


def test_resume_asks_before_it_ends_what_another_began_and_nothing_moves_under_the_pointer(ptzd, browser):
    data = yard()
    data["cameras"] = {"mast": data["cameras"]["mast"], "the other one": camera(500, 0, **QUICK, range=30)}
    data["targets"]["loading dock number 12"] = target(60, 20)
    daemon = Installed(ptzd, data)
    with console(browser, daemon.url, viewport={"width": 1280, "height": 800}) as page:
        expect(page.locator("#camera-state")).to_have_text("Patrolling")
        name = page.locator("#targets .clipped", has_text="loading dock")
        assert name.evaluate("node => node.scrollWidth <= node.clientWidth")
        before = page.get_by_label("Pan right").bounding_box()
        daemon.call("look", target="gate", priority=20, seconds=600)
        press(page, "Hold")
        eventually(lambda: daemon.camera()["hold"]["priority"] == 50)
        expect(page.locator("#camera-state")).to_contain_text(re.compile(r"Held, \d+ s"))
        assert page.get_by_label("Pan right").bounding_box() == before

        press(page, "Resume")
        expect(page.locator("#camera-state")).to_contain_text("min left")
        assert daemon.camera()["hold"]["priority"] == 20
        press(page, "Resume")
        expect(dialog(page)).to_contain_text("mast is held by")
        answer(page)
        assert daemon.camera()["hold"] is None

        press(page, "Pause")
        answer(page, seconds="300")
        expect(page.locator("#camera-state")).to_have_text("Paused, 5 min left")
        assert not daemon.camera("the other one")["paused"]
        press(page, "Resume all")
        expect(dialog(page)).to_contain_text("mast is paused by")
        page.keyboard.press("Escape")
        assert daemon.camera()["paused"]

        page.route("**/api/nudge", lambda route: route.abort("timedout"))
        press(page, "Hold")
        expect(page.locator("#toast")).to_contain_text("It may still do this")


def test_a_dead_broker_and_places_that_wait_for_a_pause_are_named(ptzd, browser):
    data = yard(mqtt={"host": "127.0.0.1", "port": free_port()})
    data["targets"]["gate"]["max_gap"] = data["targets"]["dock"]["max_gap"] = 8
    daemon = Installed(ptzd, data)
    with console(browser, daemon.url) as page:
        expect(page.locator("#summary")).to_contain_text("no contact with the site's other systems")
        daemon.call("pause")
        page.locator("#summary").click()
        expect(dialog(page)).to_contain_text(re.compile(r"Not watched: (gate|dock).*mast is paused"))


def test_a_click_on_a_slow_snapshot_still_centres_it(ptzd, browser):
    daemon = Installed(ptzd, yard())
    with console(browser, daemon.url) as page:
        expect(page.locator("#camera-state")).to_have_text("Patrolling")
        show_pose(page, daemon, 90, 0)
        page.route("**/console/picture*", lambda route: route.fulfill(status=204))
        expect(page.locator("#stage .notice")).to_contain_text("Not live")
        click_picture(page, 0.75, 0.5)
        daemon.rests_at(pan=106.1, tilt=0)
        page.reload()
        expect(page.locator("#stage .notice")).to_have_text("Waiting for a picture")
        click_picture(page, 0.75, 0.5)
        expect(page.locator("#toast")).to_contain_text("no picture to click on")


def test_on_a_phone_a_tall_box_zooms_and_a_swipe_scrolls_the_panorama(ptzd, browser):
    daemon = Installed(ptzd, yard(), is_swept=True)
    with console(browser, daemon.url, **PHONE) as page:
        expect(page.locator("#camera-state")).to_have_text("Patrolling")
        show_pose(page, daemon, 90, -10)
        swipe(page, spot_in(page.locator("#stage"), 0.48, 0.75), spot_in(page.locator("#stage"), 0.52, 0.25))
        daemon.rests_at(zoom=2)
        assert page.evaluate("scrollY") == 0

        page.get_by_role("radio", name="Panoramas").check()
        scroller = page.locator(".scroller")
        page.locator(".sheet").scroll_into_view_if_needed()
        swipe(page, spot_in(scroller, 0.8, 0.4), spot_in(scroller, 0.2, 0.5))
        eventually(lambda: scroller.evaluate("node => node.scrollLeft") > 100)
        expect(page.locator("dialog[open]")).to_have_count(0)
        for screen in ("history/report", "history/incidents", "setup/cameras", "setup/activity"):
            page.goto(f"{daemon.url}/#/{screen}")
            expect(page.locator("#page :is(.filters, .block)").first).to_be_visible()
            assert page.evaluate("document.documentElement.scrollWidth") == 390
