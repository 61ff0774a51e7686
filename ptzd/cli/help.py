"""The layout of `--help`: commands in groups, whole sentences, and no Python types."""

import inspect
import re
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from typer.core import TyperCommand, TyperGroup

_PLACEHOLDERS = {"path": "FILE", "int": "N", "float": "N", "str": "TEXT", "text": "TEXT", "integer": "N"}
_TYPE = re.compile(r" ?<(?:list\[)?([\w|-]+)\]?(?: range)?>(?:\.\.\.)?")
_RANGE = re.compile(r"(?:; )?(?:-?[\d.]+<=?)?x[<>]=?-?[\d.]+")


class PlainCommand(TyperCommand):
    """A command whose help names what to type, and not the Python type that it becomes."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Return what follows the command's name in the usage line."""
        arguments = [parameter for parameter in self.params if parameter.param_type_name == "argument"]
        return ["[OPTIONS]", *map(_argument_name, arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the arguments, and then the options."""
        for title, kind in (("Arguments", "argument"), ("Options", "option")):
            if rows := self.help_rows(ctx, kind):
                with formatter.section(title):
                    formatter.write_dl(rows)

    def help_rows(self, ctx: Any, kind: str) -> list[tuple[str, str]]:
        """Return how each `argument` or each `option` is written, and what it means."""
        rows = []
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == kind and (row := parameter.get_help_record(ctx)):
                written = _argument_name(parameter) if kind == "argument" else _TYPE.sub(_placeholder, row[0])
                rows.append((written, _without_jargon(row[1])))
        return rows


class PlainGroup(TyperGroup):
    """A list of commands under headings, each with the whole first sentence of its help."""

    sections: ClassVar[Mapping[str, Sequence[str]]] = {}
    """The commands under each heading. With none, all stand under one."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Write each heading with its commands."""
        width = max(map(len, self.commands))
        for title, names in (self.sections or {"Commands": list(self.commands)}).items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), summary(self.commands[name].help)) for name in names])


def summary(docstring: str | None) -> str:
    """Return the first paragraph of a docstring, on one line."""
    return " ".join(inspect.cleandoc(docstring or "").partition("\n\n")[0].split())


def _argument_name(argument: Any) -> str:
    name = (argument.metavar or argument.name.upper()).strip("[].")
    return (name if argument.required else f"[{name}]") + ("" if argument.nargs == 1 else "...")


def _placeholder(match: re.Match[str]) -> str:
    return " " + _PLACEHOLDERS.get(match[1].lower(), match[1])


def _without_jargon(meaning: str) -> str:
    """Leave out the range of a number, which an error tells if need be, and the brackets round a default."""
    meaning = _RANGE.sub("", meaning).removesuffix("[]").replace("env var:", "environment:")
    return re.sub(r"default: \((.*?)\)", r"default: \1", meaning).strip()
