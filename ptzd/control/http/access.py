"""Who may use the HTTP API."""

import hmac
import ipaddress
from urllib.parse import urlsplit

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from ptzd.control.commands.dispatch import Reply
from ptzd.control.rate_limit import RateLimit
from ptzd.errors import BadInput
from ptzd.site.model.connections import Http
from ptzd.site.model.secrets import expand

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
    response.headers.update(_SAFETY_HEADERS)


def respond(reply: Reply) -> web.Response:
    return web.json_response(reply.body, status=reply.http_status)


def token_of(settings: Http) -> str:
    token = expand(settings.token.get_secret_value()) if settings.token else ""
    if not token and not is_loopback(settings.host):
        raise BadInput(f"http.host {settings.host} can be reached from other machines, so set http.token")
    return token


def is_loopback(host: str) -> bool:
    return host == "localhost" or (_is_address(host) and ipaddress.ip_address(host).is_loopback)


def guard(settings: Http) -> Middleware:
    token = token_of(settings)
    listed = {_host_name(host) for host in settings.hosts}
    local_only = is_loopback(settings.host)
    refusals_logged = RateLimit(per_second=0.1, burst=10)

    def is_ours(host: str) -> bool:
        # A foreign page can point its own name at this machine, but not an address.
        return (
            host in listed
            or host == settings.host
            or is_loopback(host)
            or (_is_address(host) and not local_only)
        )

    def refusal_of(request: web.Request) -> Reply | None:
        origin = request.headers.get("Origin")
        if not is_ours(_host_name(request.host)):
            return Reply.error("unknown Host; list the name under http.hosts", 403)
        foreign = origin and origin.partition("://")[2] != request.host and _host_name(origin) not in listed
        embedded = (
            request.headers.get("Sec-Fetch-Site") == "cross-site" and request.path != "/" and not origin
        )
        if foreign or embedded:
            return Reply.error("requests from other sites' pages are refused", 403)
        given = request.headers.get("Authorization", "").removeprefix("Bearer ").encode(errors="replace")
        if (
            token
            and request.path.startswith(("/api/", "/metrics"))
            and not hmac.compare_digest(given, token.encode())
        ):
            return Reply.error("send the token, as 'Authorization: Bearer TOKEN'", 401)
        return None

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if (refusal := refusal_of(request)) is None:
            try:
                return await handler(request)
            except (web.HTTPException, ConnectionError):
                raise
            except Exception:  # the server's own log is off, as it may quote a login
                log.exception("request_crashed", path=request.path[:200])
                return respond(Reply.error("an internal error; see the log", 500))
        if refusals_logged.take():
            log.warning("request_refused", source=f"http {request.remote}", error=refusal.body["error"])
        response = respond(refusal)
        if refusal.http_status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        return response

    return check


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
