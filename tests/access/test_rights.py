"""Each role against each command and route."""

import asyncio
import re
from unittest import mock

import pytest
from aiohttp import web

from ptzd.access.identity import Identity
from ptzd.control import rights
from ptzd.control.commands import COMMANDS
from ptzd.control.http.port import Port
from ptzd.control.standby import standby_routes
from tests.support.bench import NOON, bench_from_file, restarted
from tests.support.daemon import daemon
from tests.support.sites import two_masts

virtual = pytest.mark.usefixtures("virtual_clock")
FOR_A_VIEWER = {"snapshot", "locate"}
FOR_A_GUARD = FOR_A_VIEWER | {
    *("look", "move", "nudge", "centre", "borrow", "release", "zero", "pause", "resume", "set_patrol"),
    *("set_profile", "acknowledge", "replan", "track", "detect"),
}
OPEN = r"/|/console/.*|/api/(session|login|logout|first_admin)"
OF_THE_HISTORY = r"/api/(targets/.*|visitors.*|incidents/.+)"
GUARD, ADMIN = Identity("gus", "guard"), Identity("ada")


@pytest.fixture
async def served(tmp_path):
    """With every route that the daemon has."""
    with mock.patch.object(Port, "answering", autospec=True, side_effect=Port.answering) as answering:
        async with daemon(tmp_path, two_masts()) as running:
            running.routes = answering.call_args.args[1]
            yield running


async def test_every_command_and_route_declares_its_right(served):
    app = web.Application()
    app.add_routes(served.routes)
    standby = web.Application()
    standby.add_routes(standby_routes("yard", mock.Mock(describe=list), None))
    routes = {
        rights.route_key(resource.canonical)
        for each in (app, standby)
        for resource in each.router.resources()
    }
    assert routes == rights.OF_ROUTES.keys()
    assert COMMANDS.keys() == rights.OF_COMMANDS.keys()


async def test_each_role_against_each_command(served):
    """A request that is let through fails for its arguments, so nothing is changed."""
    clients = {role: await served.program(role, role) for role in ("viewer", "guard", "admin")}
    allowed = {"viewer": FOR_A_VIEWER, "guard": FOR_A_GUARD, "admin": COMMANDS}
    nobody = await served.client()
    for command in COMMANDS:
        assert await nobody.post(command, nonsense=1) == 401
        for role, client in clients.items():
            assert await client.post(command, nonsense=1) == (400 if command in allowed[role] else 403), (
                role,
                command,
            )


async def test_each_role_against_each_route(served):
    clients = {role: await served.program(role, role) for role in ("viewer", "guard", "admin")}
    clients |= {
        "nobody": await served.client(),
        "no history": await served.program("new", "guard", history=False),
    }
    for route in (route for route in served.routes if route.method == "GET"):
        path = re.sub(r"\{[^}]*\}", "reference", route.path)
        expected = dict.fromkeys(clients)
        expected |= {} if re.fullmatch(OPEN, path) else {"nobody": 401}
        expected |= {"no history": 403} if re.fullmatch(OF_THE_HISTORY, path) else {}
        expected |= (
            dict.fromkeys(("viewer", "guard", "no history"), 403)
            if path in ("/api/activity", "/api/backup", "/api/console/settings")
            else {}
        )
        statuses = {
            name: await client.get(path)
            for name, client in clients.items()
            if name != "admin" or path != "/api/backup"
        }
        assert {
            name: status if status in (401, 403) else None for name, status in statuses.items()
        }.items() <= expected.items(), path


@virtual
async def test_two_users_steer_one_camera(tmp_path):
    async with bench_from_file(tmp_path, two_masts()).running() as site:
        site.who = ADMIN
        hold = (await site.do("move", camera="west", pan=10, tilt=-10, priority=80, seconds=40))["hold"]
        site.who = GUARD
        assert (
            "held by ada at priority 80" in (await site.ask("move", camera="west", pan=90, tilt=-10))["error"]
        )
        assert "at most 60" in (await site.ask("move", camera="west", pan=90, tilt=-10, priority=80))["error"]
        assert "at most 3600 seconds" in (await site.ask("look", target="gate", seconds=86_400))["error"]
        for arguments in ({"camera": "west"}, {"hold": hold}):
            assert "outranks gus" in (await site.ask("release", **arguments))["error"]
        for command, arguments in (("release", {}), ("pause", {}), ("set_patrol", {"on": True})):
            assert (await site.do(command, **arguments))["held"] == ["west"]
        assert site.camera("west")["hold"]["by"] == "ada"
        await site.do("borrow", camera="east")
        assert site.camera("east")["hold"]["priority"] == 60
        await asyncio.sleep(3)
        site.who = ADMIN
        await site.do("release")
        assert site.camera("east")["hold"] is None
        assert {incident.by for incident in site.patrol.recorder.incidents.recent.values()} == {"ada", "gus"}


@virtual
async def test_a_guards_pause_ends_by_itself_after_a_restart_too_and_never_shortens_another(tmp_path):
    async with bench_from_file(tmp_path, two_masts()).running() as site:
        site.who = ADMIN
        await site.do("pause", camera="east")
        site.who = GUARD
        assert "at most 3600" in (await site.ask("pause", seconds="2h"))["error"]
        assert "until" not in await site.do("pause", camera="east")
        until = (await site.do("pause"))["until"]
        assert site.camera("west")["pause"] == {"by": "gus", "until": until}
        await asyncio.sleep(2)
        assert "Camera west was paused on purpose, by gus." in [
            found.cause for found in site.patrol.recorder.incidents.lasting
        ]
    async with restarted(tmp_path, wall=NOON + 3590).running(5) as site:
        assert site.state("west") == "paused"
        await asyncio.sleep(40)
        assert site.state("west") == "patrolling"
        assert site.camera("east")["pause"] == {"by": "ada", "until": None}


@virtual
async def test_an_incident_keeps_who_acknowledged_it(tmp_path):
    async with bench_from_file(tmp_path, two_masts()).running() as site:
        site.driver("west").camera.link = "down"
        await asyncio.sleep(20)
        [incident] = site.patrol.recorder.incidents.lasting
        site.driver("west").camera.link = "up"
        await asyncio.sleep(60)
    async with restarted(tmp_path, wall=NOON + 200).running(5) as site:
        for site.who in (GUARD, ADMIN):
            assert (await site.do("acknowledge", incident=incident.id))["acknowledged_by"] == "gus"
        assert "no incident" in (await site.ask("acknowledge", incident="none"))["error"]
