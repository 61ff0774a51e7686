"""Who may use the HTTP API."""

import ipaddress
from urllib.parse import unquote, urlsplit

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from ptzd.access.activity import Kind
from ptzd.access.guessing import TooManyTries
from ptzd.access.identity import Identity, NotAllowed, Right
from ptzd.access.logins import Logins, NotLoggedIn
from ptzd.control import rights
from ptzd.control.commands.dispatch import Reply
from ptzd.errors import Failure
from ptzd.runtime.rate_limit import RateLimit
from ptzd.site.model.connections import Http, is_loopback

LOGINS = web.AppKey("logins", Logins)
SITE_KEY = web.AppKey("site", str)
_IDENTITY = web.RequestKey("identity", Identity)
_SAFETY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src blob:; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
log = structlog.get_logger()


async def add_safety_headers(_: web.Request, response: web.StreamResponse) -> None:
    """Add the headers that restrict what a browser may do with a response."""
    response.headers.update(_SAFETY_HEADERS)


def respond(reply: Reply) -> web.Response:
    """Turn a command's reply into a JSON response with its HTTP status."""
    headers = {"WWW-Authenticate": "Bearer"} if reply.http_status == 401 else {}
    return web.json_response(reply.body, status=reply.http_status, headers=headers)


def identity_of(request: web.Request) -> Identity:
    """Return who has sent a request that needed a login."""
    return request[_IDENTITY]


def still_may(request: web.Request, right: Right) -> bool:
    """Return whether the login of a request that lasts, such as a video, still has a right."""
    who = who_asks(request)
    return who is not None and right in who.rights


def cookie_name(request: web.Request, kind: str = "session") -> str:
    """Return the name of a cookie, which differs for each site.

    A browser sends its cookies to every port of a host, and several sites may run on one.
    """
    return f"ptzd_{kind}_{request.app[SITE_KEY]}"


def address_of(request: web.Request) -> str:
    """Return the client's address. Only a proxy that the site file lists is believed about that."""
    address, proxies = request.remote or "", request.app[LOGINS].settings.proxies
    forwarded = ",".join(request.headers.getall("X-Forwarded-For", ())).split(",") if proxies else []
    while (
        forwarded
        and _is_address(address)
        and any(ipaddress.ip_address(address) in proxy for proxy in proxies)
    ):
        if not _is_address(earlier := forwarded.pop().strip()):
            break
        address = earlier
    return address


def who_asks(request: web.Request) -> Identity | None:
    """Identify a request's sender by token or cookie. Return None if a login is needed and missing."""
    logins, address = request.app[LOGINS], address_of(request)
    if token := request.headers.get("Authorization", "").removeprefix("Bearer "):
        claimed = "".join(filter(str.isprintable, unquote(request.headers.get("Ptzd-Caller", "")[:300])))
        if who := logins.by_token(token, address, claimed[:100]):
            return who
    # A page of another origin can make a browser send the cookie, but not this header.
    is_from_the_console = request.method in ("GET", "HEAD") or "Ptzd-Console" in request.headers
    if is_from_the_console and (
        who := logins.by_cookie(request.cookies.get(cookie_name(request), ""), address)
    ):
        return who
    return Identity(f"http {address}", address=address, is_anonymous=True) if logins.is_open else None


def guard(logins: Logins) -> Middleware:
    """Return the middleware that checks each request's origin and login, and turns errors into replies."""
    refusals_logged = RateLimit(per_second=0.1, burst=10)

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            _check_origin(logins.settings, request)
            _check_login(logins, request)
        except Failure as refusal:
            if refusals_logged.take():
                log.warning("request_refused", source=f"http {address_of(request)}", error=str(refusal))
            return respond(Reply.of(refusal))
        try:
            return await handler(request)
        except Failure as error:
            response = respond(Reply.of(error))
            if isinstance(error, TooManyTries):
                response.headers["Retry-After"] = str(error.seconds)
            return response
        except (web.HTTPException, ConnectionError):
            raise
        except Exception:  # the server's own log is off, as it may quote a login
            log.exception("request_crashed", path=request.path[:200])
            return respond(Reply.error("an internal error; see the log", 500))

    return check


def _check_origin(settings: Http, request: web.Request) -> None:
    listed, host = {_host_name(host) for host in settings.hosts}, _host_name(request.host)
    # A foreign page can point its own name at this machine, but not an address.
    if not (
        host in (*listed, settings.host) or is_loopback(host) or (_is_address(host) and not settings.is_local)
    ):
        raise NotAllowed("unknown Host; list the name under http.hosts")
    origin = request.headers.get("Origin")
    is_foreign = origin and origin.partition("://")[2] != request.host and _host_name(origin) not in listed
    is_embedded = request.headers.get("Sec-Fetch-Site") == "cross-site" and request.path != "/" and not origin
    if is_foreign or is_embedded:
        raise NotAllowed("requests from other sites' pages are refused")


def _check_login(logins: Logins, request: web.Request) -> None:
    resource = request.match_info.route.resource
    route = rights.route_key(resource.canonical) if resource else None
    if route is not None and route not in rights.OF_ROUTES:
        raise NotAllowed("no right is declared for this address")
    right = (
        rights.OF_ROUTES[route]
        if route
        else "see"
        if request.path.startswith(("/api/", "/metrics"))
        else None
    )
    if right is None:
        return
    if (who := who_asks(request)) is None:
        raise NotLoggedIn("log in, or send a token as 'Authorization: Bearer TOKEN'")
    refusal = None
    try:
        who.require(right, "this")
    except NotAllowed as error:
        refusal = str(error)
        raise
    finally:
        if right == "look_back" or refusal:
            subject = request.match_info.get("name") or request.path.split("/")[2]
            details = {"address": request.path_qs[:300]}
            kind: Kind = "history" if right == "look_back" else "change"
            logins.activity.note(who, kind, "look", subject, details, refused=refusal, may_repeat=True)
    request[_IDENTITY] = who


def _host_name(authority: str) -> str:
    try:
        return urlsplit(authority if "://" in authority else f"//{authority}").hostname or "?"
    except ValueError:
        return "?"


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
