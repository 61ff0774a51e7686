"""The installed `ptzd` program, run as a user would."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

PTZD = Path(sys.executable).with_name("ptzd")


def free_port(followed_by=0):
    while True:
        with suppress(OSError), ExitStack() as listeners:
            first = listeners.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
            for port in range(first + 1, first + 1 + followed_by):
                listeners.enter_context(socket.create_server(("127.0.0.1", port)))
            return first


def eventually(check, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.05)
    return result


class Background:
    def __init__(self, command, folder, name):
        self._out, self._err = folder / f"{name}.out", folder / f"{name}.err"
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.process = subprocess.Popen(
                command, cwd=folder, stdout=out, stderr=err, stdin=subprocess.DEVNULL
            )

    @property
    def stdout(self):
        return self._out.read_text(errors="replace")

    @property
    def stderr(self):
        return self._err.read_text(errors="replace")

    def logged(self, event):
        lines = [json.loads(line) for line in self.stderr.split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if line["event"] == event]

    def await_log(self, event):
        eventually(lambda: self.logged(event) or self.process.poll() is not None)
        assert self.logged(event), self.stderr
        return self.logged(event)[-1]

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        try:
            return self.process.wait(15)
        finally:
            self.process.kill()


class Program:
    def __init__(self, folder):
        self.folder, self._started = folder, []

    def __call__(self, *arguments, status=0):
        command = [PTZD, *map(str, arguments)]
        done = subprocess.run(
            command, cwd=self.folder, capture_output=True, text=True, timeout=480, check=False
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--json", status=status).stdout)

    def start(self, *arguments, inside=()):
        name = f"{arguments[0]}-{len(self._started)}"
        self._started.append(Background([*inside, PTZD, *map(str, arguments)], self.folder, name))
        return self._started[-1]

    def simulate(self, *arguments):
        """Returns the site file that points at the simulated cameras."""
        simulator = self.start("simulate", *arguments)
        eventually(lambda: simulator.stdout.endswith("\n") or simulator.process.poll() is not None)
        assert simulator.stdout, simulator.stderr
        return self.folder / simulator.stdout.strip()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for started in reversed(self._started):
            started.stop()
