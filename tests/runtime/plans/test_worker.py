import asyncio
import os
import pickle
import signal

import pytest

from ptzd.errors import Failure
from ptzd.planning.algorithms import first_plan
from ptzd.planning.problem import Problem
from ptzd.runtime.plans.worker_client import WorkerClient
from ptzd.runtime.plans.worker_messages import Request, RequestChanges
from ptzd.site import Site
from tests.support.bench import InlinePlanner, bench
from tests.support.sites import random_site, two_masts


async def test_a_worker_that_hangs_is_replaced():
    client, request = WorkerClient(), Request(Site.model_validate(two_masts()))
    try:
        plan = await client.plan(request)
        os.kill(client.process.pid, signal.SIGSTOP)
        async with asyncio.timeout(60):
            with pytest.raises(Failure, match="hung"):
                await client.plan(request)
            assert await client.plan(request) == plan
    finally:
        await client.close()


@pytest.mark.usefixtures("virtual_clock")
async def test_a_search_that_fails_is_tried_again():
    failures = [Failure("out of memory")] * 3

    class Flaky(InlinePlanner):
        async def plan(self, request):
            if request.search and failures:
                raise failures.pop()
            return await super().plan(request)

    async with bench(two_masts(), new_planner=Flaky).running(60) as site:
        assert len(site.told("planning_failed")) == 3
        assert site.patrol.plan.algorithm == "best"


def test_only_what_changed_is_sent():
    site = random_site(0, cameras=4, targets=60)
    old = Request(site, first_plan(Problem(site)))
    targets = dict(list(site.targets.items())[1:]) | {"van": site.targets["t1"]}
    new = Request(site.model_copy(update={"targets": targets}), old.start)
    message = pickle.dumps(RequestChanges.between(old, new))
    assert pickle.loads(message).applied_to(old) == new
    assert len(message) < len(pickle.dumps(new)) / 5
