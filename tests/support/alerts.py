"""The Prometheus rules that ptzd ships."""

import re

import yaml

from tests.support.shared import ROOT


def metrics_missing(group, served):
    """The metrics that a group of rules asks for, and that a daemon's /metrics lacks."""
    groups = yaml.safe_load((ROOT / "deploy/alerts.yml").read_text())["groups"]
    [rules] = [candidate["rules"] for candidate in groups if candidate["name"] == group]
    asked = {name for rule in rules for name in re.findall(r"ptzd_\w+", rule["expr"])}
    return {name for name in asked if f"# TYPE {name} " not in served}
