"""ptzd user"""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ptzd.cli.help import PlainCommand, PlainGroup
from ptzd.cli.options import Json, StateDir
from ptzd.errors import BadInput

user = typer.Typer(
    cls=PlainGroup,
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Manage who may log in, and what each may do.",
)

Name = Annotated[str, typer.Argument(metavar="NAME", show_default=False, help="The user's name.")]
Role = Literal["viewer", "guard", "admin"]
Token = Annotated[
    bool, typer.Option("--token", help="For a program: make a token in place of a password, and print it.")
]
History = Annotated[
    bool | None,
    typer.Option(
        "--history/--no-history", show_default=False, help="Whether they may look back through the pictures."
    ),
]
MaxPriority = Annotated[
    int | None, typer.Option(metavar="N", show_default="60 for a guard", help="Their highest priority.")
]
MaxSeconds = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", show_default="1h for a guard", help="Their longest hold or pause, like 10m."
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Even if that leaves no admin.")]
SiteFile = Annotated[Path | None, typer.Option("--site", help="Use the state directory of this site file.")]


@user.command(cls=PlainCommand)
def add(
    name: Name,
    role: Annotated[
        Role, typer.Option(help="A viewer sees, a guard also steers, and an admin also changes the site.")
    ],
    token: Token = False,
    history: History = None,
    max_priority: MaxPriority = None,
    max_seconds: MaxSeconds = None,
    site: SiteFile = None,
    state_dir: StateDir = None,
    as_json: Json = False,
) -> None:
    """Add a person, whose password is asked for, or a program."""
    keys = {
        "name": name,
        "role": role,
        "history": history,
        "max_priority": max_priority,
        "max_seconds": max_seconds,
    }
    _carry_out(
        "add_user",
        keys | ({"token": True} if token else {"password": _new_password()}),
        site,
        state_dir,
        as_json,
    )


@user.command("set", cls=PlainCommand)
def change(
    name: Name,
    role: Annotated[Role | None, typer.Option(show_default=False, help="Their new role.")] = None,
    password: Annotated[bool, typer.Option("--password", help="Ask for a new password.")] = False,
    token: Token = False,
    history: History = None,
    max_priority: MaxPriority = None,
    max_seconds: MaxSeconds = None,
    force: Force = False,
    site: SiteFile = None,
    state_dir: StateDir = None,
    as_json: Json = False,
) -> None:
    """Change a user. A new password or token ends their sessions."""
    keys = {
        "name": name,
        "role": role,
        "history": history,
        "max_priority": max_priority,
        "max_seconds": max_seconds,
    }
    secrets = {
        "token": token or None,
        "password": _new_password() if password else None,
        "force": force or None,
    }
    _carry_out("set_user", keys | secrets, site, state_dir, as_json)


@user.command(cls=PlainCommand)
def remove(
    name: Name, force: Force = False, site: SiteFile = None, state_dir: StateDir = None, as_json: Json = False
) -> None:
    """Remove a user, and end their sessions."""
    _carry_out("remove_user", {"name": name, "force": force or None}, site, state_dir, as_json)


@user.command("list", cls=PlainCommand)
def list_all(site: SiteFile = None, state_dir: StateDir = None, as_json: Json = False) -> None:
    """List the users."""
    _carry_out("list_users", {}, site, state_dir, as_json)


def _new_password() -> str:
    import getpass
    import sys

    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    if (password := getpass.getpass("The new password: ")) != getpass.getpass("The same again: "):
        raise BadInput("the two differ, so nothing was changed")
    return password


def _carry_out(
    name: str, keys: dict[str, Any], site: Path | None, state_dir: Path | None, as_json: bool
) -> None:
    """Change the file itself. A running daemon sees that at its next request."""
    from pydantic import ValidationError

    from ptzd.access.users import Users
    from ptzd.cli import output
    from ptzd.cli.activity import note_activity
    from ptzd.cli.daemon_lookup import find_state_dir
    from ptzd.control.commands import COMMANDS
    from ptzd.control.commands.users import UserCommand
    from ptzd.runtime.storage.state_dir import give_to_the_service
    from ptzd.site.plain_errors import explain_briefly

    folder = find_state_dir(site, state_dir)
    try:
        command = COMMANDS[name].model_validate(
            {key: value for key, value in keys.items() if value not in (None, "")}
        )
    except ValidationError as error:
        raise BadInput(explain_briefly(error, COMMANDS[name])) from None
    assert isinstance(command, UserCommand)
    reply = command.apply(users := Users(folder))
    if name != "list_users":
        give_to_the_service(folder, "users.*")
        note_activity(folder, "change", name, command.subject, command.logged)
        if not any(other.role == "admin" for other in users.all.values()):
            lack = "no admin" if users.all else "no users now, so on loopback ptzd needs no login"
            output.note(f"The state directory {folder} has {lack}.")
    if as_json:
        output.print_json(reply)
    elif "token" in reply:
        output.note(f"This is the token of {reply['name']}. It is not stored, so copy it now.")
        print(reply["token"])
    elif name == "remove_user":
        print(f"Removed {reply['name']}.")
    else:
        _print_users(reply.get("users", [reply]))


def _print_users(users: list[dict[str, Any]]) -> None:
    from ptzd.cli import output

    rows = [
        (
            *(listed[key] for key in ("name", "role", "login")),
            "yes" if listed["history"] else "no",
            *(
                ("", "")
                if listed["role"] == "viewer"
                else (str(listed["max_priority"]), output.seconds(listed["max_seconds"]))
            ),
        )
        for listed in users
    ]
    output.console().print(
        output.table("name,role,login,history,>priority,>longest", rows) if rows else "No users."
    )
