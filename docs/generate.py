"""Writes the reference pages that are made from the code. Run it with `make docs`."""

import ast
import inspect
import json
from itertools import pairwise
from pathlib import Path
from typing import get_args, get_origin

import typer
from pydantic import BaseModel, SecretStr

from ptzd.cli import SECTIONS, build_app
from ptzd.cli.help import summary
from ptzd.control.commands import COMMANDS
from ptzd.control.http.metrics import BROKER_METRICS, PATROL_METRICS
from ptzd.control.node_standing import CLUSTER_METRICS
from ptzd.control.rights import OF_COMMANDS
from ptzd.site import Site
from ptzd.site.schema import site_schema

DOCS = Path(__file__).parent
ROLES = {"see": "Every user", "steer": "A guard or an admin", "administer": "Only an admin"}
OPTIONAL = {"cameras.position"}
"""The reader gives a camera with no position another class."""


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def page(title, introduction, sections):
    notice = "<!-- Made from the code by `make docs`. Change the code, not this page. -->"
    return "\n\n".join([f"# {title}", notice, introduction, *sections]) + "\n"


def meanings(model):
    """Return the docstring under each field of a model, including the fields that it inherits."""
    found = {}
    for base in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        for field, text in pairwise(ast.parse(inspect.getsource(base)).body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr):
                found[field.target.id] = summary(text.value.value)
    return found


def default_of(field):
    default = field.default
    if field.is_required():
        return "required"
    if default is None or isinstance(default, BaseModel | SecretStr) or default in ("", (), {}):
        return ""
    if isinstance(default, float):
        return f"`{default:.6g}`"
    return f"`{default if isinstance(default, str) else json.dumps(default)}`"


def inner_model(annotation, step=""):
    """Find the model inside a field's type. Return it with what a key's path gains on the way to it."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation, step
    step += {dict: ".NAME", tuple: "[]"}.get(get_origin(annotation), "")
    return next(filter(None, (inner_model(part, step) for part in get_args(annotation))), None)


def key_rows(section, model, prefix="", inherited=()):
    described = meanings(model)
    for name, field in model.model_fields.items():
        if name not in inherited:
            default = "" if f"{section}.{name}" in OPTIONAL else default_of(field)
            yield [f"`{prefix}{name}`", default, described[name]]
            if inner := inner_model(field.annotation):
                yield from key_rows(section, inner[0], f"{prefix}{name}{inner[1]}.")


def keys():
    header, described, rows, sections = ["Key", "Default", "Meaning"], meanings(Site), [], []
    camera_keys = inner_model(Site.model_fields["cameras"].annotation)[0].model_fields
    for name, field in Site.model_fields.items():
        inner = inner_model(field.annotation)
        rows.append([f"[`{name}`](#{name})" if inner else f"`{name}`", default_of(field), described[name]])
        if inner:
            inherited = camera_keys if name == "mounts" else ()
            more = " Each takes the keys of a [camera](#cameras) too." if inherited else ""
            sections += [
                f"## {name}",
                described[name] + more,
                table(header, key_rows(name, inner[0], inherited=inherited)),
            ]
    rows.append(["`models`", "", "Camera keys that several cameras share, by name. A camera's own keys win."])
    introduction = (
        "This page lists every key of the site file. [The site file](site-file.md) says how to write values and places.\n"
        "A dot stands for a key inside another: `limits.pan` is written as `limits: {pan: [-90, 90]}`.\n"
        "`NAME` stands for a name of your choice, and `[]` for each entry of a list.\n"
        "A key inside another is required only if you give the outer one."
    )
    return page("Keys of the site file", introduction, [table(header, rows), *sections])


def commands():
    sections = []
    for name, right in OF_COMMANDS.items():
        command, described = COMMANDS[name], meanings(COMMANDS[name])
        way = "It is not offered over MQTT." if command.needs_http else "It is also offered over MQTT."
        sections += [f"## {name}", summary(command.__doc__), f"{ROLES[right]} may send it. {way}"]
        if rows := [
            [f"`{key}`", default_of(field), described[key]] for key, field in command.arguments().items()
        ]:
            sections.append(table(["Argument", "Default", "Meaning"], rows))
    introduction = (
        "A running daemon takes these commands from `ptzd ctl`, over [MQTT](mqtt.md) and over [HTTP](http.md).\n"
        "For example:\n\n```sh\nptzd ctl look target=gate seconds=20\n```\n\n"
        "`ptzd ctl state` is not listed here, as it changes nothing. It shows what `GET /api/state` gives.\n"
        "A default `priority` or `seconds` is lowered to the most that the user may ask for.\n\n"
        + ", ".join(f"[`{name}`](#{name})" for name in sorted(OF_COMMANDS))
    )
    return page("The daemon's commands", introduction, sections)


def command_sections(name, command):
    if subcommands := getattr(command, "commands", None):
        for word, subcommand in subcommands.items():
            yield from command_sections(f"{name} {word}", subcommand)
        return
    context = typer.Context(command)
    rows = [row for kind in ("argument", "option") for row in command.help_rows(context, kind)]
    yield f"### {name}"
    yield f"```text\n{name} {' '.join(command.collect_usage_pieces(context))}\n```"
    yield summary(command.help)
    if rows := [
        [f"`{written}`", " ".join(meaning.split())] for written, meaning in rows if written != "--help"
    ]:
        yield table(["Argument or option", "Meaning"], rows)


def command_line():
    by_name, sections = typer.main.get_command(build_app()).commands, []
    for title, names in SECTIONS.items():
        sections.append(f"## {title}")
        for name in names:
            sections += command_sections(f"ptzd {name}", by_name[name])
    introduction = (
        "Every command prints its results on stdout, and its progress on stderr.\n"
        "The exit status is 0 when the command is done, 1 when it has failed, and 2 for bad input.\n"
        "[The daemon's commands](commands.md) lists what `ptzd ctl` can send."
    )
    return page("The command line", introduction, sections)


def metrics():
    rows = [
        [f"`{series.name}`", ", ".join(f"`{label}`" for label in series.labels), series.meaning]
        for series in (*PATROL_METRICS, *BROKER_METRICS, *CLUSTER_METRICS)
    ]
    introduction = (
        "`GET /metrics` gives these metrics for Prometheus, and the usual `process_` metrics.\n"
        "A name that ends in `_total` is a counter, and the others are gauges.\n"
        "Only a daemon in a cluster has the `ptzd_cluster_` metrics.\n"
        "[deploy/alerts.yml](../../deploy/alerts.yml) has alerting rules for them."
    )
    return page("Metrics", introduction, [table(["Metric", "Labels", "Meaning"], rows)])


FILES = {
    "reference/command-line.md": command_line,
    "reference/commands.md": commands,
    "reference/keys.md": keys,
    "reference/metrics.md": metrics,
    "site.schema.json": site_schema,
}

if __name__ == "__main__":
    for path, content in FILES.items():
        (DOCS / path).write_text(content())
