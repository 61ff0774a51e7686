"""The one reader of tables, as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from ptzd.errors import suggest
from ptzd.site.diagnostics import Diagnostic, Located, SiteError
from ptzd.site.formats import workbook
from ptzd.site.formats.numbers import NumberStyle
from ptzd.site.formats.text import read_text

MAX_ROWS = 200_000
_DELIMITERS = ",;\t|"
_LINES_ABOVE_THE_HEADER = 100
_PADDING = " \t\xa0\u200b\ufeff\"'"
KeyFor = Callable[[str], str | None]
_SYNONYMS = {
    "latitude": "lat",
    "longitude": "lon",
    "long": "lon",
    "lng": "lon",
    "alt": "z",
    "altitude": "z",
    "elevation": "z",
}


def key_of(heading: str) -> str:
    """Turn a heading into a key. `Max gap (s)` and `maxGap` both give `max_gap`."""
    bare = re.sub(
        r"\s*[(\[](m|s|px|deg|°|metres|meters|seconds|degrees|px/m|deg/s)[)\]]\s*$", "", heading, flags=re.I
    )
    key = re.sub(r"[\s_-]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", bare).strip(_PADDING)).lower()
    return _SYNONYMS.get(key, key)


@dataclass(frozen=True)
class Table:
    """The header and the rows of a table."""

    line: int
    """Of the header."""
    headings: list[str]
    rows: list[Located]
    """By heading, without empty cells. Numbers are still text, with a point for decimals."""


def read_table(
    path: Path, required: Collection[str], known: Collection[str], numeric: Collection[str]
) -> list[Located]:
    """Read a CSV or xlsx file, and return a mapping by key for each row. Raises SiteError."""
    spellings = {key.replace("_", ""): key for key in known}

    def key_for(heading: str) -> str | None:
        return spellings.get(key_of(heading).replace("_", ""))

    if path.suffix.lower() in workbook.SUFFIXES:
        book = workbook.Workbook(path, MAX_ROWS)
        text = book.text(book.choose(""))
    else:
        text = read_text(path)
    table = parse_table(text, str(path), key_for, numeric, required)
    keys = {heading: key_for(heading) or key_of(heading) for heading in table.headings}
    for row in table.rows:
        cells = {keys[heading]: cell for heading, cell in row.items()}
        row.clear()
        row.update(cells)
    return table.rows


def parse_table(
    text: str, file: str, key_for: KeyFor, numeric: Collection[str], required: Collection[str] = ()
) -> Table:
    """Parse the text of a table. Its header is the line with the most headings that `key_for` knows."""
    delimiter, header_line, headings = _find_header(text, file, required, key_for)
    keys = list(map(key_of, headings[:2]))
    rows, problems = [], []
    for line, cells in _records(text, file, delimiter):
        if line <= header_line or not any(cells) or _repeats_the_header(cells, keys):
            continue
        if cells[0].startswith("#") and not any(cells[1:]):
            continue
        row = Located(file, line)
        row.update((heading, cell) for heading, cell in zip(headings, cells, strict=False) if cell)
        if any(cells[len(headings) :]):
            cause = (
                "decimal commas need semicolons between the columns, or quotes"
                if delimiter == ","
                else "quote it"
            )
            problems.append(
                Diagnostic(file, line, f"more cells than the header has; a cell holds {delimiter!r}: {cause}")
            )
        rows.append(row)
        if len(rows) > MAX_ROWS:
            raise SiteError(Diagnostic(file, line, f"more than the limit of {MAX_ROWS:,} rows"))
    problems += _plain_numbers(
        rows, [heading for heading in headings if key_for(heading) in numeric], delimiter
    )
    if problems:
        raise SiteError(*problems)
    return Table(header_line, headings, rows)


def _repeats_the_header(cells: list[str], keys: list[str]) -> bool:
    """Return whether a row is the header again, as where two exports were joined.

    The first test only saves time.
    """
    return not cells[:2][-1][-1:].isdigit() and list(map(key_of, cells[:2])) == keys


def _records(text: str, file: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any("\n" in cell and delimiter in cell for cell in cells[-1:]) and text.count('"') % 2:
                raise csv.Error("a quote is never closed")
            yield line, [_unwrapped(cell.strip().strip("\u200b")) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise SiteError(
            Diagnostic(file, line, f"cannot be read as a table: {error}; check the quotes")
        ) from None


def _unwrapped(cell: str) -> str:
    """Unwrap a cell like ="012", with which spreadsheets keep a leading zero."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _find_header(
    text: str, file: str, required: Collection[str], key_for: KeyFor
) -> tuple[str, int, list[str]]:
    top = [
        line[:10_000].replace("\0", "")
        for line in text.split("\n", _LINES_ABOVE_THE_HEADER)[:_LINES_ABOVE_THE_HEADER]
    ]
    candidates = [
        (delimiter, number, [cell.strip(_PADDING) for cell in cells])
        for number, line in enumerate(top, 1)
        for delimiter in _DELIMITERS
        for cells in csv.reader([line.lstrip("# ")], delimiter=delimiter, skipinitialspace=True)
    ]
    delimiter, line, headings = max(
        candidates, key=lambda candidate: len(set(map(key_for, candidate[2])) - {None})
    )
    keys = list(map(key_for, headings))
    if missing := [key for key in required if key not in keys]:
        others = [key_of(heading) for heading in headings if heading and not key_for(heading)]
        hint = suggest(missing[0], others) if others and any(keys) else ""
        advice = f"{missing[0]}: {hint}" if hint.startswith("did") else f"it needs {', '.join(required)}"
        raise SiteError(Diagnostic(file, line, f"the header row lacks {', '.join(missing)}; {advice}"))
    if repeated := [key for key in keys if key and keys.count(key) > 1]:
        raise SiteError(Diagnostic(file, line, f"the column {repeated[0]} is there twice; remove one"))
    return delimiter, line, [heading or f"column {number}" for number, heading in enumerate(headings, 1)]


def _plain_numbers(rows: list[Located], keys: list[str], delimiter: str) -> Iterator[Diagnostic]:
    style = NumberStyle.of((row[key] for row in rows for key in keys if key in row), delimiter)
    for row in rows:
        for key in keys:
            try:
                if key in row:
                    row[key] = style.plain(row[key])
            except ValueError as error:
                yield row.problem((key_of(key),), str(error))
