"""What a node says of itself and its cluster: over HTTP, in metrics, and as events."""

from collections.abc import Callable, Iterator
from typing import Any

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from ptzd.cluster.membership import Membership
from ptzd.cluster.upkeep import REMEDY, Upkeep
from ptzd.control.series import Series, collected, single

_TENTHS_TO_WARN = 5

CLUSTER_METRICS: tuple[Series[dict[str, Any]], ...] = (
    single(
        "ptzd_cluster_active", "1 while this node drives the site.", lambda node: node["role"] == "active"
    ),
    single(
        "ptzd_cluster_has_active",
        "1 while this node knows of an active one.",
        lambda node: bool(node["active"]),
    ),
    single("ptzd_cluster_connected", "1 while etcd answers.", lambda node: not node["cluster_error"]),
    single("ptzd_cluster_standbys", "How many nodes could take over.", lambda node: len(node["standbys"])),
    single(
        "ptzd_cluster_site_differs",
        "How many nodes have another site file.",
        lambda node: len(node["site_differs"]),
    ),
    single(
        "ptzd_cluster_compaction_refused",
        "1 while etcd does not let ptzd compact.",
        lambda node: node["compaction_refused"],
    ),
    single(
        "ptzd_cluster_etcd_used_ratio",
        "The share of etcd's quota that is in use.",
        lambda node: node["share_used"],
    ),
)


class Standing(Collector):
    """A node's account of its role and its cluster, as JSON, metrics and events."""

    def __init__(self, membership: Membership, upkeep: Upkeep, announce: Callable[..., None]) -> None:
        self._membership = membership
        self._announce = announce
        self._told_trouble: str | None = None
        self._told_differences: dict[str, list[str]] = {}
        self._upkeep = upkeep
        self._told_refusal = False
        self._told_tenths = 0
        membership.observed.connect(self._tell_what_is_new)
        membership.observed.connect(self._tell_of_upkeep)
        upkeep.changed.connect(self._tell_of_upkeep)

    @property
    def is_active(self) -> bool:
        """Whether this node has a term in which it may still steer."""
        term = self._membership.term
        return term is not None and term.may_steer()

    @property
    def differences(self) -> dict[str, list[str]]:
        """For each other node, the sections in which its site file differs from this node's."""
        this_node = self._membership.node
        return {
            node.name: sections
            for node in self._membership.others
            if (sections := this_node.differs_from(node))
        }

    def as_json(self) -> dict[str, Any]:
        """Describe this node's role, the active node, the standbys, and any trouble with the cluster."""
        membership = self._membership
        active = None if membership.trouble else membership.roster.active
        if self.is_active:
            active = membership.node
        elif active not in membership.others:
            active = None
        pinned = {"certificate": active.certificate} if active and active.certificate else {}
        return {
            "role": "active" if self.is_active else "standby",
            "node": membership.node.name,
            "active": active and {"node": active.name, "url": active.reachable_url} | pinned,
            "standbys": [] if membership.trouble else [node.name for node in membership.roster.standbys],
            "site_differs": self.differences,
            "cluster_error": membership.trouble,
        }

    def collect(self) -> Iterator[Metric]:
        upkeep = {"compaction_refused": self._upkeep.is_refused, "share_used": self._upkeep.share_used}
        return collected(CLUSTER_METRICS, self.as_json() | upkeep)

    def tell_again(self) -> None:
        """Forget which warnings were given, so that they become events. As a standby, the node only logged them."""
        self._told_differences = {}
        self._told_refusal, self._told_tenths = False, 0

    def _tell_of_upkeep(self, _: None) -> None:
        upkeep = self._upkeep
        if upkeep.is_refused and not self._told_refusal:
            reason = f"only etcd's root may compact it, so it will fill up; {REMEDY}, and set cluster.compact to false"
            self._announce("compaction_failed", warn=True, reason=reason)
        self._told_refusal = upkeep.is_refused
        tenths = int(10 * (upkeep.share_used or 0))
        if tenths >= _TENTHS_TO_WARN and tenths > self._told_tenths:
            reason = f"etcd is {upkeep.share_used:.0%} full, and when it is full no node can start; "
            reason += f"{REMEDY}, and run `etcdctl defrag` once it has compacted"
            self._announce("etcd_filling", warn=True, share=round(upkeep.share_used or 0, 3), reason=reason)
        self._told_tenths = max(tenths, self._told_tenths) if tenths >= _TENTHS_TO_WARN - 1 else 0

    def _tell_what_is_new(self, _: None) -> None:
        trouble = self._membership.trouble
        if trouble and not self._told_trouble:
            self._announce("cluster_lost", warn=True, reason=trouble)
        elif self._told_trouble and not trouble:
            self._announce("cluster_restored")
        self._told_trouble = trouble
        differences = self.differences
        for node, sections in differences.items():
            if sections != self._told_differences.get(node):
                reason = (
                    f"the site files of {self._membership.node.name} and {node} differ in {', '.join(sections)}; "
                    "copy the right one to both, and reload"
                )
                self._announce("site_differs", warn=True, node=node, sections=sections, reason=reason)
        self._told_differences = differences
