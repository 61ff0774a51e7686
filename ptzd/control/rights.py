"""The right that each command and each route needs. What is not listed here is refused to everyone."""

from ptzd.access.identity import Right

_COMMANDS: dict[Right, str] = {
    "see": "snapshot locate",
    "steer": (
        "look move nudge centre borrow release zero pause resume set_patrol set_profile acknowledge replan track detect"
    ),
    "administer": (
        "set_target remove_target reset_target export_targets set_privacy remove_privacy confirm_privacy "
        "set_camera rename_camera remove_camera accept_camera set_north sweep calibrate accept_views undo_accept_views "
        "send_test reload list_users add_user set_user remove_user rename_target set_setting remove_setting discover"
    ),
}
_ROUTES: dict[Right | None, tuple[str, ...]] = {
    None: ("/", "/console/", "/api/session", "/api/login", "/api/logout", "/api/first_admin"),
    "see": (
        "/api/state",
        "/api/password",
        "/api/{command}",
        "/api/{rest}",
        "/api/incidents",
        "/api/events",
        "/api/report",
        "/api/console/layout",
        "/api/console/changes",
        "/api/console/picture",
        "/api/console/pictured",
        "/api/console/map",
        "/api/console/panorama",
        "/api/console/reading",
        "/api/console/video",
        "/api/console/views",
        "/metrics",
    ),
    "look_back": (
        "/api/targets/{name}/pictures",
        "/api/targets/{name}/picture",
        "/api/targets/{name}/changes",
        "/api/incidents/{id}/{role}",
        "/api/visitors",
        "/api/visitors/{id}/picture",
    ),
    "administer": ("/api/activity", "/api/reload", "/api/console/settings", "/api/backup", "/api/restore"),
}

OF_COMMANDS: dict[str, Right] = {name: right for right, names in _COMMANDS.items() for name in names.split()}
OF_ROUTES: dict[str, Right | None] = {route: right for right, routes in _ROUTES.items() for route in routes}
"""None for one that needs no login. `/console/` stands for the page's files."""


def route_key(path: str) -> str:
    """Return the key of a route in `OF_ROUTES`. All of the console's files share one."""
    return "/console/" if path.startswith("/console/") else path
