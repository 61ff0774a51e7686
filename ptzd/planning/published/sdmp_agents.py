"""Distributed SDMP: each camera chooses its sectors from its own views and its neighbours' messages.

`sdmp` always serves next the camera with the fewest sectors, then the greatest benefit, then the lowest number.
That key only ever grows, so an old message can make a camera wait, and never make it choose out of turn.
The paper's protocol ends once all targets are served. A last step here drops redundant sectors, as `sdmp` does.
"""

import random
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ptzd.planning.published.sdmp import Sectors


@dataclass(frozen=True)
class Message:
    """All that an agent has to say so far. So it may be repeated, or skipped for a later one."""

    sender: str
    number: int
    reach: frozenset[str]
    """The targets in any of its sectors."""
    chosen: tuple[frozenset[str], ...] = ()
    benefit: int | None = None
    """The most new targets in one sector. None until it knows its neighbours."""
    kept: tuple[frozenset[str], ...] | None = None
    """None until it is done."""

    @property
    def turn(self) -> tuple[int, int, int]:
        """The sender's place in the queue to choose a sector. The least goes first."""
        return len(self.chosen), -(self.benefit or 0), self.number

    @property
    def turn_to_drop(self) -> tuple[int, int]:
        """The sender's place in the queue to drop redundant sectors. The least goes first."""
        return -len(self.chosen), self.number


class Agent:
    """The chooser of one camera's sectors. One sender's messages must come in order, and may take any time."""

    def __init__(
        self, name: str, number: int, sectors: Sequence[frozenset[str]], peers: Iterable[str]
    ) -> None:
        """Make the first message, and choose at once if there are no peers.

        `peers` are the cameras that might share a target with it. Those that do are its neighbours.
        """
        self.chosen: list[int] = []
        self.unheard = set(peers)
        self.message = Message(name, number, frozenset().union(*sectors))
        """Its latest."""
        self._sectors = sectors
        self._neighbours: dict[str, Message] = {}
        self._act()

    @property
    def is_done(self) -> bool:
        """Whether the agent has made its final choice."""
        return self.message.kept is not None

    @property
    def waits_for(self) -> list[str]:
        """The peers that it has not heard from, or else the neighbours that are not done."""
        return sorted(
            self.unheard or [name for name, neighbour in self._neighbours.items() if neighbour.kept is None]
        )

    def receive(self, message: Message) -> bool:
        """Act on a peer's message, and return whether there is now a new message to send."""
        before = self.message
        self.unheard.discard(message.sender)
        if message.sender != before.sender and message.reach & before.reach:
            self._neighbours[message.sender] = message
        self._act()
        return self.message != before

    def _act(self) -> None:
        if self.unheard or self.is_done:
            return
        if self.message.benefit is None:
            self._take_the_only_choices()
        others = self._neighbours.values()
        while (best := self._look_again()) is not None:
            if not all(
                other.benefit == 0 or (other.benefit and self.message.turn < other.turn) for other in others
            ):
                return
            self.chosen.append(best)
        turn = self.message.turn_to_drop
        if all(
            other.benefit == 0 and (other.kept is not None or turn < other.turn_to_drop) for other in others
        ):
            self._drop_redundant()

    def _take_the_only_choices(self) -> None:
        shared = frozenset().union(*(neighbour.reach for neighbour in self._neighbours.values()))
        holding = Counter(target for sector in self._sectors for target in sector - shared)
        self.chosen = [
            index
            for index, sector in enumerate(self._sectors)
            if any(holding[target] == 1 for target in sector)
        ]

    def _look_again(self) -> int | None:
        """Bring the message up to date, and return the sector with the greatest benefit, if any has one."""
        chosen = tuple(self._sectors[index] for index in self.chosen)
        served = frozenset().union(
            *chosen, *(sector for neighbour in self._neighbours.values() for sector in neighbour.chosen)
        )
        unserved = self.message.reach - served
        benefits = [len(sector & unserved) for sector in self._sectors]
        benefit = max(benefits, default=0)
        self.message = replace(self.message, chosen=chosen, benefit=benefit)
        return benefits.index(benefit) if benefit else None

    def _drop_redundant(self) -> None:
        theirs = (
            neighbour.chosen if neighbour.kept is None else neighbour.kept
            for neighbour in self._neighbours.values()
        )
        served = Counter(
            target for sectors in (self.message.chosen, *theirs) for sector in sectors for target in sector
        )
        for index in self.chosen[::-1]:
            if all(served[target] > 1 for target in self._sectors[index]):
                served.subtract(self._sectors[index])
                self.chosen.remove(index)
        self.message = replace(self.message, kept=tuple(self._sectors[index] for index in self.chosen))


def distributed_sdmp(sectors: Sectors, delays: random.Random) -> tuple[dict[str, list[int]], int]:
    """Run all the agents in this process, with messages delayed at random.

    Return each camera's sectors, and how many messages were delivered.
    """
    neighbours = _neighbours(sectors)
    agents = {
        name: Agent(name, number, camera_sectors, neighbours[name])
        for number, (name, camera_sectors) in enumerate(sectors.items())
    }
    links: dict[tuple[str, str], deque[Message]] = defaultdict(deque)
    waiting: list[tuple[str, str]] = []

    def send(name: str) -> None:
        for other in neighbours[name]:
            links[name, other].append(agents[name].message)
            waiting.append((name, other))

    for name in agents:
        send(name)
    delivered = 0
    while waiting:
        index = delays.randrange(len(waiting))
        waiting[index], waiting[-1] = waiting[-1], waiting[index]
        sender, receiver = waiting.pop()
        delivered += 1
        if agents[receiver].receive(links[sender, receiver].popleft()):
            send(receiver)
    return {name: agent.chosen for name, agent in agents.items()}, delivered


def _neighbours(sectors: Sectors) -> dict[str, list[str]]:
    reach = {name: frozenset().union(*camera_sectors) for name, camera_sectors in sectors.items()}
    watchers = defaultdict(set)
    for name, targets in reach.items():
        for target in targets:
            watchers[target].add(name)
    return {
        name: sorted(set().union(*(watchers[target] for target in reach[name])) - {name}) for name in sectors
    }
