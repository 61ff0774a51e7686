"""Many sites on three nodes, of which one dies."""

import signal
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.support import sites
from benchmarks.support.daemon_load import WORKER_EXITS, usage
from ptzd.site.write import as_data
from tests.support.cluster.etcd import Members
from tests.support.cluster.network import ETCD, Machine
from tests.support.cluster.nodes import Node
from tests.support.cluster.troubles import TOKEN
from tests.support.program import Program, eventually
from tests.support.sites import write_site

SITES, CAMERAS, TARGETS = 10, 100, 400
_ORDERS = ["abc", "bca", "cab", "acb", "bac", "cba"]


def _start(ptzd, etcd, machines, number):
    order = _ORDERS[number % len(_ORDERS)]
    data = as_data(sites.yard(number, CAMERAS, TARGETS)) | {
        "name": f"site-{number}",
        "cluster": {"etcd": etcd.endpoints, "prefer": list(order)},
        "http": {"host": "0.0.0.0", "port": 0, "token": TOKEN},
        "operation": {"check_pictures": False},
    }
    path = write_site(ptzd.folder, data, f"site-{number}.yaml")
    nodes = []
    for name in order:
        nodes.append(Node(ptzd, path, name, machines[name], TOKEN).start())
        nodes[-1].becomes("standby" if nodes[:-1] else "active")
    eventually(lambda: any(line["algorithm"] == "best" for line in nodes[0].daemon.logged("plan")), 300)
    return nodes


def _costs(groups):
    with ThreadPoolExecutor(sum(map(len, groups.values()))) as threads:
        measured = {
            name: [threads.submit(usage, node.process, 30) for node in group]
            for name, group in groups.items()
        }
    medians = {
        name: np.median([future.result() for future in group], axis=0) for name, group in measured.items()
    }
    return [[name, cpu, int(memory)] for name, (cpu, _, memory) in medians.items()]


def lose_a_machine():
    """Call it through `network.isolated`."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Members(Path(folder), 3, ETCD, port=2379) as etcd,
        Program(Path(folder)) as ptzd,
    ):
        machines = {name: Machine(number) for number, name in enumerate("abc")}
        pool = [_start(ptzd, etcd, machines, number) for number in range(SITES)]
        time.sleep(WORKER_EXITS)
        costs = _costs(
            {
                "An active daemon": [nodes[0].daemon for nodes in pool],
                "A standby": [standby.daemon for nodes in pool for standby in nodes[1:]],
                "An etcd member": list(etcd.running.values()),
            }
        )
        killed = time.time()
        for node in (candidate for nodes in pool for candidate in nodes if candidate.name == "a"):
            node.daemon.process.send_signal(signal.SIGKILL)
        time.sleep(40)

        def since(nodes, event):
            return [moment - killed for node in nodes for moment in node.times_of(event) if moment > killed]

        moved = [nodes for nodes in pool if nodes[0].name == "a"]
        return {
            "taken_over": [min(since(nodes, "node_active")) for nodes in moved],
            "planned": [min(since(nodes, "plan")) for nodes in moved],
            "disturbed": sum(bool(since(nodes, "node_active")) for nodes in pool if nodes not in moved),
            "spread": list(
                Counter(
                    node.name for nodes in pool for node in nodes if node.state().get("role") == "active"
                ).values()
            ),
            "costs": costs,
        }
