"""Drawing, changing and removing targets and privacy zones, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.support.console import (
    UNPLACED,
    Installed,
    answer,
    click_picture,
    dialog,
    drag,
    drag_a_box,
    draw,
    fill_in,
    on_the_panorama,
    press,
    show_pose,
    spot_in,
    yard,
)
from tests.support.outside.browser import console
from tests.support.program import eventually
from tests.support.sites import box, site_data

pytestmark = pytest.mark.slow
HAS_A_PICTURE = "c => c.getContext('2d').getImageData(c.width / 2, c.height / 2, 1, 1).data[3] > 0"


def test_boxes_of_two_cameras(ptzd, browser):
    cameras = {"mast": UNPLACED, "pole": UNPLACED | {"tilt": [-60, 10]}}
    daemon = Installed(
        ptzd, site_data(cameras, {"sky": box("mast", 100, 22, size=(20, 10), zoom=15)}), is_swept=True
    )
    with console(browser, daemon.url, viewport={"width": 1920, "height": 1080}) as page:
        sky = page.locator(".box", has_text="sky")
        expect(sky).to_have_css("border-color", "rgb(255, 107, 112)")
        assert sky.bounding_box()["width"] > 20
        drag(page, spot_in(sky, 0.5, 0.5), on_the_panorama(page, 100, -20))
        expect(page.locator("#card-cameras")).to_have_text("mast")

        draw(page, "gate", (-20, -10), (0, -25), gap=45)
        page.clock.install()
        drag_a_box(page, (40, -10), (60, -25), index=1)
        first_hold = eventually(lambda: daemon.camera("pole")["hold"])
        eventually(
            lambda: page.clock.run_for(11_000) or daemon.camera("pole")["hold"]["until"] > first_hold["until"]
        )
        fill_in(page, name="gate")
        expect(dialog(page).get_by_label("Longest gap")).to_be_hidden()
        answer(page)
        assert daemon.drawn()["gate"]["max_gap"] == 45
        eventually(lambda: not daemon.camera("pole")["hold"])

        before = daemon.drawn()["gate"]["seen_from"]
        poles_box = page.locator(".strip", has_text="pole").locator("button.box")
        poles_box.click()
        expect(page.locator(".box[aria-pressed=true]")).to_have_count(1)
        assert page.locator("#card").bounding_box()["y"] > spot_in(page.locator("#map-panel"), 0, 1)[1]
        for _ in range(12):
            poles_box.press("ArrowRight")
        eventually(
            lambda: (
                daemon.drawn()["gate"]["seen_from"]["pole"]["pan"]
                == pytest.approx(before["pole"]["pan"] + 12, abs=0.1)
            )
        )

        press(page, "Change")
        dialog(page).get_by_role("checkbox", name="pole").uncheck()
        answer(page, name="main gate")
        assert daemon.drawn()["main gate"]["seen_from"] == {"mast": before["mast"]}

        daemon.call(
            "set_privacy",
            name="flat",
            seen_from={name: {"pan": -120, "tilt": -20, "size": [9, 9]} for name in cameras},
        )
        page.locator(".box", has_text="flat").last.click()
        press(page, "Remove zone")
        answer(page)
        assert list(daemon.drawn("privacy")["flat"]["seen_from"]) == ["mast"]

        page.locator(".box", has_text="main gate").click()
        page.locator("#card-remove").dblclick()
        dialog(page).locator("button.primary").dblclick()
        expect(page.locator(".box", has_text="main gate")).to_have_count(0)
        assert [line["status"] for line in daemon.commands("remove_target")] == ["ok"]


def test_a_new_zone_is_never_aimed_at_and_blanks_every_window(ptzd, browser):
    daemon = Installed(ptzd, site_data({"mast": UNPLACED}, {"window": box("mast", 30, -20)}), is_swept=True)
    with console(browser, daemon.url) as page, console(browser, daemon.url, "watch?target=window") as other:
        canvases = other.locator(".screen canvas")
        expect(canvases).to_have_count(3)
        eventually(lambda: all(canvas.evaluate(HAS_A_PICTURE) for canvas in canvases.all()))
        other.route("**/console/picture*", lambda route: route.fulfill(status=204))
        draw(page, "neighbour", (20, -10), (40, -30), "Draw a privacy zone")
        eventually(lambda: not any(canvas.evaluate(HAS_A_PICTURE) for canvas in canvases.all()), 10)
        assert not daemon.commands("move")

        zone, drawn = page.locator(".box", has_text="neighbour"), daemon.drawn("privacy")
        page.locator(".sheet").focus()
        page.keyboard.press("Tab")
        expect(zone).to_be_focused()
        page.keyboard.press("ArrowRight")
        expect(dialog(page)).to_contain_text("Move the privacy zone")
        page.keyboard.press("Escape")
        zone.click(position={"x": 3, "y": 3})
        press(page, "Remove zone")
        assert daemon.drawn("privacy") == drawn
        answer(page)
        expect(page.locator(".strip")).to_contain_text("Grey where a zone was")


def test_lines_and_points_can_be_changed_and_a_click_on_a_wall_lands_on_it(ptzd, browser):
    hall = {"footprint": [[30, -10], [50, -10], [50, 10], [30, 10]], "height": 8}
    daemon = Installed(ptzd, yard(obstacles={"hall": hall}))
    with console(browser, daemon.url) as page:
        expect(page.locator("#camera-state")).to_have_text("Patrolling")
        start, end, further = (
            spot_in(page.locator("#map"), *shares) for shares in ((0.3, 0.3), (0.3, 0.8), (0.2, 0.8))
        )
        press(page, "Draw a line")
        page.mouse.click(*start)
        page.keyboard.press("Escape")
        expect(page.locator("#drawing")).to_be_hidden()
        press(page, "Draw a line")
        for corner in (start, end):
            page.mouse.click(*corner)
        press(page, "Finish")
        fill_in(page, name="gate")
        page.keyboard.press("Enter")
        expect(dialog(page).get_by_role("alert")).to_contain_text("called gate already")
        answer(page, name="fence")
        expect(page.locator("#targets")).to_contain_text("fence")
        drawn = daemon.drawn()["fence"]["line"]

        page.mouse.click(start[0] + 3, start[1] + 20)
        expect(page.locator("#card-name")).to_have_text("fence")
        assert not daemon.commands("look")
        press(page, "Change")
        press(dialog(page), "Move on the map")
        drag(page, end, further)
        press(page, "Finish")
        eventually(lambda: daemon.drawn()["fence"]["line"][1][0] < drawn[1][0] - 1)
        assert daemon.drawn()["fence"]["line"][0] == drawn[0]

        press(page, "Change")
        answer(page, name="west fence", gap=90, density="62.5", corners="-10, 0\n-10, 5\n-12, 9")
        wanted = {"line": [[-10, 0], [-10, 5], [-12, 9]], "max_gap": 90, "density": 62.5}
        assert daemon.drawn()["west fence"].items() >= wanted.items()

        show_pose(page, daemon, 90, -9)
        page.get_by_label("Add target").check()
        click_picture(page, 0.5, 0.5)
        answer(page, name="door")
        assert daemon.drawn()["door"]["position"] == pytest.approx([29.7, 0, 1.3], abs=0.15)
