"""Placement against M-coverage, and the speed of the audit and of choosing photos. Takes about ten minutes."""

import random
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.support import sites
from benchmarks.support.report import table, timed, verdict, write_page
from ptzd.planning.best.budget import Budget
from ptzd.site import Site
from ptzd.site.write import as_data
from ptzd.survey.placement import candidates
from ptzd.survey.placement_exact import exact
from ptzd.survey.placement_options import Options
from ptzd.survey.placement_tadptz import tadptz
from tests.support.program import Program
from tests.support.sites import site_data, write_site

FOV = SWING = SPEED = 90
EXACT_SECONDS = 30
HEAD = {"resolution": [1920, 1080], "tilt": [0, 0], "pan_speed": SPEED, "tilt_speed": SPEED, "settle": 0}


def m_coverage(nodes, reach, sensors_needed):
    """Greedy. A node is covered in one camera's view, or within the swing of several. It knows no time limit."""
    offsets = nodes[None] - nodes[:, None]
    near, bearings = reach >= np.hypot(*offsets.T).T, np.degrees(np.arctan2(offsets[..., 0], offsets[..., 1]))
    off_axis = np.abs(
        (bearings[:, None].astype("f4") - np.arange(0, 360, 10, "f4")[:, None] + 180) % 360 - 180
    )
    direct = near[:, None] & (off_axis <= FOV / 2) | np.viewpoint(len(nodes), dtype=bool)[:, None]
    swung = near[:, None] & (off_axis <= FOV / 2 + SWING) & ~direct
    lacking, used = np.full(len(nodes), sensors_needed), []
    while lacking.any():
        gains = np.einsum("ijk,k->ij", direct, lacking) + np.count_nonzero(swung[..., lacking > 0], axis=2)
        gains[used] = -1
        best = np.unravel_index(gains.argmax(), gains.shape)
        lacking = np.maximum(0, lacking - sensors_needed * direct[best] - swung[best])
        used.append(best[0])
    return len(used)


def placement_row(nodes, reach, swing):
    mount = HEAD | {"hfov": FOV, "pan": "endless", "range": reach}
    mounts = {f"m{n}": mount | {"position": [*node, 0]} for n, node in enumerate(nodes.tolist())}
    targets = {f"t{n}": {"position": [*node, 0], "density": 1} for n, node in enumerate(nodes.tolist())}
    site = Site.model_validate(
        site_data({}, targets, mounts=mounts, planning={"margin": 0, "reaction": swing / SPEED})
    )
    options, finding = timed(Options.of, *candidates(site))
    greedy, solved = tadptz(options), exact(options, Budget(EXACT_SECONDS))
    assert options.served(greedy).all() and options.served(solved.chosen).all()
    baselines = [m_coverage(nodes, reach, count) for count in (3, 2)]
    row = [
        reach,
        swing,
        *baselines,
        len(greedy),
        len(solved.chosen),
        int(np.ceil(solved.bound - 1e-6)),
        finding,
    ]
    print(row, flush=True)
    return row


def audit_rows(ptzd):
    for fov, reach in [(90, 30), (60, 45), (120, 25), (120, 45), (170, 120)]:
        rng = random.Random(fov + reach)
        fixed = HEAD | {"hfov": fov, "pan": [0, 0], "range": reach}
        cameras = {
            f"c{n}": fixed
            | {
                "position": [rng.uniform(-reach / 2, 100 + reach / 2) for _ in "xy"] + [3],
                "heading": rng.uniform(0, 360),
            }
            for n in range(250)
        }
        area = {"polygon": [[0, 0], [100, 0], [100, 100], [0, 100]], "density": 0.1, "effective_angle": 60}
        site = write_site(
            ptzd.folder, site_data(cameras, {}, areas={"field": area}) | {"planning": {"margin": 0}}
        )
        result, seconds = timed(ptzd.json, "audit", site)
        barriers = [
            len(barrier["cameras"]) or ("none" if barrier["proved"] else "undecided")
            for barrier in (result["weak"], result["strong"])
        ]
        yield [fov, reach, f"{result['full_view_fraction']:.1%}", *barriers, seconds]


def photo_rows(ptzd):
    for targets in (1, 100, 1000):
        site, rng = (
            write_site(ptzd.folder, as_data(sites.plane(1, 0, targets, 200, 60, 50))),
            random.Random(2),
        )
        rows = (
            f"p{n},{rng.uniform(0, 200):.2f},{rng.uniform(0, 200):.2f},{rng.uniform(0, 360):.2f},60"
            for n in range(10_000)
        )
        (ptzd.folder / "photos.csv").write_text("\n".join(["name,x,y,direction,hfov", *rows]))
        best, first = timed(ptzd.json, "photos", site, "photos.csv", "--keep", 20)
        fewest, second = timed(ptzd.json, "photos", site, "photos.csv")
        yield [targets, best["utility"], first, len(fewest["photos"]), second]


def main():
    with tempfile.TemporaryDirectory() as folder, Program(Path(folder)) as ptzd:
        audits, photos = list(audit_rows(ptzd)), list(photo_rows(ptzd))
    print(audits, photos, flush=True)
    nodes = np.random.default_rng(1).uniform(0, 250, (1000, 2))
    placements = [
        placement_row(nodes, reach, swing) for reach in (75, 100, 125) for swing in (SWING, SWING // 2)
    ]
    write_page(
        "benchmarks.survey",
        "Survey benchmark",
        [
            f"## Placement\n\nThe TADPTZ paper's set-up: 1,000 nodes in 250 m by 250 m, each both a target and a mount, with a {FOV} degree view. The swing is how far a camera turns in the reaction time. M-coverage is greedy, tries 36 headings, and always has a swing of {SWING} degrees, as it knows no time limit. The exact search has {EXACT_SECONDS} s, after the resting views are found.",
            table(
                [
                    "Range, m",
                    "Swing",
                    "3-coverage",
                    "2-coverage",
                    "TADPTZ",
                    "Exact",
                    "Its bound",
                    "Finding views, s",
                ],
                placements,
            ),
            verdict(
                "TADPTZ needs no more cameras than M-coverage at the full swing",
                all(row[4] <= min(row[2:4]) for row in placements[::2]),
            ),
            verdict("The same at half the swing", all(row[4] <= min(row[2:4]) for row in placements[1::2])),
            "## Audit\n\n250 fixed cameras at random, in and around 100 m by 100 m, with an effective angle of 60 degrees. Times are for the whole command. The search for the fewest cameras is cut off by the clock, so its counts vary between runs.",
            table(
                [
                    "View, degrees",
                    "Range, m",
                    "Full view",
                    "Weak barrier, cameras",
                    "Strong barrier, cameras",
                    "Seconds",
                ],
                audits,
            ),
            "## Photos\n\n10,000 photos from a CSV, at random in 200 m by 200 m. Times are for the whole command.",
            table(
                ["Targets", "Degrees per target from 20 photos", "Seconds", "Fewest photos", "Seconds"],
                photos,
            ),
        ],
    )


if __name__ == "__main__":
    main()
