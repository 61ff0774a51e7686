import asyncio
import re
from html import unescape

import pytest

from ptzd_drivers.sim.faults import Fault
from tests.support.bench import NOON, bench_from_file
from tests.support.sites import camera, site_data, target

NAME = '<b>gate & "yard"'


@pytest.mark.usefixtures("virtual_clock")
async def test_the_page_has_each_breach_with_its_cause_and_needs_no_other_file(tmp_path, ptzd):
    targets = {NAME: target(0, 20, max_gap=20), "dock": target(100, 20, max_gap=400)}
    data = site_data(
        {"c": camera(z=12, resolution=[640, 360])}, targets, timezone="UTC", operation={"check_pictures": 20}
    )
    async with bench_from_file(tmp_path, data).running(40) as site:
        simulated = site.driver("c").camera
        simulated.link = "down"
        await asyncio.sleep(40)
        simulated.link = "up"
        await asyncio.sleep(60)
        simulated.spoil(Fault.COVERED)
        await asyncio.sleep(60)
        simulated.spoil(Fault.COVERED, mend=True)
        await asyncio.sleep(30)
    async with bench_from_file(tmp_path, data, wall=NOON + 330).running(20):
        pass
    ptzd("report", site.path, "--state-dir", tmp_path, "--html", "report.html")
    page = (tmp_path / "report.html").read_text()
    assert re.findall(r"<td>((?:Camera c|ptzd) [^<]*)</td></tr>", page) == [
        "Camera c did not answer.",
        "Camera c was covered, dark or fogged.",
        "ptzd was not running.",
    ]
    assert "ptzd ran for 4 min 10 s of it (71%)" in page
    assert NAME not in page
    assert NAME in unescape(page)
    assert page.count("data:image/jpeg") == page.count("confirmed by the picture") == 2
    assert not re.search(r"<script|https?:|<link", page)
    breaches = ptzd.json("report", "--state-dir", tmp_path)["breaches"]
    assert [breach["seconds"] for breach in breaches] == [
        pytest.approx(length, abs=25) for length in (55, 75, 100)
    ]
