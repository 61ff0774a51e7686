"""Debian's mosquitto on loopback, and its stock clients."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import uuid

from tests.support.program import Background, eventually, free_port


def self_signed(folder):
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-days",
        "2",
        "-subj",
        "/CN=localhost",
    ]
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
    subprocess.run([*request, *files], check=True, capture_output=True)
    return certificate, key


class Mosquitto:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.settings = {"host": "127.0.0.1", "port": self.port}
        self._server, self._listeners = None, []

    def start(self, *more_settings):
        lines = [f"user {getpass.getuser()}", "per_listener_settings true", "set_tcp_nodelay true"]
        lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true", *more_settings]
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        self._server = Background([program, "-c", "mosquitto.conf"], self.folder, "mosquitto")
        eventually(self._is_listening)

    def stop(self):
        self._server.stop()

    def publish(self, topic, payload="", *flags):
        text = payload if isinstance(payload, str) else json.dumps(payload)
        command = ["mosquitto_pub", *self._address(), "-q", "1", "-t", topic, "-s" if text else "-n", *flags]
        subprocess.run(command, input=text.encode(), check=True, timeout=10)

    def listen(self, pattern="#"):
        """Returns a function that gives the payloads so far on a topic."""
        marker = f"marker/{uuid.uuid4()}"
        command = ["mosquitto_sub", *self._address(), "-t", pattern, "-t", marker, "-F", "%t\t%x"]
        listener = Background(command, self.folder, f"sub-{len(self._listeners)}")
        self._listeners.append(listener)

        def heard(topic=None):
            lines = [line.split("\t") for line in listener.stdout.split("\n")[:-1]]
            messages = [(name, bytes.fromhex(payload).decode(errors="replace")) for name, payload in lines]
            return messages if topic is None else [payload for name, payload in messages if name == topic]

        eventually(lambda: self.publish(marker, "x") or heard(marker))
        return heard

    def retained(self, pattern="#"):
        command = ["mosquitto_sub", *self._address(), "-t", pattern, "-F", "%t\t%r\t%p", "-W", "1"]
        lines = subprocess.run(
            command, capture_output=True, text=True, timeout=10, check=False
        ).stdout.splitlines()
        return {topic: text for topic, kept, text in (line.split("\t", 2) for line in lines) if kept == "1"}

    def request(self, command, arguments, site="yard"):
        heard = self.listen(f"ptzd/{site}/response/#")
        self.publish(f"ptzd/{site}/request/{command}", arguments)
        return json.loads(eventually(lambda: heard(f"ptzd/{site}/response/{command}"))[0])

    def _address(self):
        return ["-h", "127.0.0.1", "-p", str(self.port)]

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        for listener in self._listeners:
            listener.stop()
        self.stop()
