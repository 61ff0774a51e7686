"""A choice of photos, for machines and for people."""

from statistics import fmean
from typing import Any

from ptzd.cli.output import console, counted, table
from ptzd.survey.photo_album import Album
from ptzd.survey.photo_sides import Arc


def as_json(album: Album, chosen: list[int], optimal: bool) -> dict[str, Any]:
    """Return the chosen photos, and the degrees of each target that they show and miss."""
    names = list(album.targets)
    left = album.sides_after(chosen)
    targets: dict[str, dict[str, Any]] = {}
    for name, wanted, after, (_, bearings) in zip(
        names, album.sides_after(()), left, album.by_target, strict=True
    ):
        degrees = wanted.degrees_missing
        for bearing in bearings.tolist():
            if wanted.missing:
                wanted.show(bearing)
        targets[name] = {
            "wanted": round(degrees, 3),
            "shown": round(degrees - after.degrees_missing, 3),
            "possible": round(degrees - wanted.degrees_missing, 3),
            "missing": _joined_at_north(after.missing),
        }
    return {
        "photos": [
            {"name": album.photos[index].name, "targets": [names[i] for i in album.by_photo[index][0]]}
            for index in chosen
        ],
        "out_of": len(album.photos),
        "optimal": optimal,
        "utility": round(fmean([sides["shown"] for sides in targets.values()] or [0]), 3),
        "targets": targets,
    }


def print_choice(result: dict[str, Any]) -> None:
    """Print the result of `as_json` as tables."""
    photos = ((photo["name"], ", ".join(photo["targets"])) for photo in result["photos"])
    targets = (
        (
            name,
            *(f"{sides[key]:.0f}" for key in ("shown", "possible", "wanted")),
            ", ".join(f"{low:.0f} to {high:.0f}" for low, high in sides["missing"]),
        )
        for name, sides in result["targets"].items()
    )
    console().print(
        table("photo,shows", photos, "Keep"),
        table(
            "target,>shown,>by all photos,>wanted,not shown from the bearings", targets, "Sides, in degrees"
        ),
    )
    kept = f"{len(result['photos']):,} of {counted(result['out_of'], 'photo')}"
    proof = " No fewer show as much." if result["optimal"] else ""
    print(f"{kept}: {result['utility']:.0f} degrees of each target on average.{proof}")


def _joined_at_north(arcs: list[Arc]) -> list[list[float]]:
    if len(arcs) > 1 and arcs[0][0] == 0 and arcs[-1][1] == 360:
        arcs = [*arcs[1:-1], (arcs[-1][0], arcs[0][1])]
    return [[round(end, 3) for end in arc] for arc in arcs]
