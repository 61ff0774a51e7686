"""The pages and the help texts that are made from the code."""

import re

import pytest
from typer.testing import CliRunner

from docs.generate import DOCS, FILES
from ptzd.cli import SECTIONS, build_app
from ptzd.control.commands import COMMANDS

NAMES = [name for section in SECTIONS.values() for name in section]


def help_of(*words):
    result = CliRunner().invoke(build_app(), [*words, "--help"])
    assert result.exit_code == 0
    return result.output


@pytest.mark.parametrize("path", FILES)
def test_a_generated_page_is_up_to_date(path):
    assert (DOCS / path).read_text() == FILES[path](), "run `make docs`"


def test_the_list_of_commands_is_grouped_and_cuts_no_sentence_off():
    listing = help_of().partition("Get started:")[2]
    assert re.findall(r"^  (\w+)  ", listing, re.M) == NAMES
    assert "..." not in listing


@pytest.mark.parametrize("command", [*NAMES, "user add", "user set", "user remove", "user list"])
def test_help_shows_no_python_type(command):
    assert not re.search(r"[<>]|list\[", help_of(*command.split()))


def test_the_help_of_ctl_lists_every_command_with_its_arguments():
    printed = " ".join(help_of("ctl").split())
    assert "move camera= [pan=] [tilt=] [zoom=] [preset=] [seconds=] [priority=] Send a camera" in printed
    assert [name for name in COMMANDS if f" {name} " not in printed] == []
