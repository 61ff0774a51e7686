"""ptzd ctl"""

import base64
import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ptzd.cli.help import PlainCommand, summary
from ptzd.cli.options import Json, StateDir
from ptzd.errors import BadInput

if TYPE_CHECKING:
    from ptzd.control.address import Address

CONTEXT = {"ignore_unknown_options": True}
_NAMES = {
    "camera",
    "target",
    "name",
    "profile",
    "preset",
    "landmark",
    "hold",
    "incident",
    "source",
    "to",
    "url",
    "username",
    "password",
}
_TO_MEASURE = 660.0
_TITLES = {
    "see": "Commands for everyone",
    "steer": "Commands for guards",
    "administer": "Commands for admins",
}


class _WithTheDaemonsCommands(PlainCommand):
    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """List the daemon's commands, each with its arguments, by the role that may send them."""
        from ptzd.control.commands import COMMANDS
        from ptzd.control.rights import OF_COMMANDS

        for right, title in _TITLES.items():
            entries = [("state", "Show the cameras and the gaps.")] if right == "see" else []
            entries += [
                (f"{name} {COMMANDS[name].synopsis()}", summary(COMMANDS[name].__doc__))
                for name, needed in OF_COMMANDS.items()
                if needed == right
            ]
            with formatter.section(title):
                for synopsis, meaning in entries:
                    formatter.write_text(synopsis)
                    with formatter.indentation(), formatter.indentation():
                        formatter.write_text(meaning)


COMMAND_CLASS = _WithTheDaemonsCommands


def ctl(
    command: Annotated[str, typer.Argument(help="One of the commands below.")],
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="KEY=VALUE",
            show_default=False,
            help="The command's arguments. Those in brackets are optional.",
        ),
    ] = None,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", envvar="PTZD_URL", help="The daemon's address.")
    ] = None,
    token: Annotated[
        str, typer.Option(envvar="PTZD_TOKEN", help="The token to log in with, for use with --url.")
    ] = "",
    certificate: Annotated[
        str | None,
        typer.Option(
            envvar="PTZD_CERTIFICATE", help="With an https --url: a SHA-256 fingerprint or PEM file to trust."
        ),
    ] = None,
    site: Annotated[Path | None, typer.Option(help="Find the daemon that runs this site file.")] = None,
    state_dir: StateDir = None,
    save: Annotated[
        Path | None, typer.Option("--output", "-o", help="For snapshot: the JPEG file to write.")
    ] = None,
    here: Annotated[
        bool, typer.Option("--here", help="With state: this daemon's own, as JSON, even if it is a standby.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Send a command to a running daemon.

    For example: ptzd ctl look target=gate seconds=20
    """
    from ptzd.cli import output
    from ptzd.cli.daemon_lookup import find_daemon
    from ptzd.control.address import Address
    from ptzd.control.client import ask, call

    arguments = parse_words(words or [])
    if url and "@" in url:
        raise BadInput("--url takes no login; give the token with --token")
    address = Address(url if "://" in url else f"http://{url}") if url else find_daemon(site, state_dir)
    address = Address(address.url, token or address.token, certificate or address.certificate)
    if here and command == "state":
        output.print_json(ask(address, command))
        return
    reply = _set_camera(address, arguments) if command == "set_camera" else call(address, command, arguments)
    if "jpeg" in reply and (save or not as_json):
        from ptzd.site.formats.exif import with_comment

        jpeg = base64.b64decode(reply.pop("jpeg"))
        path = save or Path("snapshot.jpg")
        output.write_file(path, with_comment(jpeg, reply))
        reply["file"] = str(path)
    if command == "state" and not as_json:
        _print_state(reply)
    else:
        output.print_json(reply)


def _set_camera(address: "Address", arguments: dict[str, Any]) -> Any:
    """Ask for a missing password on a terminal, which keeps it out of the shell's history."""
    import getpass
    import os
    import sys

    from ptzd.cli.output import patience
    from ptzd.control.client import call
    from ptzd.site.edits.logins import LOGIN_KEYS

    only_the_name = arguments.keys() == {"name"}
    if "password" not in arguments and (only_the_name or arguments.keys() & set(LOGIN_KEYS)):
        if "PTZD_PASSWORD" in os.environ:
            arguments["password"] = os.environ["PTZD_PASSWORD"]
        elif sys.stdin.isatty() and (
            (typed := getpass.getpass("The camera's password: ")) or not only_the_name
        ):
            arguments["password"] = typed
    with patience(5, "Measuring the camera. This takes about a minute, and it will move."):
        return call(address, "set_camera", arguments, seconds=_TO_MEASURE)


def parse_words(words: list[str]) -> dict[str, Any]:
    """Read arguments that are written as `key=value`, `--key value`, or a JSON object. Raises BadInput."""
    arguments: dict[str, Any] = {}
    remaining = iter(words)
    for word in remaining:
        if word.startswith("{"):
            try:
                arguments |= json.loads(word)
            except ValueError as error:
                raise BadInput(f"that is not JSON: {error}") from None
            continue
        key, equals, text = word.removeprefix("--").partition("=")
        value = text if equals else next(remaining, None) if word.startswith("--") else None
        if value is None:
            shown = (
                "each argument" if "password" in arguments else repr(word)
            )  # it may be the rest of the password
            raise BadInput(f"write {shown} as key=value, like target=gate")
        arguments[key.replace("-", "_")] = value if key in _NAMES else _typed(value)
    return arguments


def _typed(text: str) -> Any:
    for attempt in (text, f"[{text}]"):
        with suppress(ValueError):
            return json.loads(attempt)
    return text


def _print_state(state: dict[str, Any]) -> None:
    from ptzd.cli.output import console, describe_override, seconds, table

    cameras = (
        (name, c["state"], c["error"] or ", ".join(c["targets"])) for name, c in state["cameras"].items()
    )
    targets = (
        (
            name,
            seconds(t["promised"]),
            seconds(t["gap"]),
            t.get("evidence") or "",
            "overdue" if t["overdue"] else "",
        )
        for name, t in state["targets"].items()
    )
    console().print(
        table("camera,state,showing", cameras), table("target,>promised,>measured,known by, ", targets)
    )
    if "node" in state:
        print(f"{state['node']} is active. Standbys: {', '.join(state['standbys']) or 'none'}.")
        for node, sections in state["site_differs"].items():
            print(f"{node}: warning: its site file differs in {', '.join(sections)}")
        if state["cluster_error"]:
            print(f"warning: {state['cluster_error']}")
    for name, camera in state["cameras"].items():
        for warning in camera.get("warnings", ()):
            print(f"{name}: warning: {warning}")
    for name, override in state.get("overrides", {}).items():
        if override["expires"]:
            print(f"{name}: {describe_override(override)}")
