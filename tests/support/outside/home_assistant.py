"""The real Home Assistant, installed once beside the tests' own environment."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.program import Background

VERSION = "2025.3.4"


def _installed():
    home = Path(sys.prefix) / f"home-assistant-{VERSION}"
    if not (home / "installed").exists():
        candidates = [shutil.which("python3.13"), *Path.home().glob(".pyenv/versions/3.13*/bin/python")]
        if not any(
            candidate and subprocess.run([candidate, "-m", "venv", home], capture_output=True).returncode == 0
            for candidate in candidates
        ):
            pytest.skip("Home Assistant needs Python 3.13, and there is none here")
        # Few of its modules are ever imported, so compiling them all is wasted.
        install = [home / "bin/pip", "install", "--quiet", "--no-compile"]
        subprocess.run([*install, f"homeassistant=={VERSION}"], check=True, timeout=500)
        [constraints] = home.glob("lib/*/site-packages/homeassistant/package_constraints.txt")
        subprocess.run(
            [*install, "-c", constraints, "paho-mqtt", "pycares<4.9", "josepy<2"], check=True, timeout=200
        )
        (home / "installed").touch()
    return home / "bin/python"


@contextmanager
def home_assistant(mosquitto):
    """Yields a function that gives each entity's state by its name."""
    command = [_installed(), "-P", Path(__file__).with_name("home_assistant_main.py"), str(mosquitto.port)]
    running = Background(command, mosquitto.folder, "home-assistant")

    def states():
        assert running.process.poll() is None, running.stderr
        return json.loads(["{}", *running.stdout.split("\n")[:-1]][-1])

    try:
        yield states
        assert "Error" not in running.stderr, running.stderr
    finally:
        running.stop()
