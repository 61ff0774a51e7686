"""All that ptzd offers to other programs, one name to a line. It runs on any release."""

import inspect
import json
import re
import urllib.request
from importlib import import_module

import typer

from ptzd.cli import build_app
from ptzd.control.commands import COMMANDS
from tests.support.program import eventually

PUBLIC_PACKAGES = ("ptzd.site", "ptzd_drivers", "ptzd_calibration")


def surface(ptzd, mosquitto, site, state_dir):
    names = {*_flags(), *_commands(), *_python_names()}
    names |= {f"site {path}" for path in _schema_keys(json.loads(ptzd("schema").stdout))}
    for command in ("plan", "views"):
        names |= {f"json {path}" for path in _paths(command, ptzd.json(command, site))}
    heard = mosquitto.listen("ptzd/#")
    daemon = ptzd.start("run", site, "--state-dir", state_dir)
    url = daemon.await_log("started")["url"]
    eventually(lambda: any(topic.endswith("/moving") and text == "ON" for topic, text in heard()))
    eventually(lambda: any(topic.endswith("/plan") for topic, _ in heard()))
    eventually(lambda: "ptzd_target_gap_seconds{" in _get(f"{url}/metrics"))
    names |= {f"http {path}" for path in _paths("state", json.loads(_get(f"{url}/api/state")))}
    names |= {f"metric {name}" for name in re.findall(r"^ptzd_\w+", _get(f"{url}/metrics"), re.M)}
    topics = (topic.split("/", 2)[2] for topic, _ in heard() if topic.startswith("ptzd/"))
    names |= {"topic " + re.sub(r"/[^/]+/", "/*/", topic) for topic in topics}
    assert daemon.stop() == 0
    return names


def _get(url):
    with urllib.request.urlopen(url, timeout=10) as reply:
        return reply.read().decode()


def _flags():
    for name, command in typer.main.get_command(build_app()).commands.items():
        for flag in (
            "--help",
            *(spelling for option in command.params for spelling in option.opts + option.secondary_opts),
        ):
            if flag.startswith("--"):
                yield f"flag {name} {flag}"


def _commands():
    for name, command in COMMANDS.items():
        yield f"command {name}"
        yield from (f"command {name}({argument})" for argument in command.model_fields)


def _python_names():
    for package in map(import_module, PUBLIC_PACKAGES):
        for name in package.__all__:
            thing, path = getattr(package, name), f"python {package.__name__}.{name}"
            yield path
            if inspect.isfunction(thing):
                yield from (f"{path}({argument})" for argument in inspect.signature(thing).parameters)
            elif package.__name__ != "ptzd.site":  # its keys are in the schema
                members = {*vars(thing), *getattr(thing, "__annotations__", ())}
                yield from (f"{path}.{member}" for member in members if not member.startswith("_"))


def _paths(path, content):
    yield path
    if isinstance(content, list):
        for item in content:
            yield from _paths(path, item)
    elif isinstance(content, dict):
        for key, value in content.items():
            key = "*" if path.endswith((".cameras", ".targets")) else key
            yield from _paths(f"{path}.{key}{'[]' * isinstance(value, list)}", value)


def _schema_keys(schema, path="", part=None):
    part = schema if part is None else part
    if "$ref" in part:
        part = schema["$defs"][part["$ref"].rpartition("/")[2]]
    for key, inner in part.get("properties", {}).items():
        yield f"{path}{key}"
        yield from _schema_keys(schema, f"{path}{key}.", inner)
    for inner in (part.get("additionalProperties"), *part.get("anyOf", ())):
        if isinstance(inner, dict):
            yield from _schema_keys(schema, path, inner)
