"""Long tables, in the look of `output.table`. rich takes 0.7 ms a row, which was 2 s of a plan for 2,000 targets."""

import textwrap
from collections.abc import Iterable, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.control import strip_control_codes

_BETWEEN = "   "
_NARROWEST = 20


def print_columns(out: Console, title: str, columns: str, rows: Iterable[Sequence[str]]) -> None:
    """Print a table whose last column wraps. `columns` are separated by commas; '>' aligns one right."""
    headings = [column.lstrip(">") for column in columns.split(",")]
    to_the_right = [column.startswith(">") for column in columns.split(",")]
    cells = [[strip_control_codes(cell) for cell in row] for row in rows]
    *widths, last = (max(map(cell_len, column)) for column in zip(headings, *cells, strict=True))
    indent = 1 + sum(widths) + len(_BETWEEN) * len(widths)
    room = max(_NARROWEST, out.width - indent - 1)

    def line(row: Sequence[str]) -> str:
        padded = (
            " " * (width - cell_len(cell)) + cell if right else cell + " " * (width - cell_len(cell))
            for cell, width, right in zip(row, widths, to_the_right, strict=False)
        )
        pieces = textwrap.wrap(row[-1], room, break_on_hyphens=False) if len(row[-1]) > room else [row[-1]]
        wrapped = ("\n" + " " * indent).join(pieces)
        return " " + _BETWEEN.join([*padded, wrapped]).rstrip()

    out.out(title, "", sep="\n", style="bold")
    out.out(line(headings), style="bold")
    out.out(" " + ("-" if out.options.ascii_only else "─") * (indent - 1 + min(last, room)))
    print(*map(line, cells), "", sep="\n", file=out.file)
