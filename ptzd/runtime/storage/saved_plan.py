"""The standing plan on disk, so that a restart patrols at once."""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ptzd.planning.plan import Plan
from ptzd.runtime.storage.state_dir import write_json
from ptzd.site import Site

FILE = "plan.json"
_VERSION = 1


def save_plan(state_dir: Path, site: Site, plan: Plan) -> None:
    content = plan.as_json()
    write_json(state_dir / FILE, {"version": _VERSION, "seal": _seal(site, content), "plan": content})


def load_plan(state_dir: Path, site: Site) -> tuple[Plan, bool] | None:
    """The plan, and whether it is intact and for this very site. If not, it is still worth repairing."""
    try:
        saved = json.loads((state_dir / FILE).read_bytes())
        if saved["version"] == _VERSION:
            return Plan.from_json(saved["plan"]), saved["seal"] == _seal(site, saved["plan"])
    except (OSError, KeyError, TypeError, ValueError, AttributeError, RecursionError):
        pass  # nothing is lost but the time to plan again
    return None


def _seal(site: Site, plan: Any) -> str:
    described = site.model_dump_json(
        include={"planning", "cameras", "targets", "obstacles", "privacy", "ground", "terrain"}
    )
    frames = [camera.frustum for camera in site.cameras.values()]
    return hashlib.sha256(f"{version('ptzd')}{described}{frames}{json.dumps(plan)}".encode()).hexdigest()
