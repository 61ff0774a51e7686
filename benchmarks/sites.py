"""Lines, areas and terrain. The terrain part needs a GeoTIFF and GRASS's viewsheds of it: see the page."""

import csv
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely

from benchmarks.support import sites
from benchmarks.support.report import table, timed, write_page
from ptzd.planning.geometry.obstacles import Obstacles
from ptzd.planning.plan import Plan
from ptzd.site import load_site
from ptzd.site.write import as_yaml
from tests.support.shared import ROOT
from tests.support.truth.shapes import Uprights, scattered

TERRAIN = ROOT.parent / "shared" / "terrain"
PEAKS = {"lukens": (34.2686208, -118.2368332), "disappointment": (34.2466152, -118.1048968)}
LOOK_OUT = {key: value for key, value in sites.DOME.items() if key != "range"} | {
    "height": 10,
    "tilt": [-90, 30],
}


def planned(path):
    printed, seconds = timed(subprocess.check_output, [sys.executable, "-m", "ptzd", "plan", path, "--json"])
    return Plan.from_json(json.loads(printed)), seconds


def shapes(path):
    rows = []
    for seed, density in ((1, 25), (2, 25), (1, 62.5)):
        site = sites.perimeter(seed, density=density)
        path.write_text(as_yaml(site))
        plan, seconds = planned(path)
        for label, (name, promise) in zip(("fence", "yard"), plan.targets.items(), strict=True):
            places = scattered(site.targets[name], 5000)
            posts = Uprights(site, name, places)
            blind = shapely.GeometryCollection(
                [shapely.geometry.shape(stretch["geometry"]) for stretch in promise.blind]
            )
            broken = (posts.gaps(plan) > promise.gap + 0.01) & ~shapely.dwithin(
                blind, shapely.points(places), 0.08
            )
            figures = [
                f"{promise.share:.3f}",
                f"{posts.could_be_shown().mean():.3f}",
                promise.gap,
                int(broken.sum()),
            ]
            rows.append([f"{seed}, {density:g} px/m", label, *figures, seconds])
    return [
        "## Lines and areas",
        "2 km of fence and a yard of 5 hectares, among ten buildings and a wall, with 12 cameras. The whole of `ptzd plan`, at its default limit of 5 s. "
        "Each target is tried at 5,000 random places, by geometry that shares no code with ptzd.",
        table(
            [
                "Site",
                "Target",
                "Share",
                "Could be seen",
                "Gap, s",
                "Places where the promise fails",
                "Seconds",
            ],
            rows,
        ),
    ]


def on_terrain(path, cameras, targets):
    rigs = {name: LOOK_OUT | {"lat": lat, "lon": lon} for name, (lat, lon) in cameras.items()}
    reference = {"file": str(targets), "defaults": {"height": 2, "density": 0.5}, "ignore": ["visible"]}
    data = {
        "version": 1,
        "name": "hills",
        "terrain": str(TERRAIN / "bigtujunga.tif"),
        "cameras": rigs,
        "targets": reference,
    }
    path.write_text(as_yaml(data))
    return load_site(path)


def terrain(path):
    rows = []
    for name, place in PEAKS.items():
        site = on_terrain(path, {name: place}, TERRAIN / f"{name}.csv")
        truth = [
            row["visible"] == "1"
            for row in csv.DictReader((TERRAIN / f"{name}.csv").read_text().splitlines())
        ]
        clear = (
            Obstacles(site).blocking(
                site.cameras[name].position, np.array([target.position for target in site.targets.values()])
            )
            < 0
        )
        rows.append(
            [name, len(truth), f"{np.mean(clear == truth):.2%}", int((clear & ~np.array(truth)).sum())]
        )
    rng = np.random.default_rng(1)
    places = rng.uniform((34.24, -118.33), (34.40, -117.97), (10_000, 2))
    (points := path.with_name("points.csv")).write_text(
        "name,lat,lon\n" + "".join(f"p{n},{a},{b}\n" for n, (a, b) in enumerate(places))
    )
    peaks = [
        strip[site.terrain.at(*strip.T).argmax()].tolist()
        for strip in np.array_split(places[np.argsort(places[:, 1])], 4)
    ]
    on_terrain(path, PEAKS | {f"peak {number}": peak for number, peak in enumerate(peaks)}, points)
    plan, seconds = planned(path)
    seen = sum(promise.gap is not None for promise in plan.targets.values())
    return [
        "## Terrain",
        "The San Gabriel Mountains at 30 m (SRTM), against `r.viewshed` of GRASS 8.2 with curvature and refraction: whether a point 2 m above the ground "
        "is seen from 10 m above a peak. The data is read from `../shared/terrain`, and is not part of the project.",
        table(["Peak", "Points", "Agreement", "Seen only by ptzd"], rows),
        f"Six look-outs and 10,000 points plan in {seconds:.1f} s, and {seen:,} are seen.",
    ]


def main():
    with TemporaryDirectory() as folder:
        path = Path(folder, "site.yaml")
        write_page("benchmarks.sites", "Lines, areas and terrain", [*shapes(path), *terrain(path)])


if __name__ == "__main__":
    main()
