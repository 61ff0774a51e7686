"""`init --move` and a first patrol, on an ONVIF dome that others wrote. Takes about seven minutes."""

import asyncio
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.support.report import table, write_page
from ptzd_drivers import Pose
from tests.support.outside.stand_in import LOGIN, first_day, outside, photo, stand_in, worst_errors
from tests.support.program import Program

AT_ONCE = 3
MAPS = {
    "pan reversed, square zoom, named Hikvision": (
        "HIKVISION",
        lambda x: -180 * x,
        lambda y: 50 * y - 40,
        lambda z: 1 + 29 * z * z,
        0,
        48,
    ),
    "both reversed, exponential zoom, named Amcrest": (
        "Amcrest",
        lambda x: -170 * x,
        lambda y: -45 * y - 45,
        lambda z: 30**z,
        0,
        72,
    ),
    "95 degrees wide, 4x": (
        "Acme",
        lambda x: 175 * x,
        lambda y: 60 * y - 30,
        lambda z: 1 + 3 * z**0.7,
        0,
        95,
    ),
    "tilt and zoom stop early": (
        "Sony",
        lambda x: 180 * x,
        lambda y: np.clip(70 * y - 30, -75, 10),
        lambda z: 18 ** min(1, z / 0.52),
        0,
        40,
    ),
}
WALL = "a bare wall over 140 degrees"


def walled(pan, tilt, focal):
    return np.full((*outside().SIZE[::-1], 3), 140.0) if abs(pan) < 70 else photo()(pan, tilt, focal)


def one_run(brand, quirk):
    kind = outside().Brand(*MAPS[brand]) if brand in MAPS else brand
    with tempfile.TemporaryDirectory() as folder, stand_in(kind, quirk) as dome:
        dome.world = walled if quirk == WALL else dome.world
        with Program(Path(folder)) as ptzd:
            try:
                block, seconds = first_day(ptzd, dome, *["--password-text"] * (quirk == "password-text"))
            except AssertionError as error:
                logs = "".join(path.read_text() for path in Path(folder).glob("*.[ey]*"))
                print(f"{brand}, {quirk}: {error}\n{logs}", file=sys.stderr)
                return [brand, quirk, "failed", "", "", ""]
        degrees, share = asyncio.run(
            worst_errors(block, LOGIN[1], lambda: Pose(**dome.truth(dome.moves[-1][2])))
        )
        zooms = f"{block['zoom']:g} of {dome.truth((0, 0, 1))['zoom']:g}"
    return [brand, quirk, round(seconds), degrees, f"{100 * share:.1f}", zooms]


def main():
    brands = list(outside().BRANDS)
    runs = [(brand, "") for brand in (*brands, *MAPS)]
    runs += [(brands[(n + 1) % len(brands)], quirk) for n, quirk in enumerate([*outside().QUIRKS, WALL])]
    os.environ["OPENCV_FOR_THREADS_NUM"] = "1"
    with ThreadPoolExecutor(AT_ONCE) as pool:
        rows = list(pool.map(one_run, *zip(*runs, strict=True)))
    write_page(
        "benchmarks.pointing",
        "Pointing benchmark",
        [
            f"The camera is `../shared/stand_in.py`, a simulated ONVIF dome that shares no code with ptzd. It stands in a real 360-degree photo, with a clock burnt into its pictures. Its lens and motors are perfect, so a real camera will do worse. Each run is `ptzd init URL --coordinates --move`, and then a patrol of three targets. A run fails unless the dome's own record shows every target, and `ptzd ctl snapshot` gives a picture. Errors are the worst of 30 poses over all the travel and zoom that the block claims. {AT_ONCE} runs share the machine at a time.",
            table(
                [
                    "Units",
                    "Quirk",
                    "Seconds for init",
                    "Pointing error, degrees",
                    "Zoom error, %",
                    "Zoom found",
                ],
                rows,
            ),
        ],
    )


if __name__ == "__main__":
    main()
