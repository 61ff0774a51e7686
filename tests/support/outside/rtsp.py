"""Starting GStreamer's RTSP server."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

LOGIN = ("viewer", "p@ss/word")


@contextmanager
def rtsp_server(*options, login=LOGIN):
    command = [
        "/usr/bin/python3",
        "-I",
        Path(__file__).with_name("rtsp_server.py"),
        *login,
        *map(str, options),
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.port = int(process.stdout.readline())
            process.url = f"rtsp://127.0.0.1:{process.port}/main"
            yield process
        finally:
            process.kill()


def paint(server, colour):
    print(colour, file=server.stdin, flush=True)
    server.stdout.readline()


def connections(server):
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    return sum(row[1].endswith(f":{server.port:04X}") and row[3] == "01" for row in rows)
