"""Looking back, in a real browser."""

import io
import re
import time

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.support.console import Installed, answer, drag, press, spot_in, yard
from tests.support.outside.browser import console
from tests.support.program import eventually

pytestmark = pytest.mark.slow


def test_pictures_visitors_and_the_report(ptzd, browser):
    data = yard(
        history={"pictures": {"every": 1}},
        following={"density": "observe"},
        timezone="Pacific/Auckland",
        planning={"dwell": 1},
    )
    data["targets"]["gate"]["max_gap"] = 6
    daemon = Installed(ptzd, data)

    def pictures():
        return daemon.get("targets/gate/pictures")["pictures"]

    def walk():
        daemon.call("detect", source="radar", objects=[{"id": 1, "position": [-15, time.time() - began]}])
        time.sleep(0.2)
        return time.time() > began + 8 and any(person["close_up"] for person in daemon.get("state")["people"])

    eventually(lambda: len(pictures()) > 2, 90)
    daemon.call("move", camera="mast", pan=-90, tilt=-10, seconds=8)
    daemon.running.await_log("target_recovered")
    daemon.call("set_target", name="gate", max_gap=60)
    began = time.time()
    eventually(walk)
    eventually(lambda: daemon.get("visitors")["visitors"] and len(pictures()) > 6, 90)
    with console(browser, daemon.url, "watch?target=gate", timezone_id="America/Lima") as page:
        page.locator("#card").get_by_role("link", name="History").click()
        expect(page.locator(".moments .gap").first).to_contain_text("Unwatched for")
        expect(page.locator(".line .gap").first).to_be_visible()
        first, second, *_ = (picture["time"] for picture in pictures())
        page.get_by_label("Time", exact=True).press("Home")
        expect(page.locator(".frame img")).to_have_attribute("src", re.compile(f"at={first}$"))
        page.get_by_label("Time", exact=True).press("ArrowRight")
        expect(page).to_have_url(re.compile(f"at={second}$"))
        page.reload()
        expect(page.locator(".frame img")).to_have_attribute("src", re.compile(f"at={second}$"))
        with page.expect_download() as download:
            page.get_by_role("link", name="Download").click()
        assert Image.open(io.BytesIO(download.value.path().read_bytes())).format == "JPEG"
        press(page, "Play")
        expect(page.locator(".frame img")).not_to_have_attribute("src", re.compile(f"at={second}$"))

        drag(page, spot_in(page.locator(".frame"), 0.2, 0.3), spot_in(page.locator(".frame"), 0.6, 0.9))
        expect(page.locator(".moments").first).to_contain_text("No lasting change")
        change = {"time": second, "last_before": first, "score": 1}
        page.route("**/gate/changes*", lambda route: route.fulfill(json={"changes": [change]}))
        press(page, "Draw a box")
        with page.expect_request("**/gate/changes*") as asked:
            page.keyboard.press("Enter")
        box = [float(share) for share in asked.value.url.partition("box=")[2].split("%2C")]
        assert box == pytest.approx([0.2, 0.3, 0.6, 0.9], abs=0.01)
        press(page, "Before")
        expect(page.locator(".frame img")).to_have_attribute("src", re.compile(f"at={first}$"))

        page.get_by_role("link", name="Visitors").click()
        eventually(lambda: page.locator(".gallery img").first.evaluate("image => image.naturalWidth"))

        page.get_by_role("link", name="Report").click()
        expect(page.locator("table").nth(1)).to_contain_text("steered on purpose")
        press(page, "Choose times")
        answer(page, **{"from": "2020-01-01T13:00", "to": "2020-01-02T13:00"})
        expect(page).to_have_url(re.compile("from=1577836800&to=1577923200"))  # midnight in UTC
        expect(page.locator("#page")).to_contain_text("Nothing is on record")
