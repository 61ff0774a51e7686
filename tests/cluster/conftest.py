import pytest

from tests.support.cluster.etcd import Members

QUICK_ELECTION = ("--heartbeat-interval=10", "--election-timeout=50")


@pytest.fixture
def etcd(tmp_path):
    with Members(tmp_path, 1, "127.0.0.1", *QUICK_ELECTION) as members:
        yield members
