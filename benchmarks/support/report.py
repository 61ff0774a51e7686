"""Writing a benchmark's page."""

import os
import platform
import re
import time
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def timed(function, *arguments):
    began = time.perf_counter()
    return function(*arguments), time.perf_counter() - began


def table(header, rows):
    def cell(value):
        return f"{value:,.{0 if abs(value) >= 1000 else 2}f}" if isinstance(value, float) else str(value)

    lines = [header, ["---"] * len(header), *([cell(value) for value in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def verdict(claim, holds):
    return f"{claim}: **{'reproduces' if holds else 'does not reproduce'}**."


def write_page(module, title, sections):
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    machine = f"{os.cpu_count()} cores ({processor[1] if processor else platform.machine()})"
    name = module.rpartition(".")[2].replace("_", "-")
    intro = f"Written by `.venv/bin/python -m {module}`, in one run on {machine}, Python {platform.python_version()}."
    path = DOCS / "benchmarks" / f"{name}.md"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n\n".join([f"# {title}", intro, *sections]) + "\n")
    print(path.read_text())
