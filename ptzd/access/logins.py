"""Telling who is behind a password, a token or a cookie."""

import asyncio
import hmac
import secrets
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import structlog

from ptzd.access.activity_log import ActivityLog
from ptzd.access.certificate import Certificate
from ptzd.access.guessing import Guesses, TooManyTries, is_marked, network_of, new_mark
from ptzd.access.identity import Identity
from ptzd.access.sessions import Sessions
from ptzd.access.users import User, Users, digest_of, hashed, is_right, new_token
from ptzd.errors import Failure
from ptzd.site.model.connections import Http

_MOST_WAITING = 20
_WRONG = "wrong name or password"
log = structlog.get_logger()


class NotLoggedIn(Failure):
    """The request has no valid login. HTTP answers this with 401."""


@dataclass(frozen=True)
class Welcome:
    """A login that succeeded, with the cookies that the browser gets."""

    identity: Identity
    cookie: str
    mark: str | None


class Logins:
    """The users, their sessions, the record of their activity, and the certificate.

    It lasts as long as the process.
    """

    def __init__(
        self, settings: Http, state_dir: Path | None, clock: Callable[[], float] = time.time
    ) -> None:
        self.settings = settings
        self.certificate = Certificate(settings.tls)
        self.users = Users(state_dir)
        self.sessions = Sessions(state_dir, clock)
        self.activity = ActivityLog(state_dir, clock)
        self.machine_token = new_token()
        """For commands on this machine, which read it from the state directory."""
        self.node_tokens: Callable[[], Collection[str | None]] = tuple
        """The hashes of the machine tokens of a cluster's other nodes."""
        self._site_token = settings.shared_token
        self._guesses = Guesses()
        self._hashing = asyncio.Lock()
        self._waiting = 0
        self._code: str | None = None

    @property
    def is_open(self) -> bool:
        """Whether anyone on this machine is let in, because there is no user and no token."""
        return self.settings.is_local and not (self._site_token or self.users.all or self.users.damage)

    @property
    def needs_a_first_admin(self) -> bool:
        """Whether nobody could log in from another machine. The code for that goes to the log, once."""
        if self.settings.is_local or self._site_token or self.users.all or self.users.damage:
            self._code = None
        elif self._code is None:
            self._code = "-".join(secrets.token_hex(2) for _ in range(4))
            advice = "nobody can log in yet; give this code in the console, or run `ptzd user add NAME --role admin`"
            log.warning("first_admin", code=self._code, reason=advice)
        return self._code is not None

    def by_token(self, token: str, address: str, claimed: str = "") -> Identity | None:
        """Return whose token this is, or None. `claimed` is the person whom a local command says it runs for."""
        digest = digest_of(token)
        if digest in (digest_of(self.machine_token), *self.node_tokens()):
            return Identity(f"{claimed or 'someone'} on the machine", address=address)
        if self._site_token and hmac.compare_digest(digest, digest_of(self._site_token)):
            return Identity(f"{claimed} with http.token" if claimed else f"http {address}", address=address)
        name = self.users.with_token(token)
        return self.users.all[name].identity(name, address) if name else None

    def by_cookie(self, cookie: str, address: str) -> Identity | None:
        """Return whose session this is, or None if it has ended."""
        if (session := self.sessions.find(cookie)) is None:
            return None
        if not session.user:
            is_valid = self._site_token and session.stamp == digest_of(self._site_token)
            return Identity(f"http {address}", address=address) if is_valid else None
        user = self.users.all.get(session.user)
        return user.identity(session.user, address) if user and user.stamp == session.stamp else None

    async def log_in(self, typed: str, password: str, address: str, mark: str) -> Welcome:
        """Check a name and a password, and begin a session. Raises NotLoggedIn or TooManyTries.

        With no name, the password is taken as a token.
        """
        name = self.users.named(typed) if typed else self.users.with_token(password.strip())
        user = self.users.all.get(name or "")
        origin = mark if is_marked(user, mark) else network_of(address)
        self._take_a_try(origin, name, address)
        if typed:
            is_valid = await self._is_right(password, user, is_known=origin == mark)
        else:
            is_valid = bool(user) or (
                bool(self._site_token) and digest_of(password.strip()) == digest_of(self._site_token)
            )
        if not is_valid:
            if self.users.damage:
                log.warning("state_problem", reason=self.users.damage)
            self._note_refusal(
                name, address, refusal := self.users.damage or (_WRONG if typed else "wrong token")
            )
            raise NotLoggedIn(
                "the users cannot be read; see the daemon's log" if self.users.damage else refusal
            )
        self._guesses.note_right(origin)
        return await self.welcome(name or "", user, address)

    async def check_password(self, who: Identity, password: str) -> None:
        """Check the password of someone who has a session already. Raises NotLoggedIn or TooManyTries."""
        self._take_a_try(origin := f"user {who.name}", who.name, who.address)
        if not await self._is_right(password, self.users.all.get(who.name), is_known=True):
            raise NotLoggedIn("that is not your present password")
        self._guesses.note_right(origin)

    async def make_the_first_admin(self, code: str, name: str, password: str, address: str) -> Welcome:
        """Add an admin for whoever has the code from the log. Raises NotLoggedIn, TooManyTries or Failure."""
        self._take_a_try(network_of(address), None, address)
        if not (self.needs_a_first_admin and digest_of(code.strip().lower()) == digest_of(self._code or "")):
            self._note_refusal(
                None, address, refusal := "that is not the code in the daemon's log, or it has been used"
            )
            raise NotLoggedIn(refusal)
        self._guesses.note_right(network_of(address))
        user = User(role="admin", password=await asyncio.to_thread(hashed, password))
        await asyncio.to_thread(self.users.add, name, user, _refuse_unless_empty)
        self._code = None
        self.activity.note(user.identity(name, address), "change", "add_user", name, {"role": "admin"})
        return await self.welcome(name, user, address)

    async def welcome(self, name: str, user: User | None, address: str) -> Welcome:
        """Begin a session for a user, or with None for the shared token, and put that on record."""
        stamp = user.stamp if user else digest_of(self._site_token)
        cookie = await self.sessions.begin(name, stamp, self.settings.session)
        if (identity := self.by_cookie(cookie, address)) is None:  # the user was changed meanwhile
            raise NotLoggedIn(_WRONG)
        self.activity.note(identity, "login", "login")
        return Welcome(identity, cookie, new_mark(user) if user else None)

    def _take_a_try(self, origin: str, name: str | None, address: str) -> None:
        try:
            self._guesses.take_a_try(origin)
        except TooManyTries:
            self._note_refusal(name, address, "too many wrong tries")
            raise

    async def _is_right(self, password: str, user: User | None, *, is_known: bool) -> bool:
        """Check a password. Checks run one at a time, for their memory, but a known browser is never turned away."""
        if self._waiting >= _MOST_WAITING and not is_known:
            raise TooManyTries(2)
        self._waiting += 1
        try:
            async with self._hashing:
                return await asyncio.to_thread(is_right, password, user)
        finally:
            self._waiting -= 1

    def _note_refusal(self, name: str | None, address: str, reason: str) -> None:
        """Put a refused login on record. An unknown name may be a mistyped password, so it is left out."""
        who = Identity(name or "(unknown)", address=network_of(address))
        self.activity.note(who, "login", "login", refused=reason, may_repeat=True)


def _refuse_unless_empty(users: Mapping[str, User]) -> None:
    if users:
        raise Failure("someone has just added a user, so the code no longer holds")
