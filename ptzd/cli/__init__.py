"""The command line. Each command imports what is heavy only when it runs."""

import gc
import io
import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from ptzd.errors import BadInput, Failure

_COMMANDS = {
    "demo": "daemon.demo",
    "init": "site.init",
    "check": "site.check",
    "views": "plans.views",
    "plan": "plans.plan",
    "run": "daemon.run",
    "ctl": "daemon.ctl",
    "cluster": "daemon.cluster",
    "report": "daemon.report",
    "history": "daemon.history",
    "notify": "daemon.notify",
    "user": "daemon.user",
    "activity": "daemon.activity",
    "backup": "site.backup",
    "restore": "site.restore",
    "simulate": "cameras.simulate",
    "discover": "cameras.discover",
    "probe": "cameras.probe",
    "sweep": "cameras.sweep",
    "calibrate": "cameras.calibrate",
    "locate": "cameras.locate",
    "markers": "cameras.markers",
    "place": "survey.place",
    "audit": "survey.audit",
    "photos": "survey.photos",
    "agent": "plans.agent",
    "compile": "plans.compile",
    "schema": "site.schema",
}
"""The module of each, in the order of `--help`."""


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
    """Makes a site's PTZ cameras patrol as a team."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        context_settings={"help_option_names": ["--help", "-h"]},
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        callback=_root,
    )
    for name, path in _COMMANDS.items():
        module = import_module(f"ptzd.cli.{path}")
        if isinstance(command := getattr(module, name), typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name, context_settings=getattr(module, "CONTEXT", None))(command)
    return app


def main() -> None:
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
