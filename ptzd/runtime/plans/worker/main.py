"""The planning worker: requests on stdin, plans on stdout, until the daemon goes away."""

import os
import pickle
import signal
import sys
import traceback

from ptzd.planning.algorithms import first_plan, make_plan
from ptzd.planning.best.budget import Budget
from ptzd.planning.compiler import without_compiling
from ptzd.planning.plan import Plan
from ptzd.planning.problem import NEAREST, Problem
from ptzd.runtime.plans.worker.changes import PlanChanges, Request, RequestChanges
from ptzd.runtime.plans.worker.client import LENGTH

_NICENESS = 10


class RequestHandler:
    """Answers requests, remembering the views of the last one."""

    def __init__(self) -> None:
        self._problem: Problem | None = None

    def answer(self, request: Request) -> Plan:
        self._problem = Problem(
            request.site, self._problem, lapses=request.lapses, nearest=NEAREST, hurried=not request.search
        )
        if not request.search:
            with without_compiling():  # the patrol starts on a rough plan, and the search compiles
                return first_plan(self._problem, request.start)
        first_plan(self._problem)  # the views are found before the clock starts
        return make_plan(self._problem, "best", Budget(request.site.planning.time_limit), request.start)


def main() -> None:
    os.nice(_NICENESS)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    requests = sys.stdin.buffer
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a solver's chatter must not land among the answers
    handler = RequestHandler()
    request: Request | None = None
    while header := requests.read(LENGTH.size):
        try:
            changes: RequestChanges = pickle.loads(requests.read(*LENGTH.unpack(header)))
        except (EOFError, pickle.UnpicklingError):
            return  # the daemon was killed while it wrote
        request = changes.applied_to(request)
        try:
            message = pickle.dumps(PlanChanges.between(request.start, handler.answer(request)))
        except Exception:
            message = pickle.dumps(f"planning failed: {traceback.format_exc()}")
        answers.write(LENGTH.pack(len(message)) + message)
        answers.flush()


if __name__ == "__main__":
    main()
