"""The installed daemon, and ways to use its console as a person would."""

import json
import urllib.request

import numpy as np
import pytest
from playwright.sync_api import expect

from ptzd.runtime.storage import panoramas
from ptzd.site import Site
from tests.support.program import eventually
from tests.support.sites import DOME, camera, site_data, target, write_site

MARKUP = "<img src=x onerror=alert(1)>"
QUICK = {"resolution": [640, 360], "pan_speed": 400, "tilt_speed": 400, "zoom_time": 0.2, "settle": 0.1}
UNPLACED = DOME | QUICK
PHONE = {"viewport": {"width": 390, "height": 720}, "has_touch": True, "is_mobile": True}
GREEN = (0, 200, 0)


class Installed:
    """`ptzd run` on a site file, with its state in the folder `state`."""

    def __init__(self, ptzd, data, *, is_swept=False):
        self._ptzd, self._path, self.state_dir = ptzd, write_site(ptzd.folder, data), ptzd.folder / "state"
        for name in data["cameras"] if is_swept else ():
            self.state_dir.mkdir(exist_ok=True)
            panoramas.save(
                self.state_dir, Site.model_validate(data), name, np.full((360, 720, 3), GREEN, np.uint8)
            )
        self.start()

    def start(self):
        self.running = self._ptzd.start("run", self._path, "--state-dir", self.state_dir)
        self.url = self.running.await_log("started")["url"]

    def get(self, path):
        with urllib.request.urlopen(f"{self.url}/api/{path}", timeout=30) as reply:
            return json.load(reply)

    def call(self, command, **arguments):
        with urllib.request.urlopen(f"{self.url}/api/{command}", json.dumps(arguments).encode(), 30) as reply:
            return json.load(reply)["data"]

    def camera(self, name="mast"):
        return self.get("state")["cameras"][name]

    def drawn(self, section="targets"):
        return self.call("export_targets").get(section, {})

    def rests_at(self, **wanted):
        def there():
            state = self.camera()
            return not state["moving"] and {key: state[key] for key in wanted} == pytest.approx(
                wanted, abs=0.5
            )

        return eventually(there)

    def commands(self, name):
        return [line for line in self.running.logged("command") if line["command"] == name]


def yard(**sections):
    targets = {"gate": target(0, 20), "dock": target(120, 20)}
    return site_data({"mast": camera(**QUICK)}, targets, **sections)


def dialog(page):
    return page.locator("dialog[open]").last


def press(place, name):
    place.get_by_role("button", name=name, exact=True).click()


def fill_in(page, **values):
    """Fill in the open dialog by the names of its fields."""
    for name, value in values.items():
        field = dialog(page).locator(f"[name={name}]")
        if isinstance(value, bool):
            field.set_checked(value)
        elif field.evaluate("node => node.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(str(value))


def answer(page, **values):
    """Fill in the open dialog, send it, and wait for it to close."""
    fill_in(page, **values)
    title = dialog(page).get_attribute("aria-labelledby")
    dialog(page).locator("button.primary").click()
    expect(page.locator(f"dialog:has(#{title})")).to_have_count(
        0, timeout=200_000 if "url" in values else None
    )


def show_pose(page, daemon, pan, tilt):
    daemon.call("move", camera="mast", pan=pan, tilt=tilt, seconds=600)
    expect(page.locator("#stage .caption")).to_contain_text(f"pan {pan:.1f}° · tilt {tilt:.1f}°")


def spot_in(node, across, down):
    area = node.bounding_box()
    return area["x"] + across * area["width"], area["y"] + down * area["height"]


def click_picture(page, across, down):
    page.mouse.click(*spot_in(page.locator("#stage"), across, down))


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def swipe(page, start, end):
    session = page.context.new_cdp_session(page)
    for step, (x, y) in enumerate(np.linspace(start, end, 10).tolist()):
        touch = {"type": "touchMove" if step else "touchStart", "touchPoints": [{"x": x, "y": y}]}
        session.send("Input.dispatchTouchEvent", touch)
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def on_the_panorama(page, pan, tilt, index=0):
    sheet = page.locator(".sheet").nth(index)
    expect(sheet).to_be_visible()
    left, top, width, height = map(float, sheet.locator("svg").get_attribute("viewBox").split())
    return spot_in(sheet, (pan - left) / width, (-tilt - top) / height)


def drag_a_box(page, corner, opposite, pen="Draw a target", index=0):
    page.get_by_label(pen, exact=True).check()
    drag(page, on_the_panorama(page, *corner, index), on_the_panorama(page, *opposite, index))


def draw(page, name, corner, opposite, pen="Draw a target", **values):
    drag_a_box(page, corner, opposite, pen)
    answer(page, name=name, **values)
    expect(page.locator(".box", has_text=name)).to_be_visible()
