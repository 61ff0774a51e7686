"""A metric's name and meaning, and how to read it. The manual's list of metrics is made from these."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

T = TypeVar("T")
Sample = tuple[list[str], float | None]
"""The values of the labels, and the metric's value. None leaves the sample out."""


@dataclass(frozen=True)
class Series(Generic[T]):
    """One metric, whose samples `read` takes from a source."""

    name: str
    meaning: str
    read: Callable[[T], Iterable[Sample]]
    labels: tuple[str, ...] = ()

    @property
    def is_counter(self) -> bool:
        """Whether it only ever rises, which Prometheus has a suffix for."""
        return self.name.endswith("_total")


def single(name: str, meaning: str, read: Callable[[T], float | None]) -> Series[T]:
    """Return a metric that has no labels."""
    return Series(name, meaning, lambda source: [([], read(source))])


def collected(table: Iterable[Series[T]], source: T) -> Iterator[Metric]:
    """Read every metric of a table from its source."""
    for series in table:
        kind = CounterMetricFamily if series.is_counter else GaugeMetricFamily
        family = kind(series.name, series.meaning, labels=series.labels)
        for labels, value in series.read(source):
            if value is not None:
                family.add_metric(labels, value)
        if family.samples or series.labels:
            yield family
