"""What each release offered is still offered, and what it stored still opens."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ptzd.runtime.storage.calibrations import with_calibrations
from ptzd.runtime.storage.saved_plan import load_plan
from ptzd.runtime.storage.store import Directory
from ptzd.site import load_site
from tests.compatibility.record import RELEASES, with_broker
from tests.compatibility.surface import surface
from tests.support.bench import bench
from tests.support.shared import shared

OURS = sorted(RELEASES.iterdir())


@pytest.fixture(
    params=[*OURS, "4a6f9c1", "923a9a5"], ids=lambda source: getattr(source, "name", f"outside {source}")
)
def release(request, tmp_path):
    source = request.param if request.param in OURS else shared(f"released/{request.param}")
    copy = shutil.copytree(source, tmp_path / "release", copy_function=shutil.copyfile)
    for folder in (copy, *filter(Path.is_dir, copy.rglob("*"))):
        folder.chmod(0o755)
    return copy


def test_no_name_is_dropped(release, ptzd, mosquitto):
    offered = surface(ptzd, mosquitto, with_broker(release / "site.yaml", mosquitto), release / "state")
    released = (release / "surface.txt").read_text().replace("[][]", "[]")  # some records mark each level
    assert set(released.splitlines()) - offered == set()


@pytest.mark.usefixtures("virtual_clock")
async def test_its_overrides_plan_and_calibrations_open_whole(release):
    state, warnings = release / "state", []
    stored = json.loads((state / "state.json").read_text())
    site = with_calibrations(load_site(release / "site.yaml"), Directory(state), warnings.append)
    for path in state.glob("calibrations/*.json"):
        model = site.cameras[path.stem].calibrated.model
        assert json.loads(json.dumps(model.as_json())) == json.loads(path.read_text())["model"]
    plan, _ = load_plan(Directory(state), site)
    assert plan.as_json()["cameras"] == json.loads((state / "plan.json").read_text())["plan"]["cameras"]
    site = site.model_copy(update={"planning": site.planning.model_copy(update={"time_limit": 0})})
    async with bench(site, state_dir=state).running() as running:
        patrol = running.patrol
        assert patrol.keeper.in_force.profile == stored["profile"]
        assert sorted(patrol.fleet.paused) == stored["paused"]
        for name, override in stored["targets"].items():
            target = patrol.present.targets.get(name)
            assert (target is None) == (override["change"] is None)
            for key, value in (override["change"] or {}).items():
                assert value is None or target.model_dump(mode="json")[key] == value
        assert patrol.site.privacy.keys() >= stored.get("privacy", {}).keys()
        assert warnings + running.told("state_problem") == []


@pytest.mark.usefixtures("virtual_clock")
async def test_its_history_is_reported_before_and_after_more_is_added(release, ptzd):
    state = release / "state"
    with closing(sqlite3.connect(state / "history.sqlite")) as database:
        stored = {
            name: (day, watched) for day, name, watched, *_ in database.execute("SELECT * FROM targets")
        }

    def reported():
        rows = ptzd.json("report", "--state-dir", state, "--days", 3660)["targets"]
        return {(row["day"], row["name"]): row["watched"] for row in rows}

    before = reported()
    assert before == pytest.approx({(day, name): seconds for name, (day, seconds) in stored.items()}, abs=0.1)
    site = load_site(release / "site.yaml")
    site = site.model_copy(update={"planning": site.planning.model_copy(update={"time_limit": 0})})
    async with bench(site, state_dir=state).running():
        pass
    assert reported().items() > before.items()
