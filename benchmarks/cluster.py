"""Takeovers, with real etcd members and daemons on a private network. Takes a quarter of an hour of an idle machine."""

from collections import defaultdict
from statistics import median

from benchmarks.support import pool
from benchmarks.support.report import table, write_page
from tests.support.cluster import network, troubles

SEEDS = range(1, 6)
TROUBLES = {
    "stop": "The active node is stopped cleanly",
    "kill": "It gets `kill -9`",
    "freeze": "It gets SIGSTOP, and SIGCONT once it is replaced",
    "cut_off_from_etcd": "It is cut off from etcd, but not from the cameras",
    "cut_off": "It is cut off from everything",
    "lose_leader": "etcd's leader is killed",
    "kill_with_leader": "The active node and etcd's leader are killed together",
    "lose_quorum": "Two etcd members are dead for 7 s",
}


def main():
    runs = [network.isolated(troubles.run, seed, list(TROUBLES), {}) for seed in SEEDS]
    outages = defaultdict(list)
    for run in runs:
        for kind, seconds in run["outages"]:
            outages[kind].append(seconds)
    rows = [[words, median(outages[kind]), max(outages[kind])] for kind, words in TROUBLES.items()]
    print(rows, flush=True)
    large = network.isolated(pool.lose_a_machine, seconds=1500)

    def total(key):
        return sum(len(run[key]) if isinstance(run[key], list) else run[key] for run in runs)

    write_page(
        "benchmarks.cluster",
        "Cluster benchmark",
        [
            f"Three nodes, each in a network namespace of its own, share three etcd members, a broker and three simulated ONVIF cameras. Each trouble comes at a random moment, once under each of {len(SEEDS)} seeds. "
            "The times are the longest in which no camera received a move, by the simulator's record. That is up to half a second with no trouble at all. The goals are 2 s for a stop, and 10 s for a death.",
            table(["Trouble", "Median, s", "Worst, s"], rows),
            f"Of {total('moves'):,} moves, {total('out_of_turn')} came from a node after another had become active. Of {total('acknowledged'):,} acknowledged commands, {total('lost')} were lost. "
            f"The site's MQTT status was `online` after {sum(run['statuses'].count('online') for run in runs)} of {total('statuses')} troubles.",
            "## A pool loses a machine",
            f"{pool.SITES} sites of {pool.CAMERAS} `sim://` cameras and {pool.TARGETS} targets run on three nodes, which is {3 * pool.SITES} daemons on this one machine, with picture checks off and no broker. "
            f"All daemons of one node are killed at once, and it was active for {len(large['taken_over'])} sites. The cameras are simulated inside each daemon, so no connecting is counted.",
            table(
                ["After the kill", "Median, s", "Worst, s"],
                [
                    [words, median(large[key]), max(large[key])]
                    for key, words in (
                        ("taken_over", "A standby is active"),
                        ("planned", "The saved plan is in force"),
                    )
                ],
            ),
            f"{large['disturbed']} of the other sites changed hands. The two nodes left had {' and '.join(map(str, large['spread']))} sites.",
            table(["Before the kill", "% of a core", "Resident MB"], large["costs"]),
        ],
    )


if __name__ == "__main__":
    main()
