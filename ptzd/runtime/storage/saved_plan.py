"""The saved standing plan, so that a restart patrols at once."""

import asyncio
import hashlib
import json
from importlib.metadata import version
from typing import Any

from ptzd.planning.plan import Plan
from ptzd.runtime.storage.store import Store
from ptzd.site import Site

FILE = "plan.json"
_VERSION = 1


async def save_plan(store: Store, site: Site, plan: Plan) -> None:
    """Store the plan, with a seal that ties it to this site and this release. Raises OSError."""

    def sealed() -> dict[str, Any]:
        content = plan.as_json()
        return {"version": _VERSION, "seal": _seal(site, content), "plan": content}

    await store.write(FILE, await asyncio.to_thread(sealed))


def load_plan(store: Store, site: Site) -> tuple[Plan, bool] | None:
    """Return the saved plan, and whether it is intact and for this very site. None if there is none.

    A plan for another site is still worth repairing.
    """
    try:
        saved = json.loads(store.read(FILE) or b"")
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
