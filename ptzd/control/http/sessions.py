"""Logging in to the console and out of it, over HTTP."""

import asyncio
from contextlib import suppress
from typing import Any, TypeVar

from aiohttp import web
from pydantic import SecretStr, ValidationError

from ptzd.access.identity import NotAllowed
from ptzd.access.logins import NotLoggedIn, Welcome
from ptzd.access.users import UserName, hashed
from ptzd.control.commands.dispatch import MAX_REQUEST_BYTES, Reply, parse_request
from ptzd.control.http.access import LOGINS, address_of, cookie_name, identity_of, respond, who_asks
from ptzd.control.http.api import body_of
from ptzd.errors import BadInput, Failure
from ptzd.runtime.patrol import Patrol
from ptzd.site.model.values import Section
from ptzd.site.plain_errors import explain_briefly

Form = TypeVar("Form", bound=Section)
_MARK_LASTS = 400 * 86_400


class _Login(Section):
    name: str = ""
    password: SecretStr


class _FirstAdmin(Section):
    code: SecretStr
    name: UserName
    password: SecretStr


class _NewPassword(Section):
    old: SecretStr
    new: SecretStr


def session_routes(patrol: Patrol) -> list[web.RouteDef]:
    """Return the routes for the session, logging in and out, the first admin, and a new password."""

    async def first_admin(request: web.Request) -> web.Response:
        form = await _form(request, _FirstAdmin)
        code, password = form.code.get_secret_value(), form.password.get_secret_value()
        welcome = await request.app[LOGINS].make_the_first_admin(
            code, form.name, password, address_of(request)
        )
        with suppress(Failure):  # a cluster takes it in later
            await patrol.take_in()
        return _welcomed(request, welcome)

    async def password(request: web.Request) -> web.Response:
        form, who, logins = await _form(request, _NewPassword), identity_of(request), request.app[LOGINS]
        if not who.is_a_user or logins.users.all[who.name].token:
            raise BadInput("only someone who logged in with a password can change it")
        try:
            await logins.check_password(who, form.old.get_secret_value())
        except NotLoggedIn as error:  # the session is still good
            raise NotAllowed(str(error)) from None
        keys = {"password": await asyncio.to_thread(hashed, form.new.get_secret_value())}
        user = await asyncio.to_thread(logins.users.change, who.name, keys)
        logins.activity.note(who, "change", "password", who.name)
        with suppress(Failure):
            await patrol.take_in()
        return _welcomed(request, await logins.welcome(who.name, user, who.address))

    posted = {"login": _login, "logout": _logout, "first_admin": first_admin, "password": password}
    return [
        web.get("/api/session", _session),
        *(web.post(f"/api/{name}", answer) for name, answer in posted.items()),
    ]


async def _session(request: web.Request) -> web.Response:
    who, logins = who_asks(request), request.app[LOGINS]
    ways = {"needs_a_first_admin": logins.needs_a_first_admin, "has_users": bool(logins.users.all)}
    return web.json_response({"user": who and who.as_json(), **ways})


async def _login(request: web.Request) -> web.Response:
    form, mark = await _form(request, _Login), request.cookies.get(cookie_name(request, "known"), "")
    logins = request.app[LOGINS]
    welcome = await logins.log_in(form.name, form.password.get_secret_value(), address_of(request), mark)
    await logins.sessions.end(request.cookies.get(cookie_name(request), ""))
    return _welcomed(request, welcome)


async def _logout(request: web.Request) -> web.Response:
    logins, cookie = request.app[LOGINS], request.cookies.get(cookie_name(request), "")
    if who := logins.by_cookie(cookie, address_of(request)):
        logins.activity.note(who, "login", "logout")
    await logins.sessions.end(cookie)
    response = respond(Reply({"status": "ok", "data": {}}))
    response.del_cookie(cookie_name(request))
    return response


def _welcomed(request: web.Request, welcome: Welcome) -> web.Response:
    response = respond(Reply({"status": "ok", "data": welcome.identity.as_json()}))
    # Behind a proxy, only the browser's own word says that it uses HTTPS.
    words = request.headers.get("Origin", ""), request.headers.get("X-Forwarded-Proto", "")
    is_secure = request.secure or any(word.startswith("https") for word in words)
    flags: dict[str, Any] = {"httponly": True, "samesite": "Strict", "secure": is_secure}
    seconds = round(request.app[LOGINS].settings.session)
    response.set_cookie(cookie_name(request), welcome.cookie, max_age=seconds, **flags)
    if welcome.mark:
        response.set_cookie(cookie_name(request, "known"), welcome.mark, max_age=_MARK_LASTS, **flags)
    return response


async def _form(request: web.Request, kind: type[Form]) -> Form:
    try:
        return kind.model_validate(parse_request((await body_of(request))[:MAX_REQUEST_BYTES]))
    except TimeoutError:
        raise BadInput("the request's body did not arrive in time") from None
    except ValidationError as error:
        raise BadInput(explain_briefly(error, kind)) from None
