"""Browsers that have logged in: sessions.json. They outlive a restart, and stay on this machine."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ptzd.access.users import digest_of
from ptzd.runtime.storage.state_dir import encode, write_file

FILE = "sessions.json"
_MOST_FOR_ONE = 50


class Session(BaseModel):
    """One browser's login."""

    user: str
    """Empty for `http.token`."""
    stamp: str
    """Of the password or token that it began with. It ends when that changes."""
    expires: float


class _Saved(BaseModel):
    version: Literal[1] = 1
    sessions: dict[str, Session] = {}
    """By the hash of their cookies."""


class Sessions:
    """The sessions that have not ended, kept on disk by the hash of their cookies."""

    def __init__(self, state_dir: Path | None, clock: Callable[[], float]) -> None:
        self._path = state_dir and state_dir / FILE
        self._clock = clock
        self._sessions: dict[str, Session] = {}
        self._writing = asyncio.Lock()
        with suppress(OSError, ValidationError):
            self._sessions = (
                _Saved.model_validate_json(self._path.read_bytes()).sessions if self._path else {}
            )

    def find(self, cookie: str) -> Session | None:
        """Return a cookie's session, or None if there is none or it has expired."""
        session = self._sessions.get(digest_of(cookie))
        return session if session and self._clock() < session.expires else None

    async def begin(self, user: str, stamp: str, seconds: float) -> str:
        """Start a session, and return its cookie. A user who has too many loses the oldest."""
        for digest in [digest for digest, session in self._sessions.items() if session.user == user][
            : 1 - _MOST_FOR_ONE
        ]:
            del self._sessions[digest]
        cookie = secrets.token_urlsafe(32)
        self._sessions[digest_of(cookie)] = Session(user=user, stamp=stamp, expires=self._clock() + seconds)
        await self._save()
        return cookie

    async def end(self, cookie: str) -> None:
        """End a cookie's session, if it has one."""
        if self._sessions.pop(digest_of(cookie), None):
            await self._save()

    async def _save(self) -> None:
        async with self._writing:
            self._sessions = {
                key: session for key, session in self._sessions.items() if self._clock() < session.expires
            }
            if self._path:
                await asyncio.to_thread(
                    _write, self._path, encode(_Saved(sessions=self._sessions).model_dump())
                )


def _write(path: Path, content: bytes) -> None:
    try:
        write_file(path, content, mode=0o600)
    except OSError:
        with suppress(OSError):  # or a restart would bring back one that has ended
            path.unlink()
