"""How far a calibration misses."""

from pathlib import Path

import numpy as np

from ptzd.cli.canvas import BAD, new_figure, save
from ptzd_calibration.fitting.fit import Fit


def plot_residuals(name: str, fit: Fit, path: Path) -> None:
    """Draw a fit's misses in the frame, and its errors against the pan."""
    figure = new_figure(12, 4.6)
    evidence = fit.evidence
    frame, against_pan = figure.subplots(1, 2, width_ratios=(3, 2))
    misses, (width, height) = evidence.misses(fit.model), fit.model.resolution
    rejected = np.isin(np.arange(len(misses)), fit.rejected)
    enlarged = float(np.round(max(1.0, 0.02 * width / max(np.median(np.linalg.norm(misses, axis=1)), 0.1))))
    frame.quiver(
        *evidence.pixels[~rejected].T,
        *(enlarged * misses[~rejected]).T,
        angles="xy",
        scale_units="xy",
        scale=1,
        width=0.003,
    )
    frame.scatter(*evidence.pixels[rejected].T, marker="x", color=BAD)
    for index in fit.rejected[:20]:
        frame.annotate(
            evidence.sightings[index].landmark, evidence.sightings[index].pixel, fontsize=7, color=BAD
        )
    frame.set(xlim=(0, width), ylim=(height, 0), aspect="equal", xlabel="u", ylabel="v")
    frame.set_title(
        f"{name}: misses in the frame, enlarged {enlarged:g} times; crosses were rejected",
        loc="left",
        fontsize=10,
    )
    count = len(evidence.sightings)
    against_pan.scatter(
        evidence.readings[:count, 0],
        np.maximum(fit.left_out.degrees, 1e-3),
        s=12,
        c=np.where(rejected[:count], BAD, "black"),
    )
    against_pan.set(
        xlabel="pan", ylabel="degrees", ylim=(0, 1.1 * np.percentile([*fit.left_out.degrees, 0.01], 97))
    )
    against_pan.set_title("Error on each landmark when it is left out of the fit", loc="left", fontsize=10)
    save(figure, path)
