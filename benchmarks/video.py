"""Live video from GStreamer's RTSP server to Chromium. Takes four minutes of an idle machine."""

import random
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.support.daemon_load import Trial, usage
from benchmarks.support.report import table, write_page
from ptzd_drivers.sim.server import PASSWORD, USERNAME
from tests.support.outside.browser import chromium, console
from tests.support.outside.mosquitto import Mosquitto
from tests.support.outside.rtsp import paint, rtsp_server
from tests.support.program import Program, eventually

CHANGES = 30
NOTE_CHANGES = """() => {
  const video = document.querySelector("#stage video");
  const context = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  let before = null;
  window.changes = [];
  const look = (_, frame) => {
    context.drawImage(video, 0, 0, 8, 8, 0, 0, 1, 1);
    const isRed = context.getImageData(0, 0, 1, 1).data[0] > 128;
    if (before !== null && isRed !== before) changes.push(performance.timeOrigin + frame.expectedDisplayTime);
    before = isRed;
    video.requestVideoFrameCallback(look);
  };
  video.requestVideoFrameCallback(look);
}"""


def delays(page, server):
    paint(server, "ff0000ff")
    time.sleep(2)
    page.evaluate(NOTE_CHANGES)
    for number in range(CHANGES):
        time.sleep(random.uniform(0.5, 1))
        painted = time.time()
        paint(server, ("ffff0000", "ff0000ff")[number % 2])
        yield eventually(lambda at=number: page.evaluate(f"changes[{at}]")) / 1000 - painted


def load(trial):
    cost = []
    late = trial.lateness_during(lambda: cost.extend(usage(trial.daemon.process, 45)))
    return [cost[0], *np.percentile(late, [50, 99]).tolist()]


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder)) as mosquitto,
        Program(Path(folder)) as ptzd,
        rtsp_server("1080p", login=(USERNAME, PASSWORD)) as server,
        chromium() as browser,
    ):
        trial = Trial(ptzd, mosquitto, 4, 30)
        trial.data["operation"] = {"check_pictures": False}
        trial.serve(trial.site.cameras, "--record", "record.jsonl")
        trial.data["cameras"]["c0"]["stream"] = server.url
        trial.start()
        rows = [["Nobody watches", *load(trial)]]
        with console(browser, trial.address.url) as page:
            page.wait_for_selector("#stage video.playing", timeout=60_000)
            time.sleep(20)
            rows.append(["The console plays it", *load(trial)])
            median, worst = np.percentile(list(delays(page, server)), [50, 100])
    write_page(
        "benchmarks.video",
        "Video benchmark",
        [
            "GStreamer's RTSP server sends H.264 at 1080p, 25 frames and 4 Mbit a second, over loopback. Its encoder, the daemon, four simulated ONVIF cameras and headless Chromium with no GPU all share the machine. Picture checks are off. The page also polls the state, and shows snapshots of the other three cameras.",
            f"From a change of colour in front of the encoder to the frame that Chromium shows took a median of {median:.2f} s, and at worst {worst:.2f} s, over {CHANGES} changes. The goal is 0.4 s.",
            "The goal for one stream is under 5% of a core, with moves no later for it.",
            table(
                [
                    "For 45 s",
                    "Daemon, % of a core",
                    "A move after it was due: median, ms",
                    "99th percentile, ms",
                ],
                rows,
            ),
        ],
    )


if __name__ == "__main__":
    main()
