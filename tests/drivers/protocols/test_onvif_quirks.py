"""Each way in which real ONVIF cameras have been seen to misbehave."""

from contextlib import nullcontext
from dataclasses import replace

import pytest

from ptzd_drivers import Misconfigured, Pose, Rejected, Unreachable, Unsupported
from ptzd_drivers.positioning.absolute import AbsoluteSteering
from ptzd_drivers.sim.faults import Fault
from ptzd_drivers.units import AxisUnits, Units, ZoomTable
from tests.support.cameras import PRESETS, QUICK, served

GOALS = [Pose(-42.5, -33, 4), Pose(120, -70, 10), Pose(15, 5, 1)]
HARMLESS = """
    basic-login basic-listed-first no-login token-login clock-skew move-status-stuck move-status-idle move-status-absent
    no-error-text wide-generic-space degree-space short-degree-space zoom-limit infinite-limits missing-zoom-resets
    slow-default-speed command-presets messy-presets stale-host doubled-port no-host no-get-services first-profile-fixed
    media2-only month-13 undeclared-prefix control-chars bare-prefix bad-encoding wrong-reply clock-hangup
    clock-misreported token-behind-basic zoom-absent zoom-out-of-range endless-degree-space snap-port snap-length
    snap-short-length snap-dateline snap-endless one-at-a-time two-channels
"""


async def tour(server, driver, head=QUICK):
    """Checks where the head really went, and returns the last reading."""
    steering = AbsoluteSteering(driver, head)
    await steering.connect()
    for goal in map(head.nearest, GOALS):
        arrival = await steering.go(goal)
        assert server.camera.head.record[-1].end.is_near(goal, 0.01, 0.001)
        assert not server.camera.head.moving
    assert arrival.reached
    assert arrival.position.pose.is_near(goal, 0.01, 0.001)
    return arrival.position


@pytest.mark.parametrize("fault", HARMLESS.split())
async def test_moves_are_made_and_measured_despite(fault):
    async with served(Fault(fault)) as (server, driver):
        assert (await tour(server, driver)).measured
        assert server.camera.head.slowness == 1
        assert (await driver.snapshot()).startswith(b"\xff\xd8")


@pytest.mark.parametrize("fault", ["position-absent", "position-constant", "position-out-of-range"])
async def test_a_false_position_is_discarded_and_estimated(fault):
    async with served(Fault(fault)) as (server, driver):
        assert not (await tour(server, driver)).measured


async def test_two_poses_for_one_direction_are_the_same():
    head = replace(QUICK, pan=None)
    async with served(Fault.FLIPPING_TILT, head=head) as (server, driver):
        steering = AbsoluteSteering(driver, head)
        await steering.connect()
        assert (await steering.go(GOALS[0])).position.pose == pytest.approx(GOALS[0], abs=0.01)
        assert b'y="-0.518' in server.exchanges[-1][2]


async def test_no_zoom_is_sent_to_a_camera_without_one():
    head = replace(QUICK, zoom=1)
    async with served(Fault.ZOOM_ELEMENT_FAULTS, head=head) as (server, driver):
        assert (await tour(server, driver, head)).measured


async def test_a_zoom_range_of_no_width_is_no_zoom():
    async with served(Fault.NO_ZOOM) as (server, driver):
        assert (await driver.connect()).zoom == 1
        assert (await tour(server, driver, replace(QUICK, zoom=1))).measured


@pytest.mark.parametrize("protocol", ["onvif", "axis"])
async def test_a_missing_zoom_is_not_passed_off_as_read(protocol):
    async with served(Fault.ZOOM_ABSENT, protocol=protocol) as (server, driver):
        assert (await tour(server, driver)).measured
        assert (await driver.status()).zoom_assumed


async def test_a_zoom_that_reads_back_differently_is_no_failure_to_arrive():
    async with served(Fault.DAHUA_UNITS, Fault.DEGREE_SPACE) as (_, driver):
        steering = AbsoluteSteering(driver, QUICK)
        await steering.connect()
        arrival = await steering.go(GOALS[2])
        assert arrival.reached is True
        assert arrival.position.pose.zoom == pytest.approx(1.9)
        assert steering.zoom_differs
        assert (await steering.read()).goal == GOALS[2]


@pytest.mark.parametrize(
    ("settings", "in_degrees"),
    [
        ({}, True),
        ({"units": Units(tilt=AxisUnits(invert=True))}, False),
        ({"endless_degrees": False}, False),
        ({"units": Units(tilt=AxisUnits(scale=1.02), space="degrees")}, True),
    ],
)
async def test_an_endless_degree_space_is_used_unless_settings_rest_on_the_generic_one(settings, in_degrees):
    async with served(Fault.ENDLESS_DEGREE_SPACE, **settings) as (_, driver):
        assert (await driver.connect()).in_degrees == in_degrees


async def test_reversed_axes_are_inverted():
    units = Units(AxisUnits(invert=True), AxisUnits(invert=True))
    async with served(Fault.REVERSED_AXES, units=units) as (server, driver):
        assert (await tour(server, driver)).measured


async def test_scale_offset_and_zoom_table():
    units = Units(
        AxisUnits(scale=100, offset=10),
        AxisUnits(scale=50, offset=-40),
        ZoomTable(((1, 0), (2, 0.5), (10, 1))),
    )
    async with served(units=units) as (server, driver):
        await driver.connect()
        await driver.move_to(Pose(60, -65, 2))
        assert server.camera.head.record[-1].end == pytest.approx((85, -57.5, 5.5))


@pytest.mark.parametrize("fault", [Fault.NO_ABSOLUTE_MOVE, Fault.MOVE_IGNORED])
async def test_presets_work_where_absolute_moves_do_not(fault):
    async with served(fault) as (server, driver):
        if not (await driver.connect()).poses:
            with pytest.raises(Unsupported, match="presets"):
                await driver.move_to(GOALS[0])
        await driver.go_to_preset("Preset 2")
        assert server.camera.head.record[-1].end == PRESETS["2"]


@pytest.mark.parametrize("faults", [(), (Fault.STOP_FAILS, Fault.TIMEOUT_IGNORED)])
async def test_a_stop_stops(faults):
    async with served(*faults, head=replace(QUICK, pan_speed=5)) as (server, driver):
        await driver.connect()
        await driver.move_to(Pose(170, 0))
        await driver.stop()
        assert server.camera.head.record[-1].end.pan < 100


@pytest.mark.parametrize("wanted", ["94", "Remote reboot", "33", "45", "48", "50", "90"])
async def test_presets_that_are_commands_are_refused(wanted):
    async with served(Fault.COMMAND_PRESETS) as (server, driver):
        await driver.connect()
        with pytest.raises(Rejected, match="is a command"):
            await driver.go_to_preset(wanted)
        assert server.reboots == 0


@pytest.mark.parametrize(
    ("maker", "listed", "refused"), [("Acme", False, False), ("Acme", True, True), ("HiLook", False, True)]
)
async def test_only_hikvision_reserves_presets_under_whatever_name(maker, listed, refused):
    async with served(*[Fault.COMMAND_PRESETS] * listed) as (server, driver):
        server.maker, server.camera.presets["40"] = maker, PRESETS["2"]
        await driver.connect()
        with pytest.raises(Rejected, match="is a command") if refused else nullcontext():
            await driver.go_to_preset("40")
        assert (server.camera.head.record[-1].end == PRESETS["2"]) != refused


async def test_a_preset_goes_without_a_speed_only_where_that_is_refused():
    async with served(Fault.PRESET_SPEED) as (server, driver):
        await driver.connect()
        for token in "1212":
            await driver.go_to_preset(token)
            assert server.camera.head.record[-1].end == PRESETS[token]
        await driver.move_to(GOALS[0])
        assert [b"Speed" in request for _, request, _ in list(server.exchanges)[-3:]] == [False, False, True]


@pytest.mark.parametrize("protocol", ["onvif", "axis"])
async def test_a_channel_has_its_own_head_presets_and_picture(protocol):
    async with served(Fault.TWO_CHANNELS, protocol=protocol, channel=2) as (server, driver):
        await driver.connect()
        assert list(await driver.presets()) == ["9"]
        server.second_channel.spoilt.add(Fault.FROZEN)  # or each frame has its own noise
        assert await driver.snapshot() == await server.second_channel.picture()
        await driver.move_to(GOALS[0])
        assert [len(channel.head.record) for channel in (server.camera, server.second_channel)] == [1, 2]


async def test_old_axis_firmware_lists_all_channels_presets_together():
    async with served(Fault.TWO_CHANNELS, Fault.OLD_FIRMWARE, protocol="axis") as (_, driver):
        assert list(await driver.presets()) == list(PRESETS)


async def test_a_channel_that_is_not_there_is_named():
    async with served(Fault.TWO_CHANNELS, channel=3) as (_, driver):
        with pytest.raises(Misconfigured, match="channel 3; set channel to one of: 1, 2"):
            await driver.connect()


async def test_presets_are_keyed_by_token():
    async with served(Fault.MESSY_PRESETS) as (server, driver):
        await driver.connect()
        assert len(await driver.presets()) == 302
        with pytest.raises(Rejected, match="use the token"):
            await driver.go_to_preset("Preset")
        await driver.go_to_preset("1")
        assert server.camera.head.record[-1].end == PRESETS["1"]


async def test_a_slow_status_fails_that_call_only():
    async with served(timeout=1) as (server, driver):
        await driver.connect()
        server.faults.add(Fault.SLOW_STATUS)
        with pytest.raises(Unreachable, match="within 1 s"):
            await driver.status()
        await driver.move_to(GOALS[0])


async def test_a_camera_whose_status_is_always_slow_still_patrols():
    async with served(Fault.SLOW_STATUS, timeout=1) as (server, driver):
        assert not (await tour(server, driver)).measured


async def test_the_profile_can_be_chosen():
    async with served(media_profile="other") as (_, driver):
        with pytest.raises(Misconfigured, match="one of: main"):
            await driver.connect()
