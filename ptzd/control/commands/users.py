"""Commands that manage who may log in."""

import asyncio
from typing import Annotated, Any, ClassVar

from pydantic import Field, SecretStr

from ptzd.access.users import User, UserName, Users, digest_of, hashed, new_token
from ptzd.control.commands.registry import Caller, Command, Data
from ptzd.errors import BadInput, Failure
from ptzd.site.model.connections import Role
from ptzd.site.model.values import PositiveSeconds, Priority


class UserCommand(Command):
    """A command that manages the users."""

    needs_http: ClassVar[bool] = True

    def users(self, caller: Caller) -> Users:
        """Return the daemon's users. Raises Failure if it keeps none."""
        if caller.logins is None:
            raise Failure("this patrol has no users")
        return caller.logins.users

    def apply(self, users: Users) -> Data:
        """Make the change. This blocks, and the command line calls it with no daemon."""
        raise NotImplementedError

    async def carry_out(self, caller: Caller) -> Data:
        """Make the change in a thread, and share it with the cluster."""
        reply = await asyncio.to_thread(self.apply, self.users(caller))
        await caller.patrol.take_in()  # in a cluster
        return reply


class ListUsers(UserCommand):
    """List the users and the programs that may log in."""

    async def run(self, caller: Caller) -> Data:
        return self.apply(self.users(caller))

    def apply(self, users: Users) -> Data:
        listed = [user.as_json(name) for name, user in users.all.items()]
        if users.damage:
            raise Failure(users.damage)
        return {"users": listed}


class _Keys(UserCommand):
    name: UserName
    """The user's name."""
    password: Annotated[SecretStr | None, Field(exclude=True)] = None
    """The password, for a person."""
    token: bool = False
    """Make a token, for a program. Only the reply ever has it."""
    history: bool | None = None
    """Whether the user may look back through the pictures."""
    max_priority: Priority | None = None
    """The highest priority that the user's holds may have."""
    max_seconds: PositiveSeconds | None = None
    """The longest hold or pause that the user may make."""

    @property
    def logged(self) -> Data:
        return super().logged | ({"password": "(new)"} if self.password else {})

    def stored_keys(self) -> tuple[dict[str, Any], Data]:
        """Return the user's keys that were given, and what only the reply may hold."""
        keys = self.model_dump(include={"role", "history", "max_priority", "max_seconds"}, exclude_unset=True)
        keys = {key: value for key, value in keys.items() if value is not None or key.startswith("max_")}
        if self.token and self.password:
            raise BadInput("give a password for a person, or token for a program, but not both")
        if self.token:
            return keys | {"token": digest_of(token := new_token()), "password": None}, {"token": token}
        if self.password:
            return keys | {"password": hashed(self.password.get_secret_value()), "token": None}, {}
        return keys, {}


class AddUser(_Keys):
    """Add a person with a password, or a program with a token."""

    role: Role
    """`viewer`, `guard` or `admin`."""

    async def run(self, caller: Caller) -> Data:
        if caller.who.is_anonymous and (self.role != "admin" or self.token):
            raise BadInput(
                "the first user must be an admin with a password, as everything needs a login from then on"
            )
        return await self.carry_out(caller)

    def apply(self, users: Users) -> Data:
        if not (self.token or self.password):
            raise BadInput("give a password for a person, or token for a program")
        keys, secret = self.stored_keys()
        users.add(self.name, user := User(**keys))
        return user.as_json(self.name) | secret


class SetUser(_Keys):
    """Change a user. A new password or token ends their sessions."""

    role: Role | None = None
    """The new role: `viewer`, `guard` or `admin`."""
    force: bool = False
    """Make the change even if it leaves no admin."""

    async def run(self, caller: Caller) -> Data:
        return await self.carry_out(caller)

    def apply(self, users: Users) -> Data:
        (keys, secret), name = self.stored_keys(), users.named(self.name) or self.name
        return users.change(name, keys, force=self.force).as_json(name) | secret


class RemoveUser(UserCommand):
    """Remove a user, and end their sessions."""

    name: str
    """The user's name."""
    force: bool = False
    """Remove the user even if that leaves no admin."""

    async def run(self, caller: Caller) -> Data:
        return await self.carry_out(caller)

    def apply(self, users: Users) -> Data:
        users.remove(name := users.named(self.name) or self.name, force=self.force)
        return {"name": name}
