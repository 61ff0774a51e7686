"""Commands that add, change, rename and remove cameras. They deal in logins, so MQTT offers none of them."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from pydantic import ConfigDict, SecretStr, ValidationError

from ptzd.control.commands.measuring import Probe, lent, probe
from ptzd.control.commands.registry import Caller, Command, Data
from ptzd.errors import BadInput, Failure
from ptzd.runtime.patrol import Patrol
from ptzd.runtime.site.in_force import InForce, removing
from ptzd.site import Site
from ptzd.site.diagnostics import listed
from ptzd.site.edits.cameras import camera_with
from ptzd.site.edits.draft import Draft
from ptzd.site.edits.logins import LOGIN_KEYS, changes_login, login_of, new_login, passwords_for
from ptzd.site.edits.model import without
from ptzd.site.model.camera import Camera
from ptzd.site.model.values import Name, Point
from ptzd.site.plain_errors import explain_briefly

_STAND_INS = {
    "hfov": 60,
    "resolution": (640, 360),
    "pan": (-90, 90),
    "tilt": (-90, 0),
    "pan_speed": 1,
    "tilt_speed": 1,
}
"""For the keys that every camera needs, so that the others can be checked before it is measured."""
_OF_THE_AIM = ("units", "pan", "tilt", "channel", "media_profile")


class CameraCommand(Command):
    """A command that changes the site's cameras."""

    needs_http: ClassVar[bool] = True


@dataclass
class _Setting:
    keys: dict[str, Any]
    password: str | None
    """None if the login stays as it is."""
    warnings: list[str] = field(default_factory=list)
    is_measured: bool = False


class SetCamera(CameraCommand):
    """Add a camera by its address and measure it, or change some keys of a camera. It takes any camera key."""

    model_config = ConfigDict(extra="allow")

    name: Name
    """The camera's name."""
    password: SecretStr | None = None
    """The camera's password. `ptzd ctl` asks for it if you leave it out."""
    position: Point | None = None
    """Where the camera is, as `[x, y, z]`."""
    measure: bool | None = None
    """Whether to move the camera and measure it. By default, ptzd measures a new camera that lacks keys, and
    another device at a new address."""

    @property
    def logged(self) -> Data:
        return {"name": self.name, "keys": sorted(self.model_fields_set & {*Camera.model_fields, "measure"})}

    async def run(self, caller: Caller) -> Data:
        patrol = caller.patrol
        before = patrol.keeper.in_force
        camera = _camera_called(self.name, before)
        setting = self._setting(camera)
        if camera and self.name not in before.site.cameras:
            setting.warnings.append(
                f"{self.name} is back from the site file, with the keys, boxes and zones that it has there"
            )
        await self._measure(patrol, camera, setting)

        def drafted(in_force: InForce) -> Draft:
            if _camera_called(self.name, in_force) != camera:
                raise Failure(f"{self.name} was changed meanwhile; try again")
            return _with_setting(in_force, self.name, camera, setting)

        site = (await patrol.keeper.change(drafted)).site
        if camera:
            setting.warnings += _consequences(camera, site.cameras[self.name].as_written)
        shown = {target for targets in site.cameras[self.name].presets.values() for target in targets}
        if camera and (new := sorted(shown - before.site.targets.keys())):
            setting.warnings.append(f"its presets add new targets to the site: {listed(new)}")
        if setting.password and site.cluster:
            setting.warnings.append(
                "its password stays on this node; for the others, put the camera in their site files"
            )
        return {
            "name": self.name,
            "camera": {key: value for key, value in setting.keys.items() if value is not None},
            "measured": setting.is_measured,
            "warnings": setting.warnings,
        }

    def _setting(self, camera: Camera | None) -> _Setting:
        given = dict(self.model_extra or {})
        given |= (
            {"position": self.position and list(self.position)} if "position" in self.model_fields_set else {}
        )
        if "model" in given:
            raise BadInput(
                "model: models are for the site file; give the keys themselves, or let the camera be measured"
            )
        password = self.password and self.password.get_secret_value()
        keys = without(given, *LOGIN_KEYS)
        if camera is None or self.password is not None or changes_login(camera, given):
            keys |= new_login(camera, given, None if self.password is None else password or "")
            return _Setting(keys, password or "")
        return _Setting(keys, None)

    async def _measure(self, patrol: Patrol, camera: Camera | None, setting: _Setting) -> None:
        """Add what a probe finds to the setting. The keys that were given win."""
        whole = _validated(
            camera, (setting.keys if camera or "presets" in setting.keys else _STAND_INS | setting.keys)
        )
        _refuse_a_second_name(patrol.site, self.name, whole, camera)
        if setting.password is not None:
            whole = whole.model_copy(update={"password": SecretStr(setting.password)})
        is_incomplete = (
            camera is None and "presets" not in setting.keys and not setting.keys.keys() >= _STAND_INS.keys()
        )
        move = self.measure or (self.measure is None and is_incomplete)
        if (
            self.measure is None
            and camera
            and (whole.url != camera.url or self.name not in patrol.site.cameras)
        ):
            move = await self._is_another_device(patrol, whole, setting)
        if not (move or is_incomplete):
            return
        if (whole.url or "").startswith("sim:"):
            raise BadInput(f"a sim:// camera cannot be measured; give its {', '.join(_STAND_INS)}")
        with lent(patrol.fleet, self.name):
            found = await probe(whole.endpoint(), move=bool(move), store_presets=whole.store_presets)
        _take_up(found, setting, keeps_presets=bool(whole.presets))

    async def _is_another_device(self, patrol: Patrol, camera: Camera, setting: _Setting) -> bool:
        known = patrol.replacements.devices.cameras.get(self.name)
        if known is None or (camera.url or "").startswith("sim:"):
            return False
        try:
            return not known.device.may_be((await probe(camera.endpoint(), move=False)).device)
        except Failure as error:
            setting.warnings.append(f"the new address could not be tried: {error}")
            return False


class RenameCamera(CameraCommand):
    """Rename a camera, with its boxes, zones, calibration, panorama, references and history."""

    name: str
    """The camera's present name."""
    to: Name
    """The new name."""

    async def run(self, caller: Caller) -> Data:
        _refuse_if_swept(caller.patrol, self.name)
        await caller.patrol.renaming.rename(self.name, self.to)
        return {"name": self.to}


class RemoveCamera(CameraCommand):
    """Remove a camera, with the targets and privacy zones that only it had a box for."""

    name: str
    """The camera's name."""

    async def run(self, caller: Caller) -> Data:
        _refuse_if_swept(caller.patrol, self.name)
        before = caller.patrol.keeper.in_force.lasting.composed
        with removing():
            after = (await caller.patrol.renaming.remove(self.name)).lasting.composed
        return {
            "name": self.name,
            "targets_removed": [name for name in before.site.targets if name not in after.site.targets],
            "privacy_removed": [name for name in before.site.privacy if name not in after.site.privacy],
            "warnings": after.new_warnings(before),
        }


class AcceptCamera(CameraCommand):
    """Confirm that a replaced camera points as the old one did, so that its boxes and zones still hold."""

    name: str
    """The camera's name."""

    async def run(self, caller: Caller) -> Data:
        await caller.patrol.replacements.accept(caller.patrol.fleet[self.name].name)
        return {"name": self.name}


def _camera_called(name: str, in_force: InForce) -> Camera | None:
    """Find a camera by name, even one that a command has removed, since `set_camera` brings that back."""
    camera = in_force.site.cameras.get(name) or in_force.draft.written.cameras.get(name)
    return camera and camera.as_written


def _refuse_a_second_name(site: Site, name: str, camera: Camera, before: Camera | None) -> None:
    """Raise BadInput if another camera has this address.

    Two names would fight over one head, and the second would have none of its zones.
    """
    if before and name in site.cameras and before.is_same_head(camera):
        return
    for other_name, other in site.cameras.items():
        if other_name != name and other.is_same_head(camera):
            raise BadInput(
                f"url: the camera {other_name} has this address already; did you mean that camera?"
            )


def _validated(camera: Camera | None, keys: dict[str, Any]) -> Camera:
    try:
        return camera_with(camera, keys)
    except ValidationError as error:
        raise BadInput(explain_briefly(error, Camera)) from None


def _take_up(found: Probe, setting: _Setting, *, keeps_presets: bool) -> None:
    if not keeps_presets:
        setting.keys = found.keys | setting.keys
    setting.is_measured = found.is_measured
    setting.warnings += found.warnings


def _with_setting(in_force: InForce, name: str, camera: Camera | None, setting: _Setting) -> Draft:
    changed = _validated(camera, setting.keys)
    draft = in_force.draft.with_camera(name, setting.keys)
    if setting.password is None:
        return draft
    passwords = passwords_for(without(in_force.site.cameras, name).values(), draft.passwords)
    passwords |= {login_of(changed): setting.password} if setting.password else {}
    return replace(draft, passwords=passwords)


def _consequences(before: Camera, after: Camera) -> list[str]:
    lost = [key for key in LOGIN_KEYS if getattr(before, key) and not getattr(after, key)]
    warnings = [f"it has no {key} now; give that too if it needs one" for key in lost]
    if aim := [key for key in _OF_THE_AIM if getattr(before, key) != getattr(after, key)]:
        warnings.append(
            f"its {aim[0]} changed, so it may point differently; sweep it, and check its boxes and zones"
        )
    return warnings


def _refuse_if_swept(patrol: Patrol, name: str) -> None:
    hold = patrol.fleet.holds[name].top if name in patrol.fleet.holds else None
    if name in patrol.sweeps.progress or (hold and hold.is_a_loan):
        raise Failure(f"{name} is being swept, measured or calibrated; wait for that to end")
