"""Where a site's keys are in etcd."""

SITES = "ptzd/sites/"
"""One key for each site, with the token of its latest term. It has no lease, so a site with no node is listed."""
LIVE = "ptzd/live/"
HOLDER = "holder"
HANDOVER = "handover"
NODES = "nodes/"
OFFERS = "offers/"


class Keys:
    """The names of one site's keys."""

    def __init__(self, site: str) -> None:
        self.latest_term = SITES + site
        self.live = f"{LIVE}{site}/"
        """All below this lasts only as long as some lease."""
        self.holder = self.live + HOLDER
        self.handover = self.live + HANDOVER
        self.offers = self.live + OFFERS
        self.documents = f"ptzd/state/{site}/"
        self.sequence = f"ptzd/sequence/{site}"
        self._nodes = self.live + NODES

    def node(self, lease: int) -> str:
        """Return the key under which the node with this lease describes itself."""
        return f"{self._nodes}{lease:x}"
