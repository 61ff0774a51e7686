from tests.support.sites import camera, site_data, target

GARDEN = [[6, -22], [14, -22], [14, -16], [6, -16]]
BLIND = ("stepper", "blind porch")
"""The cameras without read-back."""


def soak_site(rng, check_pictures=False):
    """A ring of targets that three cameras share, beside a privacy zone; one target with a spare; two porches."""
    cameras = {
        "a": camera(-8, limits={"tilt": [-60, 0]}, range=90),
        "b": camera(8, pan=[-170, 170], frigate="b", range=90, timeout=rng.choice([3, 3.5])),
        "stepper": camera(0, -2, zoom=1, pan=[-170, 170], url="sim://stepper", range=90),
        "post": camera(500, range=50),
        "spare": camera(505, range=50),
        "porch": {"url": "sim://", "presets": {"1": ["door"], "2": ["steps"]}},
        "blind porch": {"url": "sim://", "presets": {"1": ["hatch"]}, "feedback": False},
    }
    targets = {f"t{n}": target(45 * n - 135 + (rng.uniform(-9, 9) if n == 3 else 0), 40) for n in range(6)}
    targets |= {"lone": target(40, around=(500, 0), max_gap=30), "door": {}, "steps": {}, "hatch": {}}
    return site_data(
        cameras,
        targets,
        mqtt={},
        privacy={"garden": {"polygon": GARDEN}},
        profiles={"night": {"start": "22:00", "end": "06:00", "pace": "gentle"}},
        operation={"check_pictures": check_pictures},
        timezone="UTC",
        planning={"dwell": 10},
    )
