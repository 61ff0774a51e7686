"""The command line. Each command imports what is heavy only when it runs."""

import gc
import io
import os
import signal
import sys
from collections import ChainMap
from importlib import import_module
from typing import Annotated, ClassVar

import typer

from ptzd.cli.help import PlainCommand, PlainGroup
from ptzd.errors import BadInput, Failure

SECTIONS = {
    "Get started": {
        "demo": "daemon.demo",
        "init": "site.init",
        "check": "site.check",
        "run": "daemon.run",
    },
    "While the patrol runs": {
        "ctl": "daemon.ctl",
        "report": "daemon.report",
        "history": "daemon.history",
        "activity": "daemon.activity",
        "user": "daemon.user",
        "notify": "daemon.notify",
    },
    "Set up a camera": {
        "discover": "cameras.discover",
        "probe": "cameras.probe",
        "sweep": "cameras.sweep",
        "calibrate": "cameras.calibrate",
        "markers": "cameras.markers",
        "locate": "cameras.locate",
    },
    "Plan and try out": {
        "plan": "plans.plan",
        "simulate": "cameras.simulate",
    },
    "Look after an installation": {
        "backup": "site.backup",
        "restore": "site.restore",
        "cluster": "daemon.cluster",
        "compile": "plans.compile",
        "schema": "site.schema",
    },
    "Research and survey tools": {
        "views": "plans.views",
        "place": "survey.place",
        "audit": "survey.audit",
        "photos": "survey.photos",
        "agent": "plans.agent",
    },
}
"""The headings of `--help`, with the module of each command under them."""


class _Commands(PlainGroup):
    sections: ClassVar = {title: list(modules) for title, modules in SECTIONS.items()}


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"ptzd {version('ptzd')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """ptzd makes a site's PTZ cameras patrol as a team."""


def build_app() -> typer.Typer:
    """Return the command line, with every command in it."""
    app = typer.Typer(
        cls=_Commands,
        epilog="To read about one command, type for example: ptzd init --help",
        no_args_is_help=True,
        add_completion=False,
        context_settings={"help_option_names": ["--help", "-h"]},
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        callback=_root,
    )
    for name, path in ChainMap(*SECTIONS.values()).items():
        module = import_module(f"ptzd.cli.{path}")
        if isinstance(command := getattr(module, name), typer.Typer):
            app.add_typer(command, name=name)
        else:
            kind = getattr(module, "COMMAND_CLASS", PlainCommand)
            app.command(name, cls=kind, context_settings=getattr(module, "CONTEXT", None))(command)
    return app


def main() -> None:
    """Run the command line. A Failure is printed with no traceback, and sets the exit status."""
    gc.set_threshold(1000, 5, 1000)  # frequent full collections slow the start, and hold up moves
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and idle threads spin
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0 if sys.argv[1:2] in (["run"], ["demo"]) else 143))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    from ptzd_drivers import DriverError

    try:
        build_app()(prog_name="ptzd")
    except (Failure, DriverError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, BadInput) else 1)
    finally:
        gc.freeze()  # collecting on the way out would take a tenth of a second, and gain nothing
