"""A whole patrol in this process, on simulated cameras and whatever clock the loop has."""

import asyncio
import json
from contextlib import asynccontextmanager

from ptzd.access.identity import Identity
from ptzd.control.commands.dispatch import Dispatcher
from ptzd.control.state import camera_state, target_state
from ptzd.runtime.clock import now
from ptzd.runtime.drivers import adapted, bare_driver
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.plans.worker import RequestHandler
from ptzd.runtime.storage.store import Directory
from ptzd.runtime.worker import InThread
from ptzd.site import Site, load_site
from ptzd.site.readers.site_file import read_site_file
from tests.support.drawing import Drawing, Memory
from tests.support.sites import write_site
from tests.support.truth.geometry import longest_gaps, rests_of

NOON = 1_781_870_400.0  # Friday 19 June 2026, UTC


class InlinePlanner:
    def __init__(self):
        self.handler = RequestHandler()

    async def get_ready(self):
        pass

    async def plan(self, request):
        await asyncio.sleep(1.0 if request.search else 0.1)
        return self.handler.answer(request)

    async def close(self):
        pass


class Bench:
    who = Identity("test")
    drawings = None
    """If targets are to be drawn: what has been drawn so far, for each store."""

    def __init__(self, site, path=None, wall=NOON, **options):
        self.drivers, self.events, self.path = {}, [], path
        began = now()
        options.setdefault("open_driver", lambda name, site: adapted(self.driver(name), site.cameras[name]))
        options.setdefault("wall_clock", lambda: wall + now() - began)
        options.setdefault("new_planner", InlinePlanner)
        options.setdefault("new_worker", InThread)
        if self.drawings is not None:
            site = self._with_targets_drawn(site, options)
        self.patrol = Patrol(site, **options)
        self.patrol.signals.event.connect(self.events.append)
        self.dispatcher = Dispatcher(self.patrol, path)

    def _with_targets_drawn(self, site, options):
        state_dir = options.get("state_dir")
        store = options.setdefault("store", Directory(state_dir) if state_dir else Memory())
        self._drawing = self.drawings.setdefault(store.place_of(""), Drawing())
        return self._drawing.prepare(site, store, self.path)

    def driver(self, name):
        if name not in self.drivers:
            self.drivers[name] = bare_driver(name, self.patrol.site)
        return self.drivers[name]

    def head(self, name):
        return self.driver(name).camera.head

    def camera(self, name):
        return camera_state(self.patrol, name)

    def target(self, name):
        return target_state(self.patrol, name)

    async def reload(self, data):
        write_site(self.path.parent, data)
        if self.drawings is None:
            return await self.do("reload")
        return await self._drawing.reload(self)

    async def use(self, site):
        """As a reload would, with no file."""
        await self.patrol.keeper.take_file(site, check=lambda _: None)

    def state(self, name):
        return self.patrol.fleet[name].state

    def told(self, kind):
        return [event for event in self.events if event["type"] == kind]

    async def ask(self, command, **arguments):
        return (await self.dispatcher.handle(command, json.dumps(arguments).encode(), self.who)).body

    async def do(self, command, **arguments):
        reply = await self.ask(command, **arguments)
        assert reply["status"] == "ok", reply
        return reply["data"]

    def true_gaps(self, since):
        """By the simulator's own record of where it pointed."""
        rests = {
            name: rests_of([(m.end, m.started, m.settled) for m in driver.camera.head.record], now())
            for name, driver in self.drivers.items()
            if driver.camera.link == "up"
            and name in self.patrol.site.cameras
            and not self.patrol.site.cameras[name].presets
        }
        return longest_gaps(self.patrol.visibility.problem.site, rests, since, now())

    async def assert_promises_hold(self, seconds=120):
        since = now()
        await asyncio.sleep(seconds)
        gaps = self.true_gaps(since)
        placed = {name for name, target in self.patrol.present.targets.items() if target.position}
        promised = {
            name: self.target(name)["promised"] if self.patrol.site.following else p.gap
            for name, p in self.patrol.plan.targets.items()
            if p.gap is not None and name in placed
        }
        assert promised
        broken = {name: (gap, gaps[name]) for name, gap in promised.items() if gaps[name] > gap + 0.1}
        assert not broken, f"promised and true gaps {broken} at {since:.0f} s, after {self.events[-5:]}"

    @asynccontextmanager
    async def running(self, warm_up=20):
        before = asyncio.all_tasks()
        task = asyncio.create_task(self.patrol.run())
        try:
            await asyncio.sleep(warm_up)
            yield self
        finally:
            task.cancel()
            await asyncio.wait([task])
        assert task.cancelled(), task.exception()
        assert asyncio.all_tasks() <= before | {asyncio.current_task()}


def bench(site, **options):
    return Bench(site if isinstance(site, Site) else Site.model_validate(site), **options)


def bench_from_file(folder, data, **options):
    path = write_site(folder, data)
    return Bench(load_site(path), path, state_dir=folder, **options)


def restarted(folder, **options):
    """On the site file and the state that an earlier bench has left in `folder`."""
    path = folder / "site.yaml"
    return Bench(read_site_file(path, alone=False).site, path, state_dir=folder, **options)
