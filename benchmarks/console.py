"""How smoothly the console runs on a large site. Give a site file to use in place of the generated one."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.support import sites
from benchmarks.support.daemon_load import usage
from benchmarks.support.report import table, write_page
from ptzd.site import load_site
from ptzd.site.write import as_data
from tests.support.outside.browser import chromium, console
from tests.support.program import Program, eventually
from tests.support.sites import write_site

FRAME_TIMES = """async (dragging) => {
  const times = [];
  while (times.length < 2 || times.at(-1) - times[0] < 10000) {
    const key = times.length % 40 < 20 ? "ArrowLeft" : "ArrowRight";
    if (dragging) document.getElementById("map").dispatchEvent(new KeyboardEvent("keydown", { key, shiftKey: true }));
    times.push(await new Promise(requestAnimationFrame));
  }
  return times;
}"""


def main():
    site = load_site(sys.argv[1]) if sys.argv[1:] else sites.yard(21, 120, 2000)
    data = as_data(site) | {"http": {"port": 0}}
    for camera in data["cameras"].values():
        camera["url"] = "sim://"
    with tempfile.TemporaryDirectory() as folder, Program(Path(folder)) as ptzd, chromium() as browser:
        daemon = ptzd.start("run", write_site(ptzd.folder, data), "--state-dir", "state")
        eventually(lambda: daemon.logged("plan"), 300)
        time.sleep(25)
        unwatched, began = usage(daemon.process, 5)[0], time.time()
        with console(browser, daemon.await_log("started")["url"]) as page:
            page.wait_for_selector("#targets button")
            loading, rows = time.time() - began, []
            watched = usage(daemon.process, 5)[0]
            for label, dragging in (("Watching", False), ("Panning the map", True)):
                frames = np.diff(page.evaluate(FRAME_TIMES, dragging))
                rows.append([label, 1000 / frames.mean(), np.percentile(frames, 99)])
            page.screenshot(path=Path(tempfile.gettempdir()) / "ptzd-console.png")
    write_page(
        "benchmarks.console",
        "Console benchmark",
        [
            f"The site `{site.name}` has {len(site.cameras)} `sim://` cameras and {len(site.targets):,} targets. Headless Chromium draws 1440 by 900 with no GPU, and shares the cores with the daemon, which also renders the simulated pictures.",
            table(["For 10 s", "Frames a second", "99th percentile frame, ms"], rows),
            f"The page was up in {loading:.1f} s. The daemon used {unwatched:.0f}% of a core with no page open, and {watched:.0f}% with one.",
        ],
    )


if __name__ == "__main__":
    main()
