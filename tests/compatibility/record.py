"""Records a release: `python -m tests.compatibility.record NAME`, with that release's ptzd installed."""

import shutil
import sys
import tempfile
import time
from pathlib import Path

from tests.compatibility.surface import surface
from tests.support.outside.mosquitto import Mosquitto
from tests.support.program import Program

RELEASES = Path(__file__).with_name("releases")


def with_broker(site, mosquitto):
    copy = site.with_name("with-broker.yaml")
    copy.write_text(f"{site.read_text()}mqtt: {mosquitto.settings}\n")
    return copy


def record(release):
    """The folder needs a site.yaml to begin with."""
    with (
        tempfile.TemporaryDirectory() as name,
        Program(folder := Path(name)) as ptzd,
        Mosquitto(folder) as broker,
    ):
        site = Path(shutil.copy(release / "site.yaml", folder))
        names = surface(ptzd, broker, with_broker(site, broker), "unused")
        ptzd("calibrate", site, "--camera", "west", "--state-dir", "state")
        ptzd("sweep", site, "--camera", "mast", "--state-dir", "state")
        daemon = ptzd.start("run", site, "--state-dir", "state")
        daemon.await_log("plan")
        for words in (
            "pause camera=porch",
            "set_profile name=night",
            "set_target name=skip position=[12,20,1] max_gap=45",
            "set_target name=gate max_gap=25",
            "remove_target name=bins",
            'set_target name=hatch seen_from={"mast":{"pan":-60,"tilt":-20,"size":[8,5],"zoom":2}}',
            "set_target name=lot polygon=[[10,10],[18,10],[18,16],[10,16]] max_gap=80",
            'set_privacy name=window seen_from={"mast":{"pan":150,"tilt":-10,"size":[12,8]}}',
        ):
            ptzd("ctl", *words.split(), "--state-dir", "state")
        time.sleep(45)  # for some history, and references
        daemon.stop()
        shutil.copytree(folder / "state", release / "state", ignore=shutil.ignore_patterns("*.png"))
    (release / "surface.txt").write_text("".join(f"{name}\n" for name in sorted(names)))


if __name__ == "__main__":
    record(RELEASES / sys.argv[1])
