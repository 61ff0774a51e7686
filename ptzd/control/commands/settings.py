"""Commands that set a site up with no site file. They deal in addresses and secrets, so MQTT offers none of them."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from ptzd.control.commands.registry import Caller, Command, Data
from ptzd.errors import Failure
from ptzd.runtime.processes import run_ptzd
from ptzd.site.edits.settings import key_for, secrets_of
from ptzd.site.model.values import Name

_TO_DISCOVER = 30.0


class _OfASetting(Command):
    needs_http: ClassVar[bool] = True
    section: str
    """The section of the site file, like `notify`."""
    name: Name | None = None
    """The entry's name, in a section that has named entries."""

    @property
    def subject(self) -> str:
        return " ".join(filter(None, [self.section, self.name]))

    async def put(self, caller: Caller, value: Any) -> Data:
        """Store a setting, or remove it with None. A change of the broker restarts the patrol."""
        patrol, key = caller.patrol, key_for(self.section, self.name)
        if key == "mqtt" and patrol.restart is None:
            raise Failure("this daemon cannot change its broker while it runs; set mqtt in the site file")
        before = patrol.keeper.in_force
        after = await patrol.keeper.change(lambda in_force: in_force.draft.with_setting(key, value))
        warnings = after.lasting.composed.new_warnings(before.lasting.composed)
        if after.site.cluster and (secret := dict(secrets_of(after.draft.edits.settings)).get(key)):
            warnings.append(f"its {secret} stays on this node; for the others, put it in their site files")
        if restarts := after.site.mqtt != before.site.mqtt:
            assert patrol.restart
            patrol.restart()
        return {"warnings": warnings, "restarts": restarts}


class SetSetting(_OfASetting):
    """Set a whole section, or a named entry of one, that the site file does not have."""

    value: Annotated[dict[str, Any] | str | bool, Field(exclude=True)]
    """The setting, as the site file would have it."""

    async def run(self, caller: Caller) -> Data:
        return await self.put(caller, self.value)


class RemoveSetting(_OfASetting):
    """Remove a setting that `set_setting` made."""

    async def run(self, caller: Caller) -> Data:
        return await self.put(caller, None)


class Discover(Command):
    """Find the ONVIF cameras on the daemon's networks."""

    needs_http: ClassVar[bool] = True
    address: Annotated[str, Field(max_length=300)] | None = None
    """Ask only this host."""

    async def run(self, caller: Caller) -> Data:
        arguments = [f"--address={self.address}"] if self.address else []
        try:
            return await run_ptzd("discover", *arguments, seconds=_TO_DISCOVER)
        except (OSError, ValueError):  # a timeout is an OSError
            raise Failure("the search did not end; type the camera's address") from None
