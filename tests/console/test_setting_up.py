"""The set-up screen and signing in, in a real browser."""

import re
import socket
import threading

import pytest
from playwright.sync_api import expect

from tests.cli.test_probe import answer_one_probe
from tests.support.console import MARKUP, UNPLACED, Installed, answer, dialog, fill_in, press, yard
from tests.support.daemon import PASSWORD
from tests.support.outside.browser import console
from tests.support.outside.webhook import SECRET
from tests.support.program import eventually, free_port
from tests.support.sites import box, site_data

pytestmark = pytest.mark.slow
NEW_PASSWORD = {"password": PASSWORD, "again": PASSWORD}


def go(page, name):
    page.locator("#pages").get_by_role("link", name=name).click()


def entry(page, text):
    return page.locator(".entries li", has_text=text)


def test_every_setting_can_be_made_and_saved_again_unchanged(ptzd, browser, mosquitto, webhook):
    daemon = Installed(ptzd, yard(http={"port": free_port()}, profiles={"busy": {"max_gap": 20}}))
    with console(browser, daemon.url, "setup/schedules") as page:
        expect(entry(page, "busy")).to_contain_text("In the site file")
        expect(entry(page, "busy").get_by_role("button")).to_have_count(0)
        press(page, "Add a schedule")
        fill_in(page, name=MARKUP, start="sunset", end="sunrise+30m", what="none")
        page.keyboard.press("Enter")
        expect(dialog(page).get_by_role("alert")).to_contain_text("location")
        page.keyboard.press("Escape")
        go(page, "Site")
        for title, values in {
            "Location": {"lat": 52.5, "lon": 13.4},
            "Time zone": {"zone": "Europe/Berlin"},
            "Picture history": {"days": 3},
        }.items():
            press(page, f"Set up: {title}")
            answer(page, **values)
            expect(page.get_by_role("button", name=f"Set up: {title}")).to_have_count(0)
        go(page, "Schedules")
        press(page, "Add a schedule")
        answer(page, name=MARKUP, start="sunset", end="sunrise+30m", what="none")
        expect(entry(page, MARKUP)).to_contain_text(
            "From sunset to sunrise+30m, every day: all targets are off."
        )
        page.get_by_label("Profile", exact=True).select_option("default")

        go(page, "Messages")
        press(page, "Add a recipient")
        answer(page, name="ada", url=webhook.url, summary="07:30")
        press(page, "Send a test")
        assert f"{daemon.url}/#/watch" in eventually(lambda: webhook.messages)[0]["message"]

        go(page, "Site")
        press(page, "Set up: Broker")
        answer(page, **mosquitto.settings, username="ptzd", password="hunter2")
        eventually(lambda: len(daemon.running.logged("started")) == 2)
        page.reload()
        go(page, "Following")
        press(page, "Set up: Following people")
        answer(page, mode="follow")
        press(page, "Add a spotter")
        points = "0.1, 0.9, -20, -30\n0.9 0.9 20 -30\n0.8;0.3;12;-12\n0.2, 0.3, -12, -12"
        answer(page, name="porch", frigate="front", points=points, resolution="1280 x 720")
        press(page, "Add a cue")
        answer(page, name="bell", topic="door/bell", target="dock", seconds=300)
        eventually(lambda: mosquitto.publish("door/bell", "ring") or daemon.camera()["hold"])
        assert daemon.camera()["hold"]["by"] == "cue bell"

        before = daemon.get("console/settings")["settings"]
        for screen, count in {"Following": 3, "Messages": 1, "Schedules": 1, "Site": 4}.items():
            go(page, screen)
            expect(page.get_by_role("button", name="Change")).to_have_count(count)
            for index in range(count):
                page.get_by_role("button", name="Change").nth(index).click()
                answer(page)
        assert daemon.get("console/settings")["settings"] == before
        assert len(daemon.running.logged("started")) == 2
        go(page, "Activity")
        expect(page.locator("table")).to_contain_text("set setting: notify ada")
        for secret in ("hunter2", SECRET):
            assert secret not in page.content() + str(before) + daemon.running.stderr


def test_cameras_are_renamed_and_removed_and_a_backup_brings_them_back(ptzd, browser):
    daemon = Installed(ptzd, site_data({}, {}, http={"port": free_port()}))
    daemon.call("set_camera", name="mast", **UNPLACED)
    for name, pan in {"gate": 0, "dock": 120}.items():
        daemon.call("set_target", name=name, **box("mast", pan, -20))
    with console(browser, daemon.url, "watch?target=gate") as page:
        press(page, "Change")
        press(dialog(page), "Rest here…")
        expect(dialog(page)).to_contain_text("Add a schedule")
        answer(page)
        expect(page.locator("#card-moves")).to_have_text(re.compile(r"9\d"))  # there and back, 48 times

        page.get_by_role("link", name="Set-up").click()
        press(page, "Rename")
        answer(page, name=MARKUP)
        expect(entry(page, MARKUP)).to_contain_text("Patrolling")
        go(page, "Backup")
        with page.expect_download() as backup:
            press(page, "Download a backup")
        go(page, "Cameras")
        press(page, "Remove")
        expect(dialog(page)).to_contain_text("These targets go too: gate, dock")
        answer(page)
        assert not daemon.get("state")["cameras"]

        go(page, "Backup")
        press(page, "Restore a backup")
        dialog(page).get_by_label("Backup", exact=True).set_input_files(
            {"name": "a.zip", "mimeType": "", "buffer": b"no"}
        )
        press(dialog(page), "Restore")
        expect(dialog(page).get_by_role("alert")).to_contain_text("not a backup")
        dialog(page).get_by_label("Backup", exact=True).set_input_files(backup.value.path())
        answer(page)
        expect(page.locator("#summary")).to_contain_text("1 camera, 2 targets")
        eventually(lambda: daemon.camera(MARKUP)["state"] == "patrolling")


def test_a_camera_that_is_found_can_be_added(ptzd, browser):
    daemon = Installed(ptzd, site_data({}, {}))
    with socket.socket(type=socket.SOCK_DGRAM) as udp, console(browser, daemon.url, "setup") as page:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(40)
        threading.Thread(target=answer_one_probe, args=[udp]).start()
        press(page, "Find cameras")
        answer(page, address=f"127.0.0.1:{udp.getsockname()[1]}")
        expect(dialog(page)).to_contain_text("Front gate")
        answer(page)
        expect(dialog(page).get_by_label("Address")).to_have_value("onvif://127.0.0.1:8000")


def test_users_get_only_their_controls_and_a_removed_one_is_signed_out(ptzd, browser):
    daemon = Installed(ptzd, yard())
    with console(browser, daemon.url, "setup/users") as page, console(browser, daemon.url) as other:
        expect(other.locator("#camera-state")).to_have_text("Patrolling")
        press(page, "Add the first admin")
        answer(page, name="ada", **NEW_PASSWORD)
        expect(page.locator("#account")).to_have_text("ada")
        press(page, "Add a person")
        answer(page, name="ben", history=False, max_seconds=20, **NEW_PASSWORD)
        press(page, "Add a program")
        answer(page, name="panel", role="viewer")
        assert len(dialog(page).locator("code").inner_text()) > 20
        answer(page)
        press(entry(page, "ada"), "Remove")
        press(dialog(page), "Remove")
        expect(dialog(page).get_by_role("alert")).to_contain_text("admin")
        page.keyboard.press("Escape")

        expect(dialog(other)).to_contain_text("Sign in")
        for text, key in (("ben", "Tab"), (PASSWORD, "Enter")):
            other.keyboard.type(text)
            other.keyboard.press(key)
        expect(other.locator("#camera-state")).to_have_text("Patrolling")
        expect(other.get_by_role("link", name="Set-up")).to_be_hidden()
        press(other, "Hold")
        expect(other.locator("#camera-state")).to_have_attribute("title", "By ben")
        other.goto(f"{daemon.url}/#/history/pictures")
        expect(other.locator("#page")).to_contain_text("no right")
        other.go_back()
        press(other, "ben")
        press(other, "Change password")
        answer(other, old=PASSWORD, password=PASSWORD * 2, again=PASSWORD * 2)

        press(entry(page, "ben"), "Change")
        answer(page, role="viewer")
        expect(other.get_by_role("button", name="Hold")).to_be_hidden()
        expect(other.locator("#camera-name")).to_have_text("mast")
        press(entry(page, "ben"), "Remove")
        answer(page)
        expect(dialog(other)).to_contain_text("Sign in")
        assert "mast" not in other.content()

        go(page, "Activity")
        page.get_by_label("Search").fill("ben")
        page.keyboard.press("Enter")
        expect(page.locator("table")).to_contain_text("steer: mast")
        with page.expect_download() as exported:
            page.get_by_role("link", name="Export CSV").click()
        assert "nudge" in exported.value.path().read_text()
        press(page, "ada")
        press(page, "Sign out")
        expect(dialog(page)).to_contain_text("Sign in")
