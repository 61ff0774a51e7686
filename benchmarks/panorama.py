"""How true and how quick a sweep is, on pictures that ptzd did not make. Takes five minutes."""

import tempfile
from pathlib import Path

import cv2
import numpy as np

from benchmarks.support.report import table, timed, write_page
from tests.support.outside.panoramas import misses, real_sweep
from tests.support.outside.stand_in import LOGIN, stand_in
from tests.support.program import Program

BRANDS = ("hikvision", "dahua")


def swept(brand):
    with tempfile.TemporaryDirectory() as folder, Program(Path(folder)) as ptzd, stand_in(brand) as dome:
        ptzd("init", dome.url, "--username", LOGIN[0], "--password", LOGIN[1], "--move")
        site = ptzd.folder / "site.yaml"
        site.write_text(site.read_text().replace("${CAM_1_PASSWORD}", LOGIN[1]))
        made, seconds = timed(ptzd.json, "sweep", site, "--state-dir", "state")
        errors = misses(cv2.imread(str(ptzd.folder / made["panorama"])))
    return [brand, made["frames"], seconds, f"{np.median(errors):.3f}", f"{max(errors):.3f}"]


def main():
    real = real_sweep()
    write_page(
        "benchmarks.panorama",
        "Panorama benchmark",
        [
            "`ptzd init --move` and then `ptzd sweep` run on a simulated dome that shares no code with ptzd, and stands inside a 360-degree photo. "
            "Patches of the panorama, from 2 to 60 degrees below the horizon, are then matched against that photo. The goals are 0.3 degrees and 90 s.",
            table(
                ["The dome's units", "Frames", "Seconds", "Median error, degrees", "Worst"],
                map(swept, BRANDS),
            ),
            f"On {len(real.shots)} recorded frames of a real dome, one row at its wide end, pairs that were left out of the fit agree to a median of {real.error:.2f} degrees. The goal is 0.2.",
        ],
    )


if __name__ == "__main__":
    main()
