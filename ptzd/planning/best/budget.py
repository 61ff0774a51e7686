"""How long a search may go on."""

import time
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Budget:
    """The time that a search may take, counted from `started`, and its random seed."""

    seconds: float = 5.0
    seed: int = 0
    started: float = field(default_factory=time.monotonic)

    @property
    def left(self) -> float:
        """The seconds that remain, which are negative once the time is up."""
        return self.started + self.seconds - time.monotonic()

    def keeping(self, seconds: float) -> "Budget":
        """Return a budget that ends that much sooner, to leave time for what follows."""
        return replace(self, started=self.started - seconds)
