"""Why a target is overdue, in words for a report."""

from ptzd.planning.plan import Plan
from ptzd.runtime.cameras.context import SiteContext
from ptzd.runtime.cameras.fleet import Fleet
from ptzd.site.model.part import wholes


def cause_of_breach(target: str, fleet: Fleet, context: SiteContext, standing: Plan | None) -> str:
    """Goes by the cameras that last showed it, and those that usually do."""
    watch = context.meter.watches[target]
    if watch.since < context.meter.running_since - 1:
        return "ptzd was not running"
    tours = standing.cameras if standing else {}
    usual = {
        name for name, tour in tours.items() if any(target in wholes(stop.targets) for stop in tour.stops)
    }
    troubles = (
        _trouble(name, target, fleet) for name in sorted((usual | watch.visits.keys()) & fleet.cameras.keys())
    )
    promise = standing.targets.get(target) if standing else None
    return (
        "; ".join(filter(None, troubles))
        or (promise and promise.why)
        or "its cameras were slow, or busy elsewhere"
    )


def _trouble(name: str, target: str, fleet: Fleet) -> str | None:
    health, sight = fleet[name].health, fleet[name].sight
    failures = [sight.fault.text] if sight.fault else []
    failures += [view.reason for view in sight.failed.values() if target in wholes(view.targets)]
    failures += [own.reason for own in health.barred.values() if target in wholes(own.stop.targets)]
    if not health.working:
        return f"{name} was {'stuck' if health.stuck else 'offline'}"
    if health.problems:
        return (
            f"{name} {'was replaced' if 'replaced' in health.problems else 'did not know its privacy zones'}"
        )
    if failures:
        return f"{name}: {failures[0].partition(';')[0]}"
    if hold := fleet.holds[name].top:
        return f"{name} was held by {hold.holder}"
    if name in fleet.paused:
        return f"{name} was paused"
    return (
        f"{name} had been knocked"
        if any(fleet[name].correction) and not any(map(sight.is_confirmed, sight.views))
        else None
    )
