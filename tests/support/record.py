"""Reading what a patrol has put on record."""

import time

from ptzd.record.database import ask
from ptzd.record.report import report_on


def report(state_dir, **period):
    return ask(state_dir, report_on, period.pop("now", time.time()), **period)


def daily_rows(state_dir, days=1):
    return report(state_dir, days=days).as_json()
