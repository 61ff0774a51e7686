"""The users and programs that may log in: users.json. It holds hashes, and never a password or a token."""

import fcntl
import hashlib
import os
import secrets
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from ptzd.access.identity import Identity
from ptzd.errors import BadInput, Failure, unknown
from ptzd.runtime.storage.state_dir import encode, write_file
from ptzd.site.model.connections import Role
from ptzd.site.model.values import PositiveSeconds, Priority, Section

if TYPE_CHECKING:
    from argon2 import PasswordHasher

FILE = "users.json"
SHORTEST_PASSWORD, LONGEST_PASSWORD = 10, 200
_MOST_USERS = 1000
_TAKEN_NAMES = {"mqtt", "sighup"}


def _user_name(text: str) -> str:
    """Return a valid user name in its normal form. Raises ValueError.

    Whatever else names a holder, such as `cue door`, has a space in it, so no user can pass for that.
    """
    name = unicodedata.normalize("NFKC", text)
    if not 0 < len(name) <= 60 or not all(letter.isalnum() or letter in "._-@" for letter in name):
        raise ValueError("a user's name has 1 to 60 letters, digits or . _ - @, and no space")
    if name.lower() in _TAKEN_NAMES:
        raise ValueError(f"{name} has a meaning of its own; choose another name")
    return name


UserName = Annotated[str, AfterValidator(_user_name)]


class User(Section):
    """A person or a program that may log in."""

    role: Role
    password: str | None = Field(None, repr=False)
    """A person's, hashed by Argon2."""
    token: str | None = Field(None, repr=False)
    """A program's. It is long and random, so a quick hash will do."""
    history: bool = True
    max_priority: Priority | None = None
    max_seconds: PositiveSeconds | None = None

    @property
    def stamp(self) -> str:
        """A checksum that changes with the password or the token."""
        return digest_of(self.password or self.token or "")

    def identity(self, name: str, address: str = "") -> Identity:
        """Return who a request from this user is."""
        return Identity(
            name, self.role, self.history, self.max_priority, self.max_seconds, address, is_a_user=True
        )

    def as_json(self, name: str) -> dict[str, Any]:
        """Describe the user, without any hash."""
        limits = {
            key: value for key, value in self.identity(name).as_json().items() if key.startswith("max_")
        }
        login = "token" if self.token else "password"
        return {"name": name, "role": self.role, "login": login, "history": self.history, **limits}


class _Saved(BaseModel):
    version: Literal[1]
    users: dict[str, User]


class Users:
    """The users in users.json. The file is read again when it changes, so other processes can write it too."""

    def __init__(self, state_dir: Path | None) -> None:
        self.damage: str | None = None
        """Why the file cannot be read. Nobody can then log in with what it holds."""
        self._path = state_dir and state_dir / FILE
        self._users: dict[str, User] = {}
        self._read_at: object = None

    @property
    def all(self) -> Mapping[str, User]:
        """The users by name. It is empty if the file is missing or damaged."""
        try:
            stat = self._path.stat() if self._path else None
            if (
                stamp := stat and (stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size)
            ) != self._read_at:
                self._users, self.damage = _read(self._path), None
                self._read_at = stamp
        except (FileNotFoundError, NotADirectoryError):
            self._users, self.damage, self._read_at = {}, None, None
        except (OSError, Failure) as error:
            self._users, self.damage, self._read_at = {}, str(error), ()
        return self._users

    def named(self, typed: str) -> str | None:
        """Find a user, however the name is capitalised."""
        wanted = unicodedata.normalize("NFKC", typed.strip()).casefold()
        return next((name for name in self.all if name.casefold() == wanted), None)

    def with_token(self, token: str) -> str | None:
        """Return the name of the program that has this token, or None."""
        digest = digest_of(token)
        return next((name for name, user in self.all.items() if user.token == digest), None)

    def add(
        self, name: str, user: User, check: Callable[[Mapping[str, User]], object] = lambda _: None
    ) -> None:
        """Store a new user. This blocks. `check` is shown the users as they are at that moment, and may raise."""
        with self._changing() as users:
            check(users)
            if taken := next((other for other in users if other.casefold() == name.casefold()), None):
                raise BadInput(
                    f"there is a user called {taken} already; change that one, or choose another name"
                )
            if len(users) >= _MOST_USERS:
                raise Failure(f"there are {_MOST_USERS:,} users already; remove one")
            users[name] = user

    def change(self, name: str, keys: Mapping[str, Any], *, force: bool = False) -> User:
        """Store new values for a user's keys. This blocks. Only `force` lets it demote the last admin."""
        with self._changing() as users:
            _refuse_to_lose_the_last_admin(users, name, keys.get("role"), force=force)
            users[name] = changed = users[name].model_copy(update=keys)
        return changed

    def remove(self, name: str, *, force: bool = False) -> None:
        """Delete a user. This blocks. Only `force` lets it delete the last admin."""
        with self._changing() as users:
            _refuse_to_lose_the_last_admin(users, name, "viewer", force=force)
            del users[name]

    @contextmanager
    def _changing(self) -> Iterator[dict[str, User]]:
        if self._path is None:
            raise Failure("this patrol has no state directory to keep users in")
        try:
            self._path.parent.mkdir(0o750, parents=True, exist_ok=True)
            with os.fdopen(os.open(self._path.with_suffix(".lock"), os.O_RDONLY | os.O_CREAT, 0o640)) as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                users = {}
                with suppress(FileNotFoundError):
                    users = _read(self._path)
                yield users
                write_file(self._path, encode(_Saved(version=1, users=users).model_dump()), mode=0o600)
        except OSError as error:
            raise Failure(f"the users cannot be stored in {self._path.parent}: {error.strerror}") from None


def _read(path: Path | None) -> dict[str, User]:
    try:
        return _Saved.model_validate_json(path.read_bytes()).users if path else {}
    except ValidationError:
        raise Failure(
            f"{path} cannot be read; restore it from a backup. Or delete it and add an admin at once, "
            "since a daemon on loopback with no users and no token lets anyone in"
        ) from None


def _refuse_to_lose_the_last_admin(
    users: Mapping[str, User], name: str, role: Role | None, *, force: bool
) -> None:
    if name not in users:
        raise unknown("user", name, users)
    admins = [other for other, user in users.items() if user.role == "admin"]
    if admins == [name] and role not in (None, "admin") and not force:
        raise Failure(f"{name} is the last admin; add another first, or give force")


def digest_of(token: str) -> str:
    """Return the hash under which a token or a cookie is stored."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def new_token() -> str:
    """Make a random token for a program."""
    return f"ptzd_{secrets.token_urlsafe(32)}"


def hashed(password: str) -> str:
    """Hash a password, which takes a twentieth of a second. Raises BadInput if it is too short or too long."""
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise BadInput(
            f"a password needs {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters; a few words will do"
        )
    return _hasher().hash(_encoded(password))


def is_right(password: str, user: User | None) -> bool:
    """Check a user's password. This takes just as long for a user who does not exist."""
    from argon2.exceptions import InvalidHashError, VerificationError

    if user is None or user.password is None:
        _hasher().hash(_encoded(password))
        return False
    try:
        return _hasher().verify(user.password, _encoded(password))
    except (VerificationError, InvalidHashError):
        return False


def _encoded(password: str) -> bytes:
    return unicodedata.normalize("NFKC", password).encode(
        errors="replace"
    )  # keyboards compose letters differently


@cache
def _hasher() -> "PasswordHasher":
    from argon2 import PasswordHasher

    return PasswordHasher(time_cost=3, memory_cost=19 << 10, parallelism=1)  # the memory that OWASP advises
