"""The same combinations for a head that is steered by picture."""

import random

from ptzd.runtime.clock import now
from ptzd.runtime.storage import panoramas
from ptzd.site import load_site
from tests.support.sites import box, write_site
from tests.support.soak.combinations import BEARINGS, CHECK_EVERY, INTERRUPTIONS, Combination, Trial
from tests.support.timed_heads import panorama, timed_site

HEADS = ("continuous", "relative", "stored")
ZONE = 150


def drawn(seed):
    rng = random.Random(seed)
    interruption = INTERRUPTIONS[seed % len(INTERRUPTIONS)]
    fault = rng.choice(("covered", "frozen", "switched off"))
    targets = rng.choice(["in the file", "drawn"])
    return Combination(HEADS[seed % len(HEADS)], targets, rng.random() < 0.4, fault, interruption, False)


class TimedTrial(Trial):
    zone = ZONE
    to_say = 60
    """It searches once before it says that it is lost."""
    to_recover = 200
    """A head that is lost searches less and less often."""

    def _write_site(self, density, turn=0):
        head = self.combination.head
        boxes = {name: box("c", bearing + turn, -28) for name, bearing in BEARINGS.items()}
        sections = {"operation": {"check_pictures": CHECK_EVERY}, "privacy": {"window": box("c", ZONE, -28)}}
        data = timed_site(
            "relative" if head == "relative" else "continuous",
            {} if self.combination.targets == "drawn" else boxes,
            sections,
            **{"store_presets": True, "preset_slots": 9} if head == "stored" else {},
        )
        write_site(self.folder, data)

    async def _start(self, node):
        if not (self.folder / node).exists():
            panoramas.save(self.folder / node, load_site(self.folder / "site.yaml"), "c", panorama().copy())
        await super()._start(node)

    def _judge_claims(self):
        super()._judge_claims()
        pose = self._camera.lens_pose
        for name in self.bench.camera("c")["targets"] if now() > self._forgiven_until else ():
            assert name in self.bench.patrol.visibility.shown("c", pose, (name,)), f"false claim: {name}"
