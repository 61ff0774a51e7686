"""The planning worker: requests on stdin, plans on stdout, until the daemon goes away."""

import traceback

from ptzd.planning.algorithms import first_plan, make_plan
from ptzd.planning.best.budget import Budget
from ptzd.planning.compiler import without_compiling
from ptzd.planning.plan import Plan
from ptzd.planning.problem import NEAREST, Problem
from ptzd.runtime.plans.worker_messages import PlanChanges, Request, RequestChanges
from ptzd.runtime.processes import serve

_NICENESS = 10


class RequestHandler:
    """The maker of plans in the worker, which remembers the views of the last request."""

    def __init__(self) -> None:
        self._problem: Problem | None = None

    def answer(self, request: Request) -> Plan:
        """Return a quick first plan, or the result of a full search if the request asks for one."""
        self._problem = Problem(
            request.site, self._problem, lapses=request.lapses, nearest=NEAREST, hurried=not request.search
        )
        if not request.search:
            with without_compiling():  # the patrol starts on a rough plan, and the search compiles
                return first_plan(self._problem, request.start)
        first_plan(self._problem)  # the views are found before the clock starts
        return make_plan(self._problem, "best", Budget(request.site.planning.time_limit), request.start)


def main() -> None:
    """Answer planning requests from stdin until the daemon goes away."""
    handler = RequestHandler()
    request: Request | None = None

    def answer(changes: RequestChanges) -> PlanChanges | str:
        nonlocal request
        request = changes.applied_to(request)
        try:
            return PlanChanges.between(request.start, handler.answer(request))
        except Exception:
            return f"planning failed: {traceback.format_exc()}"

    serve(answer, _NICENESS)


if __name__ == "__main__":
    main()
