"""Three nodes and three etcd members meet troubles at random moments, while commands keep coming."""

import json
import random
import signal
import tempfile
import threading
import time
from bisect import bisect
from contextlib import ExitStack, suppress
from itertools import count, pairwise
from pathlib import Path

import yaml

from ptzd.errors import Failure
from tests.support.cluster.etcd import Members
from tests.support.cluster.network import CAMERAS, ETCD, Machine
from tests.support.cluster.nodes import Node
from tests.support.outside.mosquitto import Mosquitto
from tests.support.program import Program, eventually
from tests.support.sites import camera, site_data, target, write_site

TOKEN = "sesame"


def restless_site():
    """Some head is always about to move, so that an overlap would show."""
    rig = {"pan_speed": 720, "settle": 0.1, "range": 60, "zoom": 1, "hfov": 30}
    cameras = {f"c{number}": camera(200 * number, **rig) for number in range(3)}
    targets = {
        f"t{number}-{bearing}": target(bearing, around=(200 * number, 0), density=5)
        for number in range(3)
        for bearing in range(0, 360, 120 - 20 * number)
    }
    return site_data(cameras, targets, planning={"dwell": 0.3})


def moves_in(record):
    return [json.loads(line) for line in record.read_text().split("\n")[:-1]]


def out_of_turn(moves, nodes):
    """The moves that a camera took from one node after another had announced that it was active."""
    terms = sorted((time, node.machine.address) for node in nodes for time in node.times_of("node_active"))
    return [move for move in moves if terms[bisect(terms, (move["started"],)) - 1][1] != move["from"]]


class Trial:
    def __init__(self, stack, seed, settings):
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.rng, self.record = random.Random(seed), folder / "record.jsonl"
        self.etcd = stack.enter_context(Members(folder, 3, ETCD, port=2379))
        self.broker = Mosquitto(folder)
        self.broker.start(f"listener 1883 {CAMERAS}", "allow_anonymous true")
        stack.push(self.broker)
        ptzd = stack.enter_context(Program(folder))
        served = ptzd.simulate(
            write_site(folder, restless_site()), "--host", CAMERAS, "--record", self.record
        )
        data = yaml.safe_load(served.read_text()) | {
            "cluster": {"etcd": self.etcd.endpoints} | settings,
            "mqtt": {"host": CAMERAS},
            "http": {"host": "0.0.0.0", "token": TOKEN},
        }
        site = write_site(folder, data)
        self.nodes = [
            Node(ptzd, site, name, Machine(number), TOKEN).start() for number, name in enumerate("abc")
        ]
        self.acknowledged, self.done = [], threading.Event()
        # Endless lasting edits leave no plan saved. A successor that must plan first sees the other node's moves
        # meanwhile and gives way to them, so whether both steer would depend on the machine's speed.
        self._order_keys = {"seconds": 3600} if settings.get("keep_patrolling") else {}

    def active(self):
        """Once all three agree."""

        def agreed():
            states = [node.state() for node in self.nodes]
            names = {(state.get("active") or {}).get("node") for state in states}
            roles = [state.get("role") for state in states]
            return len(names) == 1 and roles.count("active") == 1 and self.nodes[roles.index("active")]

        return eventually(agreed, 90)

    def keep_commanding(self):
        for number in count():
            if self.done.wait(0.25):
                return
            threading.Thread(target=self._command, args=[number], daemon=True).start()

    def _command(self, number):
        with suppress(Failure, AssertionError):
            self.nodes[number % 3].do(
                "set_target", name=f"order {number}", position=[0, 900, 0], **self._order_keys
            )
            self.acknowledged.append(f"order {number}")

    def meet(self, kind):
        """Returns the longest that no head was sent anywhere."""
        node = self.active()
        time.sleep(self.rng.uniform(1, 3))
        began = time.time()
        getattr(self, kind)(node, lambda: self._await_a_move(time.time(), but_from=node))
        self.active()
        self._await_a_move(time.time())
        times = sorted(move["started"] for move in moves_in(self.record) if move["started"] > began - 1)
        return max(later - earlier for earlier, later in pairwise(times))

    def _await_a_move(self, since, but_from=None):
        barred = but_from and but_from.machine.address
        eventually(
            lambda: any(move["started"] > since and move["from"] != barred for move in moves_in(self.record)),
            90,
        )

    def stop(self, node, await_successor):
        assert node.daemon.stop() == 0
        await_successor()
        node.start()

    def kill(self, node, await_successor):
        node.daemon.stop(signal.SIGKILL)
        await_successor()
        node.start()

    def freeze(self, node, await_successor):
        node.daemon.process.send_signal(signal.SIGSTOP)
        await_successor()
        node.daemon.process.send_signal(signal.SIGCONT)

    def cut_off_from_etcd(self, node, await_successor, from_all=False):
        node.machine.cut_off(from_all)
        await_successor()
        time.sleep(1)
        node.machine.reconnect()

    def cut_off(self, node, await_successor):
        self.cut_off_from_etcd(node, await_successor, from_all=True)

    def lose_leader(self, _, __, meanwhile=lambda: time.sleep(5)):
        self.etcd.kill(leader := self.etcd.leader())
        meanwhile()
        self.etcd.start(leader)
        self.etcd.leader()

    def kill_with_leader(self, node, await_successor):
        self.lose_leader(node, None, lambda: self.kill(node, await_successor))

    def lose_quorum(self, node, _):
        for number in (lost := self.rng.sample(range(3), 2)):
            self.etcd.kill(number)
        time.sleep(7)
        self.without_quorum = {"state": node.state(), "status": self.status()}
        for number in lost:
            self.etcd.start(number)
        self.etcd.leader()

    def status(self):
        return self.broker.retained("ptzd/yard/status").get("ptzd/yard/status")


def run(seed, kinds, settings):
    """Call it through `network.isolated`."""
    with ExitStack() as stack:
        trial = Trial(stack, seed, settings)
        trial.active()
        threading.Thread(target=trial.keep_commanding, daemon=True).start()
        kinds = trial.rng.sample(kinds, len(kinds))
        outages, statuses = [], []
        for kind in kinds:
            outages.append((kind, trial.meet(kind)))
            statuses.append(trial.status())
        trial.done.set()
        acknowledged = set(trial.acknowledged)
        trial.meet("kill")  # so that all must have come through etcd
        moves = moves_in(trial.record)
        return {
            "outages": outages,
            "statuses": statuses,
            "moves": len(moves),
            "out_of_turn": out_of_turn(moves, trial.nodes),
            "acknowledged": len(acknowledged),
            "lost": sorted(acknowledged - trial.active().state()["overrides"].keys()),
            "without_quorum": getattr(trial, "without_quorum", None),
            "tracebacks": [
                run.stderr[run.stderr.index("Traceback") :][:3000]
                for node in trial.nodes
                for run in node.runs
                if "Traceback" in run.stderr
            ],
        }
